"""`wwtp-sim run` and `wwtp-sim scenarios`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wwtp_sim.cli.common import (
    InfluentOption,
    JsonOption,
    ScenarioArgument,
    SetOption,
    build_scenario,
    check_output,
    progress_bar,
    write_output,
)
from wwtp_sim.cli.file_options import with_file_options
from wwtp_sim.files.options import ReadOptions

if TYPE_CHECKING:
    from wwtp_sim.core.metrics import Metric, Summary
    from wwtp_sim.simulation.batch import Result

OutOption = Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write a row for each sample.")]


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
    out: OutOption = None,
    as_json: JsonOption = False,
    *,
    read_options: ReadOptions,
) -> None:
    """Run a scenario to its end, and print its metrics."""
    from wwtp_sim.simulation.batch import RunStopped, simulate

    check_output(out, scenario, influent)
    chosen = build_scenario(scenario, assignments, influent, read_options)
    try:
        with progress_bar("Running") as progress:
            result = simulate(chosen, progress)
    except RunStopped as stopped:
        _write(out, stopped.result)
        raise
    _write(out, result)
    if result.warning:
        print(result.warning, file=sys.stderr)
    print(json.dumps(result.metrics) if as_json else _metric_lines(result))


def _write(path: Path | None, result: "Result") -> None:
    if path is not None:
        write_output(path, result.table.to_csv(index=False, lineterminator="\n").encode())


def _metric_lines(result: "Result") -> str:
    plant = result.scenario.plant
    scores: list[Metric | Summary] = [*plant.metrics, *plant.summaries]
    about = {score.name: f"{score.unit:<10}{score.label}" for score in scores}
    return "\n".join(f"{name:<22}{value:>12.6g} {about[name]}" for name, value in result.metrics.items())
