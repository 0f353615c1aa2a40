"""Every failure leaves as one sentence in JSON. The traceback stays in the log."""

import logging

import flask
from dash.exceptions import DependencyException
from werkzeug.exceptions import HTTPException

from components.server.messages import CALLBACKS, json_object, reply
from wwtp_sim.core.errors import InputError, Refusal

NOT_PAGES = ("/api/", "/page/", "/_", "/assets/", "/vendor/")
OUTPUTS = "callback-outputs"
log = logging.getLogger(__name__)


def install(server: flask.Flask) -> None:
    server.register_error_handler(Exception, _refusal)
    for root in ("/api/", "/page/"):  # Dash would answer any path with its page
        for rule in (root, f"{root}<path:rest>"):
            server.add_url_rule(rule, "unknown", _no_route, methods=["GET", "POST", "PUT", "PATCH", "DELETE"])


def check_callback() -> None:
    """Dash trusts the outline of a callback's request."""
    if flask.request.path == CALLBACKS and flask.request.method == "POST":
        content = json_object()
        output, lists = content.get("output"), [content.get(key, []) for key in ("inputs", "state", "changedPropIds")]
        known = isinstance(output, str) and output in flask.current_app.extensions[OUTPUTS]
        if not (known and all(isinstance(entry, list) for entry in lists)):
            raise InputError("This is not a request of the present page; please reload it.")


def _no_route(rest: str = "") -> flask.Response:
    raise Refusal(404, f"There is no {flask.request.method} route at this address.")


def _refusal(error: Exception) -> flask.Response:
    if isinstance(error, InputError):
        return reply({"error": str(error)}, getattr(error, "status", 400))
    if isinstance(error, HTTPException):
        return reply({"error": error.description}, error.code or 500)
    if isinstance(error, DependencyException):
        return reply({"error": "There is no such file."}, 404)
    log.error("A request failed", exc_info=error)
    return reply({"error": "The server met an internal error."}, 500)
