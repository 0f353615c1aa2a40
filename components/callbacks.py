"""The pages' callbacks. Dash's own `callback` would give them only to the first app that a process builds."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from dash import Dash, Output, no_update

from components.widgets import refusal
from wwtp_sim.core.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])
_DECLARED: list[tuple[Callable[..., Any], tuple[Any, ...], dict[str, Any]]] = []


class MessageOutput(Output):
    """An element's children. If the callback raises `InputError`, they show it, and no other output changes."""

    def __init__(self, id: str) -> None:
        super().__init__(id, "children")


def callback(*dependencies: Any, **options: Any) -> Callable[[F], F]:
    """As `dash.callback`. One that must run when its page is built says `prevent_initial_call=False`."""

    def declare(function: F) -> F:
        _DECLARED.append((function, dependencies, options))
        return function

    return declare


def install(app: Dash) -> None:
    for function, dependencies, options in _DECLARED:
        outputs = [each for each in dependencies if isinstance(each, Output)]
        app.callback(*dependencies, on_error=partial(_show_error, outputs), **options)(function)


def _show_error(outputs: list[Output], error: Exception) -> Any:
    if not (isinstance(error, InputError) and any(isinstance(each, MessageOutput) for each in outputs)):
        raise error
    values = [refusal(error) if isinstance(each, MessageOutput) else no_update for each in outputs]
    return values if len(values) > 1 else values[0]
