"""A control for each declared setting. The script fills in the values and posts the changes."""

import math
from collections.abc import Mapping
from typing import Any

import dash_bootstrap_components as dbc
from dash import html

from components.widgets import hidden_label, tagged
from wwtp_sim.core.settings import Setting


def group(title: str | None, settings: Mapping[str, Setting], defaults: Mapping[str, Any], *extra: Any) -> Any:
    """The everyday settings, then each section of rarer ones folded away."""
    sections: dict[str, list[Any]] = {"": []}
    for key, setting in settings.items():
        if not setting.fixed:
            sections.setdefault(setting.section, []).append(control(key, setting, defaults[key]))
    everyday = sections.pop("")
    folded = [html.Details([html.Summary(name), *controls]) for name, controls in sections.items()]
    if not everyday and not folded:
        return None
    heading = [html.H2(title)] if title else []
    return html.Div([*heading, *everyday, html.Div([*extra, *folded], className="folds")], className="group")


def control(key: str, setting: Setting, default: Any) -> Any:
    name = "set-" + key.replace(".", "-")
    if setting.choices is not None:
        kind, parts = "choice", _choice(name, setting, default)
    elif isinstance(default, bool):
        kind, parts = "switch", [dbc.Switch(id=name, label=setting.label, value=default)]
    else:
        kind, parts = "number", _number(name, setting, default)
    traits = {"blank": setting.blank, "follows": setting.follows, "log": "1" if setting.log else None}
    traits |= {"setting": key, "kind": kind, "help": setting.help, "unit": setting.unit}
    attributes = {f"data-{trait}": value for trait, value in traits.items() if value}
    note = html.Div(id=f"{name}-note", className="note")
    return tagged(html.Div, attributes, [*parts, note], className=f"control {kind}", title=setting.help)


def _choice(name: str, setting: Setting, default: Any) -> list[Any]:
    options: Any = [{"label": label, "value": value} for value, label in (setting.choices or {}).items()]
    return [html.Label(setting.label, htmlFor=name), dbc.Select(id=name, options=options, value=default, size="sm")]


def _number(name: str, setting: Setting, default: Any) -> list[Any]:
    low, high = setting.slider or (setting.low or 0, setting.high or 0)
    value = low if isinstance(default, str) else default
    step = setting.step or 10 ** math.floor(math.log10((high - low) / 100))
    if setting.log:
        low = low or high * 1e-6
        low, high, value, step = math.log10(low), math.log10(high), math.log10(max(value, low)), 0.02
    blank = []
    if setting.blank:
        attributes = {"aria-label": f"{setting.label}: {setting.blank}"}
        blank = [tagged(html.Button, attributes, setting.blank, className="blank")]
    return [
        html.Label(setting.label, htmlFor=f"{name}-slider"),
        # No min or max here: the server's refusal says what is allowed, and nothing is clamped in silence.
        dbc.Input(id=name, type="number", step="any", value=None if isinstance(default, str) else default),
        html.Span(className="unit"),
        hidden_label(f"{setting.label}, typed", name),
        dbc.Input(id=f"{name}-slider", type="range", min=low, max=high, step=step, value=value),
        *blank,
    ]
