"""What the web process may ask of a worker about a run, and what it gets back.

A field of the type `object` is as a visitor sent it, and is checked here.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, NotRequired, TypedDict, TypeVar, dataclass_transform

from wwtp_sim.analysis.exports import check_size
from wwtp_sim.analysis.workload import is_long_export
from wwtp_sim.core.arrays import Columns, Row
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.fuzzy.model import BUILT_IN_MODELS, FuzzyModel
from wwtp_sim.live import view
from wwtp_sim.live.host import Host
from wwtp_sim.live.run import Work, head_start_h
from wwtp_sim.live.session import FASTEST, SLOWEST, Session
from wwtp_sim.scenario.events import number, parse_event, sample_at
from wwtp_sim.scenario.loading import from_outside
from wwtp_sim.scenario.scenario import MAX_MODELS, MAX_SAMPLES, Scenario
from wwtp_sim.storage.runs import Position, packed_start
from wwtp_sim.storage.saved import Snapshot, Written

R = TypeVar("R")
REQUESTS: dict[str, type["Request[Any]"]] = {}
LOOK_AHEAD_H = 48.0
MOST_INFLUENT_VALUES = 4_000_000  # that one live run may keep in memory


class Changed(TypedDict):
    at_h: float


class Samples(TypedDict):
    cursor: int
    first: int
    columns: Columns  # they arrive as lists


class Shown(Samples):
    state: view.Shown
    setup: NotRequired[view.Shown]
    earlier: NotRequired[Columns | None]


class Busy(TypedDict):
    busy: bool
    share: float  # of its replay


class Export(TypedDict):
    scenario: Written
    long: bool


class Present(TypedDict):
    scenario: Written
    row: Row | None


@dataclass_transform(frozen_default=True)
class Request(Generic[R]):
    """Each subclass is a dataclass, whose fields travel as JSON, as does its reply."""

    def __init_subclass__(cls) -> None:
        REQUESTS[cls.__name__] = dataclass(frozen=True)(cls)

    def answer(self, host: Host, run: str) -> Work[R]:
        raise NotImplementedError


class Ping(Request[None]):
    compiled: Sequence[str] = ()  # the plants that can now be loaded from the cache

    def answer(self, host: Host, run: str) -> Work[None]:
        yield from ()
        host.load_plants(self.compiled)


class Drop(Request[None]):
    def answer(self, host: Host, run: str) -> Work[None]:
        yield from ()
        host.drop(run)


class Create(Request[None]):
    scenario: object
    speed: object = None
    start_h: object = 0  # where the run stands when it opens; None gives the plant's usual head start
    playing: object = True

    def answer(self, host: Host, run: str) -> Work[None]:
        start = yield from host.in_thread(_scenario, self.scenario)
        yield from host.open(run, start, self._position(self.scenario, start, self.speed))

    def _position(self, source: object, start: Scenario, speed: object) -> Position:
        plant, start_h = start.plant, head_start_h(start) if self.start_h is None else self.start_h
        sample = sample_at(number("start_h", start_h, 0, MAX_SAMPLES * plant.sample_h), plant.sample_h)
        name = source if isinstance(source, str) else ""
        return Position(sample, plant.speed if speed is None else _speed(speed), _flag(self.playing), name)


class Load(Create):
    """Put another scenario in this run's place, or with None start its own again. Links to the run stay good."""

    scenario: object = None
    start_h: object = None

    def answer(self, host: Host, run: str) -> Work[None]:
        source, speed = self.scenario, self.speed
        start = None if source is None else (yield from host.in_thread(_scenario, source))
        session = yield from host.available(run, replaying_too=True)
        if start is None:
            start, source = session.run.start, session.position.name
        if speed is None and start.plant is session.run.plant:
            speed = session.position.speed
        yield from host.restart(session, start, self._position(source, start, speed))


class Change(Request[Changed]):
    """Change settings at the next sample: all or none."""

    changes: Sequence[tuple[object, object]]  # keys and values

    def answer(self, host: Host, run: str) -> Work[Changed]:
        events = [parse_event({"at_h": 0, "set": key, "value": value}) for key, value in self.changes]
        session = yield from host.available(run)
        return {"at_h": (yield from session.change([(event.key, event.value) for event in events]))}


class CarryModel(Request[str]):
    """Add a fuzzy model to the run's scenario. The reply is the name to set as `controller.model`."""

    name: str
    model: object

    def answer(self, host: Host, run: str) -> Work[str]:
        parsed = FuzzyModel.from_dict(self.model)
        session = yield from host.available(run)
        carried = session.run.start.config.models
        # A name in use keeps its model, or the past would replay differently.
        for free in (self.name, *(f"{self.name} {copy}" for copy in range(2, MAX_MODELS + 3))):
            if free in carried and carried[free].to_dict() == parsed.to_dict():
                return free
            if free not in carried and free not in BUILT_IN_MODELS:
                break
        start = session.run.start.with_model(free, parsed)
        with session.occupied():
            session.carry(start, (yield from host.in_thread(packed_start, start)))
        return free


class Pace(Request[None]):
    playing: object = None
    speed: object = None

    def answer(self, host: Host, run: str) -> Work[None]:
        session = yield from host.available(run)
        playing = session.position.playing if self.playing is None else _flag(self.playing)
        yield from session.set_pace(playing, session.position.speed if self.speed is None else _speed(self.speed))


class Step(Request[None]):
    def answer(self, host: Host, run: str) -> Work[None]:
        yield from (yield from host.available(run)).step_once()


class Rewind(Request[None]):
    to_h: object

    def answer(self, host: Host, run: str) -> Work[None]:
        session = yield from host.available(run)
        to_h = number("The time", self.to_h, 0, session.run.simulation.time_h)
        yield from session.rewind(sample_at(to_h, session.run.plant.sample_h))


class LookAhead(Request[dict[str, Columns]]):
    def answer(self, host: Host, run: str) -> Work[dict[str, Columns]]:
        live = (yield from host.available(run)).run
        samples = sample_at(LOOK_AHEAD_H, live.plant.sample_h)
        if live.file_end is not None:
            samples = min(samples, live.file_end - live.sample)
        return {"columns": view.drawn_columns(live.plant, (yield from live.explore(samples)).read())}


class Acknowledge(Request[None]):
    def answer(self, host: Host, run: str) -> Work[None]:
        session = yield from host.available(run)
        session.acknowledge([view.alarm_id(alarm) for alarm in session.run.simulation.alarms.log])


class GetSamples(Request[Samples]):
    after: int

    def answer(self, host: Host, run: str) -> Work[Samples]:
        return _samples((yield from host.available(run)), self.after)


class Poll(Request[Shown | Busy]):
    """The samples for a page, with all else that it shows. It waits for a slow step, but never for a replay."""

    after: int
    revision: str

    def answer(self, host: Host, run: str) -> Work[Shown | Busy]:
        free = yield from host.wait_while(lambda: host.overdue(run))
        session = host.find(run)
        if session.busy or not free:
            return Busy(busy=True, share=session.run.sample / session.position.sample if session.replaying else 0.0)
        fresh = self.revision.partition(".")[0] != session.epoch
        reply: Shown = {**_samples(session, 0 if fresh else self.after), "state": view.state(session)}
        if self.revision != reply["state"]["revision"]:
            reply["setup"] = view.setup(session)
        if fresh:
            reply["earlier"] = view.earlier_future(session)
        return reply


class GetSnapshot(Request[Snapshot]):
    def answer(self, host: Host, run: str) -> Work[Snapshot]:
        session = yield from host.available(run)
        session.lease()
        now = session.run.simulation
        return {"scenario": now.scenario.to_dict(), "time_h": now.time_h, "speed": session.position.speed}


class GetReplay(Request[Written]):
    """The scenario that ends now."""

    def answer(self, host: Host, run: str) -> Work[Written]:
        session = yield from host.available(run)
        session.lease()
        return session.run.scenario(session.goal).to_dict()


class GetExport(Request[Export]):
    """That scenario for a download, with whether it will take long. It is answered, or refused, without a replay."""

    form: str

    def answer(self, host: Host, run: str) -> Work[Export]:
        session = yield from host.available(run, replaying_too=True)
        session.lease()
        scenario, columns = session.run.scenario(session.goal), len(session.run.history.names)
        check_size(scenario, self.form, columns)
        return {"scenario": scenario.to_dict(), "long": is_long_export(scenario, self.form, columns)}


class GetPresent(Request[Present]):
    """The settings in force as a scenario without events, and the last sample."""

    def answer(self, host: Host, run: str) -> Work[Present]:
        live = (yield from host.available(run)).run
        return {"scenario": replace(live.start, config=live.config(), events=()).to_dict(), "row": live.last_row}


def _samples(session: Session, after: int) -> Samples:
    session.lease()
    history = session.run.history
    return {"cursor": history.end, "first": max(after, history.first), "columns": history.read(after)}


def _scenario(source: object) -> Scenario:
    scenario = from_outside(source)
    table = scenario.config.table
    if table and len(table.time_h) * (len(table.columns) + 1) > MOST_INFLUENT_VALUES:
        raise InputError(
            f"A live run's influent may hold {MOST_INFLUENT_VALUES:,} numbers; use a shorter file, or wwtp-sim run."
        )
    return scenario


def _flag(playing: object) -> bool:
    if not isinstance(playing, bool):
        raise InputError(f"playing must be true or false, not {quoted(playing)}.")
    return playing


def _speed(speed: object) -> float:
    try:
        return number("speed", speed, SLOWEST * 0.99, FASTEST)
    except InputError:
        raise InputError(
            f"speed must be from 1/3600 (real time) to {FASTEST:g} plant hours a second, not {quoted(speed)}."
        ) from None
