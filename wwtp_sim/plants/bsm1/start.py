"""The state that a run starts from: a steady state, and the benchmark's warm-up after it."""

import json
import threading
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from wwtp_sim.control.pid import Pid
from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.core.plant import Plant, Point, Start
from wwtp_sim.core.resources import resource
from wwtp_sim.influent.weather import WEATHERS, WEEK_H
from wwtp_sim.plants.bsm1 import equations as eq
from wwtp_sim.plants.bsm1.controllers import NITRATE_PI, OXYGEN_PI, benchmark_pi
from wwtp_sim.plants.bsm1.influent import CONSTANT, influent, mean_load
from wwtp_sim.plants.bsm1.settings import MAX_KLA, MAX_RECYCLE, OPEN_LOOP_KLA, OPEN_LOOP_RECYCLE, Bsm1Config, Parameters
from wwtp_sim.process.asm1 import X_BA
from wwtp_sim.simulation.stretch import run_stretch

STATES_FILE, STATES_VERSION = resource("data") / "bsm1" / "start-states.json", 1
_WEEK = 7 * 1440  # samples
_ACTUATORS = [eq.AIR_LAG, eq.PUMP_LAG]
_NITRIFIERS = [tank * eq.COMPONENTS + X_BA for tank in range(eq.TANKS)]
_SEED = 1e-3  # mg/l: the influent brings none, so from a complete wash-out they could never grow back
_NO_REST = "No steady state was found for these settings, so the run starts from a plant that is still changing."


class Loop(NamedTuple):
    """One actuator before the run. Limits that coincide hold it still."""

    setpoint: float
    low: float
    high: float


def _held(value: float) -> Loop:
    return Loop(0.0, value, value)


Loops = tuple[Loop, Loop]  # the air, and the recycle
STORED_LOOPS: dict[str, Loops] = {
    "open": (_held(OPEN_LOOP_KLA), _held(OPEN_LOOP_RECYCLE)),
    "closed": (Loop(2.0, 0.0, MAX_KLA), Loop(1.0, 0.0, MAX_RECYCLE)),
}


def start(config: Bsm1Config) -> Start:
    """Free of faults. Whatever the controller, a closed loop warms up under the benchmark's PI, with ideal probes."""
    p = eq.constants(config.plant)
    p[eq.LAGGED] = 1.0
    loops, settings = _loops(config), config.influent
    warming = config.plant.start == "protocol" and settings.pattern != "constant"
    stored = _stored_name(p, loops)
    if stored and settings.pattern != "file" and (settings.q_i, settings.s_i, settings.s_nh_i) == (None,) * 3:
        state, rests = stored_states()[f"{stored}-{'warm' if warming else 'steady'}"], True
    else:
        span_h = WEEK_H if settings.pattern in (*WEATHERS, "constant") or config.table is None else config.table.span_h
        week = influent(config, np.arange(_WEEK) / 60 % span_h)
        asked = config.description, p.tobytes(), loops, week.tobytes(), warming
        with _lock_of(hash(asked)):  # a class that opens one link computes its start once
            state, rests = _computed(*asked)
    # Rounding undoes the last digits of the lags, so that an input held by hand keeps its exact value.
    return Start(state.copy(), np.array([round(state.item(n), 6) for n in _ACTUATORS]), "" if rests else _NO_REST)


def settle(plant: Plant, state: Array, load: Array, p: Array, loops: Loops) -> tuple[Array, bool]:
    """The steady state under a constant load, and whether it is one."""
    state, inputs = state.copy(), np.array([(low + high) / 2 for _, low, high in loops])
    held = [
        (n, plant.model.recorded[pid.sensor or ""], pid.setpoint, pid.ki / 10, low, high)
        for n, (pid, (_, low, high)) in enumerate(zip(_pids(loops), loops, strict=True))
    ]
    return state, plant.model.equations.settle(state, inputs, load, p, np.array(held))


def run_loops(plant: Plant, state: Array, loads: Array, p: Array, loops: Loops) -> Array:
    """The state after these loads. Each PI takes over from where its actuator stands."""
    point, running, limits = Point(state.copy(), state[_ACTUATORS], np.array(loads, order="C"), p), {}, {}
    for name, pid, position, (_, low, high) in zip(plant.actuators, _pids(loops), point.inputs, loops, strict=True):
        running[name], limits[name] = (pid, pid.started(position, taking_over=True)), (low, high, np.inf)
    run_stretch(plant, point, running, limits, np.zeros(len(loads)))
    return point.state


@cache
def stored_states() -> dict[str, Array]:
    stored = json.loads(STATES_FILE.read_text(encoding="utf-8"))
    if stored["version"] != STATES_VERSION:
        raise InputError(f"This release reads BSM1 start states of version {STATES_VERSION}.")
    return {name: np.array(values) for name, values in stored["states"].items()}


def _loops(config: Bsm1Config) -> Loops:
    limits, tuning = config.limits, dict(config.controller)
    closed = config.plant.start == "protocol" and config.controller_kind != "manual"

    def loop(setpoint: float | None, by_hand: float | None, usual: float, low: float, high: float) -> Loop:
        if closed and setpoint is not None:
            return Loop(setpoint, low, high)
        return _held(min(max(usual if by_hand is None else by_hand, low), high))

    return (
        loop(config.setpoints.s_o, tuning.get("kla"), OPEN_LOOP_KLA, limits.kla_min, limits.kla_max),
        loop(config.setpoints.s_no, tuning.get("q_a"), OPEN_LOOP_RECYCLE, limits.q_a_min, limits.q_a_max),
    )


def _pids(loops: Loops) -> tuple[Pid, Pid]:
    return benchmark_pi("s_o", loops[0].setpoint, *OXYGEN_PI), benchmark_pi("s_no", loops[1].setpoint, *NITRATE_PI)


def _stored_name(p: Array, loops: Loops) -> str | None:
    names = [name for name, stored in STORED_LOOPS.items() if stored == loops]
    return names[0] if names and np.array_equal(p, eq.constants(Parameters())) else None


@lru_cache(maxsize=256)
def _lock_of(start: int) -> threading.Lock:
    return threading.Lock()


@lru_cache(maxsize=4)  # a study of tunings starts the same plant again and again
def _computed(plant: Plant, constants: bytes, loops: Loops, loads: bytes, warming: bool) -> tuple[Array, bool]:
    p, week = np.frombuffer(constants).copy(), np.frombuffer(loads).reshape(_WEEK, -1)
    mean, stored = mean_load(week, 1 / _WEEK), _stored_name(p, loops)
    if np.allclose(mean, CONSTANT, rtol=5e-3):  # as in the official files, whose protocol names the constant influent
        mean = CONSTANT
    state, rests = stored_states()[f"{stored or 'open'}-steady"], True
    try:
        if not (stored and mean is CONSTANT):
            state, rests = settle(plant, state, mean, p, loops)
            if trouble := plant.model.out_of_range(state):
                raise SimulationError(trouble)
            state[_NITRIFIERS] = np.maximum(state[_NITRIFIERS], _SEED)
        return run_loops(plant, state, np.tile(week, (2, 1)), p, loops) if warming else state, rests
    except SimulationError as error:
        raise InputError(
            f"These settings leave no state to start from: {error} before the run; "
            "check the influent and the plant's parameters."
        ) from None
