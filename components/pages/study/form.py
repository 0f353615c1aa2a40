"""What to vary and what to draw, and the start of a study."""

import math
from contextlib import suppress
from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, Input, Output, State, ctx, html, no_update

from components.callbacks import MessageOutput, callback
from components.job_panel import JobPanel
from components.pages.base_scenario import BaseScenario, load_source, with_duration
from components.services import services
from components.widgets import button, field, hint, menu, number_input, panel, select
from wwtp_sim.analysis.conditions import with_controller_at
from wwtp_sim.analysis.reports.table import with_unit, written
from wwtp_sim.analysis.study.jobs import run_study
from wwtp_sim.analysis.study.plan import Study, default_spread, drawable, example_sweep, suggested_values
from wwtp_sim.analysis.workload import most_runs
from wwtp_sim.cli.common import parse_value
from wwtp_sim.core.errors import InputError, Refusal
from wwtp_sim.core.settings import Setting
from wwtp_sim.scenario.changes import declared_settings
from wwtp_sim.scenario.labels import label_with_group
from wwtp_sim.scenario.scenario import Scenario

JOB = JobPanel("study")
BASE = BaseScenario("study", JOB)
NOTHING = "none"
MOST_VALUES = 30  # of one key
_GROUPS = ("controller", "setpoints", "limits", "influent", "plant", "faults")
_AXES = ("Vary across", "Vary upward")
# A label, how many of the example's keys are varied, and the draws if the limit allows that many.
_EXAMPLES = {
    "map": ("A map of tunings", 2, 0),
    "draws": ("An uncertain plant", 0, 200),
    "safest": ("The safest tuning", 1, 30),
}
# What `read_form` takes after the run, in its order.
_FORM: list[tuple[Any, str]] = [
    (BASE.choice, "value"),
    (BASE.hours, "value"),
    ({"study-key": ALL}, "value"),
    ({"study-values": ALL}, "value"),
    ("study-draws", "value"),
    ({"study-spread": ALL}, "id"),
    ({"study-spread": ALL}, "value"),
    ("study-extra", "value"),
    ("study-extra-spread", "value"),
]


def layout() -> Any:
    examples = [button(f"study-example-{name}", label) for name, (label, *_) in _EXAMPLES.items()]
    base = BASE.fields("Scenario", "A run of yours is studied under the controller that it has now, from its start.")
    draws = number_input("study-draws", 0)
    extra = [
        field("Also draw", _chooser("study-extra"), "Any other setting that is uncertain."),
        field("Its spread (± %)", number_input("study-extra-spread", 10), "Around its present value."),
    ]
    uncertain = [
        hint("Each draw picks these evenly within their spread, and a new seed; 0 holds one still."),
        html.Div(id="study-spreads", className="fields"),
        html.Div(extra, className="pair"),
    ]
    return panel(
        "What to study",
        html.Div([html.Span("Examples"), *examples], className="buttons"),
        html.Div(base, className="basis"),
        *(_axis(place, label) for place, label in enumerate(_AXES)),
        field("Monte Carlo draws", draws, "Runs of each combination on an uncertain plant and influent; 0 for none."),
        html.Div(uncertain, id="study-uncertain", hidden=True),
        html.P(id="study-size", className="size", role="status"),
        html.Div(button("study-start", "Run the study", main=True, disabled=True), className="buttons"),
        JOB.layout(),
        html.Div(id="study-note"),
    )


def _chooser(id: Any) -> Any:
    return select(id, {NOTHING: "Nothing"}, NOTHING)


def _axis(place: int, label: str) -> Any:
    values = dbc.Input(id={"study-values": place}, value="", size="sm", debounce=400)
    parts = [
        field(label, _chooser({"study-key": place}), html.Span(id={"study-key-help": place})),
        field("Its values", values, html.Span(id={"study-values-help": place})),
    ]
    return html.Div(parts, className="axis")


def _menu_label(key: str, setting: Setting) -> str:
    return with_unit(label_with_group(key, setting), setting.unit)


def _written(values: list[Any]) -> str:
    return ", ".join(map(written, values))


def _allowed(setting: Setting) -> str:
    if setting.choices is not None:
        return f"Any of {', '.join(f'{value} ({label})' for value, label in setting.choices.items())}."
    if setting.low is None:
        return "true, false, or both."
    return f"Set apart by commas; each from {setting.low:g} to {setting.high:g} {setting.unit}".rstrip() + "."


@callback(
    Output({"study-key": ALL}, "options"),
    Output({"study-key": ALL}, "value"),
    Output({"study-values": ALL}, "value"),
    Output({"study-key-help": ALL}, "children"),
    Output({"study-values-help": ALL}, "children"),
    Output({"study-values": ALL}, "disabled"),
    Output("study-draws", "value"),
    State("run", "data"),
    State(BASE.choice, "value"),
    Input({"study-key": ALL}, "value"),
    Input(BASE.shape, "data"),
    *(Input(f"study-example-{name}", "n_clicks") for name in _EXAMPLES),
)
def fill(run: Any, base: Any, keys: list[Any], *_triggers: Any) -> Any:
    """A chosen key gets values to start from; another plant, controller or example fills the whole form."""
    try:
        scenario = studied_scenario(run, base)
    except InputError:
        return no_update  # the line on the study's size says why
    settings, trigger = offered_settings(scenario), ctx.triggered_id
    texts: list[Any] = [no_update] * len(keys)
    draws: Any = no_update
    if isinstance(trigger, dict):
        key = keys[place := trigger["study-key"]]
        texts[place] = _written(suggested_values(scenario, key)) if key in list(settings) else ""
    else:
        _, varied, draws = _EXAMPLES.get(str(trigger).removeprefix("study-example-"), _EXAMPLES["map"])
        sweep = list(example_sweep(scenario).items())[:varied]
        keys, texts = [key for key, _ in sweep], [_written(values) for _, values in sweep]
        keys, texts = (keys + [NOTHING] * 2)[:2], (texts + [""] * 2)[:2]
        draws = min(draws, most_runs(scenario) // math.prod(len(v) for _, v in sweep))
    options = menu({NOTHING: "Nothing"} | {key: _menu_label(key, setting) for key, setting in settings.items()})
    chosen = [settings.get(str(key)) for key in keys]
    about = [setting.help if setting else "Choose a setting to try at several values." for setting in chosen]
    allowed = [_allowed(setting) if setting else "Choose a setting first." for setting in chosen]
    return [options] * len(keys), keys, texts, about, allowed, [not setting for setting in chosen], draws


@callback(
    Output("study-spreads", "children"),
    Output("study-extra", "options"),
    Output("study-extra", "value"),
    Input(BASE.shape, "data"),
    State("run", "data"),
    State(BASE.choice, "value"),
)
def list_uncertain(_shape: Any, run: Any, base: Any) -> Any:
    try:
        scenario = studied_scenario(run, base)
    except InputError:
        return no_update
    settings, usual = offered_settings(scenario), default_spread(scenario)
    spreads = [
        field(f"{settings[key].label} (±\u00a0%)", number_input({"study-spread": key}, percent), settings[key].help)
        for key, percent in usual.items()
    ]
    others = {
        key: _menu_label(key, settings[key]) for key in drawable(scenario) if key in settings and key not in usual
    }
    return spreads, menu({NOTHING: "Nothing"} | others), NOTHING


@callback(
    Output("study-size", "children"),
    Output("study-size", "className"),
    Output("study-start", "disabled"),
    Output("study-uncertain", "hidden"),
    Input("study-running", "hidden"),
    State("run", "data"),
    *(Input(*part) for part in _FORM),
)
def show_size(idle: bool, run: Any, base: Any, hours: Any, keys: Any, texts: Any, draws: Any, *rest: Any) -> Any:
    if not idle:
        return "A study is running; cancel it to start another.", "size", True, not draws
    try:
        study = read_form(run, base, hours, keys, texts, draws, *rest)
    except InputError as error:
        return str(error), "size refused", True, not draws
    most = most_runs(study.scenario)
    size = f"{study.runs:,} runs of {study.scenario.duration_h:g} h. The limit is {most:,} for this plant and length."
    return " ".join([size, *study.remarks()]), "size", False, not draws


@callback(
    Output(JOB.job, "data"),
    MessageOutput("study-note"),
    Input("study-start", "n_clicks"),
    State(JOB.job, "data"),
    State("run", "data"),
    *(State(*part) for part in _FORM),
)
def start(_clicks: int, earlier: Any, *form: Any) -> Any:
    jobs = services().jobs
    job = jobs.start("long", run_study, read_form(*form).to_dict())
    with suppress(Refusal):
        jobs.get(earlier).stop()  # after a double click
    return job.id, None


def studied_scenario(run: Any, base: Any) -> Scenario:
    scenario, time_h, name = load_source(base, run)
    return with_controller_at(scenario, time_h) if name else scenario


def offered_settings(scenario: Scenario) -> dict[str, Setting]:
    declared = declared_settings(scenario.config.description, scenario.config.controller_kind)
    return {key: setting for group in _GROUPS for key, setting in declared.items() if key.startswith(f"{group}.")}


def read_form(run: Any, base: Any, hours: Any, keys: Any, texts: Any, draws: Any, *uncertain: Any) -> Study:
    """The study that the form describes, if the server takes one that large."""
    scenario, sweep = with_duration(studied_scenario(run, base), hours), {}
    for key, text in zip(keys[:2], texts, strict=False):
        if key != NOTHING:
            if key not in list(offered_settings(scenario)) or key in sweep:
                raise InputError("Choose two different settings of this scenario to vary.")
            sweep[key] = [parse_value(word[:60]) for word in str(text or "").strip(", ").split(",", MOST_VALUES)]
            if len(sweep[key]) > MOST_VALUES:
                raise InputError(
                    f"The page takes {MOST_VALUES} values of a setting at most; wwtp-sim study takes more."
                )
    ids, percents, extra, extra_percent = uncertain
    spread = {str(id["study-spread"]): percent for id, percent in zip(ids, percents, strict=False)}
    spread |= {} if extra == NOTHING else {str(extra): extra_percent}
    spread = {key: percent for key, percent in spread.items() if draws and percent and key not in sweep}
    study = Study(scenario, sweep, draws or 0, spread)
    if study.runs > (most := most_runs(scenario)):
        raise InputError(
            f"{study.runs:,} runs are above this page's limit of {most:,} for this plant and length; "
            "ask for fewer or shorter runs, or use wwtp-sim study, which has no such limit."
        )
    return study
