"""JSON for a server. One call of orjson on a long influent table would hold the GIL against every other thread."""

import json.scanner
import threading
import time
from collections.abc import Iterator
from typing import Any

import orjson

LARGE = 2**20  # bytes that orjson parses in a few milliseconds
_PIECE = 20_000  # entries of a list, or characters
_PAUSE_S = 0.002
_NESTED = (dict, list, tuple)


def encode(content: Any) -> bytes:
    """NaN becomes null. Raises `TypeError` for what JSON cannot carry."""
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_PASSTHROUGH_DATACLASS
    long: list[list[Any]] = []
    text = orjson.dumps(_set_aside(content, long), lambda record: _set_aside(vars(record), long), options)
    if not long:
        return text
    first, *marked = text.split(b"\0")
    parts = [first]
    for place, after in zip(marked[::2], marked[1::2], strict=True):
        parts += [(b"," if n else b"[") + encode(piece)[1:-1] for n, piece in enumerate(pieces(long[int(place)]))]
        parts += [b"]", after]
    return b"".join(parts)  # unlike other ways to copy, this lets go of the GIL


def decode(text: bytes | memoryview) -> Any:
    """Raises `ValueError`. A large text goes through the standard parser in Python, which lets other threads run."""
    if len(text) < LARGE:
        return orjson.loads(text)
    parser: Any = json.JSONDecoder(parse_float=orjson.loads, parse_int=orjson.loads, parse_constant=orjson.loads)
    parser.parse_array = _array
    parser.scan_once = json.scanner.py_make_scanner(parser)  # type: ignore[attr-defined]
    written = str(text, "utf-8")
    _pause()
    return parser.decode(written)


def pieces(values: Any) -> Iterator[Any]:
    """Of a long list or array, with a pause between each two."""
    for start in range(0, len(values) or 1, _PIECE):
        if start:
            _pause()
        yield values[start : start + _PIECE]


def _pause() -> None:
    """A poll lets go of the GIL dozens of times, and would otherwise wait for a piece at each."""
    if threading.current_thread() is not threading.main_thread():  # which serves no polls
        time.sleep(_PAUSE_S)


def _array(place: tuple[str, int], *rest: Any) -> tuple[list[Any], int]:
    """A long list of numbers is cut at commas, and its pieces are left to orjson."""
    text, start = place
    end = text.find("]", start)
    if (
        end - start < _PIECE
        or any(text.find(mark, start, end) >= 0 for mark in '"[{')
        or text.find(",", start, end) < 0
    ):
        return json.decoder.JSONArray(place, *rest)  # type: ignore[attr-defined]
    values: list[Any] = []
    paused = 0
    while (comma := text.find(",", start + _PIECE, end)) >= 0:
        values += orjson.loads(f"[{text[start:comma]},0]")[:-1]  # the 0 makes a stray comma an error
        start = comma + 1
        if len(values) > paused + _PIECE:
            paused = len(values)
            _pause()
    values += orjson.loads(f"[0,{text[start:end]}]")[1:]
    return values, end + 1


def _set_aside(content: Any, long: list[list[Any]]) -> Any:
    """Each long list goes to `long`, and leaves its place there between two NULs, which no JSON holds."""
    if type(content) is dict:
        return {key: _set_aside(value, long) if type(value) in _NESTED else value for key, value in content.items()}
    if type(content) is list and len(content) > _PIECE:
        long.append(content)
        return orjson.Fragment(b"\0%d\0" % (len(long) - 1))
    return [_set_aside(entry, long) for entry in content] if type(content) is tuple else content
