"""The state that a run starts from: a steady state, and the benchmark's warm-up after it."""

import json
import threading
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from wwtp_sim.core.arrays import Array, kernel
from wwtp_sim.core.config import Config
from wwtp_sim.core.cores import turn
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.resources import resource
from wwtp_sim.influent.weather import WEATHERS, WEEK_H
from wwtp_sim.plants.bsm1 import equations as eq
from wwtp_sim.plants.bsm1.equations import advance
from wwtp_sim.plants.bsm1.influent import CONSTANT, influent, mean_load
from wwtp_sim.plants.bsm1.settings import MAX_KLA, MAX_RECYCLE, OPEN_LOOP_KLA, OPEN_LOOP_RECYCLE, Parameters

STATES_FILE, STATES_VERSION = resource("data") / "bsm1" / "start-states.json", 1
_DAY, _WEEK = 1440, 7 * 1440  # samples
_LONGEST_SETTLING_D = 150


class PiGains(NamedTuple):
    gain: float
    integral_d: float
    tracking_d: float


OXYGEN_PI, NITRATE_PI = PiGains(25.0, 0.002, 0.001), PiGains(10_000.0, 0.025, 0.015)


class Loop(NamedTuple):
    """One handle before the run. Limits that coincide hold it still."""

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


def starting_state(config: Config) -> Array:
    """Free of faults. Whatever the controller, a closed loop warms up under the benchmark's PI, with ideal probes."""
    p = eq.constants(config.plant)
    p[eq.LAGGED] = 1.0
    loops, settings = _loops(config), config.influent
    warming = config.plant.start == "protocol" and settings.pattern != "constant"
    stored = _stored_name(p, loops)
    if stored and settings.pattern != "file" and (settings.q_i, settings.s_i, settings.s_nh_i) == (None,) * 3:
        # Running no samples compiles the warm-up along with the rest, so that no later start has to wait for that.
        return run_loops(stored_states()[f"{stored}-{'warm' if warming else 'steady'}"], CONSTANT[None], 0, p, loops)
    span_h = WEEK_H if settings.pattern in (*WEATHERS, "constant") or config.table is None else config.table.span_h
    week = influent(config, np.arange(_WEEK) / 60 % span_h)
    start = p.tobytes(), loops, week.tobytes(), warming
    with _lock_of(hash(start)):  # a class that opens one link computes its start once
        return _computed(*start).copy()


def settle(state: Array, load: Array, p: Array, loops: Loops, tolerance: float = 1e-6) -> Array:
    """Run on a constant load until no state changes by more than the share `tolerance` a day."""
    for _ in range(_LONGEST_SETTLING_D):
        with turn():
            before, state = state, run_loops(state, load[None], _DAY, p, loops)
        if np.allclose(state, before, rtol=tolerance, atol=tolerance):
            break
    return state


def run_loops(state: Array, loads: Array, samples: int, p: Array, loops: Loops) -> Array:
    """The state after this many samples of `loads`, which repeat."""
    state = state.copy()
    tuning = np.array([[*loop, *gains] for loop, gains in zip(loops, (OXYGEN_PI, NITRATE_PI), strict=True)])
    failed = _run_loops(state, np.array(loads, order="C"), samples, p, tuning)
    if failed >= 0:
        raise InputError(
            f"These settings leave no state to start from: {eq.state_name(failed)} left its physical range "
            f"({state[failed]:.3g} mg/l) before the run; check the influent and the plant's parameters."
        )
    return state


@cache
def stored_states() -> dict[str, Array]:
    stored = json.loads(STATES_FILE.read_text(encoding="utf-8"))
    if stored["version"] != STATES_VERSION:
        raise InputError(f"This release reads BSM1 start states of version {STATES_VERSION}.")
    return {name: np.array(values) for name, values in stored["states"].items()}


def _loops(config: Config) -> Loops:
    limits, tuning = config.limits, config.controller
    closed = config.plant.start == "protocol" and config.controller_kind != "manual"

    def loop(setpoint: float | None, by_hand: float | None, usual: float, low: float, high: float) -> Loop:
        if closed and setpoint is not None:
            return Loop(setpoint, low, high)
        return _held(min(max(usual if by_hand is None else by_hand, low), high))

    return (
        loop(config.setpoints.s_o, getattr(tuning, "kla", None), OPEN_LOOP_KLA, limits.kla_min, limits.kla_max),
        loop(config.setpoints.s_no, tuning.q_a, OPEN_LOOP_RECYCLE, limits.q_a_min, limits.q_a_max),
    )


def _stored_name(p: Array, loops: Loops) -> str | None:
    names = [name for name, stored in STORED_LOOPS.items() if stored == loops]
    return names[0] if names and np.array_equal(p, eq.constants(Parameters())) else None


@lru_cache(maxsize=256)
def _lock_of(start: int) -> threading.Lock:
    return threading.Lock()


@lru_cache(maxsize=4)  # a rewind, or a study of tunings, starts the same plant again and again
def _computed(constants: bytes, loops: Loops, loads: bytes, warming: bool) -> Array:
    p, week = np.frombuffer(constants).copy(), np.frombuffer(loads).reshape(_WEEK, -1)
    mean, stored = mean_load(week), _stored_name(p, loops)
    if np.allclose(mean, CONSTANT, rtol=5e-3):  # as in the official files, whose protocol names the constant influent
        mean = CONSTANT
    state = stored_states()[f"{stored or 'open'}-steady"]
    if not (stored and mean is CONSTANT):
        state = settle(state, mean, p, loops)
    with turn():
        return run_loops(state, week, 2 * _WEEK, p, loops) if warming else state


@kernel
def _run_loops(z: Array, loads: Array, samples: int, p: Array, tuning: Array) -> int:
    """A row of `tuning` is a `Loop` and its `PiGains`. Each PI takes over from where its machine stands."""
    measured, machine = (eq.OXYGEN, eq.NITRATE), (eq.AIR_LAG, eq.PUMP_LAG)
    integral, moves = np.empty(2), np.empty(2)
    for sample in range(samples):
        for n in range(2):
            direct = tuning[n, 3] * (tuning[n, 0] - z[measured[n]])
            if sample == 0:
                integral[n] = z[machine[n]] - direct
            wanted = integral[n] + direct
            moves[n] = min(max(wanted, tuning[n, 1]), tuning[n, 2])
            integral[n] += eq.SAMPLE_D * (direct / tuning[n, 4] + (moves[n] - wanted) / tuning[n, 5])
        failed = advance(z, loads[sample % len(loads)], moves[0], moves[1], p)
        if failed >= 0:
            return failed
    return -1
