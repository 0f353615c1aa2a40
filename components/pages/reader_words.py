"""What the file reader says, in the words of the page."""

import re
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from dash import html

from wwtp_sim.files.options import ReadOptions

READ_LABELS = {
    "sheet": "Sheet", "where": "Keep rows", "time": "Time column", "flow": "Flow column", "flow_unit": "Flow unit",
    "cod": "COD column", "date_order": "Date order", "time_unit": "Time unit", "decimal": "Decimal mark",
    "encoding": "Text encoding", "start": "From", "end": "To",
}  # fmt: skip
_FLAGS = {option.metadata["flag"]: READ_LABELS.get(option.name, option.name) for option in fields(ReadOptions)}


def remarks(sentences: Iterable[str]) -> Any:
    return html.Ul([html.Li(without_flags(sentence)) for sentence in sentences], className="remarks")


def without_flags(sentence: str) -> str:
    """The reader names the command line's flags, where the page has menus."""
    sentence = sentence.replace(" m3/", " m³/")
    return re.sub(r"--[a-z-]*[a-z]", lambda found: f"“{_FLAGS[f]}”" if (f := found[0]) in _FLAGS else f, sentence)
