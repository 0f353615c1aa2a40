"""What the web process may ask of a worker about a run, and what it gets back.

An argument of the type `object` is as a visitor sent it, and is checked here.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Concatenate, Generic, NotRequired, ParamSpec, TypedDict, TypeVar

from wwtp_sim.analysis.exports import check_size
from wwtp_sim.analysis.workload import is_long_export
from wwtp_sim.core.arrays import Columns, Row
from wwtp_sim.core.errors import InputError, Refusal, quoted
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.live import models, view
from wwtp_sim.live.description import describe
from wwtp_sim.live.host import Host
from wwtp_sim.live.run import Work, head_start_h
from wwtp_sim.live.session import FASTEST, SLOWEST, Session
from wwtp_sim.live.step_response import StepResponse, step_response
from wwtp_sim.scenario.changes import changed
from wwtp_sim.scenario.events import number, parse_event, sample_at
from wwtp_sim.scenario.loading import from_outside
from wwtp_sim.scenario.scenario import MAX_SAMPLES, Scenario
from wwtp_sim.storage.runs import Position
from wwtp_sim.storage.saved import Snapshot, Written

P = ParamSpec("P")
R = TypeVar("R")
_ANSWERS: dict[str, Callable[..., Work[Any]]] = {}
LOOK_AHEAD_H = 48.0
MOST_INFLUENT_VALUES = 4_000_000  # that one live run may keep in memory


class Samples(TypedDict):
    cursor: int
    first: int
    columns: Columns  # they arrive as lists


class Shown(Samples):
    state: view.Shown
    poll_s: float
    setup: NotRequired[view.Shown]
    plant: NotRequired[view.Shown]
    earlier: NotRequired[Columns | None]


class Busy(TypedDict):
    busy: bool
    share: float  # of its replay


class Present(TypedDict):
    scenario: Written
    row: Row | None


@dataclass(frozen=True)
class Request(Generic[R]):
    name: str
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]

    def answer(self, host: Host, run: str) -> Work[R]:
        return _ANSWERS[self.name](host, run, *self.arguments, **self.keywords)


def request(answer: Callable[Concatenate[Host, str, P], Work[R]]) -> Callable[P, Request[R]]:
    """A call of the function, without `host` and `run`, then makes the message, with the types that it declares."""
    _ANSWERS[answer.__name__] = answer
    return lambda *given, **named: Request(answer.__name__, given, named)


@request
def ping(host: Host, run: str, compiled: Sequence[str] = ()) -> Work[None]:
    """`compiled` are the plants that can now be loaded from the cache."""
    yield from ()
    host.load_plants(compiled)


@request
def drop(host: Host, run: str) -> Work[None]:
    yield from ()
    host.drop(run)


@request
def create(
    host: Host, run: str, scenario: object, speed: object = None, start_h: object = 0, playing: object = True
) -> Work[None]:
    """`start_h` is where the run stands when it opens; None gives the plant's usual head start."""
    start = yield from _opened(host, scenario)
    yield from host.open(run, start, _position(scenario, start, speed, start_h, playing))


@request
def load(
    host: Host,
    run: str,
    scenario: object = None,
    speed: object = None,
    start_h: object = None,
    playing: object = True,
    shift: str = "",
) -> Work[None]:
    """Put another scenario in this run's place, or with None start its own again. Links to the run stay good.

    `shift` names the drill that the scenario is of.
    """
    start = None if scenario is None else (yield from _opened(host, scenario))
    session = yield from host.available(run, replaying_too=True)
    before, rewinds = session.position, 0
    if start is None:
        start, scenario, shift, rewinds = session.run.start, before.name, before.shift, before.rewinds + 1
    if speed is None and start.plant.kind == session.run.plant.kind:
        speed = before.speed
    position = replace(_position(scenario, start, speed, start_h, playing), shift=shift, rewinds=rewinds)
    yield from host.restart(session, start, position)


@request
def change(host: Host, run: str, changes: Sequence[tuple[object, object]]) -> Work[float]:
    """Change settings, as pairs of key and value, at the next sample: all or none. Returns that sample's time."""
    events = [parse_event({"at_h": 0, "set": key, "value": value}) for key, value in changes]
    session = yield from host.available(run)
    pairs = [(event.key, event.value) for event in events]
    try:
        at_h = yield from session.change(pairs)
    except InputError as error:
        if not view.is_secret(session) or isinstance(error, Refusal):
            raise
        changed(session.run.config(), pairs, session.run.simulation.time_h)  # a fault of its own can be named
        raise InputError("This change cannot be made during this shift.") from None
    models.identify_if_needed(host, session)
    return at_h


@request
def carry_model(host: Host, run: str, name: str, model: object) -> Work[str]:
    """Add a fuzzy model to the run's scenario. Returns the name to set as `controller.model`."""
    parsed = FuzzyModel.from_dict(model)
    return (yield from models.carry(host, (yield from host.available(run)), parsed, name))


@request
def pace(host: Host, run: str, playing: object = None, speed: object = None) -> Work[None]:
    session = yield from host.available(run)
    position = session.position
    yield from session.set_pace(
        position.playing if playing is None else _flag(playing), position.speed if speed is None else _speed(speed)
    )


@request
def step(host: Host, run: str) -> Work[None]:
    yield from (yield from host.available(run)).step_once()


@request
def rewind(host: Host, run: str, to_h: object) -> Work[None]:
    session = yield from host.available(run)
    live = session.run
    sample = sample_at(number("The time", to_h, 0, live.simulation.time_h), live.plant.sample_h)
    session.position.rewinds += 1
    yield from session.rewind(sample)


@request
def look_ahead(host: Host, run: str) -> Work[dict[str, Columns]]:
    live = (yield from _disclosed(host, run)).run
    samples = sample_at(LOOK_AHEAD_H, live.plant.sample_h)
    if live.file_end is not None:
        samples = min(samples, live.file_end - live.sample)
    return {"columns": view.drawn_columns(live.plant, (yield from live.explore(samples)).read())}


@request
def respond_to_step(host: Host, run: str, output: object) -> Work[StepResponse | None]:
    """After a lecturer's change, all who watch ask at once, and get the same answer."""
    session = yield from host.available(run)
    asked, (answered, sample, response) = (session.epoch, session.revision, output), session.last_response
    if asked != answered or not session.just_now(sample):
        response = yield from step_response(session.run, output, session.tuning_before)
        session.last_response = asked, session.run.sample, response
    return response


@request
def acknowledge(host: Host, run: str) -> Work[None]:
    session = yield from host.available(run)
    session.acknowledge([view.alarm_id(alarm) for alarm in session.run.simulation.alarms.log])


@request
def samples(host: Host, run: str, after: int) -> Work[Samples]:
    return _samples((yield from host.available(run)), after, host)


@request
def poll(host: Host, run: str, after: int, revision: str) -> Work[Shown | Busy]:
    """`samples` for a page, with all else that it shows. It waits for a slow step, but never for a replay."""
    free = yield from host.wait_while(lambda: host.overdue(run))
    session = host.find(run)
    if session.busy or not free:
        return Busy(busy=True, share=session.run.sample / session.position.sample if session.replaying else 0.0)
    session.drawn, fresh = True, revision.partition(".")[0] != session.epoch
    recorded = _samples(session, 0 if fresh else after, host)
    reply: Shown = {**recorded, "state": view.state(session), "poll_s": host.poll_s()}
    signals = session.run.plant.signal
    columns = {n: v for n, v in reply["columns"].items() if not (n in signals and signals[n].detail)}
    reply["columns"] = columns | view.baseline_columns(session, reply["first"], reply["cursor"])
    if revision != reply["state"]["revision"]:
        reply["setup"] = view.setup(session)
    if fresh:
        reply["plant"] = describe(session.run.start)
        branch = session.branch
        reply["earlier"] = view.drawn_columns(session.run.plant, branch.history.read()) if branch else None
    return reply


@request
def snapshot(host: Host, run: str) -> Work[Snapshot]:
    session = yield from _disclosed(host, run)
    session.lease()
    now = session.run.simulation
    return {"scenario": now.scenario.to_dict(), "time_h": now.time_h, "speed": session.position.speed}


@request
def replay(host: Host, run: str) -> Work[Written]:
    """The scenario that ends now."""
    session = yield from _disclosed(host, run)
    session.lease()
    return session.run.scenario(session.goal).to_dict()


@request
def export(host: Host, run: str, form: str) -> Work[tuple[Written, bool]]:
    """`replay` for a download, with whether that will take long. It is answered, or refused, without any replay."""
    session = yield from _disclosed(host, run, replaying_too=True)
    session.lease()
    scenario, columns = session.run.scenario(session.goal), len(session.run.history.names)
    check_size(scenario, form, columns)
    return scenario.to_dict(), is_long_export(scenario, form, columns)


@request
def present(host: Host, run: str) -> Work[Present]:
    """The settings in force as a scenario without events or moves, and the last sample."""
    live = (yield from _disclosed(host, run)).run
    return {"scenario": live.present().to_dict(), "row": live.last_row}


@request
def finished_shift(host: Host, run: str, shift: str) -> Work[tuple[Written, int]]:
    """The scenario of a run that was loaded as this shift, and how often it was rewound."""
    session = yield from _disclosed(host, run)
    if session.position.shift != shift:
        raise InputError("This run is not a shift of this drill; start the shift again.")
    return session.run.simulation.scenario.to_dict(), session.position.rewinds


def _disclosed(host: Host, run: str, replaying_too: bool = False) -> Work[Session]:
    """For every answer that holds the scenario, or what it will bring."""
    session = yield from host.available(run, replaying_too)
    if view.is_secret(session):
        raise InputError("A drill keeps its scenario to itself during the shift; play it to its end first.")
    return session


def _samples(session: Session, after: int, host: Host) -> Samples:
    models.identify_if_needed(host, session)  # as after a rewind or a restart
    session.lease()
    history = session.run.history
    return {"cursor": history.end, "first": max(after, history.first), "columns": history.read(after)}


def _opened(host: Host, source: object) -> Work[Scenario]:
    return (yield from models.opened(host, (yield from host.in_thread(_scenario, source))))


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


def _position(source: object, start: Scenario, speed: object, start_h: object, playing: object) -> Position:
    plant = start.plant
    start_h = head_start_h(start) if start_h is None else start_h
    sample = sample_at(number("start_h", start_h, 0, MAX_SAMPLES * plant.sample_h), plant.sample_h)
    name = source if isinstance(source, str) else ""
    return Position(sample, plant.speed if speed is None else _speed(speed), _flag(playing), name)
