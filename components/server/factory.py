"""The Flask app under Dash."""

import flask
from dash import Dash

from components.pages import PAGES
from components.server import api, downloads, guards, page_api, static, visitor
from components.server.guards import errors, headers
from components.services import Services


def create_server(services: Services) -> flask.Flask:
    static.declare_types()
    server = flask.Flask(__name__, static_folder=None)
    server.ensure_sync = lambda func: func  # type: ignore[method-assign]  # asking it of each hook slows every poll
    server.extensions["wwtp-sim"] = services
    guards.install(server, services)
    server.after_request(visitor.remember)
    for module in (api, page_api, downloads, static, *PAGES.values()):
        if hasattr(module, "routes"):
            server.register_blueprint(module.routes)
    return server


def seal(app: Dash, services: Services) -> None:
    """Tell the guards what the app consists of. Call it after the last callback is registered."""
    headers.set_policy(app.server, app.csp_hashes(), services.options.embedding_sites)
    errors.expect_callbacks(app.server, app.callback_map)
