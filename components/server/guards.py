"""What every request passes through, and how a refusal is worded."""

import logging

import flask
from werkzeug.exceptions import HTTPException

from components.server.messages import reply
from wwtp_sim.core.errors import InputError

log = logging.getLogger(__name__)


def install(server: flask.Flask) -> None:
    server.register_error_handler(Exception, _refusal)


def _refusal(error: Exception) -> flask.Response:
    if isinstance(error, InputError):
        return reply({"error": str(error)}, getattr(error, "status", 400))
    if isinstance(error, HTTPException):
        return reply({"error": error.description}, error.code or 500)
    log.error("A request failed", exc_info=error)
    return reply({"error": "The server met an internal error."}, 500)
