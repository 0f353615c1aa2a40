"""What to vary and what to draw, and the start of a study."""

import math
from contextlib import suppress
from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, Input, Output, State, ctx, html, no_update
from dash.exceptions import PreventUpdate

from components.callbacks import MessageOutput, callback
from components.job_panel import JobPanel
from components.pages.basis import Basis
from components.pages.forms import field, help_line, menu
from components.pages.study.choices import NOTHING, offered_settings, read_form, studied_scenario
from components.services import services
from components.widgets import button, panel
from wwtp_sim.analysis.reports.table import with_unit, written
from wwtp_sim.analysis.study.defaults import default_spread, example_sweep, suggested_values
from wwtp_sim.analysis.study.jobs import run_study
from wwtp_sim.analysis.study.plan import drawable
from wwtp_sim.analysis.workload import most_runs
from wwtp_sim.core.errors import InputError, Refusal
from wwtp_sim.core.settings import Setting
from wwtp_sim.scenario.labels import label_with_group

JOB = JobPanel("study")
BASIS = Basis("study", JOB)
_AXES = ("Vary across", "Vary upward")
# A label, how many of the example's keys are varied, and the draws if the limit allows that many.
_EXAMPLES = {
    "map": ("A map of tunings", 2, 0),
    "draws": ("An uncertain plant", 0, 200),
    "safest": ("The safest tuning", 1, 30),
}
_SCENARIO = [State("run", "data"), Input(BASIS.choice, "value"), Input(BASIS.hours, "value")]
_PLAN: list[tuple[Any, str]] = [
    ({"study-key": ALL}, "value"), ({"study-values": ALL}, "value"), ("study-draws", "value"),
    ({"study-spread": ALL}, "id"), ({"study-spread": ALL}, "value"),
    ("study-extra", "value"), ("study-extra-spread", "value"),
]  # fmt: skip


def layout() -> Any:
    examples = [button(f"study-example-{name}", label) for name, (label, *_) in _EXAMPLES.items()]
    basis = BASIS.fields("Scenario", "A run of yours is studied under the controller that it has now, from its start.")
    draws = dbc.Input(id="study-draws", type="number", value=0, step="any", size="sm")
    extra = [
        field("Also draw", _chooser("study-extra"), "Any other setting that is uncertain."),
        field("Its spread (± %)", _percent("study-extra-spread", 10), "Around its present value."),
    ]
    uncertain = [
        html.P(
            "Each draw picks these evenly within their spread, and a new seed; 0 holds one still.", className="about"
        ),
        html.Div(id="study-spreads", className="fields"),
        html.Div(extra, className="pair"),
    ]
    return panel(
        "What to study",
        html.Div([html.Span("Examples"), *examples], className="buttons"),
        html.Div(basis, className="basis"),
        *(_axis(place, label) for place, label in enumerate(_AXES)),
        field("Monte Carlo draws", draws, "Runs of each combination on an uncertain plant and influent; 0 for none."),
        html.Div(uncertain, id="study-uncertain", hidden=True),
        html.P(id="study-size", className="size", role="status"),
        html.Div(button("study-start", "Run the study", main=True, disabled=True), className="buttons"),
        JOB.layout(),
        html.Div(id="study-note"),
    )


def _chooser(id: Any) -> Any:
    return dbc.Select(id=id, options=menu({NOTHING: "Nothing"}), value=NOTHING, size="sm")


def _percent(id: Any, value: float) -> Any:
    return dbc.Input(id=id, type="number", value=value, step="any", size="sm")


def _axis(place: int, label: str) -> Any:
    values = dbc.Input(id={"study-values": place}, value="", size="sm", debounce=400)
    parts = [
        field(label, _chooser({"study-key": place}), help_line({"study-key-help": place})),
        field("Its values", values, help_line({"study-values-help": place})),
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
    State(BASIS.choice, "value"),
    Input({"study-key": ALL}, "value"),
    Input(BASIS.shape, "data"),
    *(Input(f"study-example-{name}", "n_clicks") for name in _EXAMPLES),
)
def fill(run: Any, basis: Any, keys: list[Any], *_triggers: Any) -> Any:
    """A chosen key gets values to start from; another plant, controller or example fills the whole form."""
    try:
        scenario = studied_scenario(run, basis)
    except InputError:
        raise PreventUpdate from None  # the line on the study's size says why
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
        draws = min(draws, most_runs(scenario.plant, scenario.samples) // math.prod(len(v) for _, v in sweep))
    options = menu({NOTHING: "Nothing"} | {key: _menu_label(key, setting) for key, setting in settings.items()})
    chosen = [settings.get(str(key)) for key in keys]
    about = [setting.help if setting else "Choose a setting to try at several values." for setting in chosen]
    allowed = [_allowed(setting) if setting else "Choose a setting first." for setting in chosen]
    return [options] * len(keys), keys, texts, about, allowed, [not setting for setting in chosen], draws


@callback(
    Output("study-spreads", "children"),
    Output("study-extra", "options"),
    Output("study-extra", "value"),
    Input(BASIS.shape, "data"),
    State("run", "data"),
    State(BASIS.choice, "value"),
)
def list_uncertain(_shape: Any, run: Any, basis: Any) -> Any:
    try:
        scenario = studied_scenario(run, basis)
    except InputError:
        raise PreventUpdate from None
    settings, usual = offered_settings(scenario), default_spread(scenario)
    spreads = [
        field(f"{settings[key].label} (±\u00a0%)", _percent({"study-spread": key}, percent), settings[key].help)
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
    *_SCENARIO,
    *(Input(*part) for part in _PLAN),
)
def measure(idle: bool, run: Any, basis: Any, hours: Any, keys: Any, texts: Any, draws: Any, *rest: Any) -> Any:
    if not idle:
        return "A study is running; cancel it to start another.", "size", True, not draws
    try:
        study = read_form(run, basis, hours, keys, texts, draws, *rest)
    except InputError as error:
        return str(error), "size refused", True, not draws
    most = most_runs(study.scenario.plant, study.scenario.samples)
    size = f"{study.runs:,} runs of {study.scenario.duration_h:g} h. The limit is {most:,} for this plant and length."
    return " ".join([size, *study.remarks()]), "size", False, not draws


@callback(
    Output(JOB.job, "data"),
    MessageOutput("study-note"),
    Input("study-start", "n_clicks"),
    State(JOB.job, "data"),
    *(State(part.component_id, part.component_property) for part in _SCENARIO),
    *(State(*part) for part in _PLAN),
)
def start(_clicks: int, earlier: Any, *form: Any) -> Any:
    jobs = services().jobs
    job = jobs.start("long", run_study, read_form(*form).to_dict())
    with suppress(Refusal):
        jobs.get(earlier).stop()  # after a double click
    return job.id, None
