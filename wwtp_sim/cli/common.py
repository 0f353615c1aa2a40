"""What several subcommands share: the scenario's arguments, the reader's flags, progress, and output files."""

import functools
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import Field, fields
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, Any

import typer

from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.files.text import read_bytes

if TYPE_CHECKING:
    from wwtp_sim.scenario.scenario import Scenario

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A built-in name (see `scenarios`) or a TOML file.")
]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a setting; may be repeated.")
]
InfluentOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Run on this measured influent.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the metrics as one flat JSON object.")]
_PREFIX = "read_"  # keeps the reader's flags apart from a command's own parameters


def with_file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Replace a command's parameter `read_options: ReadOptions` by one flag for each of its fields."""
    signature = inspect.signature(command, eval_str=True)
    own = [parameter for name, parameter in signature.parameters.items() if name != "read_options"]
    parameters = own + [_parameter(option) for option in fields(ReadOptions)]

    @functools.wraps(command)
    def with_flags(*args: Any, **kwargs: Any) -> Any:
        given = {option.name: kwargs.pop(_PREFIX + option.name, None) for option in fields(ReadOptions)}
        return command(*args, **kwargs, read_options=ReadOptions(**given))

    with_flags.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags


def _parameter(option: Field[Any]) -> inspect.Parameter:
    about = option.metadata
    flag = typer.Option(about["flag"], metavar=about["metavar"], help=about["help"], rich_help_panel="Reading the file")
    annotation = Annotated[list[str] | None, flag] if option.name == "where" else Annotated[str | None, flag]
    return inspect.Parameter(_PREFIX + option.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def parse_value(text: str) -> Any:
    """A number, true or false if it reads as one, and otherwise the word itself."""
    text = text.strip()
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text.strip("\"'")


def split_assignments(flag: str, texts: Iterable[str] | None) -> Iterator[tuple[str, str]]:
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} takes KEY=VALUE, such as controller.horizon=12, not {quoted(text)}.")
        yield key.strip(), value


def build_scenario(
    source: str, assignments: list[str] | None, influent: Path | None, options: ReadOptions, timed: bool = False
) -> "Scenario":
    """A command that is `timed` runs for the scenario's duration, which may leave a part of the file unused."""
    from wwtp_sim.scenario.loading import load_scenario, with_model_file

    if influent is None:
        options.refuse_without_file("add --influent FILE")
    scenario, pairs = load_scenario(source), split_assignments("--set", assignments)
    settings = {key: value if key in ("title", "description") else parse_value(value) for key, value in pairs}
    scenario = with_model_file(scenario, settings.get("controller.model"))
    if influent is None:
        return scenario.with_settings(settings)

    from wwtp_sim.analysis.influent import command_remarks
    from wwtp_sim.files.influent import read_influent

    reading = read_influent(read_bytes(influent), influent.name, options)
    scenario = scenario.with_influent(reading.table, settings)
    say(*reading.remarks, *command_remarks(scenario, timed))
    return scenario


def say(*sentences: str) -> None:
    """On the standard error, so that the standard output holds only the result."""
    for sentence in sentences:
        print(sentence, file=sys.stderr)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. The bar shows on a terminal only."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(description, total=1.0)
        yield lambda share: bar.update(task, completed=share)


def check_output(path: Path | None, *inputs: Path | str | None) -> None:
    """Refuse before the work what would fail after it, or would destroy one of the inputs."""
    if path is None:
        return
    if os.path.isdir(path) or not os.path.isdir(path.parent):
        raise InputError(f"Cannot write {path}: it is a folder, or its folder does not exist.")
    if not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: permission is denied.")
    if os.path.isfile(path) and any(name and os.path.isfile(name) and path.samefile(name) for name in inputs):
        raise InputError(f"Cannot write {path}: it is an input of this command; give --out another name.")


@contextmanager
def open_output(path: Path) -> Iterator[IO[bytes]]:
    try:
        with path.open("wb") as file:
            yield file
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
