"""What every request passes through, in this order, and what every reply carries."""

import flask
from dash import Dash

from components.server.guards import access, errors, origin, rate
from components.server.messages import check_size
from components.services import Services

_POLICY = "content-security-policy"


def install(server: flask.Flask, services: Services) -> None:
    options = services.options
    errors.install(server)
    server.before_request(rate.RateGuard(options.rate).check)
    server.before_request(origin.OriginGuard(options).check)
    server.before_request(check_size)
    if options.access_code:
        server.before_request(access.AccessGuard(options, services.store).check)
    server.before_request(errors.check_callback)
    server.after_request(_add_headers)


def seal(app: Dash, services: Services) -> None:
    """Tell the guards what the app consists of. Call it after the last callback is registered."""
    app.server.extensions[errors.OUTPUTS] = app.callback_map
    app.server.extensions[_POLICY] = (
        f"default-src 'self'; script-src 'self' {' '.join(app.csp_hashes())}; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; form-action 'self'; "
        + " ".join(["frame-ancestors 'self'", *services.options.embedding_sites])
    )


def _add_headers(response: flask.Response) -> flask.Response:
    headers = response.headers
    headers.add("X-Content-Type-Options", "nosniff")
    headers.add("Referrer-Policy", "same-origin")
    headers.add("Content-Security-Policy", flask.current_app.extensions[_POLICY])
    if response.status_code == 401:
        headers.add("WWW-Authenticate", "Bearer")  # Basic would raise the browser's own dialog
    return response
