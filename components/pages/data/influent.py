"""From a dropped file to a plot of what was understood."""

import io
from typing import Any

from dash import Input, Output, State, ctx, dcc, html, no_update

from components.callbacks import MessageOutput, callback
from components.job_panel import JobPanel, discard, finished
from components.pages import read_options
from components.pages.current_run import present_scenario
from components.pages.read_options import LABELS, MENUS, remarks, without_flags
from components.pages.uploads import drop_zone, uploaded, uploads
from components.services import services
from components.widgets import button, caution, refusal, rendered
from wwtp_sim.analysis.conditions import anew
from wwtp_sim.analysis.influent import example_file, read_upload
from wwtp_sim.analysis.reports.document import markup
from wwtp_sim.analysis.reports.plot import Plot
from wwtp_sim.analysis.reports.table import Table
from wwtp_sim.core.errors import InputError

READING = JobPanel("reading")
_INPUTS = (*MENUS, *read_options.PERIOD)
_LISTED_COLUMNS = 16
_EXAMPLE = "example-influent.csv"


def layout(start: Any) -> list[Any]:
    help = "A CSV, TXT, XLSX, XLS or ODS export as it is, with a time, a flow and any laboratory results."
    examples = [button("example-try", "Try an example"), button("example-get", "Download the example")]
    understood = [html.Div(id="influent-plot"), html.Div(id="influent-remarks")]
    return [
        drop_zone("influent-upload", "Choose a file, or drop one here", help),
        html.Div([*examples, dcc.Download(id="example-download")], className="buttons justify-content-center"),
        html.Div(id="example-note"),
        html.Div(id="influent-note"),
        READING.layout(),
        html.Div(
            [
                html.H3(id="influent-name"),
                html.Div(id="influent-question"),
                html.Div([html.Div([read_options.layout(), start]), html.Div(understood)], className="reading"),
            ],
            id="influent-result",
            hidden=True,
        ),
    ]


@callback(
    Output("influent-upload", "data"),
    Output("example-download", "data"),
    MessageOutput("example-note"),
    Input("example-try", "n_clicks"),
    Input("example-get", "n_clicks"),
    State("run", "data"),
)
def example(_tried: int, _got: int, run: str | None) -> Any:
    content = example_file(anew(present_scenario(run)))
    if ctx.triggered_id == "example-get":
        return no_update, {"content": content.decode(), "filename": _EXAMPLE}, None
    return {"token": uploads().add(io.BytesIO(content)), "name": _EXAMPLE}, no_update, None


@callback(
    Output(READING.job, "data"),
    Output("influent-note", "children"),
    *(Output(f"read-{name}", "value") for name in _INPUTS),
    Input("influent-upload", "data"),
    *(Input(f"read-{name}", "value") for name in _INPUTS),
    State(READING.job, "data"),
)
def read(upload: Any, *arguments: Any) -> Any:
    *values, earlier = arguments
    if "influent-upload.data" in ctx.triggered_prop_ids:
        values = ["" if name in read_options.PERIOD else read_options.AUTO for name in _INPUTS]
        shown: list[Any] = values
    else:
        shown = [no_update] * len(values)
    discard(earlier)
    try:
        path, name = uploaded(upload)
        options = read_options.parse(dict(zip(_INPUTS, values, strict=True)))
        job = services().jobs.start("short", read_upload, str(path), name, options)
    except InputError as error:
        return None, refusal(error), *shown
    return job.id, None, *shown


@callback(
    Output("influent-result", "hidden"),
    Output("influent-name", "children"),
    Output("influent-question", "children"),
    Output("influent-plot", "children"),
    Output("influent-remarks", "children"),
    Output("read-more", "open"),
    *(Output(f"read-{name}", "options") for name in MENUS),
    *(Output(f"read-{name}-field", "className") for name in MENUS),
    Input(READING.ended, "data"),
    *(State(f"read-{name}", "value") for name in MENUS),
)
def show(job_id: str, *chosen: Any) -> Any:
    result, values = finished(job_id), dict(zip(MENUS, chosen, strict=True))
    if result is None:
        return no_update, None, None, None, None, *[no_update] * (1 + 2 * len(chosen))
    reading, states = result.get("reading"), read_options.states(result, values)
    return (
        False,
        result["name"],
        _problem(result),
        rendered(markup(*map(Plot.from_dict, reading["plots"].values()))) if reading else _cells(result),
        remarks(reading["remarks"]) if reading else None,
        read_options.asking(result, values) in read_options.ADVANCED or no_update,
        *(states[name][0] for name in MENUS),
        *(states[name][1] for name in MENUS),
    )


def _problem(result: dict[str, Any]) -> Any:
    if question := result.get("question"):
        return caution(f"{question['text']}; choose under “{LABELS[question['option']]}”.")
    return refusal(without_flags(result["error"])) if "error" in result else None


def _cells(result: dict[str, Any]) -> Any:
    """What helps to choose, while there is nothing to plot. Columns that are asked about come first."""
    examples, asked = result.get("outline", {}).get("examples", {}), result.get("question", {}).get("candidates", [])
    examples = {name: examples[name] for name in asked if name in examples} | examples
    rows = [[name[:80], "; ".join(cells)] for name, cells in examples.items()]
    listed = rendered(markup(Table("", ["Column", "Some of its cells"], rows[:_LISTED_COLUMNS]))) if rows else None
    more = f" These are {_LISTED_COLUMNS} of its {len(rows)} columns." * (len(rows) > _LISTED_COLUMNS)
    return [html.P(f"The plot appears once the file can be read.{more}", className="empty"), listed]
