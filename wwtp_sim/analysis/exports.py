"""A run as a file to take away."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from wwtp_sim.analysis.reports import run
from wwtp_sim.analysis.reports.sheets import csv_file, xlsx_file
from wwtp_sim.core.errors import InputError, unknown
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.batch import Result, RunStopped, simulate

FORMATS = {
    "csv": "text/csv",
    "csv-units": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html",
}
MOST_SAMPLES = 200_000


def export_run(progress: Callable[[float], None], folder: Path, scenario: dict[str, Any], form: str) -> str:
    """A job: replay the run into a file in `folder`, and return that file's name."""
    parsed = Scenario.from_dict(scenario)
    if parsed.samples > MOST_SAMPLES:
        raise InputError(
            f"This run has more than {MOST_SAMPLES} samples, the limit of a download; "
            "download its scenario instead, and replay that with wwtp-sim run --out."
        )
    try:
        result, remarks = simulate(parsed, progress), []
    except RunStopped as stopped:
        result, remarks = stopped.result, [str(stopped)]
    name, content = _file(result, remarks, form)
    (folder / name).write_bytes(content)
    return name


def _file(result: Result, remarks: list[str], form: str) -> tuple[str, bytes]:
    scenario = result.scenario
    match form:
        case "csv":
            return "run.csv", result.table.to_csv(index=False, lineterminator="\n").encode()
        case "csv-units":
            return "run-with-units.csv", csv_file(run.sample_table(result))
        case "xlsx":
            results = [run.sample_table(result), run.metric_table(result), run.alarm_table(result)]
            causes = [run.event_table(scenario), run.settings_table(scenario), run.scenario_table(scenario)]
            return "run.xlsx", xlsx_file(results + causes)
        case "html":
            return "run-report.html", run.run_report(result, remarks)
    raise unknown("format", form, FORMATS)
