"""The form that starts an identification."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, Input, Output, State, ctx, dcc, html, no_update

from components.callbacks import callback
from components.job_panel import JobPanel, finished
from components.pages.current_run import ask_run
from components.pages.read_options import FIXED_CHOICES, LABELS
from components.pages.refit import PLANT, fuzzy_plant_scenario
from components.pages.uploads import drop_zone, uploaded
from components.services import services
from components.widgets import button, field, hint, refusal, select, tagged
from wwtp_sim.analysis.identification import identify_model
from wwtp_sim.catalog import capability
from wwtp_sim.core.errors import InputError
from wwtp_sim.fuzzy.model import MAX_RULES
from wwtp_sim.fuzzy.rules import MAX_LAG, regressor_name
from wwtp_sim.live import requests

_METHOD = capability(PLANT.kind, "identification")
OUTPUTS = tuple(_METHOD.DEFAULT_RULES)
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
    seed = dbc.Input(id="identify-seed", type="number", value=_METHOD.DEFAULT_SEED, size="sm")
    columns = f"A row at least every hour, with a time and {', '.join(_METHOD.VARIABLES)}, as a run's CSV has them."
    record = [
        drop_zone("record-upload", "Choose a record", columns),
        html.Div(id="record-name", className="about"),
        html.Div(id="record-question"),
        dcc.Store(id="record-options"),
    ]
    lags = html.Details([html.Summary("Regressors and their lags"), *map(_regressors, OUTPUTS)])
    return [
        hint(f"For the {PLANT.label}, by Gustafson–Kessel clustering and least squares."),
        field("Data", source),
        html.Div(_ABOUT["experiment"], id="identify-about", className="note"),
        html.Div(record, id="identify-record", hidden=True),
        html.Div([*map(_rule_count, OUTPUTS), field("Seed", seed, "Of the draws.")], className="three"),
        lags,
        html.Div(button("identify-start", "Identify", main=True), className="buttons"),
        html.Div(id="identify-why-not", className="note"),
        html.Div(id="identify-note"),
        _IDENTIFYING.layout(),
    ]


@callback(
    Output("identify-about", "children"),
    Output("identify-record", "hidden"),
    Output("record-name", "children"),
    Output("identify-start", "disabled"),
    Output("identify-why-not", "children"),
    Input("identify-source", "value"),
    Input("record-upload", "data"),
    Input("model-setup", "data"),
)
def explain(source: str, upload: Any, setup: Any) -> Any:
    why_not = "Choose a record first." if source == "record" and not upload else ""
    if setup and setup["settings"]["plant.kind"] != PLANT.kind:
        why_not = f"Choose the {PLANT.label} in the top bar to identify a model."
    return _ABOUT.get(source), source != "record", upload and str(upload["name"]), bool(why_not), why_not


@callback(
    Output(_IDENTIFYING.job, "data"),
    Output("identify-note", "children"),
    Output("record-options", "data"),
    Input("identify-start", "n_clicks"),
    Input({"record-answer": ALL}, "value"),
    State({"regressor": ALL, "of": ALL}, "value"),
    State({"rules-of": ALL}, "value"),
    State("identify-seed", "value"),
    State("identify-source", "value"),
    State("record-upload", "data"),
    State("record-options", "data"),
    State("run", "data"),
)
def start(_clicks: int, answers: list[Any], _ticks: Any, counts: list[Any], seed: Any, *rest: Any) -> Any:
    source, upload, options, run = rest
    if ctx.triggered_id == "identify-start":
        options = {}
    elif any(answers):
        options = _answered(options or {}, ctx.inputs_list[1][0]["id"]["record-answer"], answers[0])
    else:
        return no_update
    ticked = [box["id"] for box in ctx.states_list[0] if box.get("value")]
    regressors = {output: [box["regressor"] for box in ticked if box["of"] == output] for output in OUTPUTS}
    try:
        if None in (*counts, seed):
            raise InputError("The numbers of rules and the seed must be whole numbers.")
        arguments = {"rules": dict(zip(OUTPUTS, counts, strict=False)), "regressors": regressors, "seed": seed}
        arguments["plant"] = fuzzy_plant_scenario(run)["plant"]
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
    return {"model": result["model"], "job": job_id} if result else no_update, None


def _answered(options: dict[str, Any], option: str, answer: Any) -> dict[str, Any]:
    return options | {option: [*options.get(option, []), answer] if option == "where" else answer}


def _question(question: dict[str, Any]) -> Any:
    option = question["option"]
    choices = {each: FIXED_CHOICES.get(option, {}).get(each, each) for each in question["candidates"]}
    answer = select({"record-answer": option}, choices, placeholder="Choose…")
    return html.Div(field(LABELS[option], answer, f"{question['text']}."), className="field asking")


def _rule_count(output: str) -> Any:
    count = dbc.Input(id={"rules-of": output}, type="number", value=_METHOD.DEFAULT_RULES[output], size="sm")
    return field(f"Rules of {output}", count, f"1 to {MAX_RULES}.")


def _regressors(output: str) -> Any:
    def box(variable: str, lag: int) -> Any:
        name = regressor_name(variable, lag)
        label = html.Span(f"{variable}({_LAGS[lag]}) for {output}", className="visually-hidden")
        ticked = name in _METHOD.DEFAULT_REGRESSORS[output]
        return html.Td(dbc.Checkbox(id={"regressor": name, "of": output}, value=ticked, label=label))

    head = html.Tr([html.Td(), *(html.Th(lag, scope="col") for lag in _LAGS)])
    rows = [html.Tr([html.Th(v, scope="row"), *(box(v, lag) for lag in range(MAX_LAG + 1))]) for v in _METHOD.VARIABLES]
    parts = [html.Caption(f"{output}(k+1) is predicted from"), html.Thead(head), html.Tbody(rows)]
    return tagged(html.Table, {"data-output": output}, parts, className="lags")
