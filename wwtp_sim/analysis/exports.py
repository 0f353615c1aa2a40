"""Exporting a run as CSV, XLSX or HTML."""

from pathlib import Path

from wwtp_sim.analysis.reports import run
from wwtp_sim.analysis.reports.sheets import check_cells, csv_file, xlsx_file
from wwtp_sim.core.errors import InputError, unknown
from wwtp_sim.jobs.pool import Json, Progress
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.batch import as_far_as_it_goes

FORMATS = ("csv", "csv-units", "xlsx", "html")
MOST_SAMPLES = 200_000


def small_sheet_cells(scenario: Scenario) -> int:
    """Of a workbook's scores, settings and events, rounded up."""
    return 2000 + 10 * len(scenario.events)


def split_progress(progress: Progress, form: str) -> tuple[Progress, Progress]:
    """One bar for replaying, and then for writing. Only a workbook is slow to write."""
    replaying = 0.5 if form == "xlsx" else 1.0
    return lambda share: progress(share * replaying), lambda share: progress(replaying + share * (1 - replaying))


def check_size(scenario: Scenario, form: str, columns: int) -> None:
    """Refuse, before any work, a run that is too long for this kind of file."""
    if scenario.samples > MOST_SAMPLES:
        raise InputError(
            f"This run has {scenario.samples:,} samples, and a download holds at most {MOST_SAMPLES:,}; "
            "download its scenario instead, and replay that with wwtp-sim run --out."
        )
    if form == "xlsx":
        table = scenario.config.table
        influent = len(table.time_h) * (len(table.columns) + 1) if table else 0
        moves = scenario.moves.samples * len(scenario.plant.machines)
        scenario_sheet = 200 * len(scenario.config.models) + influent + moves  # rounded up
        check_cells(scenario.samples * columns + small_sheet_cells(scenario) + scenario_sheet)


def export_run(progress: Progress, folder: Path, scenario: Json, form: str) -> str:
    """A job: replay the run into a file in `folder`, and return that file's name."""
    replay = Scenario.from_dict(scenario)
    replayed, written = split_progress(progress, form)
    result, stopped = as_far_as_it_goes(replay, replayed)
    match form:
        case "csv":
            name, content = "run.csv", run.plain_csv(result)
        case "csv-units":
            name, content = "run-with-units.csv", csv_file(run.sample_table(result))
        case "xlsx":
            results = [run.sample_table(result), run.metric_table(result), run.alarm_table(result)]
            causes = [run.event_table(replay), run.settings_table(replay), run.scenario_table(replay)]
            name, content = "run.xlsx", xlsx_file(results + causes, written)
        case "html":
            name, content = "run-report.html", run.run_report(result, [stopped])
        case _:
            raise unknown("format", form, FORMATS)
    (folder / name).write_bytes(content)
    return name
