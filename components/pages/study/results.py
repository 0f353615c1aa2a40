"""What a study found. A second, short job reads it, so that a cancelled study shows like a finished one."""

from typing import Any

from dash import Input, Output, State, ctx, dcc, html, no_update

from components.callbacks import MessageOutput, callback
from components.job_panel import JobPanel, discard, finished
from components.pages import export
from components.pages.current_run import ask_run, go_to_room
from components.pages.study.form import BASE, JOB
from components.services import services
from components.widgets import button, field, hint, menu, number_input, panel, rendered, select, tagged
from wwtp_sim.analysis.reports.document import markup, table_markup
from wwtp_sim.analysis.reports.plot import HeatMap, Plot
from wwtp_sim.analysis.reports.table import Table
from wwtp_sim.analysis.study.cells import CHANCE
from wwtp_sim.analysis.study.findings import View
from wwtp_sim.analysis.study.jobs import export_study, view_study
from wwtp_sim.analysis.study.record import read_plan
from wwtp_sim.core.errors import InputError
from wwtp_sim.jobs.lanes import Job
from wwtp_sim.live import requests

_READING = JobPanel("study-reading")
_MENUS = ("study-score", "study-against", "study-cell")
_BEST = "best"  # in the menu of cells
_INVITATION = (
    "An example is ready: press Run the study. You will get a heat map of every combination, the best trade-offs, "
    "and bands over time. With Monte Carlo draws you also get the chance of a violation."
)


def layout() -> Any:
    allowed = number_input("study-allowed", 0, debounce=600)
    choices = [
        field("Rank by", select("study-score", {}), "The heat map shows this figure too."),
        field("Trade off against", select("study-against", {}), "Less is better on both axes."),
        field("Violation after (h)", allowed, "A run violates if it is out of permit for longer."),
    ]
    opening = [
        field("Cell", select("study-cell", {}), html.Span(id="study-cell-help")),
        button("study-open", "Open in the control room"),
    ]
    found = [
        html.Div(choices, className="fields"),
        tagged(html.Div, {"data-clicks": "study-clicked"}, id="study-overview", className="plot-grid"),
        html.Div(opening, className="opening"),
        html.Div(id="study-open-note"),
        html.Div(id="study-best"),
        BASE.meanings(),
        export.buttons("study"),
    ]
    results = panel(
        "Results",
        html.Div(_READING.layout(), className="reading-job"),
        html.Div(id="study-view-note"),
        BASE.outdated(),
        html.Div(html.P(_INVITATION, className="empty"), id="study-verdict"),
        html.Div(found, id="study-found", hidden=True),
    )
    stores = [dcc.Store(id=f"study-{name}") for name in ("shown", "clicked")]
    return html.Div([results, html.Div(id="study-bands"), *stores], className="results")


# Only this callback writes the menus' values, and only for a new study. If `show` did so too, Dash would take a
# choice made at that moment for its own echo, and drop it.
@callback(
    Output(_READING.job, "data"),
    MessageOutput("study-view-note"),
    *(Output(id, "value") for id in _MENUS),
    Input(JOB.ended, "data"),
    Input("study-allowed", "value"),
    *(Input(id, "value") for id in _MENUS),
    State("study-shown", "data"),
    State(_READING.job, "data"),
)
def read(source: Any, allowed_h: Any, score: Any, against: Any, cell: Any, shown: Any, reading: Any) -> Any:
    new = JOB.ended in ctx.triggered_prop_ids.values()
    if not (new or shown):
        return no_update
    jobs = services().jobs
    folder = jobs.get(source).folder
    if new:
        study = read_plan(folder)
        tracking, safest = study.scenario.plant.tracking, study.draws and study.sweep
        score, against, cell = (CHANCE, tracking, _BEST) if safest else (tracking, View.against, _BEST)
    view = View(score, against, allowed_h or 0, None if cell == _BEST else _whole(cell))
    job = jobs.start("short", view_study, str(folder), vars(view))
    if not shown or reading != shown["reading"]:
        discard(reading)
    return job.id, None, *((score, against, cell) if new else [no_update] * len(_MENUS))


@callback(
    Output("study-verdict", "children"),
    Output("study-overview", "children"),
    Output("study-best", "children"),
    Output("study-bands", "children"),
    Output("study-found", "hidden"),
    Output("study-cell-help", "children"),
    *(Output(id, "options") for id in _MENUS),
    Output("study-shown", "data"),
    Input(_READING.ended, "data"),
    State(JOB.ended, "data"),
    State("study-shown", "data"),
)
def show(reading: Any, source: Any, shown: Any) -> Any:
    if not (found := finished(reading)):  # the job's panel says why
        return None, None, None, None, True, *[no_update] * 4, None
    if shown and shown["reading"] != reading:
        discard(shown["reading"])
    names = {str(number): name for number, name in enumerate(found["cells"])}
    cells = {_BEST: "The best one", **names} if len(names) > 1 else {_BEST: names["0"]}
    # A figure is not traded against itself. The menu then shows its first entry, which the findings take too.
    options = map(menu, (found["scores"], found["prices"], cells))
    opens = "its draw that was longest out of permit" if found["draws"] else "its run"
    help = (
        "It is outlined, and its bands are below. "
        f"The button, or a click on a cell, opens {opens} in place of this tab's run."
    )
    return *_parts(found), False, help, *options, {"source": source, "reading": reading, "view": found["view"]}


def _parts(found: dict[str, Any]) -> tuple[Any, ...]:
    verdict = [html.P(sentence, className="verdict") for sentence in found["verdict"]]
    verdict += [hint(sentence) for sentence in found["summary"]]
    overview, best = [], None
    if found["heat_map"]:
        heat = rendered(markup(HeatMap(**found["heat_map"] | {"outlined": found["view"]["cell"]})), id="study-heat-map")
        key = hint("A blank cell has no run that succeeded. Click a cell to open it.")
        overview.append(html.Div([heat, key]))
    if found["trade_offs"]:
        overview.append(rendered(markup(Plot.from_dict(found["trade_offs"])), id="study-trade-offs"))
    if found["best"]["rows"]:
        title = "Best trade-offs: no other cell is better on both" if found["trade_offs"] else "Scores"
        best = [html.H3(title), rendered(table_markup(Table(**found["best"])), id="study-table")]
    bands = [rendered(markup(Plot.from_dict(plot)), id=f"study-band-{n}") for n, plot in enumerate(found["bands"])]
    over_time = panel("Over time", hint(f"{found['bands_title']}."), html.Div(bands, className="plot-grid"))
    return verdict, overview, best, over_time if bands else None


def _whole(value: Any) -> int:
    text = str(value)[:9]
    return int(text) if text.isdecimal() else 0


@callback(
    MessageOutput("study-open-note"),
    Input("study-open", "n_clicks"),
    Input("study-clicked", "data"),
    State("study-cell", "value"),
    State("study-shown", "data"),
    State("run", "data"),
)
def open_cell(_clicks: int, click: Any, chosen: Any, shown: Any, run: Any) -> None:
    if not shown or not (found := finished(shown["reading"])):
        raise InputError("The server no longer holds this study; please run it again.")
    if ctx.triggered_id == "study-clicked":
        chosen = click["cell"]
    cell = found["view"]["cell"] if chosen == _BEST else _whole(chosen)
    if cell >= len(found["cells"]):
        raise InputError("The study was stopped before it came to this cell.")
    scenario = read_plan(services().jobs.get(shown["source"]).folder).scenario_of(found["worst_runs"][cell])
    # At its end, the control room's totals are the cell's. A run that fails has no end to stand at.
    failed = found["failed"][cell]
    ask_run(run, requests.load(scenario.to_dict(), start_h=0 if failed else scenario.duration_h, playing=failed))
    go_to_room()


def _export(shown: Any, form: str) -> Job:
    jobs = services().jobs
    source = str(jobs.get(shown["source"]).folder)
    return jobs.start("download", export_study, source, shown["view"], form)


export.register("study", _export)
