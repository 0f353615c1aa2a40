"""Bring your own plant: its tanks and its questions, a measured influent, or a published plant's parameters."""

from typing import Any

from dash import html

from components.pages.current_run import follower
from components.pages.data import influent, own_plant, parameters, start
from components.widgets import panel

TITLE = "My plant"


def layout() -> Any:
    return html.Div(
        [
            follower("setup", "data-setup"),
            own_plant.layout(),
            panel("Your influent", *influent.layout(start.layout())),
            html.Div(panel("Or change the published plant that is running", *parameters.layout()), id="published"),
        ],
        className="data-page",
    )
