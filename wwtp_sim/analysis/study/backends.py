"""Computing a study's runs: on this machine's cores, or on a Dask cluster that has this package."""

import json
import logging
import time
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress
from functools import lru_cache
from typing import Any

import numpy as np
import orjson

from wwtp_sim.analysis.reports.run import guided_signals
from wwtp_sim.analysis.study.plan import Study
from wwtp_sim.analysis.study.record import Outcome, trace_stride
from wwtp_sim.core.cores import local_cores
from wwtp_sim.core.errors import InputError, SimulationError, quoted
from wwtp_sim.jobs.pool import Pool, Progress, Task, call
from wwtp_sim.jobs.process import STARTING_S
from wwtp_sim.simulation.batch import Result, simulate_briefly

CONNECT_S, FIRST_WORKER_S = 10, 60
NEXT_WORKER_S = 30  # for a cluster to replace its last worker
_LEAD = 8  # runs waiting for each process or thread, which bounds the memory
_RECOUNT_EVERY = 100  # runs, since a cluster may grow
_packed = b""  # in a local process: the study, which is sent only once
log = logging.getLogger(__name__)


def pack(study: Study, traced: bool) -> bytes:
    """A study as it travels to other processes."""
    return orjson.dumps([study.to_dict(), traced])


def compute(packed: bytes, run: int) -> Outcome:
    """One run. This is all the work that a local process or a cluster's worker is given."""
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
    return Outcome(row | result.metrics, traces=_traces(study, result) if traced else b"")


def _lost(study: Study, run: int) -> Outcome:
    return Outcome(study.label(run) | {"error": "The process of this run died; it may have run out of memory."})


def _traces(study: Study, result: Result) -> bytes:
    """Of the study's own plant. A run with another layout or controller may lack some."""
    stride, lacking = trace_stride(result.scenario), np.full(result.scenario.samples, np.nan)
    traces = [result.columns.get(signal.name, lacking)[::stride] for signal, _ in guided_signals(study.scenario.plant)]
    return np.array(traces, dtype=np.float32).tobytes()


@lru_cache(maxsize=2)
def _unpack(packed: bytes) -> tuple[Study, bool]:
    study, traced = orjson.loads(packed)
    return Study.from_dict(study), traced


def run_locally(study: Study, workers: int | None = None, traced: bool = False) -> Generator[Outcome, None, None]:
    """The outcomes in order. Closing the generator ends the processes."""
    size, setup = min(workers or local_cores(), study.runs), call(_take_study, pack(study, traced).decode())
    waiting: deque[Task] = deque()
    with closing(Pool(size, setup=(setup, STARTING_S), log=2)) as pool:
        for run in range(study.runs):
            for later in range(run + len(waiting), min(run + _LEAD * size, study.runs)):
                waiting.append(pool.submit(Task(call(_compute, later))))
            task = waiting.popleft()
            while not task.ended.wait(1):  # on Windows, Ctrl-C cannot break a wait
                pass
            if task.state == "done":
                row, refused, traces = json.loads(task.value)
                yield Outcome(row, refused, bytes.fromhex(traces))
            elif pool.started:
                yield _lost(study, run)
            else:
                raise SimulationError("A process of the study could not start.")


def _take_study(progress: Progress, packed: str) -> None:
    global _packed
    _packed = packed.encode()


def _compute(progress: Progress, run: int) -> str:
    """As text of the standard library's JSON, which keeps NaN and infinity apart."""
    row, refused, traces = compute(_packed, run)
    return json.dumps([row, refused, traces.hex()])


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of a scheduler that has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask, which is not installed: pip install "dask[distributed]".') from None
    for name in ("distributed", "distributed.client"):  # they would print tracebacks beside our sentence
        logging.getLogger(name).setLevel(logging.CRITICAL)
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786.")
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError):
        raise InputError(f"No Dask scheduler answers at {quoted(address)}; give it as tcp://HOST:PORT.") from None
    try:
        try:
            client.wait_for_workers(1, timeout=FIRST_WORKER_S)
        except TimeoutError:
            raise InputError(f"The Dask scheduler has had no worker for {FIRST_WORKER_S} s; start one.") from None
        yield client
    finally:
        client.close()


def run_on_cluster(study: Study, client: Any) -> Generator[Outcome, None, None]:
    """The outcomes in order, the same as on this machine."""
    from distributed import KilledWorker

    waiting: deque[Any] = deque()
    try:
        packed = client.submit(bytes, pack(study, traced=False), pure=False)  # sent once, not with every run
        for run in range(study.runs):
            if run % _RECOUNT_EVERY == 0:
                lead = _LEAD * max(sum(client.nthreads().values()), 1)
            for later in range(run + len(waiting), min(run + lead, study.runs)):
                waiting.append(client.submit(compute, packed, later, pure=False, priority=-later))
            try:
                yield _result(waiting.popleft(), client)
            except KilledWorker:
                yield _lost(study, run)
    except SimulationError:
        raise
    except (Exception, CancelledError) as error:
        raise SimulationError(
            f"The Dask cluster failed ({type(error).__name__}); check that it is up, and that its scheduler and "
            "workers have this release of wwtp-sim."
        ) from None


def _result(future: Any, client: Any) -> Outcome:
    """Dask itself would wait for ever for a worker to come back."""
    staffed_at = time.monotonic()
    while time.monotonic() - staffed_at < NEXT_WORKER_S:
        with suppress(TimeoutError):
            return future.result(timeout=1)
        if client.nthreads():
            staffed_at = time.monotonic()
    raise SimulationError(f"The Dask cluster's last worker has left, and none came within {NEXT_WORKER_S:g} s.")
