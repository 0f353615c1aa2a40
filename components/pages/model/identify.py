"""The form that starts an identification."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, Input, Output, State, ctx, dcc, html, no_update

from components.callbacks import callback
from components.job_panel import JobPanel, finished
from components.pages.current_run import ask_run
from components.pages.read_options import FIXED_CHOICES, LABELS
from components.pages.refit import fuzzy_plant_scenario
from components.pages.uploads import drop_zone, uploaded
from components.services import services
from components.widgets import button, field, hint, refusal, select, tagged
from wwtp_sim.analysis.identification import identify_model
from wwtp_sim.core.errors import InputError
from wwtp_sim.fuzzy.identification import DEFAULT_SEED, Design
from wwtp_sim.fuzzy.model import MAX_RULES
from wwtp_sim.fuzzy.rules import MAX_LAG, regressor_name
from wwtp_sim.live import requests
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.models import design_for

_IDENTIFYING = JobPanel("identifying")
_SOURCES = {"experiment": "A designed experiment", "run": "The present run", "record": "An uploaded record"}
_ABOUT = {
    "experiment": "Your plant under random steps of its inputs and its influent, and a second experiment to check on.",
    "run": "All of this tab's run so far; its last quarter is held out. Step the set-points first, for some days.",
    "record": "Its last quarter is held out. The model is noted as made for this tab's plant.",
}
_LAGS = ["k", *(f"k−{lag}" for lag in range(1, MAX_LAG + 1))]


def layout() -> list[Any]:
    source = select("identify-source", _SOURCES, "experiment")
    record = [
        drop_zone("record-upload", "Choose a record", "A row at least every hour, as in a run's CSV."),
        html.Div(id="record-columns", className="note"),
        html.Div(id="record-name", className="about"),
        html.Div(id="record-question"),
        dcc.Store(id="record-options"),
    ]
    return [
        hint("By Gustafson–Kessel clustering and least squares."),
        field("Data", source),
        html.Div(_ABOUT["experiment"], id="identify-about", className="note"),
        html.Div(record, id="identify-record", hidden=True),
        html.Div(id="identify-structure"),
        dcc.Store(id="identify-shown"),  # the structure that the form was built for
        html.Div(button("identify-start", "Identify", main=True, disabled=True), className="buttons"),
        html.Div(id="identify-why-not", className="note"),
        html.Div(id="identify-note"),
        _IDENTIFYING.layout(),
    ]


@callback(
    Output("identify-structure", "children"),
    Output("record-columns", "children"),
    Output("identify-shown", "data"),
    Input("model-setup", "data"),
    State("identify-shown", "data"),
)
def build(setup: Any, shown: Any) -> Any:
    """Only for another structure, so that what was typed stays."""
    try:
        design = design_for(Scenario.from_dict(fuzzy_plant_scenario(setup["run"])).config)
    except InputError as error:
        return None, None, {"why_not": str(error)}
    if (structure := {"regressors": repr(design.regressors)}) == shown:
        return no_update
    seed = field("Seed", dbc.Input(id={"seed": 0}, type="number", value=DEFAULT_SEED, size="sm"), "Of the draws.")
    counts = html.Div([*(_rule_count(design, output) for output in design.rules), seed], className="counts")
    tables = [_regressors(design, output) for output in design.rules]
    lags = html.Details([html.Summary("Regressors and their lags"), *tables])
    return [counts, lags], f"It needs a time and {', '.join(design.variables)}.", structure


@callback(
    Output("identify-about", "children"),
    Output("identify-record", "hidden"),
    Output("record-name", "children"),
    Output("identify-start", "disabled"),
    Output("identify-why-not", "children"),
    Input("identify-source", "value"),
    Input("record-upload", "data"),
    Input("identify-shown", "data"),
)
def explain(source: str, upload: Any, shown: Any) -> Any:
    why_not = (shown or {}).get("why_not") or "Choose a record first." * (source == "record" and not upload)
    return _ABOUT.get(source), source != "record", upload and str(upload["name"]), bool(why_not), why_not


@callback(
    Output(_IDENTIFYING.job, "data"),
    Output("identify-note", "children"),
    Output("record-options", "data"),
    Input("identify-start", "n_clicks"),
    Input({"record-answer": ALL}, "value"),
    State({"regressor": ALL, "of": ALL}, "value"),
    State({"rules-of": ALL}, "value"),
    State({"seed": ALL}, "value"),
    State("identify-source", "value"),
    State("record-upload", "data"),
    State("record-options", "data"),
    State("run", "data"),
)
def start(_clicks: int, answers: list[Any], _ticks: Any, counts: list[Any], seeds: list[Any], *rest: Any) -> Any:
    source, upload, options, run = rest
    if ctx.triggered_id == "identify-start":
        options = {}
    elif any(answers):
        options = _answered(options or {}, ctx.inputs_list[1][0]["id"]["record-answer"], answers[0])
    else:
        return no_update
    ticked = [box["id"] for box in ctx.states_list[0] if box.get("value")]
    rules = {box["id"]["rules-of"]: box.get("value") for box in ctx.states_list[1]}
    regressors = {output: [box["regressor"] for box in ticked if box["of"] == output] for output in rules}
    try:
        if not seeds or None in (*counts, *seeds):
            raise InputError("The numbers of rules and the seed must be whole numbers.")
        arguments = {"scenario": fuzzy_plant_scenario(run), "rules": rules, "regressors": regressors, "seed": seeds[0]}
        if source == "run":
            arguments["run"] = ask_run(run, requests.replay())
        elif source == "record":
            path, name = uploaded(upload)
            arguments["record"] = {"path": str(path), "name": name, "options": options}
        return services().jobs.start("short", identify_model, **arguments).id, None, options
    except InputError as error:
        return None, refusal(error), options


@callback(
    Output("model-new", "data", allow_duplicate=True),
    Output("record-question", "children"),
    Input(_IDENTIFYING.ended, "data"),
)
def finish(job_id: str) -> Any:
    result = finished(job_id) or {}
    if question := result.get("question"):
        return no_update, _question(question)
    return {"model": result["model"], "plant": result["plant"], "job": job_id} if result else no_update, None


def _answered(options: dict[str, Any], option: str, answer: Any) -> dict[str, Any]:
    return options | {option: [*options.get(option, []), answer] if option == "where" else answer}


def _question(question: dict[str, Any]) -> Any:
    option = question["option"]
    choices = {each: FIXED_CHOICES.get(option, {}).get(each, each) for each in question["candidates"]}
    answer = select({"record-answer": option}, choices, placeholder="Choose…")
    return html.Div(field(LABELS[option], answer, f"{question['text']}."), className="field asking")


def _rule_count(design: Design, output: str) -> Any:
    count = dbc.Input(id={"rules-of": output}, type="number", value=design.rules[output], size="sm")
    return field(f"Rules of {output}", count, f"1 to {MAX_RULES}.")


def _regressors(design: Design, output: str) -> Any:
    def box(variable: str, lag: int) -> Any:
        name = regressor_name(variable, lag)
        label = html.Span(f"{variable}({_LAGS[lag]}) for {output}", className="visually-hidden")
        ticked = name in design.regressors[output]
        return html.Td(dbc.Checkbox(id={"regressor": name, "of": output}, value=ticked, label=label))

    head = html.Tr([html.Td(), *(html.Th(lag, scope="col") for lag in _LAGS)])
    rows = [html.Tr([html.Th(v, scope="row"), *(box(v, lag) for lag in range(MAX_LAG + 1))]) for v in design.variables]
    parts = [html.Caption(f"{output}(k+1) is predicted from"), html.Thead(head), html.Tbody(rows)]
    return tagged(html.Table, {"data-output": output}, parts, className="lags")
