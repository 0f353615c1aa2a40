"""A study's outcomes in a folder, written so that whatever had finished can be read after a kill."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import orjson

from wwtp_sim.analysis.study.plan import Study
from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError
from wwtp_sim.scenario.scenario import Scenario

_PLAN, _ROWS, _TRACES = "study.json", "rows.jsonl", "traces.f32"
_TRACE_POINTS = 280
_NOTHING = "No run of this study had finished."


class Outcome(NamedTuple):
    row: dict[str, Any]  # by the names of `Study.units`; a failed run has `error` in place of the metrics
    refused: bool = False  # its settings were not accepted, so it never started
    traces: bytes = b""  # float32, a row for each of `guided_signals`


def trace_stride(scenario: Scenario) -> int:
    return math.ceil(scenario.samples / _TRACE_POINTS)


def write(folder: Path, study: Study, outcomes: Iterable[Outcome]) -> Iterator[int]:
    """Yields how many runs are on the disk."""
    (folder / _PLAN).write_bytes(orjson.dumps(study.to_dict()))
    with (folder / _TRACES).open("wb") as traces, (folder / _ROWS).open("wb") as rows:
        for done, outcome in enumerate(outcomes, start=1):
            traces.write(outcome.traces)
            traces.flush()  # before the row, so that no row is without them
            rows.write(orjson.dumps([outcome.row, outcome.refused, len(outcome.traces)]) + b"\n")
            rows.flush()
            yield done


def read_plan(folder: Path) -> Study:
    try:
        return Study.from_dict(orjson.loads((folder / _PLAN).read_bytes()))
    except (FileNotFoundError, orjson.JSONDecodeError):
        raise InputError(_NOTHING) from None


@dataclass(frozen=True)
class Record:
    study: Study
    outcomes: list[Outcome]  # of the first runs, or of all

    @classmethod
    def read(cls, folder: Path) -> Self:
        study, outcomes = read_plan(folder), []
        if (folder / _ROWS).exists():
            whole_lines = (folder / _ROWS).read_bytes().split(b"\n")[:-1]
            with (folder / _TRACES).open("rb") as traces:
                outcomes = [Outcome(row, refused, traces.read(n)) for row, refused, n in map(orjson.loads, whole_lines)]
        if not outcomes:
            raise InputError(_NOTHING)
        return cls(study, outcomes)

    def of_cell(self, cell: int) -> list[Outcome]:
        size = self.study.runs_per_cell
        return self.outcomes[cell * size : (cell + 1) * size]


def traces_of(outcomes: Iterable[Outcome], signals: int) -> Array:
    """By run, signal and time."""
    traces = [np.frombuffer(o.traces, np.float32).reshape(signals, -1) for o in outcomes if o.traces]
    return np.array(traces, dtype=float)
