"""The buttons that download a result as a report or as data."""

from collections.abc import Callable
from typing import Any

from dash import Dash, Input, Output, State, ctx, html, no_update

from components.widgets import icon, refusal
from wwtp_sim.core.errors import InputError
from wwtp_sim.jobs.lanes import Job

_FORMS = {"html": ("file-earmark-text", "Report"), "csv": ("filetype-csv", "CSV"), "xlsx": ("table", "XLSX")}


def buttons(page: str) -> Any:
    made = [
        html.Button([icon(symbol), html.Span(label)], id=f"{page}-{form}", className="btn tool")
        for form, (symbol, label) in _FORMS.items()
    ]
    return html.Div([html.Span("Download"), *made, html.Div(id=f"{page}-download-note")], className="buttons")


def register(app: Dash, page: str, export: Callable[[Any, str], Job]) -> None:
    """`export` gets the store PAGE-shown and the form, and starts the job that makes the file."""

    @app.callback(
        Output("download", "data", allow_duplicate=True),
        Output(f"{page}-download-note", "children"),
        State(f"{page}-shown", "data"),
        *(Input(f"{page}-{form}", "n_clicks") for form in _FORMS),
        prevent_initial_call=True,
    )
    def download(shown: Any, *clicks: int) -> Any:
        if not (shown and any(clicks)):
            return no_update
        try:
            return export(shown, str(ctx.triggered_id).rpartition("-")[2]).id, None
        except InputError as error:
            return no_update, refusal(error)
