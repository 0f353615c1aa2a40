"""What several subcommands share: the scenario's arguments, progress, and output files."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.files.options import ReadOptions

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


def split_assignment(flag: str, text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{flag} takes KEY=VALUE, such as controller.horizon=12, not {quoted(text)}.")
    return key.strip(), value


def build_scenario(
    source: str, assignments: list[str] | None, influent: Path | None, options: ReadOptions
) -> "Scenario":
    from wwtp_sim.scenario.loading import load_scenario, with_model_file

    if influent is None:
        options.refuse_without_file("add --influent FILE")
    scenario = load_scenario(source)
    pairs = (split_assignment("--set", text) for text in assignments or ())
    settings = {key: value if key in ("title", "description") else parse_value(value) for key, value in pairs}
    scenario = with_model_file(scenario, settings.get("controller.model"))
    return scenario.with_settings(settings) if influent is None else _with_file(scenario, settings, influent, options)


def _with_file(scenario: "Scenario", settings: dict[str, Any], path: Path, options: ReadOptions) -> "Scenario":
    from wwtp_sim.files.influent import read_influent
    from wwtp_sim.files.text import read_bytes

    reading = read_influent(read_bytes(path), path.name, options)
    scenario = scenario.with_influent(reading.table, settings)
    for remark in (*reading.remarks, *scenario.plant.file_remarks(scenario.config)):
        print(remark, file=sys.stderr)
    return scenario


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


def write_output(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
