"""Two to five controllers under the same conditions, the running one first."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, MATCH, Input, Output, State, ctx, dcc, html, no_update

from components.callbacks import MessageOutput, callback
from components.job_panel import JobPanel, discard, finished
from components.pages import export
from components.pages.base_scenario import BaseScenario, kind_of, load_source, saved_choices, with_duration
from components.services import services
from components.widgets import ON_OFF, button, caution, field, hint, menu, panel, rendered, select
from wwtp_sim.analysis.comparison import (
    FEWEST,
    MOST,
    Offer,
    export_comparison,
    offers,
    run_comparison,
    running_contender,
)
from wwtp_sim.analysis.reports.document import Verdict, markup, table_markup
from wwtp_sim.analysis.reports.plot import Plot
from wwtp_sim.analysis.reports.sheets import check_cells
from wwtp_sim.analysis.reports.table import Table, with_unit, written
from wwtp_sim.catalog import plant_of
from wwtp_sim.cli.common import parse_value
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.settings import Setting
from wwtp_sim.jobs.lanes import Job, Lane

TITLE = "Compare"
_JOB = JobPanel("compare")
_BASE = BaseScenario("compare", _JOB)
_CONDITIONS = "Its plant, influent, seed, set-points, limits and faults apply to all, with their timed changes."
_INVITATION = (
    "Press Compare to run these controllers on the same influent and seed. Their scores and plots appear here."
)
_EMPTY = "none"
_OWN = {"now": "The running controller", "run": "This tab's run, as you drove it"}
_NOTES = {
    _EMPTY: "This place is empty.",
    "run": "Its controller, with each change that you made to it, at the time you made it.",
    "now": "The control room's, as it is tuned now, from the start. Your own program brings its recorded moves.",
    "saved": "Its controller, with each change that was made to it, under the conditions chosen above.",
}


def layout() -> Any:
    actions = [
        button("compare-start", "Compare", main=True),
        button("compare-rivals", "Back to the usual rivals"),
        _JOB.layout(),
    ]
    form = panel(
        "What to compare",
        html.Div(_BASE.fields("Conditions", _CONDITIONS), className="basis"),
        html.Div([_slot(place) for place in range(MOST)], className="slots"),
        html.Div(actions, className="buttons"),
        html.Div(id="compare-note"),
    )
    scores = panel(
        "Scores",
        _BASE.outdated(),
        html.Div([html.Div(id="compare-retuned"), dcc.Store(id="compare-tuned")]),
        html.Div(html.P(_INVITATION, className="empty"), id="compare-scores"),
        html.Div([_BASE.meanings(), export.buttons("compare")], id="compare-files", hidden=True),
    )
    return html.Div([form, scores, html.Div(id="compare-plots"), dcc.Store(id="compare-shown")], className="what-if")


@callback(
    Output({"compare-slot": ALL}, "options"),
    Output({"compare-slot": ALL}, "value"),
    Input(_BASE.shape, "data"),
    Input("page", "data"),
    Input("compare-rivals", "n_clicks"),
    State({"compare-slot": ALL}, "value"),
    State("run", "data"),
    prevent_initial_call=False,
)
def fill_slots(shape: Any, page: str, _clicks: int, chosen: list[Any], run: Any) -> Any:
    if page != "compare" or not (plant := kind_of(shape)):
        return [no_update] * len(chosen), [no_update] * len(chosen)
    choices = _choices(plant)
    fitting = all(choice in list(choices) for choice in chosen) and any(c != _EMPTY for c in chosen)
    keep = fitting and ctx.triggered_id != "compare-rivals"
    return [menu(choices)] * len(chosen), [no_update] * len(chosen) if keep else _rivals(plant, bool(run))


@callback(
    Output({"compare-slot": MATCH, "part": "detail"}, "children"),
    Input({"compare-slot": MATCH}, "value"),
    State({"compare-slot": MATCH}, "id"),
    State(_BASE.shape, "data"),
    prevent_initial_call=False,
)
def describe_slot(choice: Any, slot: dict[str, int], shape: Any) -> Any:
    return _detail(plant, slot["compare-slot"], choice) if (plant := kind_of(shape)) else None


@callback(
    Output(_JOB.job, "data"),
    MessageOutput("compare-note"),
    Input("compare-start", "n_clicks"),
    State("run", "data"),
    State(_BASE.choice, "value"),
    State(_BASE.hours, "value"),
    State({"compare-slot": ALL}, "value"),
    State({"compare-tuning": ALL, "name": ALL}, "id"),
    State({"compare-tuning": ALL, "name": ALL}, "value"),
    State(_JOB.job, "data"),
    State("compare-shown", "data"),
)
def start(_: int, run: Any, base: Any, hours: Any, chosen: Any, ids: Any, texts: Any, job: Any, shown: Any) -> Any:
    conditions = with_duration(load_source(base, run).scenario, hours)
    contenders = []
    for place, choice in enumerate(chosen[:MOST]):
        typed = {id["name"]: text for id, text in zip(ids, texts, strict=True) if id["compare-tuning"] == place}
        if choice != _EMPTY:
            contenders.append(_contender(conditions.config.plant_kind, choice, typed, run))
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
        rendered(markup(Verdict(result["verdict"])), id="compare-verdict", role="status"),
        hint(result["summary"]),
        rendered(table_markup(Table(**result["scores"])), id="compare-table"),
        *(hint(remark) for remark in result["remarks"]),
        html.Details([html.Summary("All figures"), rendered(table_markup(Table(**result["metrics"])))]),
    ]
    plots = [rendered(markup(Plot.from_dict(p)), id=f"compare-plot-{n}") for n, p in enumerate(result["plots"])]
    return scores, panel("Over time", html.Div(plots, className="plot-grid")), False, job


@callback(
    Output("compare-retuned", "children"),
    Output("compare-tuned", "data"),
    Input(_JOB.job, "data"),
    Input("compare-setup", "data"),
    State({"compare-slot": ALL}, "value"),
    State("compare-tuned", "data"),
)
def note_retuning(job: Any, setup: Any, chosen: list[Any], tuned: Any) -> Any:
    """The results call a controller the running one, which it may have ceased to be."""
    if not isinstance(setup, dict):
        return no_update
    tuning = {key: value for key, value in setup["settings"].items() if key.startswith("controller.")}
    if job and _JOB.job in ctx.triggered_prop_ids.values():
        return None, tuning if "now" in chosen else None
    note = caution("The running controller has been changed since this comparison; press Compare to bring it in.")
    return None if tuned in (None, tuning) else note, no_update


def _slot(place: int) -> Any:
    chooser = select({"compare-slot": place}, {_EMPTY: "None"}, _EMPTY)
    label = html.Label([html.Span(f"Controller {place + 1}"), chooser])
    return html.Div([label, html.Div(id={"compare-slot": place, "part": "detail"})], className="field")


def _choices(plant: str) -> dict[str, str]:
    return {_EMPTY: "None"} | {key: offer.label for key, offer in _offers(plant).items()} | _OWN | saved_choices(plant)


def _rivals(plant: str, running: bool) -> list[str]:
    """What the places hold at first. A tab that only watches has no running controller."""
    return (["now"] * running + [key for key, offer in _offers(plant).items() if offer.rival] + [_EMPTY] * MOST)[:MOST]


def _detail(plant: str, place: int, choice: object) -> Any:
    """A line on the choice and, for a preset, its settings to change."""
    offer = _offers(plant).get(str(choice))
    if offer is None:
        return html.Div(_NOTES.get(str(choice).partition(":")[0]), className="note")
    declared = offer.declared
    names = sorted(offer.tuning, key=lambda name: declared[name].section)
    inputs = [_input(place, name, declared[name], offer.tuning[name]) for name in names]
    tuning = html.Details([html.Summary("Change its tuning"), html.Div(inputs, className="fields")])
    return [html.Div(offer.note, className="note"), tuning]


def _contender(plant: str, choice: object, typed: dict[str, Any], run: object) -> dict[str, Any]:
    """As the comparison's job takes it."""
    if choice == "now":
        present = load_source(choice, run).scenario
        return running_contender(load_source("run", run).scenario if present.external_spans() else present)
    if not str(choice).startswith("offer:"):
        source = load_source(choice, run)
        return {"label": source.name or source.scenario.title, "scenario": source.scenario.to_dict()}
    if (offer := _offers(plant).get(str(choice))) is None:
        raise InputError("The plant has changed; please choose the controllers again.")
    changes = {name: parse_value(str(text)[:40]) for name, text in typed.items() if text not in (None, "")}
    return offer.tuned({name: value for name, value in changes.items() if name in offer.tuning})


def _offers(plant: str) -> dict[str, Offer]:
    return {f"offer:{plant}:{index}": offer for index, offer in enumerate(offers(plant_of(plant)))}


def _input(place: int, name: str, setting: Setting, value: Any) -> Any:
    id = {"compare-tuning": place, "name": name}
    if isinstance(value, bool):
        control = select(id, ON_OFF, written(value))
    elif setting.choices is not None:
        control = select(id, setting.choices, value)
    else:
        control = dbc.Input(id=id, value=written(value), placeholder=written(value), size="sm")
    help = f"{setting.section}. {setting.help}" if setting.section not in ("", "More") else setting.help
    return field(with_unit(setting.label, setting.unit), control, help)


def _export(shown: Any, form: str) -> Job:
    jobs = services().jobs
    comparison = jobs.get(shown)
    result = comparison.result()
    if form == "xlsx":
        check_cells(result["cells"])
    lane: Lane = "long download" if form in result["long_forms"] else "download"
    return jobs.start(lane, export_comparison, str(comparison.folder), form)


export.register("compare", _export)
