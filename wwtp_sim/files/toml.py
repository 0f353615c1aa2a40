"""TOML as people type it, or paste it from a word processor."""

import re
import tomllib
from typing import Any

from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.files.text import decode

_DOUBLE, _SINGLE = "“”„‟«»″", "‘’‚‛′"
_TOKEN = re.compile(
    rf"""(?P<comment>\#.*)
    |(?P<text>"{{3}}(?s:\\.|[^\\])*?"{{3,5}}|'{{3}}(?s:.)*?'{{3,5}}|(?:"(?:\\.|[^"\\\n])*+"|'[^'\n]*')(?!\w))
    |["{_DOUBLE}](?P<double>[^"{_DOUBLE}\n]*)["{_DOUBLE}]
    |['{_SINGLE}](?P<single>.{{0,2000}}?)['{_SINGLE}](?!\w)
    |(?P<space>[^\S \t\n])
    |(?P<unseen>[\u00ad\u200b-\u200f\u2060\ufeff])
    |(?P<minus>[−–](?=\d))
    |(?P<truth>\b(?i:true|false)\b)""",
    re.VERBOSE,
)
_REMEDIES = {  # by what a line looks like once its texts are blanked
    rf"[{_DOUBLE}{_SINGLE}]|[^\S \t]": "use straight quotes and ordinary spaces",
    r"=\s*-?\d+([,' ]\d+)+(\.\d+)?\s*($|[,}])": "write a number as 1234.5: a decimal point, and no grouping",
    r"[\"']": "close the text with the quote that opens it",
    r"=\s*-?[\d.]+\s*[^\d\s,}\].eE_-]": "write a number without its unit",
    r"=\s*(?!true|false|nan|inf)[^\W\d]": "put a word in quotes",
    r"^[\w.]+\s*:": "write = between a key and its value",
}
_MOST_MENDED = 200_000  # letters: nobody types more


def parse_toml(data: bytes, name: str) -> dict[str, Any]:
    """Valid TOML is read as it stands. Otherwise curly quotes, odd spaces and the like are put right first."""
    text = decode(data)
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            if len(text) > _MOST_MENDED:
                raise
            return tomllib.loads(text := _TOKEN.sub(_mended, text))
    except (ValueError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else _slip(text, str(error))
        raise InputError(f"{name} is not valid TOML: {cause}.") from None


def _mended(token: re.Match[str]) -> str:
    kind = token.lastgroup or ""
    if kind in ("double", "single"):
        return '"' + token[kind].replace("\\", "\\\\").replace('"', '\\"') + '"'
    return {"space": " ", "unseen": "", "minus": "-", "truth": token[0].lower()}.get(kind, token[0])


def _slip(text: str, complaint: str) -> str:
    """The line, and what to do about it; tomllib itself mostly says "Invalid value"."""
    cause, _, place = complaint.rpartition(" (at ")
    if not cause:
        return complaint[:200]
    lines, named = text.rstrip().split("\n"), re.match(r"line (\d+)", place)
    number = min(int(named[1]), len(lines)) if named else len(lines)
    line = lines[number - 1].strip(" \t")
    bare = _TOKEN.sub(lambda token: {"comment": "", "text": "()"}.get(token.lastgroup or "", token[0]), line[:2000])
    remedies = (remedy for look, remedy in _REMEDIES.items() if re.search(look, bare))
    return f"line {number} reads {quoted(line, 80)}; {next(remedies, cause[0].lower() + cause[1:200])}"
