"""Has the stored hand-ins marked, by jobs. What a killed server left unmarked is taken up at the next start."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from queue import SimpleQueue

from wwtp_sim.core.errors import Refusal
from wwtp_sim.jobs.lanes import LANES, Jobs
from wwtp_sim.storage.assignments import Assignments, Who
from wwtp_sim.teaching import jobs as teaching
from wwtp_sim.teaching.assignment import Mark

_RETRY_S = 2.0
_TRIES = 3  # a job's process may be killed from outside, through no fault of the hand-in
log = logging.getLogger(__name__)


class Marker:
    """It starts only as many jobs as can run, so any number of hand-ins can wait, and they wait in the store."""

    def __init__(self, assignments: Assignments, jobs: Jobs) -> None:
        self._assignments, self._jobs = assignments, jobs
        self._queue: SimpleQueue[Callable[[], bool]] = SimpleQueue()  # each returns False if it must be tried again
        self._closed = threading.Event()
        self._threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(LANES["marking"][0])]
        with suppress(Refusal):
            for who, number in assignments.unmarked():
                self.mark(who, number)
        self.empty_log()  # a server may have been killed just after a deletion
        for thread in self._threads:
            thread.start()

    def mark(self, who: Who, number: int) -> None:
        self._queue.put(partial(self._mark, who, number))

    def empty_log(self) -> None:
        """Now, or else as soon as it can be done."""
        if not self._assignments.store.empty_log():
            self._queue.put(self._assignments.store.empty_log)

    def close(self) -> None:
        """Before the jobs are closed: one that is then cancelled has not failed."""
        self._closed.set()
        for _ in self._threads:
            self._queue.put(lambda: True)

    def _serve(self) -> None:
        while True:
            chore = self._queue.get()
            if self._closed.is_set():
                return
            try:
                if not chore():
                    (later := threading.Timer(_RETRY_S, self._queue.put, (chore,))).daemon = True
                    later.start()
            except Exception:
                log.exception("A hand-in could not be marked; it stays stored for the next start")

    def _mark(self, who: Who, number: int) -> bool:
        try:
            mark = self._replayed(who, number)
            if not self._closed.is_set():
                self._assignments.record(who, number, mark)
        except Refusal as refusal:  # the assignment has been deleted, or else the disk is full or the jobs are
            return refusal.status == 404
        return True

    def _replayed(self, who: Who, number: int) -> Mark:
        data, seed = self._assignments.data(who.assignment), self._assignments.student(who).seed
        runs = self._assignments.work(who, number)
        for _ in range(_TRIES):
            job = self._jobs.start("marking", teaching.mark, data, seed, runs)
            try:
                job.ended.wait()  # its lane has a time limit
                if job.state == "done":
                    return Mark(*job.result())
            finally:
                self._jobs.discard(job)
            if self._closed.is_set():
                break
        return Mark([], f"It could not be marked. {job.message}")
