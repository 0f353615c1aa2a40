"""Bring your own plant: a measured influent, and the plant's parameters."""

from typing import Any

from dash import html

from components.pages.current_run import follower
from components.pages.data import influent, parameters, start
from components.widgets import panel

TITLE = "Data"


def layout() -> Any:
    return html.Div(
        [
            follower("setup", "data-setup"),
            panel("Your influent", *influent.layout(start.layout())),
            panel("Your parameters", *parameters.layout()),
        ],
        className="data-page",
    )
