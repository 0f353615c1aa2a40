"""JSON for a server. One call of orjson on a long influent table would hold the GIL against every other thread."""

import json.scanner
from typing import Any

import orjson

LARGE = 2**20  # bytes that orjson parses in a few milliseconds
_PIECE = 20_000  # entries of a list, or characters
_NESTED = (dict, list, tuple)


def encode(content: Any) -> bytes:
    """NaN becomes null. Raises `TypeError` for what JSON cannot carry."""
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_PASSTHROUGH_DATACLASS
    return orjson.dumps(_in_pieces(content), lambda record: _in_pieces(vars(record)), options)


def decode(text: bytes) -> Any:
    """Raises `ValueError`. A large text goes through the standard parser in Python, which lets other threads run."""
    if len(text) < LARGE:
        return orjson.loads(text)
    parser: Any = json.JSONDecoder(parse_float=orjson.loads, parse_int=orjson.loads, parse_constant=orjson.loads)
    parser.parse_array = _array
    parser.scan_once = json.scanner.py_make_scanner(parser)  # type: ignore[attr-defined]
    return parser.decode(text.decode())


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
    while (comma := text.find(",", start + _PIECE, end)) >= 0:
        values += orjson.loads(f"[{text[start:comma]},0]")[:-1]  # the 0 makes a stray comma an error
        start = comma + 1
    values += orjson.loads(f"[0,{text[start:end]}]")[1:]
    return values, end + 1


def _in_pieces(content: Any) -> Any:
    if type(content) is dict:
        return {key: _in_pieces(value) if type(value) in _NESTED else value for key, value in content.items()}
    if type(content) is list and len(content) > _PIECE:
        pieces = (encode(content[start : start + _PIECE])[1:-1] for start in range(0, len(content), _PIECE))
        return orjson.Fragment(b"[%b]" % b",".join(pieces))
    return [_in_pieces(entry) for entry in content] if type(content) is tuple else content
