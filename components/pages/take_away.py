"""The buttons that download a result as a report or as data."""

from collections.abc import Callable
from typing import Any

from dash import dcc, html

from components.services import services
from components.widgets import icon, refusal
from wwtp_sim.core.errors import InputError

FORMS = {"html": ("file-earmark-text", "Report"), "csv": ("filetype-csv", "CSV"), "xlsx": ("table", "XLSX")}


def buttons(page: str) -> Any:
    """They have the ids PAGE-FORM. The file goes to PAGE-download, and a refusal to PAGE-download-note."""
    made = [
        html.Button([icon(symbol), html.Span(label)], id=f"{page}-{form}", className="btn tool")
        for form, (symbol, label) in FORMS.items()
    ]
    waiting = html.Span("Preparing the download…", id=f"{page}-preparing", role="status", hidden=True)
    return html.Div(
        [
            html.Span("Download"),
            *made,
            waiting,
            dcc.Download(id=f"{page}-download"),
            html.Div(id=f"{page}-download-note"),
        ],
        className="buttons",
    )


def made_by(export: Callable[..., str], source_job: object, button: str, **arguments: Any) -> tuple[Any, Any]:
    """The download and the note, once `export` has made a file from what another job left in its folder."""
    jobs = services().jobs
    try:
        source = str(jobs.get(source_job).folder)
        job = jobs.start(export, {"source": source, "form": button.rpartition("-")[2], **arguments})
        try:
            name = jobs.wait(job)
            return dcc.send_bytes((job.folder / name).read_bytes(), name), None
        finally:
            jobs.discard(job)
    except InputError as error:
        return None, refusal(error)
