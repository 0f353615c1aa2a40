"""A live run against the wall clock. Each change is stored before it takes effect."""

import logging
import math
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, TypedDict

from wwtp_sim.core.errors import InputError, Refusal, SimulationError
from wwtp_sim.live.futures import Baseline, Branch
from wwtp_sim.live.run import LiveRun, Work
from wwtp_sim.live.step_response import StepResponse
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.moves import Moves
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.program import with_move
from wwtp_sim.storage.runs import Position, RunRecords

SLOWEST, FASTEST = 1 / 3600, 200.0  # plant hours a second
_LEASE_S = 3.0  # the stored position runs this far ahead, so it need not be written at every poll
_MOST_DEBT_S = 2.0  # a run that owes more than this gives the time up, and says that it is behind
_EAGER_S = 1.0  # a change pulls the next sample forward if that is due within this time
_DRAG_S = 2.0  # changes of the same settings this close together are one change
_SILENT_S = 2.0  # a program that has sent no move for this long is said to be waited for
_FINISHED = "The scenario has reached its end. Play goes on past it; reset starts it again."
_Made = tuple[Event, ...] | None
log = logging.getLogger(__name__)


class Identifying(TypedDict):
    share: float
    failure: str


class Session:
    run: LiveRun  # absent until the first `begin`

    def __init__(self, run_id: str, position: Position, records: RunRecords) -> None:
        self.id, self.position, self._records = run_id, position, records
        self.held = True  # some work is moving the run, and nothing else may touch it
        self.replaying = False  # the run is on its way to the stored position
        self.asked_at = self.busy_since = self._ticked_at = time.monotonic()
        self.behind_until = 0.0
        self.clock = 0.0  # in samples: sample k is recorded once the clock reaches k
        self.epoch = ""  # changes whenever samples that were sent no longer hold
        self.revision = 0  # rises with every change of settings
        self.notice = ""  # why the run has stopped by itself
        self.branch: Branch | None = None
        self.baseline: Baseline | None = None
        self.tuning_before: dict[str, Any] | None = None  # the controller's settings before their last change
        self.recent: tuple[int, dict[str, object]] = 0, {}  # the last day's scores, and the sample that they end at
        self.last_response: tuple[object, int, StepResponse | None] = None, 0, None  # to what, and at which sample
        self.drawn = False  # a page shows the run; a program that only reads samples has no use for a baseline
        self._last_change: tuple[list[str], float] = [], 0.0  # its keys, and when it came
        self.identifying: Identifying | None = None
        self.identified_for: object = None  # the state of the run when the need for a model was last looked at
        self.failed = False
        self.refused_move = ""  # why a program's last move was not taken
        self._moved_at = -math.inf

    @property
    def busy(self) -> bool:
        return self.held or self.replaying

    @property
    def rate(self) -> float:
        """Samples a second."""
        return self.position.speed / self.run.plant.sample_h

    @property
    def goal(self) -> int:
        """The sample at which the run stands, or will stand once it has been replayed."""
        if not self.replaying:
            return self.run.sample
        file_end = self.run.file_end
        return self.position.sample if file_end is None else min(self.position.sample, file_end)

    @property
    def waiting(self) -> bool:
        """Only a move of the user's program, and not the clock, brings the next sample."""
        return self.run.next_wait == self.run.sample

    @property
    def ended(self) -> bool:
        """Play goes on past a scenario's end, and so lets a program do that too."""
        start = self.run.start
        finished = self.run.sample == start.samples and not (start.endless or self.position.playing)
        return finished or bool(self._file_sentence())

    def just_now(self, sample: int) -> bool:
        """Whether the run stands at this sample, or in play has passed it within a second."""
        return 0 <= self.run.sample - sample < max(self.rate * self.position.playing, 1)

    def program(self) -> dict[str, object] | None:
        """The type `Program` of assets/js/room/typed.js, while the controller is a user's program."""
        run = self.run
        if not run.external:
            return None
        return {
            "stage": "ended" if self.ended else "waiting" if self.waiting else "replaying",
            "at_h": run.simulation.time_h,
            "until_h": run.moves.end * run.plant.sample_h,
            "moving": time.monotonic() < self._moved_at + _SILENT_S,
            "refused": self.refused_move,
            "inputs": {name: run.simulation.actuators.position[name] for name in run.plant.machines},
        }

    @contextmanager
    def occupied(self) -> Iterator[None]:
        self.held, self.busy_since = True, time.monotonic()
        try:
            yield
        finally:
            self.held, self.asked_at = False, time.monotonic()

    def begin(self, run: LiveRun, position: Position) -> None:
        """Take this run in place of any before it. `replay_slice` then brings it to the position."""
        self.run, self.position, self.branch, self.tuning_before = run, position, None, None
        self._stored_point: str | None = None
        self.replaying = position.sample > run.sample
        self._restart_clock()

    def replay_slice(self) -> None:
        run, goal = self.run, self.goal
        self.replaying = False  # so that a failure is stored as the run's position
        with self._stopping_on_failure():
            run.step_toward(goal)
            self.replaying = run.sample < self.position.sample and not self._file_sentence()
            if not self.replaying and run.sample == run.start.samples and not run.start.endless:
                self._stop(_FINISHED)
        self.clock = run.sample - 1.0

    def tick(self, now: float) -> bool:
        """Catch up with the wall clock for one slice. True if samples are still due."""
        elapsed, self._ticked_at = now - self._ticked_at, now
        if not self.position.playing or self.busy or self.waiting:
            return False
        self.clock += min(elapsed, _MOST_DEBT_S + 1) * self.rate
        if self.clock < self.run.sample and self.run.sample:
            return False
        debt_s = (self.clock - self.run.sample - 1) / self.rate
        if debt_s > _MOST_DEBT_S / 2 and self.baseline and self.position.speed <= self.run.plant.speed:
            self.baseline.stop()  # the server is full, and the baseline takes as long as the run itself
        if debt_s > _MOST_DEBT_S:
            self.clock, self.behind_until = self.run.sample + self.rate * _MOST_DEBT_S / 2, now + 5
        self._step_toward(min([max(math.floor(self.clock), 0) + 1, *self._waits()]))
        return self.position.playing and self.clock >= self.run.sample

    def rest(self, now: float) -> None:
        """Let the time pass unused."""
        self._ticked_at = now

    def change(self, changes: list[tuple[str, Any]]) -> Work[float]:
        """Returns the time at which the changes take effect."""
        run, at_h = self.run, self.run.simulation.time_h
        with self.occupied():
            yield from self.mend()
            made = yield from run.with_changes(changes)
        keys = [key for key, _ in changes]
        # Choosing a controller ends the replay of a program's moves, which would else come back with `external`.
        moves = run.moves.before(run.sample) if "controller.kind" in keys else run.moves
        self._store(made, moves=moves)
        self._keep_for_comparison(keys)
        run.take(moves)
        run.adopt(made)
        self.revision += 1
        if self.waiting:
            self.clock = run.sample - 1.0
        elif self.position.playing and 0 < run.sample - self.clock <= min(1, _EAGER_S * self.rate):
            self._step_toward(run.sample + 1)
        return at_h

    def move(self, inputs: object) -> None:
        """One sample under a program's move, whatever the pace. Recorded moves from there on are dropped."""
        run, sample = self.run, self.run.sample
        if self.ended:
            raise InputError(self._file_sentence() or _FINISHED)
        run.check_room(moves := with_move(run.simulation, inputs))
        self._store(moves=moves, sample=sample + 1)
        run.take(moves)
        self.notice, self.refused_move, self._moved_at = "", "", time.monotonic()
        self._step_toward(sample + 1)
        self.clock = run.sample - 1.0
        if self.failed:
            raise SimulationError(self.notice)

    def carry(self, start: Scenario, packed: bytes) -> None:
        self._store(start=packed)
        self.run.adopt(self.run.made, start)
        self.revision += 1

    def set_pace(self, playing: bool, speed: float) -> Work[None]:
        if playing:
            yield from self._recover()
        self._store(playing=playing, speed=speed)
        self.clock = min(max(self.clock, self.run.sample - 1.0), self.run.sample - 1e-9)

    def step_once(self) -> Work[None]:
        yield from self._recover()
        self._store(playing=False, sample=self.run.sample + 1)
        self._step_toward(self.run.sample + 1)
        self.clock = self.run.sample - 1.0

    def rewind(self, sample: int) -> Work[None]:
        """Go back and pause. What followed stays as the branch's earlier future."""
        run, end = self.run, min(self.run.sample, sample + self.run.capacity)
        with self.occupied():
            made = yield from run.made_for_branch(sample)
            earlier = run.history.read(sample, end) if run.history.first <= sample else None
            self._store(made, moves=(moves := run.moves.before(sample)), playing=False, sample=sample)
            yield from run.go_back(sample)
            if earlier is None:
                earlier = (yield from run.explore(end - sample)).read()
        run.take(moves)
        run.adopt(made)
        self.branch = Branch(run, earlier) if end > sample else None
        self._restart_clock()

    def mend(self) -> Work[None]:
        """A failed step may have left the state half changed, so restore it."""
        if self.failed:
            yield from self.run.go_back(self.run.sample)
            self.failed = False

    def acknowledge(self, alarms: list[str]) -> None:
        self._store(acknowledged=alarms)
        self.revision += 1

    def lease(self) -> None:
        """Before samples are shown, make sure that a restart would come at least as far."""
        lease = min(int(_LEASE_S * self.rate), self.run.recovered_samples)  # a restart has to compute it
        lease *= self.position.playing and time.monotonic() > self.behind_until
        left = self.position.sample - self.run.sample
        # It is renewed early, so that a poll need not wait while someone else's large record is written.
        if left < 0 or (left < lease / 3 and self._records.store.is_free()):
            ahead = self.run.sample + lease
            ahead = min([ahead, *self._ends(), *self._waits()]) if self.position.playing else self.run.sample
            self.position.sample = ahead  # even if the write fails: the next try is then a lease later
            with suppress(Refusal):
                self._write(self.position)

    def settle(self) -> None:
        """Store the exact position, before the run sleeps or the worker stops."""
        if not self.busy:
            with suppress(Refusal):
                self._store()

    def _keep_for_comparison(self, keys: list[str]) -> None:
        """Before a change is taken. A dragged slider is compared with where the drag began."""
        (last_keys, last_at), now, config = self._last_change, time.monotonic(), self.run.config()
        self._last_change = keys, now
        if not self.drawn or (keys == last_keys and now - last_at < _DRAG_S):
            return
        # A user's program cannot be asked what it would have done.
        self.baseline = None if self.run.meets_program else Baseline(self.run, keys)
        if any(key.startswith("controller.") for key in keys):
            tuning = {key: value for key, value in config.flat().items() if key.startswith("controller.")}
            self.tuning_before = None if self.run.external else tuning

    def _store(
        self, made: _Made = None, start: bytes | None = None, moves: Moves | None = None, **changes: Any
    ) -> None:
        changes.setdefault("sample", self.run.sample)
        position = replace(self.position, **changes)
        self._write(position, made, start, moves)
        self.position = position

    def _write(
        self, position: Position, made: _Made = None, start: bytes | None = None, moves: Moves | None = None
    ) -> None:
        """The checkpoint goes with every other change, so a stored one never belongs to an abandoned future."""
        point = self.run.recovery_point
        with self._records.store.transaction():
            self._records.write(self.id, position, made, start, None if point == self._stored_point else point)
            if moves is not None and moves is not self.run.moves:
                self._records.write_moves(self.id, self.run.moves, moves, self.run.plant)
        self._stored_point = point

    def _restart_clock(self) -> None:
        self.epoch, self.notice, self.failed = secrets.token_hex(4), "", False
        self.baseline, self._last_change, self.refused_move, self.recent = None, ([], 0.0), "", (0, {})
        self.clock = self.run.sample - 1.0

    def _ends(self) -> list[int]:
        """The samples ahead at which the run pauses by itself."""
        run, file_end = self.run, self.run.file_end
        ends = [] if run.start.endless or run.sample >= run.start.samples else [run.start.samples]
        return ends if file_end is None else [*ends, max(file_end, run.sample)]

    def _waits(self) -> list[int]:
        """The sample ahead at which the run waits for a program, if there is one."""
        return [] if (wait := self.run.next_wait) is None else [wait]

    def _step_toward(self, sample: int) -> None:
        with self._stopping_on_failure():
            ends = self._ends()
            try:
                self.run.step_toward(min([sample, *ends]))
            finally:
                if self.baseline:
                    self.baseline.keep_up(self.run)
            if self.run.sample in ends:
                self._stop(self._file_sentence() or _FINISHED)
            elif self.waiting:
                self.clock = self.run.sample - 1.0

    @contextmanager
    def _stopping_on_failure(self) -> Iterator[None]:
        """A fault in one run must not take the others down."""
        try:
            yield
        except (SimulationError, InputError) as error:
            self._fail(str(error))
        except Exception:
            log.exception("A run failed")
            self._fail("The run stopped on an internal error.")

    def _file_sentence(self) -> str:
        end = self.run.file_end
        if end is None or self.run.sample < end:
            return ""
        return "The influent file ends here. Choose another pattern to go on, or reset to start again."

    def _fail(self, sentence: str) -> None:
        self.failed = True
        self._stop(f"{sentence} Its history is kept: change a setting and play, or rewind.")

    def _stop(self, notice: str) -> None:
        self.position.playing, self.notice, self.clock = False, notice, self.run.sample - 1.0
        self.settle()

    def _recover(self) -> Work[None]:
        """Get ready to step again."""
        if sentence := self._file_sentence():
            raise InputError(sentence)
        with self.occupied():
            yield from self.mend()
        self.notice = ""
