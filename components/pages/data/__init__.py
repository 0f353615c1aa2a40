"""Bring your own plant: a measured influent, and the plant's parameters."""

from typing import Any

from dash import Dash, html

from components.pages.data import influent, parameters, start
from components.pages.own_run import follower
from components.pages.uploads import routes
from components.widgets import panel

__all__ = ["TITLE", "layout", "register", "routes"]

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


def register(app: Dash) -> None:
    for part in (influent, start, parameters):
        part.register(app)
