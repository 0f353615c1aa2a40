"""A run that can be steered, read and rewound. It knows no clock and no store."""

import json
import logging
import time
from collections.abc import Generator, Iterable, Sequence
from copy import copy, deepcopy
from dataclasses import replace
from typing import Any, NamedTuple, Self, TypeVar

from wwtp_sim.core.arrays import Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.core.kernel_cache import sources_digest
from wwtp_sim.core.metrics import Totals
from wwtp_sim.fuzzy.model import NO_MODEL
from wwtp_sim.scenario.changes import changed
from wwtp_sim.scenario.events import Event, after_events, by_sample, in_order, sample_at, time_of, with_made
from wwtp_sim.scenario.moves import BLOCK, Moves
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.batch import file_samples
from wwtp_sim.simulation.checkpoint import checkpoint, recall, remembered, resumed
from wwtp_sim.simulation.history import History
from wwtp_sim.simulation.loop import Simulation
from wwtp_sim.simulation.models import MODEL, lacks_model

T = TypeVar("T")
# Long work is a generator, so that other runs get their turn. It yields True while it has work, False while it waits.
Work = Generator[bool, None, T]

SLICE_S = 0.002
KEPT_SAMPLES = 3000
MOST_MOVED = 1_000_000  # moves times actuators: a scenario with them can still be sent to a server
_MOST_CHECKPOINTS = 32
_CHECKPOINT_S = 0.1  # of computing: about what a rewind has to replay
_RECOVERY_WORK = 500  # of history that is replayed after a crash, in the unit of `Plant.sample_work`
_STRETCH = 150  # samples, about a slice
_WORLD = ("influent.", "faults.", "plant.")  # what happens to the plant, rather than what its operator does
log = logging.getLogger(__name__)


def head_start_h(start: Scenario) -> float:
    """Where a run stands when a page opens it. It takes no sample from a user's program."""
    usual, table = start.plant.head_start_h, start.config.table
    head_h = min(usual, start.duration_h / 6, table.span_h / 6 if table else usual)
    wait = _next_wait(start.external_spans(), start.moves.end)
    return head_h if wait is None else min(head_h, time_of(wait, start.plant.sample_h))


def _next_wait(spans: list[range], since: int) -> int | None:
    return next((max(span.start, since) for span in spans if since < span.stop), None)


class _Checkpoint(NamedTuple):
    sample: int
    text: str  # JSON


class LiveRun:
    """`start` is the scenario that was opened; `made` are the events added since. `moves` replace its own."""

    def __init__(self, start: Scenario, made: Iterable[Event] = (), moves: Moves | None = None) -> None:
        self.start, self.made = start, tuple(made)
        self.plant = start.plant
        self.check_room(moves := start.moves if moves is None else moves)
        events = with_made(start.config, start.events, self.made)
        self.simulation = Simulation(replace(start, moves=moves).with_events(events))
        self._spans = self.simulation.scenario.external_spans()
        self.window = sample_at(self.plant.window_h, self.plant.sample_h)
        self.capacity = max(KEPT_SAMPLES, self.window)
        self.history = History(capacity=self.capacity)
        self.last_row: Row | None = None
        self.live_metrics = [metric for metric in self.plant.metrics if metric.live]
        self._totals, self._totalled = Totals(self.live_metrics, self.plant.sample_h), 0
        self.recovered_samples = max(self.window, min(self.capacity, _RECOVERY_WORK // self.plant.sample_work))
        self._checkpoints = [self._taken()]  # for rewinds, thinned as they pile up
        self._recent = list(self._checkpoints)  # for a crash, at even steps
        self._spacing_s, self._spent_s = _CHECKPOINT_S, 0.0

    @property
    def sample(self) -> int:
        """How many samples have been recorded."""
        return self.simulation.sample

    @property
    def file_end(self) -> int | None:
        """Where the influent file runs out, while the run is on one."""
        return (
            file_samples(self.start) if self.start.config.table and self.config().influent.pattern == "file" else None
        )

    @property
    def moves(self) -> Moves:
        return self.simulation.scenario.moves

    @property
    def external(self) -> bool:
        """Whether the next sample is a user's program's to move."""
        return _next_wait(self._spans, self.sample) == self.sample

    @property
    def next_wait(self) -> int | None:
        """The first sample to come that needs a move of that program, and has none recorded."""
        return _next_wait(self._spans, max(self.sample, self.moves.end)) if self._spans else None

    @property
    def meets_program(self) -> bool:
        """Now or later."""
        return _next_wait(self._spans, self.sample) is not None

    def check_room(self, moves: Moves) -> None:
        if len(moves.blocks) * BLOCK > (most := MOST_MOVED // len(self.plant.machines)):
            raise InputError(f"A live run of this plant holds about {most:,} moves; start again, or use wwtp-sim run.")

    def take(self, moves: Moves) -> None:
        """They differ only from the present sample on."""
        self.simulation.scenario = replace(self.simulation.scenario, moves=moves)

    def config(self) -> Config:
        """The settings that the next sample will use."""
        return after_events(self.simulation.config, self.simulation.due_events(), self.plant.sample_h)

    def scenario(self, samples: int) -> Scenario:
        """The scenario that replays this many samples of the run."""
        return replace(self.simulation.scenario, duration_h=time_of(max(samples, 1), self.plant.sample_h))

    def present(self) -> Scenario:
        """The settings in force, without events or moves."""
        return replace(self.start, config=self.config(), events=(), moves=Moves())

    def twin(self) -> Self:
        """A run in the same state, which goes on by itself."""
        twin = copy(self)
        twin.simulation, twin.history, twin._totals = deepcopy((self.simulation, self.history, self._totals))
        twin._checkpoints, twin._recent = list(self._checkpoints), list(self._recent)
        return twin

    @property
    def recovery_point(self) -> str:
        """A checkpoint from which a replay is short, and yet brings back the history. Empty for the start."""
        return self._recent[0].text if self._recent[0].sample else ""

    def skip_to(self, recovery_point: str, goal: int) -> None:
        """Go on from there, if it lies well before the goal. It is only a cache, so any doubt means a full replay."""
        try:
            data = json.loads(recovery_point)
            point = _Checkpoint(data["simulation"]["sample"], recovery_point)
            if data["sources"] == sources_digest() and 0 < point.sample <= goal - self.window:
                self._restore(point)
                self._checkpoints.append(point)
                self._recent, self.history = [point], History(self.sample, self.capacity)
        except Exception as error:
            log.warning("A stored checkpoint could not be used (%s), so its run is replayed.", type(error).__name__)

    def totals(self) -> dict[str, float]:
        self._totals.add(self.history.read(self._totalled))
        self._totalled = self.sample
        return self._totals.values()

    def step_toward(self, sample: int) -> None:
        """Step for one slice of time at most, and at least once if there is anything to do."""
        began = now = time.perf_counter()
        while self.sample < sample and now - began < SLICE_S:
            if columns := self.simulation.stretch(min(sample - self.sample, _STRETCH)):
                self.last_row = {name: values.item(-1) for name, values in columns.items()}
                self.history.extend(columns)
            else:
                self.last_row = self.simulation.step()
                self.history.append(self.last_row)
            now = time.perf_counter()
        self._spent_s += now - began
        if self.sample - self._recent[-1].sample >= self.recovered_samples // 3:
            self._recent.append(self._taken())
            while self.sample - self._recent[1].sample >= self.recovered_samples:
                del self._recent[0]
        if self._spent_s > self._spacing_s:
            self._checkpoint()
        elif self.sample - self._totalled > self.capacity // 2:
            self.totals()

    def run_to(self, sample: int) -> Work[None]:
        while self.sample < sample:
            self.step_toward(sample)
            yield True

    def with_changes(self, changes: list[tuple[str, Any]]) -> Work[tuple[Event, ...]]:
        """`made` with these changes at the next sample, checked against all that is still to happen."""
        simulation, at_h = self.simulation, self.simulation.time_h
        made = list(self.made)
        for key, value in changes:
            # A dragged slider sends many values within one sample, and only the last of them counts.
            if made and made[-1][:2] == (at_h, key) and key != "controller.kind":
                made.pop()
            made.append(Event(at_h, key, value))
        ordered = in_order(made)
        coming = in_order(self.start.events + ordered)[simulation.events_done :]
        due = [event for event in coming if sample_at(event.at_h, self.plant.sample_h) <= self.sample]
        config = changed(simulation.config, [(event.key, event.value) for event in due], at_h)
        if lacks_model(config) and getattr(config.controller, "model", None) != NO_MODEL:
            # The run goes on without one for now, and so must its replay.
            return (yield from self.with_changes([*changes, (MODEL, NO_MODEL)]))
        yield from self._check(config, coming[len(due) :])
        return ordered

    def made_for_branch(self, sample: int) -> Work[tuple[Event, ...]]:
        """`made` after going back: the weather and the faults still come, the operator's later moves do not."""
        before = time_of(sample, self.plant.sample_h)
        moves = {f"plant.{name}" for name, about in self.plant.Parameters.declared().items() if about.operated}
        made = tuple(e for e in self.made if e.at_h < before or (e.key.startswith(_WORLD) and e.key not in moves))
        if len(made) < len(self.made):
            text = next(c for c in reversed(self._checkpoints) if c.sample <= sample).text
            past = resumed(self.simulation.scenario, json.loads(text))
            yield from self._check(past.config, in_order(self.start.events + made)[past.events_done :])
        return made

    def adopt(self, made: tuple[Event, ...], start: Scenario | None = None) -> None:
        """Take events that differ only from the present sample on, and a start that only carries more models."""
        self.start, self.made = start or self.start, made
        events = with_made(self.start.config, self.start.events, made)
        self.simulation.scenario = replace(self.start, events=events, moves=self.moves)
        self._spans = self.simulation.scenario.external_spans()
        self.simulation.config = replace(self.simulation.config, models=self.start.config.models)

    def go_back(self, sample: int) -> Work[None]:
        """Restore the state at an earlier sample, bit for bit, with a window of history before it."""
        in_history = self.history.first <= max(sample - self.window, 0)
        latest = sample - 1 if in_history else sample - self.window  # replay one at least, for `last_row`
        self._checkpoints = [c for i, c in enumerate(self._checkpoints) if i == 0 or c.sample <= latest]
        far_enough = [c for c in self._checkpoints if c.sample <= max(sample - self.recovered_samples, 0)][-1]
        self._recent = [c for c in self._recent if c.sample <= latest] or [far_enough]
        self._restore(max(self._checkpoints[-1], self._recent[-1]))
        self.history.truncate(self.sample)
        yield from self.run_to(sample)

    def explore(self, samples: int) -> Work[History]:
        """What would follow, without moving the run. It ends early where the run would fail."""
        simulation, history = deepcopy(self.simulation), History(self.sample)
        while history.end - history.first < samples:
            began = time.perf_counter()
            try:
                while history.end - history.first < samples and time.perf_counter() - began < SLICE_S:
                    history.append(simulation.step())
            except SimulationError:
                break
            yield True
        return history

    def _check(self, config: Config, events: Sequence[Event]) -> Work[None]:
        """Raise `InputError` unless all these events can follow. There may be thousands."""
        sample_h, began = self.plant.sample_h, time.perf_counter()
        for _, together in by_sample(events, sample_h):
            config = after_events(config, together, sample_h)
            if time.perf_counter() - began > SLICE_S:
                yield True
                began = time.perf_counter()

    def _taken(self) -> _Checkpoint:
        self.totals()
        data = checkpoint(self.simulation) | {"totals": remembered(self._totals), "sources": sources_digest()}
        return _Checkpoint(self.sample, json.dumps(data))

    def _restore(self, point: _Checkpoint) -> None:
        data, totals = json.loads(point.text), Totals(self.live_metrics, self.plant.sample_h)
        recall(totals, data["totals"])
        self.simulation = resumed(self.simulation.scenario, data)
        self._totals, self._totalled, self.last_row = totals, self.sample, None

    def _checkpoint(self) -> None:
        self._checkpoints.append(self._taken())
        self._spent_s = 0.0
        if len(self._checkpoints) > _MOST_CHECKPOINTS:
            self._checkpoints = self._checkpoints[::2]
            self._spacing_s *= 2
