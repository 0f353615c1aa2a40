from typing import Any

from dash import Dash

TITLE = "Data"


def layout() -> Any:
    return None


def register(app: Dash) -> None:
    pass
