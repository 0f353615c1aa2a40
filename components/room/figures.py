"""What the script needs to know of a plant, with the layouts of the live figures. It adds the samples."""

from collections import defaultdict
from dataclasses import asdict
from functools import cache
from typing import Any

from components.widgets import COLOURS, FIGURE_LAYOUT, GRAPH_CONFIG
from wwtp_sim.catalog import controller_classes, plant_of
from wwtp_sim.scenario.changes import declared_settings
from wwtp_sim.scenario.labels import label_with_group
from wwtp_sim.scenario.loading import built_in_titles


@cache
def plant_spec(kind: str) -> dict[str, Any]:
    plant, controllers = plant_of(kind), controller_classes(kind)
    declared = [pair for name in controllers for pair in declared_settings(kind, name).items()]
    settings, choices = dict(declared), defaultdict[str, dict[str, str]](dict)
    for key, setting in declared:  # two controllers may offer different choices under one key
        choices[key].update(setting.choices or {})
    presets = [
        {
            "label": preset.label,
            "note": preset.note,
            "settings": _preset_settings(name, controller.Tuning().plain() | dict(preset.settings)),
        }
        for name, controller in controllers.items()
        for preset in controller.presets
    ]
    return {
        "kind": kind,
        "home": plant.home,
        "sample_h": plant.sample_h,
        "window_h": plant.window_h,
        "scenarios": built_in_titles(kind),
        "signals": {signal.name: asdict(signal) | {"colour": COLOURS[signal.colour]} for signal in plant.signals},
        "charts": [asdict(chart) for chart in plant.charts],
        "metrics": {metric.name: {"label": metric.label, "unit": metric.unit} for metric in plant.metrics},
        "settings": {
            key: {"label": label_with_group(key, s), "unit": s.unit, "choices": choices[key]}
            for key, s in settings.items()
        },
        "alarms": {alarm.name: asdict(alarm) for alarm in plant.alarms},
        "presets": presets,
        "colours": COLOURS,
        "config": GRAPH_CONFIG | {"doubleClick": False, "showTips": False},
        "layouts": {
            "time": _time_layout(),
            # The margins hold six digits, so a million is written 1M.
            "strip": {"fixedrange": True, "zeroline": False, "anchor": "x", "exponentformat": "SI", "minexponent": 5},
            "eigenvalues": _eigenvalue_layout(),
            "plain": FIGURE_LAYOUT,
        },
    }


def _preset_settings(kind: str, values: dict[str, Any]) -> dict[str, Any]:
    return {"controller.kind": kind} | {f"controller.{name}": value for name, value in values.items()}


def _time_layout() -> dict[str, Any]:
    """The script adds a copy of "strip" for each strip in view.

    The first y axis carries the event markers. It spans all strips, so that a drag may start between two.
    """
    return FIGURE_LAYOUT | {
        "margin": {"l": 48, "r": 48, "t": 0, "b": 32},
        "showlegend": False,
        "hovermode": "x",
        "hoversubplots": "axis",
        "xaxis": {"anchor": "y", "zeroline": False, "hoverformat": ".2f", "ticksuffix": " h", "exponentformat": "none"},
        "yaxis": {"range": [-0.0125, 1], "visible": False, "fixedrange": True},
    }


def _eigenvalue_layout() -> dict[str, Any]:
    """The unit circle, and beside it the stretch near 1 where the eigenvalues crowd."""
    axis = {"fixedrange": True, "showgrid": False, "constrain": "domain", "tickangle": 0}
    circle = {"type": "circle", "x0": -1, "x1": 1, "y0": -1, "y1": 1, "line": {"color": COLOURS["grey"], "width": 1}}
    return FIGURE_LAYOUT | {
        "margin": {"l": 20, "r": 30, "t": 4, "b": 18},
        "showlegend": False,
        "hovermode": "closest",
        "xaxis": axis | {"domain": [0, 0.48], "nticks": 4},
        "yaxis": axis | {"scaleanchor": "x", "nticks": 4},
        "xaxis2": axis | {"domain": [0.54, 1], "anchor": "y2", "nticks": 4, "showgrid": True},
        "yaxis2": axis | {"anchor": "x2", "side": "right", "tickvals": [-0.1, 0, 0.1]},
        "shapes": [circle, circle | {"xref": "x2", "yref": "y2"}],
    }
