"""All live runs of the worker: opening, waking, pacing and putting to sleep."""

import secrets
import time
from collections.abc import Callable, Container
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from wwtp_sim.live.options import ServerOptions
from wwtp_sim.live.records import Position, RunRecords
from wwtp_sim.live.refusal import Refusal
from wwtp_sim.live.run import LiveRun, Work
from wwtp_sim.live.session import Session
from wwtp_sim.live.store import Store
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.scenario import Scenario

T = TypeVar("T")
_DOZE_FACTOR = 10  # a sleeping run stays in memory this many idle times, so a short absence needs no replay
_SWEEP_S = 3600.0


class Host:
    def __init__(self, options: ServerOptions, ready_plants: Container[str]) -> None:
        self.options = options
        self.records = RunRecords(Store(options.data_dir, options.quota_bytes))
        self.sessions: dict[str, Session] = {}
        self.chores: list[Work[Any]] = []  # work that no request waits for; the worker's loop takes it from here
        self._ready_plants = ready_plants
        self._threads = ThreadPoolExecutor(4)
        self._failures: dict[str, Exception] = {}  # of runs that could not be woken, until someone asks
        self._swept_at = -_SWEEP_S

    def in_thread(self, function: Callable[..., T], *arguments: Any) -> Work[T]:
        """For a long call that cannot be cut into slices, such as finding a plant's steady state."""
        future = self._threads.submit(function, *arguments)
        while not future.done():
            yield False
        return future.result()

    def build(self, start: Scenario, made: list[Event]) -> Work[LiveRun]:
        while start.plant.kind not in self._ready_plants:
            yield False
        return (yield from self.in_thread(LiveRun, start, made))

    def open(self, start: Scenario, position: Position) -> Work[Session]:
        session = self._admit(secrets.token_urlsafe(18), position)
        try:
            with session.occupied():
                yield from session.begin((yield from self.build(start, [])), position, new=True)
        except Exception:
            del self.sessions[session.id]
            raise
        session.asked_at = time.monotonic()
        return session

    def find(self, run_id: str) -> Session:
        """The session, which is busy if it is still waking."""
        if run_id in self._failures:
            raise self._failures.pop(run_id)
        if run_id not in self.sessions:
            self.chores.append(self._wake(self._admit(run_id, self.records.position(run_id))))
        session = self.sessions[run_id]
        session.asked_at = time.monotonic()
        return session

    def available(self, run_id: str) -> Work[Session]:
        while (session := self.find(run_id)).busy:
            yield False
        return session

    def asleep(self, session: Session, now: float) -> bool:
        return not session.busy and now - session.asked_at > self.options.idle_s

    def tidy(self, now: float) -> None:
        for session in list(self.sessions.values()):
            if not session.busy and now - session.asked_at > _DOZE_FACTOR * self.options.idle_s:
                self._drop(session)
        if now - self._swept_at > min(_SWEEP_S, self.options.keep_days * 86400):
            self._swept_at = now
            self._threads.submit(self.records.sweep, self.options.keep_days, set(self.sessions))

    def close(self) -> None:
        for session in self.sessions.values():
            session.settle()

    def _admit(self, run_id: str, position: Position) -> Session:
        if len(self.sessions) >= self.options.capacity:
            now = time.monotonic()
            sleepers = [session for session in self.sessions.values() if self.asleep(session, now)]
            if not sleepers:
                raise Refusal(
                    429, f"Sorry, all {self.options.capacity} places are taken; please try again in a minute."
                )
            self._drop(min(sleepers, key=lambda session: session.asked_at))
        self.sessions[run_id] = Session(run_id, position, self.records)
        return self.sessions[run_id]

    def _drop(self, session: Session) -> None:
        session.settle()
        del self.sessions[session.id]

    def _wake(self, session: Session) -> Work[None]:
        try:
            with session.occupied():
                start, made = yield from self.in_thread(self.records.scenario, session.id)
                yield from session.begin((yield from self.build(start, made)), session.position, new=False)
        except Exception as error:
            del self.sessions[session.id]
            self._failures[session.id] = error
