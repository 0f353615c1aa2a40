"""The buttons that download a result as a report or as data."""

from collections.abc import Callable
from typing import Any

from dash import Input, State, ctx, html, set_props

from components.callbacks import MessageOutput, callback
from components.widgets import tool_button
from wwtp_sim.jobs.lanes import Job

_FORMS = {"html": ("file-earmark-text", "Report"), "csv": ("filetype-csv", "CSV"), "xlsx": ("table", "XLSX")}


def buttons(page: str) -> Any:
    made = [tool_button(f"{page}-{form}", symbol, label) for form, (symbol, label) in _FORMS.items()]
    return html.Div([html.Span("Download"), *made, html.Div(id=f"{page}-download-note")], className="buttons")


def register(page: str, export: Callable[[Any, str], Job]) -> None:
    """`export` gets the store PAGE-shown and the form, and starts the job that makes the file."""

    @callback(
        MessageOutput(f"{page}-download-note"),
        State(f"{page}-shown", "data"),
        *(Input(f"{page}-{form}", "n_clicks") for form in _FORMS),
    )
    def download(shown: Any, *_clicks: int) -> None:
        if shown:
            set_props("download", {"data": export(shown, str(ctx.triggered_id).rpartition("-")[2]).id})
