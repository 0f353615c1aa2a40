"""JSON in and out of the routes, and the limits on a body, which are checked before it is parsed."""

from typing import Any

import flask
import numpy as np

from components.services import services
from wwtp_sim.core.codec import LARGE, decode, encode
from wwtp_sim.core.errors import InputError, Refusal, quoted, unknown
from wwtp_sim.live.requests import Request

SMALL, SCENARIO, UPLOAD = 2**16, 2**25, 100 * 2**20
DEEPEST, MOST_VALUES = 64, 5_000_000
CALLBACKS = "/_dash-update-component"
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))
_DEPTH_STEP = np.array([(byte in b"[{") - (byte in b"]}") for byte in range(256)], dtype=np.int8)


def most_bytes(path: str) -> int:
    if path.startswith(("/page/runs/", "/page/copies/")):
        return SCENARIO if path.endswith("/load") else SMALL
    if path == CALLBACKS or path.startswith("/page/"):
        return UPLOAD
    return SCENARIO if path == "/api/runs" else SMALL


def too_large(path: str) -> str:
    return f"The body of this request may hold at most {most_bytes(path) // 1024:,} KiB."


def check_size() -> None:
    request = flask.request
    if request.content_length and request.content_length > most_bytes(request.path):
        raise Refusal(413, too_large(request.path))


def check_shape(text: bytes) -> None:
    """Refuse JSON that would be too deep to walk, or too big in memory, once parsed."""
    if b"\\" in text:
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = b"".join(text[at : at + LARGE].translate(None, _NOT_STRUCTURE) for at in range(0, len(text), LARGE))
    if len(marks) > MOST_VALUES:
        raise Refusal(413, f"The body may hold about {MOST_VALUES:,} values at most.")
    if len(marks) > DEEPEST:
        outside_strings = np.frombuffer(b"".join(marks.translate(None, b",").split(b'"')[::2]), dtype=np.uint8)
        if _DEPTH_STEP[outside_strings].cumsum().max(initial=0) > DEEPEST:
            raise InputError(f"The body may be nested at most {DEEPEST} levels deep.")


def json_object(text: bytes | None = None) -> dict[str, Any]:
    """The request's, unless a text is given."""
    text = text or flask.request.get_data() or b"{}"
    check_shape(text)
    try:
        content = decode(text)
    except ValueError as error:
        raise InputError(f"The body must be JSON, in which NaN and Infinity are not allowed: {error}.") from None
    if not isinstance(content, dict):
        raise InputError("The body must be a JSON object.")
    return content


def body(*required: str, optional: tuple[str, ...] = (), text: bytes | None = None) -> dict[str, Any]:
    """The request's JSON object, with these keys and no others."""
    content = json_object(text)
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


def attachment(name: str, content: bytes | list[bytes], kind: str = "application/octet-stream") -> flask.Response:
    headers = {"Content-Disposition": f"attachment; filename={name}", "Cache-Control": "no-store"}
    return flask.Response(content, headers=headers, mimetype=kind)


def relay(run: str, request: Request[Any]) -> flask.Response:
    """Pass a request to the run's worker, and its answer back."""
    answer = services().runs.ask_raw(run, request)
    return reply(b"{}" if answer == b"null" else answer)
