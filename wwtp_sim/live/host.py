"""The runs of one worker: opening, waking, pacing and putting to sleep."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from wwtp_sim.core.errors import Refusal
from wwtp_sim.jobs.pool import Pool
from wwtp_sim.live.options import ServerOptions
from wwtp_sim.live.run import LiveRun, Work, head_start_h
from wwtp_sim.live.session import Session
from wwtp_sim.live.warmup import warm
from wwtp_sim.scenario.events import sample_at
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.storage.runs import Position, RunRecords, packed_start
from wwtp_sim.storage.store import Store

T = TypeVar("T")
_DOZE_FACTOR = 10  # a sleeping run stays in memory this many idle times, so a short absence needs no replay
_SWEEP_S, _IDENTIFYING_S = 3600.0, 100.0
_POLL_S, _MOST_POLLS = (0.25, 1.0), 100  # a page's period, at its shortest and longest; and a worker's polls a second
# A request that waits holds a thread of the web process. So any may wait briefly for a busy run, but only a few long.
_BRIEF_S, _LONG_S, _MOST_WAITING_LONG = 2.0, 60.0, 8


@dataclass
class Task:
    run: str
    work: Work[None]
    slices: int = 0


class Host:
    def __init__(self, options: ServerOptions, index: int, ready_plants: Iterable[str]) -> None:
        self.options, self._index = options, index
        self.records = RunRecords(Store(options.data_dir, options.quota_bytes))
        self.sessions: dict[str, Session] = {}
        self.tasks: deque[Task] = deque()  # work that waits for its next turn
        self._threads = ThreadPoolExecutor(options.places)  # enough that no visitor's start waits for another's
        self.identifier = Pool(1, _IDENTIFYING_S, log=2)
        self._plants = dict.fromkeys(ready_plants, True)  # False while one is being loaded
        self._overdue: dict[threading.Thread, tuple[str, float]] = {}  # the run of each, and since when
        self._failures: dict[str, Exception] = {}  # of runs that could not be woken, until someone asks
        self._head_starts: dict[str, Future[LiveRun]] = {}  # by built-in scenario
        self._waiting_long = 0
        self._swept_at = -math.inf

    def advance(self, task: Task) -> bool:
        """Give a task its turn. True if it had work."""
        if (working := next(task.work, None)) is not None:
            task.slices += working
            self.tasks.append(task)
        return bool(working)

    def set_aside(self, run_id: str, thread: threading.Thread) -> None:
        """This thread's turn goes on beside the loop. Until it has ended, no other may touch the run."""
        self._overdue = self._overdue | {thread: (run_id, time.monotonic())}
        if (session := self.sessions.get(run_id)) and not session.busy:
            session.busy_since = time.monotonic()

    def overdue(self, run_id: str) -> bool:
        """Another thread's turn has the run."""
        return bool(self._overdue) and any(
            run == run_id and thread is not threading.current_thread() for thread, (run, _) in self._overdue.items()
        )

    def longest_overdue_s(self) -> float:
        return max((time.monotonic() - since for _, since in self._overdue.values()), default=0.0)

    def poll_s(self) -> float:
        """How long a page should leave between its polls. They cost more than the runs do, so a class polls less."""
        since = time.monotonic() - 2 * _POLL_S[1]
        pages = sum(session.drawn and session.asked_at > since for session in list(self.sessions.values()))
        return min(max(pages / _MOST_POLLS, _POLL_S[0]), _POLL_S[1])

    def load_plants(self, kinds: Iterable[str]) -> None:
        for kind in kinds:
            if kind not in self._plants:
                self._plants[kind] = False
                self._threads.submit(self._load_plant, kind)

    def in_thread(self, function: Callable[..., T], *arguments: Any) -> Work[T]:
        """For a long call that cannot be cut into slices, such as finding a plant's steady state."""
        return _result(self._threads.submit(function, *arguments))

    def open(self, run_id: str, start: Scenario, position: Position) -> Work[None]:
        session = self.sessions[run_id] = Session(run_id, position, self.records)
        try:
            yield from self.restart(session, start, position)
        except Exception:
            del self.sessions[session.id]
            raise

    def restart(self, session: Session, start: Scenario, position: Position) -> Work[None]:
        """Put a new run in the session. A long way to its position is replayed after this has returned."""
        with session.occupied():
            run = yield from self._fresh(start, position)
            self.records.write_anew(session.id, position, (yield from self.in_thread(packed_start, start)))
            self._begin(session, run, position)
        while session.busy and time.monotonic() < session.busy_since + _BRIEF_S:
            session.asked_at = time.monotonic()
            yield False

    def find(self, run_id: str) -> Session:
        """The session, which is busy if it is still waking."""
        if run_id in self._failures:
            raise self._failures.pop(run_id)
        if not (session := self.sessions.get(run_id)):
            woken = Session(run_id, self.records.position(run_id), self.records)
            if (session := self.sessions.setdefault(run_id, woken)) is woken:
                self.tasks.append(Task(run_id, self._wake(session)))
        session.asked_at = time.monotonic()
        return session

    def available(self, run_id: str, replaying_too: bool = False) -> Work[Session]:
        """The session, once nothing else moves its run."""

        def busy() -> bool:
            overdue, session = self.overdue(run_id), self.find(run_id)
            return overdue or (session.held if replaying_too else session.busy)

        while busy() and time.monotonic() < self.find(run_id).busy_since + _BRIEF_S:
            yield False
        if not (yield from self.wait_while(busy)):
            raise Refusal(503, "The run is being replayed up to where it stood; please try again in a moment.")
        return self.sessions[run_id]

    def wait_while(self, busy: Callable[[], bool]) -> Work[bool]:
        """False if it gave up."""
        deadline = time.monotonic() + _LONG_S * (self._waiting_long < _MOST_WAITING_LONG)
        self._waiting_long += 1
        try:
            while (still := busy()) and time.monotonic() < deadline:
                yield False
        finally:
            self._waiting_long -= 1
        return not still

    def pace(self, session: Session) -> bool:
        """Give a run its turn. True if samples are still due."""
        now = time.monotonic()
        if self.overdue(session.id) or self.sessions.get(session.id) is not session:
            return False
        if not self._asleep(session):
            return session.tick(now)
        session.rest(now)
        if now - session.asked_at > _DOZE_FACTOR * self.options.idle_s:
            self.drop(session.id)
        return False

    def drop(self, run_id: str) -> None:
        """Let a run leave the memory, if it is asleep."""
        if not self.overdue(run_id) and (session := self.sessions.get(run_id)) and self._asleep(session):
            session.settle()
            del self.sessions[run_id]

    def tidy(self, now: float) -> None:
        """Before each round. A run is freed only here, so that what waits for it comes before its next step."""
        self._overdue = {thread: turn for thread, turn in self._overdue.items() if thread.is_alive()}
        if now - self._swept_at > min(_SWEEP_S, self.options.keep_days * 86400):
            self._swept_at = now
            self._failures.clear()
            self._threads.submit(self.records.sweep, self.options.keep_days, self._spared)

    def close(self) -> None:
        self.identifier.close()
        for session in list(self.sessions.values()):
            if not self.overdue(session.id):
                session.settle()

    def _spared(self, run_id: str) -> bool:
        return run_id in self.sessions or self.options.worker_of(run_id) != self._index

    def _asleep(self, session: Session) -> bool:
        return not session.held and time.monotonic() - session.asked_at > self.options.idle_s

    def _load_plant(self, kind: str) -> None:
        try:
            warm(kind)
        finally:
            self._plants[kind] = True

    def _loaded(self, start: Scenario) -> Work[None]:
        while not self._plants.get(start.plant.kind):
            yield False

    def _fresh(self, start: Scenario, position: Position) -> Work[LiveRun]:
        """A class opens the same built-in scenario at once, so its head start is computed only one time."""
        yield from self._loaded(start)
        name, usual = position.name, sample_at(head_start_h(start), start.plant.sample_h)
        if not (name and start is built_in(name) and position.sample == usual):
            return (yield from self.in_thread(LiveRun, start))
        if name not in self._head_starts:
            self._head_starts[name] = self._threads.submit(_run_to, start, usual)
        return (yield from _result(self._head_starts[name])).twin()

    def _wake(self, session: Session) -> Work[None]:
        try:
            with session.occupied():
                start, made = yield from self.in_thread(self.records.scenario, session.id)
                yield from self._loaded(start)
                moves = yield from self.in_thread(self.records.moves, session.id, start)
                run = yield from self.in_thread(LiveRun, start, made, moves)
                if point := self.records.checkpoint(session.id):
                    run.skip_to(point, session.position.sample)
                self._begin(session, run, session.position)
        except Exception as error:
            del self.sessions[session.id]
            self._failures[session.id] = error

    def _begin(self, session: Session, run: LiveRun, position: Position) -> None:
        session.begin(run, position)
        self.tasks.append(Task(session.id, self._replay(session, run)))

    def _replay(self, session: Session, run: LiveRun) -> Work[None]:
        """It rests while nobody asks for the run, and ends if the run is dropped or replaced."""
        while (overdue := self.overdue(session.id)) or (
            self.sessions.get(session.id) is session and session.run is run and session.replaying
        ):
            if working := not (overdue or session.held or self._asleep(session)):
                session.replay_slice()
            yield working


def _run_to(start: Scenario, sample: int) -> LiveRun:
    run = LiveRun(start)
    while run.sample < sample:
        run.step_toward(sample)
    return run


def _result(future: Future[T]) -> Work[T]:
    while not future.done():
        yield False
    return future.result()
