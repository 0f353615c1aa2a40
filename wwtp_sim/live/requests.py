"""What the web process may ask of the worker. Each takes the host and JSON arguments, and returns JSON."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from wwtp_sim.analysis.exports import check_size
from wwtp_sim.analysis.workload import is_long_export
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.fuzzy.model import BUILT_IN_MODELS, FuzzyModel
from wwtp_sim.live import view
from wwtp_sim.live.branch import drawn_columns
from wwtp_sim.live.description import describe
from wwtp_sim.live.host import Host
from wwtp_sim.live.records import Position, packed_start, watch_token
from wwtp_sim.live.run import Work, head_start_h
from wwtp_sim.live.session import FASTEST, SLOWEST, Session
from wwtp_sim.scenario.events import number, parse_event, sample_at
from wwtp_sim.scenario.loading import from_outside
from wwtp_sim.scenario.scenario import MAX_MODELS, MAX_SAMPLES, Scenario

Json = dict[str, Any]
REQUESTS: dict[str, Callable[..., Work[Json]]] = {}
LOOK_AHEAD_H = 48.0
MOST_INFLUENT_VALUES = 4_000_000  # that one live run may keep in memory


def request(function: Callable[..., Work[Json]]) -> Callable[..., Work[Json]]:
    REQUESTS[function.__name__] = function
    return function


@request
def ping(host: Host) -> Work[Json]:
    yield from ()
    return {"runs": len(host.sessions)}


@request
def create(host: Host, scenario: Any, speed: Any = None, start_h: Any = 0, playing: bool = True) -> Work[Json]:
    """`start_h` is where the run stands when it opens; None gives the plant's usual head start."""
    start = yield from host.in_thread(_scenario, scenario)
    session = yield from host.open(start, _position(scenario, start, speed, start_h, playing))
    return {"id": session.id}


@request
def load(
    host: Host, run: str, scenario: Any = None, speed: Any = None, start_h: Any = None, playing: bool = True
) -> Work[Json]:
    """Put another scenario in this run's place, or with None start its own again. Links to the run stay good."""
    start = None if scenario is None else (yield from host.in_thread(_scenario, scenario))
    session = yield from host.available(run, replaying_too=True)
    if start is None:
        start, scenario = session.run.start, session.position.name
    if speed is None and start.plant is session.run.plant:
        speed = session.position.speed
    yield from host.restart(session, start, _position(scenario, start, speed, start_h, playing))
    return {}


@request
def change(host: Host, run: str, changes: list[tuple[Any, Any]]) -> Work[Json]:
    """Change settings, as pairs of key and value, at the next sample: all or none."""
    events = [parse_event({"at_h": 0, "set": key, "value": value}) for key, value in changes]
    session = yield from host.available(run)
    return {"at_h": (yield from session.change([(event.key, event.value) for event in events]))}


@request
def carry_model(host: Host, run: str, name: str, model: Json) -> Work[Json]:
    """Add a fuzzy model to the run's scenario. Returns the name to set as `controller.model`."""
    if not isinstance(name, str):
        raise InputError(f"A model's name must be text, not {quoted(name)}.")
    parsed = FuzzyModel.from_dict(model)
    session = yield from host.available(run)
    carried = session.run.start.config.models
    # A name in use keeps its model, or the past would replay differently.
    for free in (name, *(f"{name} {copy}" for copy in range(2, MAX_MODELS + 3))):
        if free in carried and carried[free].to_dict() == parsed.to_dict():
            return {"name": free}
        if free not in carried and free not in BUILT_IN_MODELS:
            break
    start = session.run.start.with_model(free, parsed)
    with session.occupied():
        session.carry(start, (yield from host.in_thread(packed_start, start)))
    return {"name": free}


@request
def pace(host: Host, run: str, playing: Any = None, speed: Any = None) -> Work[Json]:
    session = yield from host.available(run)
    position = session.position
    yield from session.set_pace(
        position.playing if playing is None else _flag(playing), position.speed if speed is None else _speed(speed)
    )
    return {}


@request
def step(host: Host, run: str) -> Work[Json]:
    session = yield from host.available(run)
    yield from session.step_once()
    return {}


@request
def rewind(host: Host, run: str, to_h: Any) -> Work[Json]:
    session = yield from host.available(run)
    live = session.run
    yield from session.rewind(sample_at(number("The time", to_h, 0, live.simulation.time_h), live.plant.sample_h))
    return {}


@request
def look_ahead(host: Host, run: str) -> Work[Json]:
    live = (yield from host.available(run)).run
    samples = sample_at(LOOK_AHEAD_H, live.plant.sample_h)
    if live.file_end is not None:
        samples = min(samples, live.file_end - live.sample)
    columns = drawn_columns(live.plant, (yield from live.explore(samples)).read())
    return {"columns": columns}


@request
def acknowledge(host: Host, run: str) -> Work[Json]:
    session = yield from host.available(run)
    session.acknowledge([view.alarm_id(alarm) for alarm in session.run.simulation.alarms.log])
    return {}


@request
def samples(host: Host, run: str, after: int) -> Work[Json]:
    return _samples((yield from host.available(run)), after)


@request
def poll(host: Host, after: int, revision: str, run: str = "", watch: str = "") -> Work[Json]:
    """`samples` for a page, with all else that it shows. It never waits for a run that is replaying."""
    session = host.find(run or host.records.watched(watch))
    yield from ()
    if session.busy:
        return {"busy": True, "share": session.run.sample / session.position.sample if session.replaying else 0.0}
    fresh = revision.partition(".")[0] != session.epoch
    reply = _samples(session, 0 if fresh else after) | {"state": view.state(session)}
    if revision != reply["state"]["revision"]:
        reply["setup"] = view.setup(session)
    if fresh:
        reply["plant"] = describe(session.run.start)
        reply["earlier"] = view.earlier_future(session)
    return reply


@request
def snapshot(host: Host, run: str = "", watch: str = "") -> Work[Json]:
    """The scenario with all its events, and the time that the run has reached: enough to make a copy."""
    session = yield from host.available(run or host.records.watched(watch))
    session.lease()
    live = session.run
    return {
        "scenario": live.simulation.scenario.to_dict(),
        "time_h": live.simulation.time_h,
        "speed": session.position.speed,
    }


@request
def replay(host: Host, run: str) -> Work[Json]:
    """The scenario that ends now."""
    session = yield from host.available(run)
    session.lease()
    return {"scenario": session.run.scenario(session.goal).to_dict()}


@request
def export(host: Host, run: str, form: str) -> Work[Json]:
    """`replay` for a download, with whether that will take long. It is answered, or refused, without any replay."""
    session = yield from host.available(run, replaying_too=True)
    session.lease()
    scenario = session.run.scenario(session.goal)
    columns = len(session.run.history.names)
    check_size(scenario, form, columns)
    return {"scenario": scenario.to_dict(), "long": is_long_export(scenario, form, columns)}


@request
def present(host: Host, run: str) -> Work[Json]:
    """The settings in force as a scenario without events, and the last sample."""
    live = (yield from host.available(run)).run
    return {"scenario": replace(live.start, config=live.config(), events=()).to_dict(), "row": live.last_row}


@request
def watch_link(host: Host, run: str) -> Work[Json]:
    return {"token": watch_token((yield from host.available(run)).id)}


def _samples(session: Session, after: int) -> Json:
    session.lease()
    history = session.run.history
    return {"cursor": history.end, "first": max(after, history.first), "columns": history.read(after)}


def _scenario(source: Any) -> Scenario:
    scenario = from_outside(source)
    table = scenario.config.table
    if table and len(table.time_h) * (len(table.columns) + 1) > MOST_INFLUENT_VALUES:
        raise InputError(
            f"A live run's influent may hold {MOST_INFLUENT_VALUES:,} numbers; use a shorter file, or wwtp-sim run."
        )
    return scenario


def _flag(playing: Any) -> bool:
    if not isinstance(playing, bool):
        raise InputError(f"playing must be true or false, not {quoted(playing)}.")
    return playing


def _speed(speed: Any) -> float:
    try:
        return number("speed", speed, SLOWEST * 0.99, FASTEST)
    except InputError:
        raise InputError(
            f"speed must be from 1/3600 (real time) to {FASTEST:g} plant hours a second, not {quoted(speed)}."
        ) from None


def _position(source: Any, start: Scenario, speed: Any, start_h: Any, playing: bool) -> Position:
    plant = start.plant
    start_h = head_start_h(start) if start_h is None else start_h
    sample = sample_at(number("start_h", start_h, 0, MAX_SAMPLES * plant.sample_h), plant.sample_h)
    name = source if isinstance(source, str) else ""
    return Position(sample, plant.speed if speed is None else _speed(speed), _flag(playing), name)
