"""Words, tables and plots as HTML without scripts, for a page or a printable report. What is given stays text."""

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from wwtp_sim.analysis.reports import svg
from wwtp_sim.analysis.reports.plot import HeatMap, Plot
from wwtp_sim.analysis.reports.table import Table, is_number, shown
from wwtp_sim.analysis.reports.units import plot_as_shown, table_as_shown
from wwtp_sim.core.units import with_shown_units

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_DISCLAIMER = "Made with wwtp-sim: a model for learning and exploring. Unless it was fitted, it is not of a real plant."
_MOST_PRINTED_LINES = 240
_STYLE = """
@page { margin: 16mm }
body { max-width: 780px; margin: 24px auto; padding: 0 14px; color: #1d242c; background: #fff;
  font: 13px/1.45 Inter, system-ui, sans-serif; overflow-wrap: break-word; print-color-adjust: exact }
h1 { margin: 0 0 6px; font-size: 22px }
h2 { margin: 24px 0 6px; border-bottom: 1px solid #d9dde3; font-size: 15px; break-after: avoid }
table { width: 100%; border-collapse: collapse; font-size: 12px; font-variant-numeric: tabular-nums }
th, td { padding: 2px 6px; border-bottom: 1px solid #e9ecf0; text-align: left; vertical-align: top }
th { vertical-align: bottom } .number { text-align: right } td.number { white-space: nowrap }
.table-responsive { overflow-x: auto } tr { break-inside: avoid }
pre { columns: 3 200px; font-size: 10px; white-space: pre-wrap; overflow-wrap: anywhere }
.verdict { font-size: 15px; font-weight: 600 }
footer { margin-top: 24px; color: #56606c; font-size: 11px }
@media print { body { margin: 0; padding: 0 } .table-responsive { overflow: visible } a { display: none } }
"""


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Attachment:
    """A text file inside the report, to read and to save."""

    name: str
    text: str
    folded: bool = False  # and so left out of a print


@dataclass(frozen=True)
class Note:
    """A paragraph in small type."""

    text: str


@dataclass(frozen=True)
class Verdict:
    """The one sentence that answers a question."""

    text: str
    broken: bool = False  # it is bad news


@dataclass(frozen=True)
class SideBySide:
    columns: "Sequence[Sequence[Block]]"


Block = str | Note | Verdict | Heading | Table | Plot | HeatMap | Attachment | SideBySide  # a string is a paragraph


def report(title: str, blocks: Iterable[Block]) -> bytes:
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{escape(title)}</title><style>{_STYLE}{svg.STYLE}</style>"
    )
    body = f"<h1>{escape(title)}</h1>\n{markup(*blocks)}"
    page = f"<head>{head}</head><body><main>{body}</main><footer>{_DISCLAIMER}</footer></body>"
    return f'<!DOCTYPE html>\n<html lang="en">{page}</html>\n'.encode(errors="replace")


def markup(*blocks: Block) -> str:
    return "\n".join(map(_html, blocks))


def _html(block: Block) -> str:
    match block:
        case Heading():
            return f"<h2>{escape(block.text)}</h2>"
        case Note():
            return f'<p class="about">{escape(block.text)}</p>'
        case Verdict():
            return f'<p class="verdict{" broken" * block.broken}">{escape(with_shown_units(block.text))}</p>'
        case SideBySide():
            return f'<div class="pair">{"".join(f"<div>{markup(*each)}</div>" for each in block.columns)}</div>'
        case Table():
            return f"<h2>{escape(block.title)}</h2>" * bool(block.title) + table_markup(block)
        case Plot():
            return svg.plot_figure(plot_as_shown(block))
        case HeatMap():
            return svg.heat_map_figure(block)
        case Attachment():
            return _attachment(block)
    return f"<p>{escape(block)}</p>"


def table_markup(table: Table) -> str:
    if not table.rows:
        return "<p>None.</p>"
    table = table_as_shown(table)
    numeric = [any(map(is_number, column)) for column in zip(*table.rows, strict=True)]

    def row(tag: str, cells: Iterable[Any]) -> str:
        starts = [f'<{tag} class="number">' if right else f"<{tag}>" for right in numeric]
        inside = (f"{start}{escape(shown(cell))}</{tag}>" for start, cell in zip(starts, cells, strict=True))
        return f"<tr>{''.join(inside)}</tr>"

    body = "\n".join(row("td", cells) for cells in table.rows)
    # Keys can scroll the frame.
    frame = f'class="table-responsive" role="group" tabindex="0" aria-label="{escape(table.title or table.header[0])}"'
    return f'<div {frame}><table class="table table-sm"><thead>{row("th", table.header)}</thead>{body}</table></div>'


def _attachment(file: Attachment) -> str:
    """A long one, such as a scenario with a year of influent, is folded so that it is not printed."""
    name, content = escape(file.name), base64.b64encode(file.text.encode(errors="replace")).decode()
    link = f'<a download="{name}" href="data:application/octet-stream;base64,{content}">Save</a>'
    state = "" if file.folded or file.text.count("\n") > _MOST_PRINTED_LINES else " open"
    return f"<details{state}><summary>{name} {link}</summary><pre>{escape(file.text)}</pre></details>"
