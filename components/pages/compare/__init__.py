"""Two to four controllers under the same conditions."""

from typing import Any

from dash import ALL, MATCH, Input, Output, State, ctx, dcc, html, no_update

from components.callbacks import MessageOutput, callback
from components.job_panel import JobPanel, discard, finished
from components.pages import export
from components.pages.basis import Basis, fetch, kind_of, lasting
from components.pages.compare import slots
from components.pages.forms import menu
from components.services import services
from components.widgets import button, chart, panel, table_view
from wwtp_sim.analysis.comparison.contest import FEWEST
from wwtp_sim.analysis.comparison.jobs import export_comparison, run_comparison
from wwtp_sim.analysis.reports.plot import Plot
from wwtp_sim.analysis.reports.sheets import check_cells
from wwtp_sim.analysis.reports.svg import plot_figure
from wwtp_sim.analysis.reports.table import Table
from wwtp_sim.core.errors import InputError
from wwtp_sim.jobs.lanes import Job, Lane

TITLE = "Compare"
_JOB = JobPanel("compare")
_BASIS = Basis("compare", _JOB)
_CONDITIONS = "Its plant, influent, seed, set-points, limits and faults apply to all, with their timed changes."
_INVITATION = (
    "Press Compare to run these controllers on the same influent and seed. Their scores and plots appear here."
)


def layout() -> Any:
    actions = [
        button("compare-start", "Compare", main=True),
        button("compare-rivals", "Back to the usual rivals"),
        _JOB.layout(),
    ]
    form = panel(
        "What to compare",
        html.Div(_BASIS.fields("Conditions", _CONDITIONS), className="basis"),
        slots.layout(),
        html.Div(actions, className="buttons"),
        html.Div(id="compare-note"),
    )
    scores = panel(
        "Scores",
        _BASIS.outdated(),
        html.Div(html.P(_INVITATION, className="empty"), id="compare-scores"),
        html.Div([_BASIS.meanings(), export.buttons("compare")], id="compare-files", hidden=True),
    )
    return html.Div([form, scores, html.Div(id="compare-plots"), dcc.Store(id="compare-shown")], className="what-if")


@callback(
    Output({"compare-slot": ALL}, "options"),
    Output({"compare-slot": ALL}, "value"),
    Input(_BASIS.shape, "data"),
    Input("page", "data"),
    Input("compare-rivals", "n_clicks"),
    State({"compare-slot": ALL}, "value"),
    prevent_initial_call=False,
)
def offer(shape: Any, page: str, _clicks: int, chosen: list[Any]) -> Any:
    if page != "compare" or not (plant := kind_of(shape)):
        return [no_update] * len(chosen), [no_update] * len(chosen)
    choices = slots.choices(plant)
    fitting = all(choice in list(choices) for choice in chosen) and any(c != slots.NOBODY for c in chosen)
    keep = fitting and ctx.triggered_id != "compare-rivals"
    return [menu(choices)] * len(chosen), [no_update] * len(chosen) if keep else slots.rivals(plant)


@callback(
    Output({"compare-slot": MATCH, "part": "detail"}, "children"),
    Input({"compare-slot": MATCH}, "value"),
    State({"compare-slot": MATCH}, "id"),
    State(_BASIS.shape, "data"),
    prevent_initial_call=False,
)
def describe(choice: Any, slot: dict[str, int], shape: Any) -> Any:
    return slots.detail(plant, slot["compare-slot"], choice) if (plant := kind_of(shape)) else None


@callback(
    Output(_JOB.job, "data"),
    MessageOutput("compare-note"),
    Input("compare-start", "n_clicks"),
    State("run", "data"),
    State(_BASIS.choice, "value"),
    State(_BASIS.hours, "value"),
    State({"compare-slot": ALL}, "value"),
    State({"compare-tuning": ALL, "name": ALL}, "id"),
    State({"compare-tuning": ALL, "name": ALL}, "value"),
    State(_JOB.job, "data"),
    State("compare-shown", "data"),
)
def start(_: int, run: Any, basis: Any, hours: Any, chosen: Any, ids: Any, texts: Any, job: Any, shown: Any) -> Any:
    conditions = lasting(fetch(basis, run).scenario, hours)
    contenders = []
    for place, choice in enumerate(chosen[: slots.MOST]):
        typed = {id["name"]: text for id, text in zip(ids, texts, strict=True) if id["compare-tuning"] == place}
        if choice != slots.NOBODY:
            contenders.append(slots.contender(conditions.config.plant_kind, choice, typed, run))
    if len(contenders) < FEWEST:
        raise InputError(f"Choose at least {FEWEST} controllers to compare.")
    started = services().jobs.start("short", run_comparison, conditions.to_dict(), contenders)
    if job != shown:
        discard(job)
    return started.id, None


@callback(
    Output("compare-scores", "children"),
    Output("compare-plots", "children"),
    Output("compare-files", "hidden"),
    Output("compare-shown", "data"),
    Input(_JOB.ended, "data"),
    State("compare-shown", "data"),
)
def show(job: Any, shown: Any) -> Any:
    if not (result := finished(job)):
        return no_update
    if shown != job:
        discard(shown)
    scores = [
        html.P(result["summary"], className="about"),
        table_view(Table(**result["scores"]), id="compare-table"),
        *(html.P(remark, className="about") for remark in result["remarks"]),
        html.Details([html.Summary("All figures"), table_view(Table(**result["metrics"]))]),
    ]
    plots = [chart(plot_figure(Plot.from_dict(p)), f"compare-plot-{n}") for n, p in enumerate(result["plots"])]
    return scores, panel("Over time", html.Div(plots, className="plot-grid")), False, job


def _export(shown: Any, form: str) -> Job:
    jobs = services().jobs
    comparison = jobs.get(shown)
    result = comparison.result()
    if form == "xlsx":
        check_cells(result["cells"])
    lane: Lane = "long download" if form in result["long_forms"] else "download"
    return jobs.start(lane, export_comparison, str(comparison.folder), form)


export.register("compare", _export)
