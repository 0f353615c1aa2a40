"""The part of the top bar that picks and paces the run."""

import math
from typing import Any

import dash_bootstrap_components as dbc
from dash import html

from components.widgets import hidden_label, icon_button, tagged
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.live.session import FASTEST, SLOWEST


def controls() -> list[Any]:
    plants = [{"label": plant_of(kind).label, "value": kind} for kind in PLANTS]
    speed_help = "Plant hours for each second; at the far left the plant runs in real time."
    return [
        _menu("plant", "Plant", "plant.kind", plants),
        _menu("scenario", "Scenario", "scenario", []),
        html.Div(
            [
                icon_button("play", "play-fill", "Play"),
                icon_button("pause", "pause-fill", "Pause"),
                icon_button("step", "skip-end-fill", "Step one sample"),
                icon_button("reset", "arrow-counterclockwise", "Reset the scenario"),
            ],
            className="transport steers",
        ),
        tagged(
            html.Div,
            {"data-setting": "speed"},
            [
                html.Label("Speed", htmlFor="speed-slider"),
                dbc.Input(
                    id="speed-slider", type="range", min=math.log10(SLOWEST), max=math.log10(FASTEST), step="any"
                ),
                hidden_label("Speed, in plant hours a second", "speed-number"),
                dbc.Input(id="speed-number", type="number", step="any"),
                html.Span("h/s", id="speed-unit", className="unit"),
            ],
            className="speed steers",
            title=speed_help,
        ),
        html.Div(id="clock", className="clock", role="timer"),
    ]


def _menu(id: str, label: str, key: str, options: list[Any]) -> Any:
    select = dbc.Select(id=id, options=options, size="sm")
    return tagged(html.Div, {"data-setting": key}, [hidden_label(label, id), select], className=f"menu {id} steers")
