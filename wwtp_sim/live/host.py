"""All live runs of the worker: opening, waking, pacing and putting to sleep."""

import math
import secrets
import time
from collections.abc import Callable, Container
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from wwtp_sim.core.errors import Refusal
from wwtp_sim.live.options import ServerOptions
from wwtp_sim.live.run import LiveRun, Work, head_start_h
from wwtp_sim.live.session import Session
from wwtp_sim.scenario.events import Event, sample_at
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.storage.runs import Position, RunRecords, packed_start
from wwtp_sim.storage.store import Store

T = TypeVar("T")
_DOZE_FACTOR = 10  # a sleeping run stays in memory this many idle times, so a short absence needs no replay
_RESERVE = 0.2  # places beyond the capacity, as a share of it, for runs whose owners come back
_SWEEP_S = 3600.0
# A request that waits holds a thread of the web process. So any may wait briefly for a busy run, but only a few long.
_BRIEF_S, _LONG_S, _MOST_WAITING_LONG = 2.0, 60.0, 8


class Host:
    def __init__(self, options: ServerOptions, ready_plants: Container[str]) -> None:
        self.options = options
        self.records = RunRecords(Store(options.data_dir, options.quota_bytes))
        self.sessions: dict[str, Session] = {}
        self.chores: list[Work[Any]] = []  # work that no request waits for; the worker's loop takes it from here
        self._ready_plants = ready_plants
        self._threads = ThreadPoolExecutor(self._places)  # enough that no visitor's start waits for another's
        self._failures: dict[str, Exception] = {}  # of runs that could not be woken, until someone asks
        self._head_starts: dict[str, LiveRun] = {}  # by built-in scenario
        self._waiting_long = 0
        self._swept_at = -math.inf

    def in_thread(self, function: Callable[..., T], *arguments: Any) -> Work[T]:
        """For a long call that cannot be cut into slices, such as finding a plant's steady state."""
        future = self._threads.submit(function, *arguments)
        while not future.done():
            yield False
        return future.result()

    def open(self, start: Scenario, position: Position) -> Work[Session]:
        session = self._admit(secrets.token_urlsafe(18), position, self.options.capacity)
        try:
            yield from self.restart(session, start, position)
        except Exception:
            del self.sessions[session.id]
            raise
        return session

    def restart(self, session: Session, start: Scenario, position: Position) -> Work[None]:
        """Put a new run in the session. A long way to its position is replayed after this has returned."""
        with session.occupied():
            run = yield from self._fresh(start, position)
            self.records.write(session.id, position, (), (yield from self.in_thread(packed_start, start)))
            self._begin(session, run, position)
        while session.busy and time.monotonic() < session.busy_since + _BRIEF_S:
            session.asked_at = time.monotonic()
            yield False

    def find(self, run_id: str) -> Session:
        """The session, which is busy if it is still waking."""
        if run_id in self._failures:
            raise self._failures.pop(run_id)
        if run_id not in self.sessions:
            self.chores.append(self._wake(self._admit(run_id, self.records.position(run_id), self._places)))
        session = self.sessions[run_id]
        session.asked_at = time.monotonic()
        return session

    def available(self, run_id: str, replaying_too: bool = False) -> Work[Session]:
        """The session, once nothing else moves its run."""

        def busy() -> bool:
            return self.find(run_id).held if replaying_too else self.find(run_id).busy

        while busy() and time.monotonic() < self.sessions[run_id].busy_since + _BRIEF_S:
            yield False
        if busy() and self._waiting_long < _MOST_WAITING_LONG:
            deadline = time.monotonic() + _LONG_S
            self._waiting_long += 1
            try:
                while busy() and time.monotonic() < deadline:
                    yield False
            finally:
                self._waiting_long -= 1
        if busy():
            raise Refusal(503, "The run is being replayed up to where it stood; please try again in a moment.")
        return self.sessions[run_id]

    def asleep(self, session: Session, now: float) -> bool:
        return not session.held and now - session.asked_at > self.options.idle_s

    def pace(self, session: Session, now: float) -> bool:
        """Give a run its turn. True if samples are still due."""
        if self.asleep(session, now) or self.sessions.get(session.id) is not session:
            session.rest(now)
            return False
        return session.tick(now)

    def tidy(self, now: float) -> None:
        for session in list(self.sessions.values()):
            if not session.held and now - session.asked_at > _DOZE_FACTOR * self.options.idle_s:
                self._drop(session)
        if now - self._swept_at > min(_SWEEP_S, self.options.keep_days * 86400):
            self._swept_at = now
            self._failures.clear()
            self._threads.submit(self.records.sweep, self.options.keep_days, self.sessions)

    def close(self) -> None:
        for session in self.sessions.values():
            session.settle()

    @property
    def _places(self) -> int:
        return math.ceil(self.options.capacity * (1 + _RESERVE))

    def _admit(self, run_id: str, position: Position, most_awake: int) -> Session:
        now = time.monotonic()
        sleepers = [session for session in self.sessions.values() if self.asleep(session, now)]
        if len(self.sessions) - len(sleepers) >= most_awake:
            raise Refusal(429, f"Sorry, all {self.options.capacity} places are taken; please try again in a minute.")
        if len(self.sessions) >= self._places:
            self._drop(min(sleepers, key=lambda session: session.asked_at))
        self.sessions[run_id] = Session(run_id, position, self.records)
        return self.sessions[run_id]

    def _drop(self, session: Session) -> None:
        session.settle()
        del self.sessions[session.id]

    def _build(self, start: Scenario, made: list[Event]) -> Work[LiveRun]:
        while start.plant.kind not in self._ready_plants:
            yield False
        return (yield from self.in_thread(LiveRun, start, made))

    def _fresh(self, start: Scenario, position: Position) -> Work[LiveRun]:
        """A class opens the same built-in scenario at once, so its head start is computed only one time."""
        name, usual = position.name, sample_at(head_start_h(start), start.plant.sample_h)
        if not (name and start is built_in(name) and position.sample == usual):
            return (yield from self._build(start, []))
        if name not in self._head_starts:
            self._head_starts.setdefault(name, (yield from self._build(start, [])))
        yield from self._head_starts[name].run_to(usual)
        return self._head_starts[name].twin()

    def _wake(self, session: Session) -> Work[None]:
        try:
            with session.occupied():
                start, made = yield from self.in_thread(self.records.scenario, session.id)
                self._begin(session, (yield from self._build(start, made)), session.position)
        except Exception as error:
            del self.sessions[session.id]
            self._failures[session.id] = error

    def _begin(self, session: Session, run: LiveRun, position: Position) -> None:
        session.begin(run, position)
        self.chores.append(self._replay(session, run))

    def _replay(self, session: Session, run: LiveRun) -> Work[None]:
        """It rests while nobody asks for the run, and ends if the run is dropped or replaced."""
        while self.sessions.get(session.id) is session and session.run is run and session.replaying:
            working = not (session.held or self.asleep(session, time.monotonic()))
            if working:
                session.replay_slice()
            yield working
