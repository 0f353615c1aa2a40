"""The parts of the control room that depend on the plant or on its controller."""

from dataclasses import replace
from typing import Any

import dash_bootstrap_components as dbc
from dash import html

from components.room import controls
from components.widgets import COLOURS, hidden_label, tagged
from wwtp_sim.catalog import controller_classes
from wwtp_sim.core.plant import Plant
from wwtp_sim.core.settings import Setting
from wwtp_sim.core.signals import Chart, Signal
from wwtp_sim.scenario.changes import declared_settings, default_config


def controller_controls(plant_kind: str, kind: str, models: list[str]) -> Any:
    settings = _settings(plant_kind, kind, "controller")
    for key, setting in settings.items():
        if setting.names_model:
            settings[key] = replace(setting, choices={**(setting.choices or {}), **{name: name for name in models}})
    presets = [preset for controller in controller_classes(plant_kind).values() for preset in controller.presets]
    options: Any = [{"label": "Apply a preset…", "value": "none"}]
    options += [{"label": preset.label, "value": str(number)} for number, preset in enumerate(presets)]
    select = dbc.Select(id="preset", options=options, value="none", size="sm")
    menu = html.Div([hidden_label("Preset", "preset"), select], className="preset")
    return controls.group("Controller", settings, default_config(plant_kind, kind).flat(), *[menu] * bool(presets))


def plant_controls(kind: str, has_file: bool) -> list[Any]:
    defaults = default_config(kind).flat()
    influent = _settings(kind, None, "influent")
    if not has_file:
        pattern = influent["influent.pattern"]
        choices = {value: label for value, label in (pattern.choices or {}).items() if value != "file"}
        influent["influent.pattern"] = replace(pattern, choices=choices)
    # Sizes and kinetics are on the Data page, since a run with new ones starts anew.
    switches = {
        key: replace(setting, section="")
        for key, setting in _settings(kind, None, "plant").items()
        if setting.choices or isinstance(defaults[key], bool)
    }
    return [
        controls.group("Set-points", _settings(kind, None, "setpoints"), defaults),
        controls.group("Constraints", _settings(kind, None, "limits"), defaults),
        controls.group("Influent", influent, defaults),
        controls.group("Plant", switches, defaults),
    ]


def trouble_controls(kind: str, group: str) -> Any:
    """`group` is "faults" or "alarms"."""
    return controls.group(None, _settings(kind, None, group), default_config(kind).flat())


def strip_heads(plant: Plant) -> list[Any]:
    """Each strip's title, live value and key. As HTML they cost nothing when the plot is redrawn."""
    signals = {signal.name: signal for signal in plant.signals}
    return [html.Div(_strip_head(chart, signals), className="strip-head") for chart in plant.charts]


def totals(plant: Plant) -> list[Any]:
    return [_figure(m.label, m.help, {"data-total": m.name}) for m in plant.metrics if m.live]


def figures(plant: Plant) -> list[Any]:
    return [_figure(s.label, s.help, {"data-signal": s.name}) for s in plant.signals if s.figure]


def _settings(plant_kind: str, controller_kind: str | None, group: str) -> dict[str, Setting]:
    declared = declared_settings(plant_kind, controller_kind or next(iter(controller_classes(plant_kind))))
    return {key: setting for key, setting in declared.items() if key.startswith(f"{group}.")}


def _figure(label: str, help: str, attributes: dict[str, str]) -> Any:
    return tagged(html.Div, {"data-help": help}, [html.Dt(label), tagged(html.Dd, attributes)], title=help)


def _strip_head(chart: Chart, signals: dict[str, Signal]) -> list[Any]:
    keys = []
    for name in (*chart.signals, *chart.right):
        signal = signals[name]
        swatch = html.Span(className=f"swatch {signal.line}", style={"color": COLOURS[signal.colour]})
        label = signal.label + " (right)" * (name in chart.right and signal.line == "solid")
        value = [tagged(html.B, {"data-signal": name})] * (signal.line == "solid")
        keys.append(tagged(html.Span, {"data-key": name}, [swatch, label, *value], title=signal.help))
    return keys
