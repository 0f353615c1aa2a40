"""The Flask app under Dash."""

import flask

from components.pages import PAGES
from components.server import api, downloads, guards, page_api, static, visitor
from components.services import Services


def create_server(services: Services) -> flask.Flask:
    server = flask.Flask(__name__, static_folder=None)
    server.extensions["wwtp-sim"] = services
    guards.install(server)
    server.after_request(visitor.remember)
    for module in (api, page_api, downloads, static, *PAGES.values()):
        if hasattr(module, "routes"):
            server.register_blueprint(module.routes)
    return server
