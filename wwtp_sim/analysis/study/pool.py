"""A study on this machine's cores.

The standard pools lose every run when one process dies, and leak their semaphores when they are killed.
This one has only pipes.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from wwtp_sim.analysis.study.outcome import Outcome, compute, lost, pack
from wwtp_sim.analysis.study.plan import Study
from wwtp_sim.core.cores import local_cores, lower_priority
from wwtp_sim.core.errors import SimulationError

STARTING_S, _NO_START = 300.0, "A process of the study could not start."
_LEAD = 4  # runs that each process may be ahead of the first unfinished one, which bounds the memory


def run_locally(study: Study, workers: int | None = None, traced: bool = False) -> Generator[Outcome, None, None]:
    """The outcomes in order. Closing the generator ends the processes."""
    count = min(workers or local_cores(), study.runs, 60)  # Windows cannot wait on more pipes
    pool = _Pool(study, pack(study, traced))
    try:
        for _ in range(count):
            pool.add_process()
        given = 0
        for run in range(study.runs):
            while run not in pool.finished:
                while pool.idle and given < min(study.runs, run + _LEAD * count):
                    pool.give(given)
                    given += 1
                pool.collect()
            yield pool.finished.pop(run)
    finally:
        pool.close()


class _Pool:
    def __init__(self, study: Study, packed: bytes) -> None:
        self._study, self._packed = study, packed
        self._processes: dict[Any, Any] = {}  # by their pipes
        self._busy: dict[Any, int | None] = {}  # the run of each pipe; None while its process starts
        self.idle: list[Any] = []
        self.finished: dict[int, Outcome] = {}

    def add_process(self) -> None:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        self._processes[ours] = process = context.Process(target=_serve, args=(theirs,), daemon=True)
        process.start()
        theirs.close()
        self._busy[ours] = None

    def give(self, run: int) -> None:
        pipe = self.idle.pop()
        self._busy[pipe] = run
        with suppress(OSError):  # `collect` finds that the process has died
            pipe.send(run)

    def collect(self) -> None:
        """Wait until a process reports."""
        starting = all(run is None for run in self._busy.values())  # a run, unlike a start, may take any time
        pipes: list[Any] = wait(list(self._busy), STARTING_S if starting else None)
        if not pipes:
            raise SimulationError(_NO_START)
        for pipe in pipes:
            run = self._busy.pop(pipe)
            try:
                outcome = pipe.recv()
                if run is None:
                    pipe.send_bytes(self._packed)
                self.idle.append(pipe)
            except (EOFError, OSError):
                if run is None:
                    raise SimulationError(_NO_START) from None
                outcome = lost(self._study, run)
                self._end(pipe)
                self.add_process()
            if run is not None:
                self.finished[run] = outcome

    def close(self) -> None:
        for pipe in list(self._processes):
            self._end(pipe)

    def _end(self, pipe: Any) -> None:
        process = self._processes.pop(pipe)
        if process.pid is not None:
            process.kill()
            process.join()
        pipe.close()


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends this process
    lower_priority()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        pipe.send(None)
        packed = pipe.recv_bytes()
        while True:
            pipe.send(compute(packed, pipe.recv()))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
