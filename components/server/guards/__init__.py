"""What every request passes through, in this order, and what every reply carries."""

import flask

from components.server.guards import access, errors, headers, origin, rate
from components.server.messages import check_size
from components.services import Services


def install(server: flask.Flask, services: Services) -> None:
    options = services.options
    errors.install(server)
    server.before_request(rate.RateGuard(options.rate).check)
    server.before_request(origin.OriginGuard(options).check)
    server.before_request(check_size)
    if options.access_code:
        server.before_request(access.AccessGuard(options, services.store).check)
    server.before_request(errors.check_callback)
    server.after_request(headers.add)
