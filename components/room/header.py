"""The part of the top bar that picks and paces the run."""

from typing import Any

from dash import html

from components.widgets import hidden_label, icon_button, script_menu, tagged
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.live.session import FASTEST, SLOWEST


def controls() -> list[Any]:
    """A new visitor's run is of the first plant in the menu."""
    plants = [tagged(html.Option, {"data-home": p.home}, p.label, value=p.kind) for p in map(plant_of, PLANTS)]
    speed = {"data-setting": "speed", "data-slowest": SLOWEST, "data-fastest": FASTEST}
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
        tagged(html.Div, speed, id="speed", className="speed steers", title=speed_help),
        html.Div(id="clock", className="clock", role="timer"),
    ]


def _menu(id: str, label: str, key: str, options: list[Any]) -> Any:
    select = script_menu(id, options)
    return tagged(html.Div, {"data-setting": key}, [hidden_label(label, id), select], className=f"menu {id} steers")
