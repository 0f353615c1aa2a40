"""Small parts that the pages share."""

from collections.abc import Mapping
from typing import Any

import dash_bootstrap_components as dbc
from dash import html

ON_OFF = {"true": "On", "false": "Off"}


def tagged(component: Any, attributes: dict[str, Any], *children: Any, **properties: Any) -> Any:
    """A component with data- and aria- attributes, whose names are no Python identifiers."""
    return component(*children, **attributes, **properties)


def icon(name: str) -> Any:
    return tagged(html.I, {"aria-hidden": "true"}, className=f"bi bi-{name}")


def button(id: str, label: str, main: bool = False, **properties: Any) -> Any:
    """`main` marks the one action that a panel is for."""
    return html.Button(label, id=id, className="btn btn-primary" if main else "btn tool", **properties)


def icon_button(id: str, symbol: str, label: str) -> Any:
    return tagged(html.Button, {"aria-label": label}, icon(symbol), id=id, title=label, className="btn tool")


def tool_button(id: str, symbol: str, label: str, help: str | None = None) -> Any:
    return html.Button([icon(symbol), html.Span(label)], id=id, title=help, className="btn tool")


def field(label: str, control: Any, help: Any = "", **properties: Any) -> Any:
    parts = [html.Label([html.Span(label), control]), html.Div(help, className="note")]
    return html.Div(parts, className="field", **properties)


def menu(choices: Mapping[str, str]) -> list[Any]:
    return [{"label": label, "value": value} for value, label in choices.items()]


def select(id: Any, choices: Mapping[str, str], value: str | None = None, **properties: Any) -> Any:
    return dbc.Select(id=id, options=menu(choices), value=value, size="sm", **properties)


def number_input(id: Any, value: float | None = None, **properties: Any) -> Any:
    return dbc.Input(id=id, type="number", value=value, step="any", size="sm", **properties)


def script_menu(id: str, options: list[Any]) -> Any:
    """A menu whose value Dash knows nothing of, so that a script can own it."""
    return html.Select(options, id=id, className="form-select form-select-sm", disable_n_clicks=True)


def panel(title: str, *children: Any, **properties: Any) -> Any:
    return html.Section([html.H2(title), *children], className="panel", **properties)


def hint(text: str) -> Any:
    return html.P(text, className="about")


def caution(*children: Any) -> Any:
    return dbc.Alert(list(children), color="warning", className="py-2 my-2")


def refusal(error: Exception | str) -> Any:
    """A message in the page. It is text, whatever the user typed into it."""
    return caution(str(error))


def rendered(markup: str, **properties: Any) -> Any:
    """What `reports.document` has made, and nothing else: it has escaped every text."""
    return tagged(html.Div, {"data-markup": markup}, disable_n_clicks=True, **properties)
