"""Limits on a request's body, checked before it is parsed."""

import flask
import numpy as np

from wwtp_sim.core.errors import InputError, Refusal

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
    marks = text.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
    if len(marks) > MOST_VALUES:
        raise Refusal(413, f"The body may hold about {MOST_VALUES:,} values at most.")
    if len(marks) > DEEPEST:
        outside_strings = np.frombuffer(b"".join(marks.split(b'"')[::2]), dtype=np.uint8)
        if _DEPTH_STEP[outside_strings].cumsum().max(initial=0) > DEEPEST:
            raise InputError(f"The body may be nested at most {DEEPEST} levels deep.")
