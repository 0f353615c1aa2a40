"""Labelled inputs, and the stores through which a page follows its run."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any

import dash_bootstrap_components as dbc
from dash import dcc, html

from components.services import services
from components.widgets import tagged
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.live.refusal import Refusal

READ_LABELS = {
    "sheet": "Sheet", "where": "Keep rows", "time": "Time column", "flow": "Flow column", "flow_unit": "Flow unit",
    "cod": "COD column", "date_order": "Date order", "time_unit": "Time unit", "decimal": "Decimal mark",
    "encoding": "Text encoding", "start": "From", "end": "To",
}  # fmt: skip
_FLAGS = {option.metadata["flag"]: READ_LABELS.get(option.name, option.name) for option in fields(ReadOptions)}


def field(label: str, control: Any, help: str = "", **properties: Any) -> Any:
    parts = [html.Label([html.Span(label), control]), html.Div(help, className="note")]
    return html.Div(parts, className="field", **properties)


def menu(choices: Mapping[str, str]) -> list[Any]:
    return [{"label": label, "value": value} for value, label in choices.items()]


def caution(*children: Any) -> Any:
    return dbc.Alert(list(children), color="warning", className="py-2 my-2")


def remarks(sentences: Iterable[str]) -> Any:
    return html.Ul([html.Li(without_flags(sentence)) for sentence in sentences], className="remarks")


def without_flags(sentence: str) -> str:
    """The reader names the command line's flags, where the page has menus."""
    sentence = sentence.replace(" m3/", " m³/")
    return re.sub(r"--[a-z-]*[a-z]", lambda found: f"“{_FLAGS[f]}”" if (f := found[0]) in _FLAGS else f, sentence)


def follower(what: str, store: str) -> Any:
    """While its page is in view, assets/js/pages/follow.js keeps the run's "setup" or latest "samples" in `store`."""
    return tagged(html.Div, {"data-follows": what, "data-store": store}, dcc.Store(id=store), hidden=True)


def finished(job_id: object) -> Any:
    """A job's result, or None if it failed, was cancelled or is forgotten."""
    with suppress(Refusal, OSError):
        job = services().jobs.get(job_id)
        return job.result() if job.state == "done" else None
    return None


def discard(job_id: object) -> None:
    """Stop and forget a job that a newer one replaces."""
    with suppress(Refusal):
        services().jobs.discard(services().jobs.get(job_id))
