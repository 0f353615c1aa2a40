"""`wwtp-sim scenarios`, `run`, `steady` and `reproduce`."""

import json
import shutil
import sys
from contextlib import redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Annotated

import typer

from wwtp_sim.cli.common import (
    InfluentOption,
    JsonOption,
    ScenarioArgument,
    SetOption,
    build_scenario,
    check_output,
    open_output,
    progress_bar,
    say,
    split_assignments,
    with_file_options,
)
from wwtp_sim.core.errors import InputError
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.files.text import read_bytes

if TYPE_CHECKING:
    from wwtp_sim.simulation.batch import Result
    from wwtp_sim.simulation.program import Control

_COLOURS = {"reproduced": "green", "differs": "yellow", "does not carry over": "cyan", "contradicted": "magenta"}


def scenarios() -> None:
    """List the built-in scenarios."""
    from wwtp_sim.catalog import PLANTS
    from wwtp_sim.scenario.loading import built_in_titles

    for kind in PLANTS:
        for name, title in built_in_titles(kind).items():
            print(f"{name:<26}{kind:<14}{title}")


@with_file_options
def run(
    scenario: ScenarioArgument,
    assignments: SetOption = None,
    influent: InfluentOption = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write a row for each sample.")] = None,
    as_json: JsonOption = False,
    controller: Annotated[
        Path | None, typer.Option(metavar="FILE.py", help="Run under the function `control` that this file defines.")
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Write the scenario that replays the run, moves and all.")
    ] = None,
    *,
    read_options: ReadOptions,
) -> None:
    """Run a scenario to its end, and print its metrics."""
    from wwtp_sim.analysis.reports.run import metrics_of
    from wwtp_sim.simulation.batch import RunStopped, simulate

    for path in (out, save):
        check_output(path, scenario, influent, controller)
    if out and save and out.resolve() == save.resolve():
        raise InputError("--out and --save name the same file; give each its own.")
    chosen = build_scenario(scenario, assignments, influent, read_options, timed=True)
    try:
        # What a controller prints must not spoil the result.
        with redirect_stdout(sys.stderr), progress_bar("Running") as progress:
            result = simulate(chosen, progress, controller=None if controller is None else _control_in(controller))
    except RunStopped as stopped:
        _write(stopped.result, out, save)
        raise
    _write(result, out, save)
    if result.warning:
        say(result.warning)
    about = {name: f"{metric.unit:<10}{metric.label}" for name, metric in metrics_of(chosen.plant).items()}
    lines = (f"{name:<22}{value:>12.6g} {about[name]}" for name, value in result.metrics.items())
    print(json.dumps(result.metrics) if as_json else "\n".join(lines))


@with_file_options
def steady(
    scenario: ScenarioArgument,
    assignments: SetOption = None,
    influent: InfluentOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the signals as one flat JSON object.")] = False,
    *,
    read_options: ReadOptions,
) -> None:
    """Print where your own plant comes to rest under its mean load."""
    from wwtp_sim.catalog import capability
    from wwtp_sim.simulation.batch import steady_state

    chosen = build_scenario(scenario, assignments, influent, read_options)
    signals, plant = steady_state(chosen), chosen.plant
    idle, keys = plant.idle(chosen.config), [key for key, _ in split_assignments("--set", assignments)]
    say(*(f"{key} has no effect. {idle[key]}" for key in keys if key in idle))
    say(*capability(plant.kind, "steady").remarks(chosen.config, signals))
    lines = (f"{n:<22}{value:>12.6g} {plant.signal[n].unit:<11}{plant.signal[n].label}" for n, value in signals.items())
    print(json.dumps(signals) if as_json else "\n".join(lines))


def reproduce() -> None:
    """Run the papers' experiments on every plant, and print each claim with its source, our figure and a verdict."""
    from wwtp_sim.analysis import papers

    with progress_bar("Running the experiments") as progress:
        findings = papers.reproduce(progress)
    width = min(max(shutil.get_terminal_size().columns, 60), 120) if sys.stdout.isatty() else 80
    typer.echo(papers.as_text(findings, width, lambda verdict: typer.style(verdict, _COLOURS[verdict])))


def _control_in(path: Path) -> "Control":
    """The file runs as a module, and may import those beside it."""
    from wwtp_sim.simulation.program import described

    source, module = read_bytes(path), ModuleType("_controller")
    module.__file__, sys.modules[module.__name__] = str(path), module
    sys.path.append(str(path.resolve().parent))
    try:
        exec(compile(source, path, "exec"), vars(module))
    except SyntaxError as error:
        raise InputError(f"{path.name} cannot be run as Python: {error}.") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"{path.name} raised {described(error)}.") from None
    if not callable(getattr(module, "control", None)):
        raise InputError(f"{path.name} must define the function control(seen).")
    return module.control


def _write(result: "Result", table: Path | None, scenario: Path | None) -> None:
    from wwtp_sim.analysis.reports.run import plain_csv

    if table is not None:
        with open_output(table) as file:
            file.write(plain_csv(result))
    if scenario is not None:
        with open_output(scenario) as file:
            file.write(result.scenario.to_toml().encode())
