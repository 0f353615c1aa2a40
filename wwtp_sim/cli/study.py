"""`wwtp-sim study`."""

import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wwtp_sim.cli.common import (
    InfluentOption,
    ScenarioArgument,
    SetOption,
    build_scenario,
    check_output,
    open_output,
    parse_value,
    progress_bar,
    say,
    split_assignments,
    with_file_options,
)
from wwtp_sim.core.errors import InputError, SimulationError, quoted
from wwtp_sim.files.options import ReadOptions

if TYPE_CHECKING:
    from wwtp_sim.analysis.study.findings import View
    from wwtp_sim.analysis.study.plan import Study
    from wwtp_sim.analysis.study.record import Outcome
    from wwtp_sim.scenario.scenario import Scenario

Out = Annotated[Path, typer.Option(metavar="FILE.csv", help="Write a row for each run, as they finish.")]
Vary = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=V1,V2,...", help="Run each of these values; repeat it for every combination."),
]
Draws = Annotated[
    int, typer.Option(metavar="N", help="Run each combination with N random draws of the plant and its influent.")
]
Spread = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=PERCENT", help="Draw this setting within ± PERCENT, or with 0 hold it; may be repeated."),
]
Workers = Annotated[int | None, typer.Option(metavar="N", min=1, help="Local processes; one a core if left out.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Send the runs to this Dask scheduler.")]
Score = Annotated[
    str | None,
    typer.Option(metavar="METRIC", help="Rank the combinations by this metric, or by chance, and print the best."),
]
Against = Annotated[str | None, typer.Option(metavar="METRIC", help="Trade --score against this; effort if left out.")]
Allowed = Annotated[
    float | None, typer.Option(metavar="HOURS", help="With --score: a run violates if it is out of permit for longer.")
]


@with_file_options
def study(
    scenario: ScenarioArgument,
    out: Out,
    vary: Vary = None,
    draws: Draws = 0,
    spread: Spread = None,
    assignments: SetOption = None,
    influent: InfluentOption = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    score: Score = None,
    against: Against = None,
    allowed_h: Allowed = None,
    *,
    read_options: ReadOptions,
) -> None:
    """Run a scenario many times: a sweep of settings, Monte Carlo draws, or both."""
    from wwtp_sim.analysis.study.backends import connect, run_locally, run_on_cluster
    from wwtp_sim.analysis.study.findings import View

    check_output(out, scenario, influent)
    if workers and scheduler is not None:
        raise InputError("--workers counts local processes, so it cannot go with --scheduler.")
    if not score and (against is not None or allowed_h is not None):
        raise InputError("--against and --allowed-h say how to rank, so they need --score.")
    chosen = build_scenario(scenario, assignments, influent, read_options, timed=True)
    plan = _plan(chosen, vary or [], draws, spread or [])
    view = View(score, against or View.against, allowed_h or 0.0)
    view.check(plan)
    if plan.draws:
        drawn = [f"{key} ±{percent:g} %" for key, percent in plan.spread.items()]
        say(f"Drawn for each run: {', '.join([*drawn, 'the seed'])}.")
    say(*plan.remarks())
    with ExitStack() as stack:
        if scheduler is None:
            outcomes = run_locally(plan, workers)
        else:
            outcomes = run_on_cluster(plan, stack.enter_context(connect(scheduler)))
        stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, _terminated))
        kept = _write(plan, stack.enter_context(closing(outcomes)), out, keep=bool(score))
    if score:
        _rank(plan, kept, view)


def _rank(plan: "Study", outcomes: list["Outcome"], view: "View") -> None:
    from wwtp_sim.analysis.study.findings import Findings
    from wwtp_sim.analysis.study.record import Record

    findings = Findings(Record(plan, outcomes), view)
    print(*findings.verdict(), sep="\n")
    if plot := findings.trade_offs():
        print(f"Best trade-offs of {plot.y_label} against {plot.x_label}:")
        for cell in findings.front:
            score, price = cell.scores[findings.ranked_by], cell.scores[findings.against]
            print(f"  {plan.cell_name(cell.number)}: {score:.6g} against {price:.6g}")


def _plan(scenario: "Scenario", vary: list[str], draws: int, spreads: list[str]) -> "Study":
    from wwtp_sim.analysis.study.plan import Study, default_spread
    from wwtp_sim.scenario.loading import with_model_file

    sweep = {}
    for key, values in split_assignments("--vary", vary):
        if key in sweep:
            raise InputError(f"--vary names {quoted(key)} twice; give all its values at once.")
        sweep[key] = [parse_value(value) for value in values.split(",")]
    for model in sweep.get("controller.model", ()):
        scenario = with_model_file(scenario, model)
    spread = default_spread(scenario, sweep) if draws else {}
    for key, text in split_assignments("--spread", spreads):
        percent = parse_value(text.rstrip("% "))
        if percent == 0 and key in scenario.config.flat():
            spread.pop(key, None)
        else:
            spread[key] = percent
    return Study(scenario, sweep, draws, spread)


def _write(plan: "Study", outcomes: Iterator["Outcome"], path: Path, keep: bool) -> list["Outcome"]:
    """Each row is flushed at once, so the file is whole however the study ends. Returns the rows, if it keeps them."""
    from wwtp_sim.analysis.reports.sheets import csv_line

    columns, done, failed, first_failure = list(plan.units()), 0, 0, None
    kept: list[Outcome] = []
    try:
        with open_output(path) as file, progress_bar(f"{plan.runs} runs") as progress:
            file.write(csv_line(columns).encode())
            file.flush()
            for outcome in outcomes:
                file.write(csv_line(map(outcome.row.get, columns)).encode())
                done += 1
                file.flush()
                kept += [outcome] * keep
                if "error" in outcome.row:
                    failed, first_failure = failed + 1, first_failure or outcome
                progress(done / plan.runs)
    except (KeyboardInterrupt, SystemExit, SimulationError):
        say(f"Stopped; {path} holds the first {done} of {plan.runs} runs.")
        raise
    if first_failure and failed == done:
        kind = InputError if first_failure.refused else SimulationError
        raise kind(f"No run succeeded. {first_failure.row['error']}")
    say(f"Wrote {done} runs to {path}" + (f"; {failed} failed, and the column error says why." if failed else "."))
    return kept


def _terminated(number: int, _frame: object) -> None:
    sys.exit(128 + number)
