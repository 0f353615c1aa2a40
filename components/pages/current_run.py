"""How a page reaches the run of its own tab."""

import time
from typing import Any

from dash import dcc, html, set_props

from components.services import services
from components.widgets import tagged
from wwtp_sim.core.errors import InputError
from wwtp_sim.live import requests
from wwtp_sim.live.requests import R, Request


def ask_run(run: object, request: Request[R]) -> R:
    """About the run in the store "run". Raises `InputError`."""
    if not isinstance(run, str) or not run:
        raise InputError("This tab has no run of its own; if you are watching one, take your own copy first.")
    return services().runs.ask(run, request)


def present_scenario(run: object) -> dict[str, Any]:
    """With the settings as they are now."""
    return ask_run(run, requests.present())["scenario"]


def go_to_room() -> None:
    """Open the control room once the present callback returns. The time makes each write a change."""
    set_props("go-to", {"data": {"page": "", "at": time.time()}})


def plant_time(hours: float) -> str:
    """As the control room's clock writes it."""
    minutes = round(hours * 60)
    return f"day {minutes // 1440 + 1}, {minutes % 1440 // 60:02}:{minutes % 60:02}"


def follower(what: str, store: str) -> Any:
    """While its page is in view, assets/js/pages/follow.js keeps the run's "setup" or latest "samples" in `store`."""
    return tagged(html.Div, {"data-follows": what, "data-store": store}, dcc.Store(id=store), hidden=True)
