"""What a run tells a page of its plant. The page builds its controls, plots and figures from this alone."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

from wwtp_sim.analysis.reports.plot import COLOURS
from wwtp_sim.core.settings import Setting
from wwtp_sim.core.units import US_UNITS
from wwtp_sim.scenario.changes import declared_settings, default_config, has_control
from wwtp_sim.scenario.labels import label_with_group
from wwtp_sim.scenario.loading import built_in_titles
from wwtp_sim.scenario.scenario import Scenario


def describe(scenario: Scenario) -> dict[str, Any]:
    """It covers every controller of the plant, so it holds for as long as the run has this scenario."""
    plant, controllers = scenario.plant, scenario.plant.controllers
    settings: dict[str, Any] = {}
    choices = defaultdict[str, dict[str, str]](dict)  # two controllers may offer different ones under one key
    controls, tunings = {}, defaultdict[str, list[Any]](list)
    for kind in controllers:
        defaults = default_config(plant, kind).flat()
        for key, setting in declared_settings(plant, kind).items():
            choices[key].update(setting.choices or {})
            settings[key] = {"label": label_with_group(key, setting), "unit": setting.unit, "choices": choices[key]}
            if key in controls or not (offered := _offered(scenario, key, setting, defaults[key])):
                continue
            if key.startswith("controller.") and key != "controller.kind":
                tunings[kind].append(_control(key, offered, defaults[key]))
            else:
                controls[key] = _control(key, offered, defaults[key])
    presets = [
        {"label": preset.label, "note": preset.note, "settings": _preset(kind, tuning | dict(preset.settings))}
        for kind, controller in controllers.items()
        for tuning in [controller.Tuning().plain()]
        for preset in controller.presets
    ]
    return {
        "kind": plant.kind,
        "sample_h": plant.sample_h,
        "window_h": plant.window_h,
        "scenarios": built_in_titles(plant.kind),
        "signals": {signal.name: vars(signal) | {"colour": COLOURS[signal.colour]} for signal in plant.signals},
        "colours": COLOURS,
        "us_units": {unit: shown._asdict() for unit, shown in US_UNITS.items()},
        "seen": plant.seen,
        "board": plant.board,
        "permits": plant.permits,
        "charts": [vars(chart) for chart in plant.charts],
        "diagram": plant.diagram._asdict(),
        "metrics": {m.name: {"label": m.label, "unit": m.unit, "help": m.help, "live": m.live} for m in plant.metrics},
        "alarms": {alarm.name: vars(alarm) for alarm in plant.alarms},
        "settings": settings,
        "controls": list(controls.values()),
        "tunings": dict(tunings),
        "presets": presets,
    }


def _offered(scenario: Scenario, key: str, setting: Setting, default: object) -> Setting | None:
    """The setting as the control room offers it, if it does."""
    if not has_control(key, setting, default):
        return None
    if key.startswith("plant.") and not setting.heading:
        return replace(setting, section="")
    if key == "influent.pattern" and scenario.config.table is None:
        return replace(
            setting, choices={name: text for name, text in (setting.choices or {}).items() if name != "file"}
        )
    return setting


def _control(key: str, setting: Setting, default: Any) -> dict[str, Any]:
    """The type `Description` of assets/js/room/control.js."""
    control = {"key": key, "label": setting.label, "help": setting.help, "section": setting.section}
    control["heading"] = setting.heading
    if setting.choices is not None:
        return control | {"kind": "choice", "choices": list(setting.choices.items()), "models": setting.names_model}
    if isinstance(default, bool):
        return control | {"kind": "switch"}
    low, high = setting.slider or (setting.low or 0, setting.high or 0)
    value = low if isinstance(default, str) else default
    if setting.relative:  # until the page has a value to fit the slider to
        low, high = 0, min(high, 1000)
    step = setting.step or 10 ** math.floor(math.log10((high - low) / 100))
    if setting.log:
        low = low or high * 1e-6
        low, high, value, step = math.log10(low), math.log10(high), math.log10(max(value, low)), 0.02
    traits = {"unit": setting.unit, "log": setting.log, "blank": setting.blank, "follows": setting.follows}
    traits["relative"] = setting.relative
    return control | traits | {"kind": "number", "slider": {"min": low, "max": high, "step": step, "value": value}}


def _preset(kind: str, tuning: dict[str, Any]) -> dict[str, Any]:
    return {"controller.kind": kind} | {f"controller.{name}": value for name, value in tuning.items()}
