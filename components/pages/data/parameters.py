"""Every parameter of the present plant, from its declaration."""

from collections.abc import Mapping
from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, Input, Output, State, ctx, dcc, html, no_update

from components.callbacks import MessageOutput, callback
from components.pages.current_run import ask_run, present_scenario
from components.pages.refit import Refit
from components.widgets import ON_OFF, button, hint, select, tagged
from wwtp_sim.analysis.conditions import anew, with_parameters
from wwtp_sim.analysis.reports.table import written
from wwtp_sim.catalog import plant_of
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.settings import Setting, Settings
from wwtp_sim.live import requests

_REFIT = Refit("data")
_FIELDS = {"parameter": ALL}


def layout() -> list[Any]:
    buttons = [
        button("parameters-apply", "Apply", main=True),
        button("parameters-reset", "Back to the published values"),
        html.Div(id="parameters-summary", className="about", role="status"),
    ]
    return [
        hint(
            "Apply starts this tab's run anew, from the steady state of these parameters. The other settings stay "
            "as they are now; faults and timed events are cleared."
        ),
        html.Div(buttons, className="buttons"),
        html.Div(id="parameters-note", role="status"),
        _REFIT.layout(),
        html.Div(id="parameters-form", className="parameters"),
        dcc.Store(id="parameters-running"),  # the plant's kind and the values that its run has
    ]


@callback(
    Output("parameters-form", "children"),
    Output("parameters-running", "data"),
    Output("parameters-note", "children", allow_duplicate=True),
    Input("data-setup", "data"),
    State("parameters-running", "data"),
)
def build(setup: dict[str, Any], shown: Any) -> Any:
    """What was typed stays until the run's own parameters change."""
    running = {key[6:]: value for key, value in setup["settings"].items() if key.startswith("plant.")}
    if running == shown or plant_of(running["kind"]).laid_out:  # which has a form of its own
        return no_update
    note = no_update if shown and shown["kind"] == running["kind"] else None
    sections: dict[str, list[Any]] = {}
    for name, about in _group(running).declared().items():
        sections.setdefault(about.section or "General", []).append(_field(_group(running), name, running[name]))
    return [html.Fieldset([html.Legend(title), *parts]) for title, parts in sections.items()], running, note


@callback(
    Output(_FIELDS, "value"),
    Output(_FIELDS, "invalid"),
    Output({"parameter-note": ALL}, "children"),
    Output({"parameter-back": ALL}, "hidden"),
    Output("parameters-summary", "children"),
    Input(_FIELDS, "value"),
    Input({"parameter-back": ALL}, "n_clicks"),
    Input("parameters-reset", "n_clicks"),
    State("parameters-running", "data"),
    prevent_initial_call=False,
)
def validate(_values: Any, _backs: Any, _resets: int, running: dict[str, Any] | None) -> Any:
    typed = _typed(ctx.inputs_list[0])
    if not running or typed.keys() != _group(running).declared().keys():
        return no_update
    group, clicked = _group(running), ctx.triggered_id if ctx.triggered[0]["value"] else None
    published = group().plain()
    back = [name for name in typed if clicked in ("parameters-reset", {"parameter-back": name})]
    typed |= {name: written(published[name]) for name in back}
    values, errors = _parsed(group, typed)
    same = [name not in errors and values[name] == published[name] for name in typed]
    waiting = sum(name in errors or values[name] != running[name] for name in typed)
    summary = f"{plant_of(running['kind']).label}: {same.count(False) or 'none'} changed from the published"
    return (
        [typed[name] if name in back else no_update for name in typed],
        [name in errors for name in typed],
        [errors.get(name) for name in typed],
        same,
        summary + (f"; {waiting} not applied yet." if waiting else "."),
    )


@callback(
    MessageOutput("parameters-note"),
    Input("parameters-apply", "n_clicks"),
    State(_FIELDS, "value"),
    State("run", "data"),
    running=[(Output("parameters-apply", "disabled"), True, False)],
)
def apply(_clicks: int, _values: Any, run: str | None) -> Any:
    present = anew(present_scenario(run))
    group = present.plant.Parameters
    values, errors = _parsed(group, _typed(ctx.states_list[0]))
    if errors:
        labels = ", ".join(group.declared()[name].label for name in errors)
        raise InputError(f"Nothing was applied; see the note beside: {labels}.")
    ask_run(run, requests.load(with_parameters(present, values).to_dict()))
    link = tagged(html.A, {"data-page": ""}, "Open the control room.", href=".")
    return html.P(
        ["The run has started anew from its steady state; check that its set-points and limits still suit. ", link],
        className="my-2",
    )


def _group(running: Mapping[str, Any]) -> type[Settings]:
    return plant_of(running["kind"]).Parameters


def _typed(inputs: list[dict[str, Any]]) -> dict[str, Any]:
    return {each["id"]["parameter"]: each.get("value") for each in inputs}


def _parsed(group: type[Settings], typed: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """The values, and a sentence for each that is refused. Whether they fit together is left to the scenario."""
    values, errors = {}, {}
    for name, about in group.declared().items():
        values[name] = _value(str(typed.get(name) or ""), about, group.model_fields[name].annotation)
        try:
            group.parse("plant", {name: values[name]})
        except InputError as error:
            if str(error).startswith(f"plant.{name} must be"):
                errors[name] = str(error).replace(f"plant.{name}", "This", 1)
    return values, errors


def _value(text: str, about: Setting, annotation: object) -> Any:
    if annotation is bool:
        return text == "true"
    try:
        return text if about.choices else float(text.replace("−", "-"))
    except ValueError:
        return text.strip() or about.blank or ""


def _field(group: type[Settings], name: str, value: Any) -> Any:
    about, published = group.declared()[name], written(group().plain()[name])
    choices = ON_OFF if isinstance(value, bool) else about.choices
    id = {"parameter": name}
    if choices:
        control, allowed = select(id, choices, written(value)), ""
    else:
        control = dbc.Input(id=id, value=written(value), size="sm", maxLength=30, autoComplete="off", debounce=True)
        allowed = f"From {about.low:g} to {about.high:g}" + (f", or “{about.blank}”." if about.blank else ".")
    back = f"Changed; back to {choices[published] if choices else published} {about.unit}".rstrip()
    parts = [
        html.Label([html.Span(about.label), control, html.Span(about.unit, className="unit")]),
        html.Div(f"{about.help} {allowed}", className="note"),
        html.Div(id={"parameter-note": name}, className="note refused", role="alert"),
        html.Button(back, id={"parameter-back": name}, className="back", hidden=True),
    ]
    return tagged(html.Div, {"data-plant-key": name}, parts, className=f"parameter{' choice' * bool(choices)}")
