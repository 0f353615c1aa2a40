"""The reader's flags, declared once for every command that takes a file."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import Field, fields
from typing import Annotated, Any

import typer

from wwtp_sim.files.options import ReadOptions

PREFIX = "read_"  # keeps the flags' parameters apart from the command's own


def with_file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Replace a command's parameter `read_options: ReadOptions` by one flag for each of its fields."""
    signature = inspect.signature(command, eval_str=True)
    own = [parameter for name, parameter in signature.parameters.items() if name != "read_options"]
    parameters = own + [_parameter(option) for option in fields(ReadOptions)]

    @functools.wraps(command)
    def with_flags(*args: Any, **kwargs: Any) -> Any:
        given = {option.name: kwargs.pop(PREFIX + option.name, None) for option in fields(ReadOptions)}
        return command(*args, **kwargs, read_options=ReadOptions(**given))

    with_flags.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags


def _parameter(option: Field[Any]) -> inspect.Parameter:
    about = option.metadata
    flag = typer.Option(about["flag"], metavar=about["metavar"], help=about["help"], rich_help_panel="Reading the file")
    annotation = Annotated[list[str] | None, flag] if option.name == "where" else Annotated[str | None, flag]
    return inspect.Parameter(PREFIX + option.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
