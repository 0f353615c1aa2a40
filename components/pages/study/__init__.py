from typing import Any

from dash import Dash

TITLE = "Study"


def layout() -> Any:
    return None


def register(app: Dash) -> None:
    pass
