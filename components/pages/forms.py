"""Labelled inputs."""

from collections.abc import Mapping
from typing import Any

from dash import html


def field(label: str, control: Any, help: str = "", **properties: Any) -> Any:
    parts = [html.Label([html.Span(label), control]), html.Div(help, className="note")]
    return html.Div(parts, className="field", **properties)


def menu(choices: Mapping[str, str]) -> list[Any]:
    return [{"label": label, "value": value} for value, label in choices.items()]


def help_line(id: Any) -> Any:
    """A field's help that a callback fills."""
    return html.Span(id=id)
