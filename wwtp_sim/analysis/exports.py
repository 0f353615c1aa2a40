"""A run as a file to take away."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from wwtp_sim.core.errors import InputError
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.batch import simulate

FORMATS = {"csv": "text/csv"}
MOST_SAMPLES = 200_000


def export_run(progress: Callable[[float], None], folder: Path, scenario: dict[str, Any], form: str) -> str:
    """A job: replay the run into a file in `folder`, and return that file's name."""
    parsed = Scenario.from_dict(scenario)
    if parsed.samples > MOST_SAMPLES:
        raise InputError(
            f"This run has more than {MOST_SAMPLES} samples, the limit of a download; "
            "download its scenario instead, and replay that with wwtp-sim run --out."
        )
    simulate(parsed, progress).table.to_csv(folder / "run.csv", index=False, lineterminator="\n")
    return "run.csv"
