"""JSON in and out of the routes."""

from typing import Any

import flask
import orjson

from components.server.body import check_shape
from components.services import services
from wwtp_sim.core.errors import InputError, quoted, unknown
from wwtp_sim.jobs.process import encode


def json_object() -> dict[str, Any]:
    text = flask.request.get_data() or b"{}"
    check_shape(text)
    try:
        content = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise InputError(f"The body must be JSON, in which NaN and Infinity are not allowed: {error}.") from None
    if not isinstance(content, dict):
        raise InputError("The body must be a JSON object.")
    return content


def body(*required: str, optional: tuple[str, ...] = ()) -> dict[str, Any]:
    """The request's JSON object, with these keys and no others."""
    content = json_object()
    for key in content.keys() - {*required, *optional}:
        raise unknown("key in the body:", key, (*required, *optional))
    for key in required:
        if key not in content:
            raise InputError(f'The body needs the key "{key}".')
    return content


def cursor() -> int:
    after = flask.request.args.get("after", "0")
    if not (after.isascii() and after.isdigit() and len(after) < 16):
        raise InputError(f"after must be 0 or the cursor of an earlier reply, not {quoted(after)}.")
    return int(after)


def reply(content: Any, status: int = 200) -> flask.Response:
    data = content if isinstance(content, bytes) else encode(content)
    return flask.Response(data, status, {"Cache-Control": "no-store"}, mimetype="application/json")


def relay(name: str, /, **arguments: Any) -> flask.Response:
    """Pass a request to the worker, and its answer back."""
    return reply(services().worker.ask_raw(name, arguments))
