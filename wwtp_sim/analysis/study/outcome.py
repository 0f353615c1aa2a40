"""One run of a study. This is all the work that a local process or a cluster's worker is given."""

import logging
import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import orjson

from wwtp_sim.analysis.reports.run import guided_signals
from wwtp_sim.analysis.study.plan import Study
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.batch import Result, simulate_briefly

TRACE_POINTS = 280
log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    row: dict[str, Any]  # by the names of `Study.units`; a failed run has `error` in place of the metrics
    refused: bool = False  # its settings were not accepted, so it never started
    traces: bytes = b""  # float32, a row for each of `guided_signals`


def pack(study: Study, traced: bool) -> bytes:
    """A study as it travels to other processes."""
    return orjson.dumps([study.to_dict(), traced])


def compute(packed: bytes, run: int) -> Outcome:
    study, traced = _unpack(packed)
    row = study.label(run)
    try:
        settings = study.settings(run)
        row |= settings
        result = simulate_briefly(study.scenario.with_settings(settings))
    except (InputError, SimulationError) as error:
        return Outcome(row | {"error": str(error)}, isinstance(error, InputError))
    except Exception as error:  # one odd run must not cost the thousands after it
        log.exception("Run %d of a study failed", run + 1)
        return Outcome(row | {"error": f"The run met an internal error ({type(error).__name__})."})
    return Outcome(row | result.metrics, traces=_traces(result) if traced else b"")


def lost(study: Study, run: int) -> Outcome:
    return Outcome(study.label(run) | {"error": "The process of this run died; it may have run out of memory."})


def trace_stride(scenario: Scenario) -> int:
    return math.ceil(scenario.samples / TRACE_POINTS)


def _traces(result: Result) -> bytes:
    scenario = result.scenario
    traces = [result.columns[signal.name][:: trace_stride(scenario)] for signal, _ in guided_signals(scenario.plant)]
    return np.array(traces, dtype=np.float32).tobytes()


@lru_cache(maxsize=2)
def _unpack(packed: bytes) -> tuple[Study, bool]:
    study, traced = orjson.loads(packed)
    return Study.from_dict(study), traced
