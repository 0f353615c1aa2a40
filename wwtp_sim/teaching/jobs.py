"""What a server has done apart for an assignment. None of it is told a student's name."""

from pathlib import Path
from typing import Any

from wwtp_sim.files.text import read_bytes
from wwtp_sim.files.toml import parse_toml
from wwtp_sim.jobs.pool import Json, Progress
from wwtp_sim.teaching.assignment import MOST_BYTES, DrillAssignment, read, with_material
from wwtp_sim.teaching.debrief import debrief_of
from wwtp_sim.teaching.marks import Run, mark_runs

STORED = "The assignment"  # in a sentence, in the place of a file's name


def prepare(progress: Progress, folder: Path, data: Json, data_dir: str, name: str = STORED) -> Json:
    """The assignment, checked, and with all that it names inside it."""
    data = with_material(data, Path(data_dir))
    (given := read(data, name)).check_fair()
    if isinstance(data.get("scenario"), str):  # a later release may change a built-in one
        data["scenario"] = given.stages[0].scenario.to_dict()
    return data


def prepare_file(progress: Progress, folder: Path, path: str, data_dir: str, name: str) -> Json:
    return prepare(progress, folder, parse_toml(read_bytes(path, MOST_BYTES), name), data_dir, name)


def mark(progress: Progress, folder: Path, data: Json, seed: int, runs: list[Run]) -> tuple[list[float | None], str]:
    figures, remark = mark_runs(read(data, STORED).for_seed(seed), runs)
    return figures, remark


def debrief(progress: Progress, folder: Path, data: Json, seed: int, events: list[Any], practice: bool) -> Json:
    return debrief_of(DrillAssignment.parse(data, STORED).for_seed(seed).drill, progress, folder, events, practice)
