"""JSON for a server. One call of orjson on a long influent table would hold the GIL against every other thread."""

import json
from typing import Any

import orjson

LARGE = 2**20  # bytes that orjson parses in a few milliseconds
_PIECE = 20_000  # entries of a list
_NESTED = (dict, list, tuple)


def encode(content: Any) -> bytes:
    """NaN becomes null. Raises `TypeError` for what JSON cannot carry."""
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_PASSTHROUGH_DATACLASS
    return orjson.dumps(_in_pieces(content), lambda record: _in_pieces(vars(record)), options)


def decode(text: bytes) -> Any:
    """Raises `ValueError`. The standard parser lets other threads run whenever it calls back for a number."""
    if len(text) < LARGE:
        return orjson.loads(text)
    return json.loads(text.decode(), parse_float=_number, parse_int=_number, parse_constant=_number)


def _number(text: str) -> Any:
    return orjson.loads(text)


def _in_pieces(content: Any) -> Any:
    if type(content) is dict:
        return {key: _in_pieces(value) if type(value) in _NESTED else value for key, value in content.items()}
    if type(content) is list and len(content) > _PIECE:
        pieces = (encode(content[start : start + _PIECE])[1:-1] for start in range(0, len(content), _PIECE))
        return orjson.Fragment(b"[%b]" % b",".join(pieces))
    return [_in_pieces(entry) for entry in content] if type(content) is tuple else content
