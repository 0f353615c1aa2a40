"""Where a user's plant comes to rest under its mean load: a steady state or, with timers, a cycle that repeats."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wwtp_sim.control.pid import Pid, left_off
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import AnyConfig
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.core.plant import Plant, Point, Start, limits_of
from wwtp_sim.plants.flowsheet import equations as eq
from wwtp_sim.plants.flowsheet import water
from wwtp_sim.plants.flowsheet.controllers import resting_loops
from wwtp_sim.plants.flowsheet.fmbpc import Fmbpc
from wwtp_sim.plants.flowsheet.layout import Layout
from wwtp_sim.plants.flowsheet.settings import SAMPLE_MIN, layout_of
from wwtp_sim.process import train
from wwtp_sim.scenario.events import times_of
from wwtp_sim.simulation.stretch import run_stretch

_DAY = 1440 // SAMPLE_MIN  # samples
_TRACE = 1e-3  # mg/l of each biomass: an influent may bring none, so after a washout they could never grow back
_CYCLING_DAYS, _CYCLE_DRIFT = 300, 1e-4  # a cycle repeats once no state moves by this share in a day
_LEAP_AFTER, _LONGEST_LEAP = 8, 2.0  # stretches of cycles; and in the logarithm of any state
_LAYERS = (0.004, 0.006, 0.01, 0.02, 0.1, 0.1, 0.1, 0.1, 0.1, 2)  # times the feed's solids, in a sound settler
_NO_REST = "No steady state was found for these settings"


class _Rest(NamedTuple):
    state: Array
    inputs: Array
    signals: Row | None  # None if the plant is still changing


class _Problem(NamedTuple):
    plant: Plant
    layout: Layout
    constants: bytes
    load: bytes
    loops: tuple[Pid, ...]
    limits: tuple[tuple[float, float, float], ...]


def start(config: AnyConfig) -> Start:
    """Free of faults."""
    state, inputs, signals = _rest(_problem(config, eq.constants(config.plant)))
    state, seeded = state.copy(), _biomass(layout_of(config))
    state[seeded] = np.maximum(state[seeded], _TRACE)
    unsettled = [f"{_NO_REST}, so the run starts from a plant that is still changing."] * (not signals)
    return Start(state, inputs.copy(), " ".join(unsettled + water.unmet_figures(config)))


def at_rest(config: AnyConfig) -> Row:
    """The signals under the mean load; of a cycle, their means. A poison and bulking count, other faults do not."""
    if not (signals := _rest(_problem(config, config.constants)).signals):
        raise SimulationError(f"{_NO_REST}: the plant keeps changing, as when too little is wasted or a loop hunts.")
    return signals | {name: value for name, value in config.limits if name.endswith("_permit") and value is not None}


def remarks(config: AnyConfig, signals: Row) -> list[str]:
    """What the numbers of `at_rest` do not say by themselves."""
    said = [f"At rest {trouble.words}." for trouble in config.description.troubles if trouble.holds(signals)]
    loops = resting_loops(config)
    for name, pid in loops.items():
        low, high, _ = limits_of(name, config)
        if pid.ki and not pid.off_h and not low + 1e-6 < signals[name] < high * (1 - 1e-6):
            side, label = (
                "maximum" if signals[name] > low + 1e-6 else "minimum",
                config.description.actuators[name].label,
            )
            said.append(f"The {label} rests at its {side}, so its loop misses its own set-point.")
    cycling = ["The air runs on a timer, so these are the means of a cycle."] * any(p.off_h for p in loops.values())
    if config.controller_kind == Fmbpc.kind:
        said.append("These values are under the plant's own loops, from which FMBPC starts.")
    return said + cycling + water.unmet_figures(config)


def cycle_samples(loops: Iterable[Pid]) -> int:
    """After which all timers repeat."""
    return math.lcm(*(round(60 * (pid.on_h + pid.off_h) / SAMPLE_MIN) for pid in loops if pid.off_h))


def _problem(config: AnyConfig, constants: Array) -> _Problem:
    loops, load = resting_loops(config), water.mean_load(config)
    limits = tuple(limits_of(name, config) for name in loops)
    return _Problem(
        config.description, layout_of(config), constants.tobytes(), load.tobytes(), tuple(loops.values()), limits
    )


def _biomass(layout: Layout) -> list[int]:
    growing = {"X_BH", "X_BA", "X_H", "X_PAO", "X_PP", "X_AUT"} & layout.biology.components.keys()
    return sorted(layout.state_of(tank, name) for tank in range(len(layout.tanks)) for name in growing)


@lru_cache(maxsize=32)  # a class opens one plant, and a study of tunings starts the same one again and again
def _rest(problem: _Problem) -> _Rest:
    guess = _guess(problem)
    for haste in (1.0, 0.1, 0.01):  # the gains do not change where the loops rest, only the way there
        point, found = _settled(problem, guess, haste)
        if found:
            break
        try:  # the plant's own course leads nearer too
            _run(problem, guess, _running(problem, guess), 10 * _DAY)
        except SimulationError as error:
            raise InputError(f"These settings leave no state to start from: {error} before the run.") from None
    else:
        return _Rest(guess.state, guess.inputs, None)
    if any(pid.off_h for pid in problem.loops):
        return _cycle(problem, point)
    after = point._replace(state=point.state.copy(), inputs=point.inputs.copy())
    return _Rest(point.state, point.inputs, _run(problem, after, _running(problem, point), 1))


def _guess(problem: _Problem) -> Point:
    """Every biomass is there in plenty, since its absence is always a steady state too."""
    p, load = np.frombuffer(problem.constants).copy(), np.frombuffer(problem.load).copy()
    layout, biology, count = problem.layout, problem.layout.biology, len(problem.layout.tanks)
    dissolved = np.array([name.startswith("S_") for name in biology.components])
    tank = np.where(dissolved, np.clip(load[1:-3], 1.0, 5.0), np.maximum(biology.vector(biology.sludge), 1.0))
    tank[biology.place("S_I")] = load[1 + biology.place("S_I")]
    mlss = tank @ p[train.TSS : train.TSS + len(tank)]
    settler = [mlss * np.array(_LAYERS), np.tile(tank[dissolved], train.LAYERS)] * layout.layered
    volumes, flow = p[train.VOLUME : train.VOLUME + count], 24 * load[0]
    usual = [*(100 * volumes / p[eq.TRANSFER]), *[flow] * (len(problem.loops) - count - 2), volumes.sum() / 20, 2.0]
    inputs = [
        min(max(value if pid.ki else (pid.bias or 0.0) + pid.ratio * load[0], low), high)
        for value, pid, (low, high, _) in zip(usual, problem.loops, problem.limits, strict=True)
    ]
    return Point(np.concatenate([np.tile(tank, count), *settler, [mlss, 10.0]]), np.array(inputs), load, p)


def _settled(problem: _Problem, guess: Point, haste: float) -> tuple[Point, bool]:
    model, names = problem.plant.model, list(problem.plant.actuators)
    held = [
        (n, model.recorded[pid.sensor], -1 - names.index(pid.master) if pid.master else pid.setpoint, pid.ki, low, high)
        for n, (pid, (low, high, _)) in enumerate(zip(problem.loops, problem.limits, strict=True))
        if pid.sensor and pid.ki
    ]
    loops, point = np.array(held).reshape(-1, 6), guess._replace(state=guess.state.copy(), inputs=guess.inputs.copy())
    loops[:, 3] *= haste
    found = model.equations.settle(*point, loops)
    biomass = np.array(_biomass(problem.layout))
    if found and len(lost := biomass[point.state[biomass] < _TRACE]):  # was that only the way there?
        point.state[lost] = 0.1 * _guess(problem).state[lost]
        found = model.equations.settle(*point, loops)
    point.state[abs(point.state) < 1e-9] = 0.0
    return point, found and not model.out_of_range(point.state)


def _running(problem: _Problem, point: Point) -> dict[str, tuple[Pid, Array]]:
    named = zip(problem.plant.actuators, problem.loops, point.inputs.tolist(), strict=True)
    return {name: (pid, pid.started(position, taking_over=True)) for name, pid, position in named}


def _run(problem: _Problem, point: Point, running: dict[str, tuple[Pid, Array]], samples: int) -> Row:
    """Move the point on from time 0 under the mean load. Returns each signal's mean."""
    plant, times_h = problem.plant, times_of(0, samples, problem.plant.sample_h)
    limits = dict(zip(plant.actuators, problem.limits, strict=True))
    columns = run_stretch(plant, point._replace(load=np.tile(point.load, (samples, 1))), running, limits, times_h)
    return {name: float(columns[name].mean()) for name in plant.signal if name in columns}


def _cycle(problem: _Problem, point: Point) -> _Rest:
    """From the rest under unbroken air, whole cycles are run until they repeat."""
    period, running, signals = min(cycle_samples(problem.loops), 30 * _DAY), _running(problem, point), None
    samples, course = period * math.ceil(2 * _DAY / period), []
    for _ in range(_CYCLING_DAYS * _DAY // samples):
        before, means = point.state.copy(), _run(problem, point, running, samples)
        if (abs(point.state - before) <= _CYCLE_DRIFT * samples / _DAY * (abs(before) + 1)).all():
            signals = means
            break
        course.append(np.log(abs(point.state) + 10 * _TRACE))
        if len(course) == _LEAP_AFTER:
            point.state[:], course = point.state * np.exp(_leap(np.array(course))), []
    # A run starts with the air on, so each timed loop starts where it left off.
    inputs = [
        min(max(left_off(loop), low), high) if pid.off_h else now
        for (pid, loop), now, (low, high, _) in zip(running.values(), point.inputs, problem.limits, strict=True)
    ]
    return _Rest(point.state, np.array(inputs), signals)


def _leap(course: Array) -> Array:
    """The step toward where these rows are heading, as a slow washout would take years: reduced-rank extrapolation."""
    drifts = np.diff(course, axis=0)
    weights = np.linalg.lstsq((drifts[:-1] - drifts[-1]).T, -drifts[-1], rcond=1e-6)[0]
    step = weights @ (course[1:-1] - course[-1])
    step *= np.sign(step @ drifts[-1])  # never back to a rest that the plant is leaving
    return step / max(abs(step).max() / _LONGEST_LEAP, 1.0)
