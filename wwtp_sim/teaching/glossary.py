"""The terms that a lesson or a drill can link to, as [text](#term)."""

import re
from functools import cache

from wwtp_sim.core.errors import unknown
from wwtp_sim.core.resources import resource
from wwtp_sim.files.toml import parse_toml
from wwtp_sim.teaching.reading import Part

_LINK = re.compile(r"\]\(#([^)\s]*)\)")


@cache
def glossary() -> dict[str, dict[str, str]]:
    """The `title` and the `text` of each term."""
    return parse_toml((resource("data") / "glossary.toml").read_bytes(), "glossary.toml")["terms"]


def linked_terms(text: str) -> list[str]:
    return _LINK.findall(text)


def prose(part: Part, key: str) -> str:
    """Markdown whose links into the glossary all lead somewhere."""
    text = part.text(key)
    for term in linked_terms(text):
        if term not in glossary():
            raise part.mistake(key, unknown("glossary term", term, glossary()))
    return text
