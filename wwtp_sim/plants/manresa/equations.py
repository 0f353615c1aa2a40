"""The mass balances, and where they come to rest. Units: h, m³/h, mg/l.

A state is (s, x, x_d, x_b, x_r, c) and the oxygen loop's aeration and last error. The input is q_r. A load is
(q_i, s_i, the share of the inflow that is sewage and not rain). `p` is made by `constants`.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wwtp_sim.control.limits import clip
from wwtp_sim.control.pid import output
from wwtp_sim.core.arrays import Array, kernel
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.plant import Point, Start
from wwtp_sim.numerics.ode import NO_LOOPS, compile_equations
from wwtp_sim.plants.manresa.settings import ManresaConfig, Parameters
from wwtp_sim.process.figures import OXYGEN_PER_KWH, RETURN_ENERGY, WASTE_ENERGY, ratio

SAMPLE_H = 0.2
STATES = ("s", "x", "x_d", "x_b", "x_r", "c", "f_k", "the oxygen's error")
SLUDGE_STATES = OXYGEN = 5  # oxygen feeds back into none of the states before it
AERATION, OXYGEN_ERROR = 6, 7
MOST = 1e6  # mg/l: as dense as water
REPORTED = ("c", "f_k", "q_p", "sludge_age", "food_to_mass", "retention", "removal", "recycle_ratio", "power")
_LEAST_S = 1e-3  # the death term x²/s is singular at s = 0
_GUESS = np.array([55.0, 2000.0, 80.0, 600.0, 6000.0, 2.0, 0.0, 0.0])
# The oxygen loop is assumed. Its gains are shares of the aeration that would close the error in one sample.
_OXYGEN_PROPORTIONAL, _OXYGEN_INTEGRAL = 0.5, 0.15

_CONSTANTS = (
    "volume", "area", "top_depth", "middle_depth", "bottom_depth", "q_p", "x_i",
    "mu", "growth_yield", "k_s", "k_d", "k_c", "f_kd", "nnr", "aar", "k_la", "k_01", "c_s",
)  # fmt: skip
V, A, L_D, L_B, L_R, Q_P, X_I, MU, Y, K_S, K_D, K_C, F_KD, NNR, AAR, K_LA, K_01, C_S, C_SET = range(len(_CONSTANTS) + 1)


def constants(parameters: Parameters, toxic: float = 0.0, bulking: float = 0.0, oxygen: float = 2.0) -> Array:
    """`toxic` and `bulking` are the shares of growth and of settling that are lost, in %. `oxygen` is its set-point."""
    p = np.array([*(getattr(parameters, name) for name in _CONSTANTS), oxygen])
    p[MU] *= 1 - toxic / 100
    p[NNR] *= 1 - bulking / 100
    return p


@kernel
def slope(state: Array, inputs: Array, load: Array, p: Array, out: Array) -> None:
    s, x, x_d, x_b, x_r, c = state[0], state[1], state[2], state[3], state[4], state[5]
    q_r, q_i, s_i, x_i = inputs[0], load[0], load[1], load[2] * p[X_I]
    q_p = min(p[Q_P], q_i)  # no more can be wasted than comes in
    q, q_out, q_under = q_i + q_r, q_i - q_p, q_r + q_p
    growth = p[MU] * s * x / (p[K_S] + s)
    decay = p[K_D] * x * x / max(s, _LEAST_S) + p[K_C] * x
    sinking_d = p[A] * p[NNR] * x_d * np.exp(p[AAR] * x_d)
    sinking_b = p[A] * p[NNR] * x_b * np.exp(p[AAR] * x_b)
    out[0] = -growth + p[F_KD] * decay + q_i * (s_i - s) / p[V]
    out[1] = p[Y] * growth - decay + (x_i * q_i + x_r * q_r - q * x) / p[V]
    out[2] = (q_out * (x_b - x_d) - sinking_d) / (p[A] * p[L_D])
    out[3] = (q * x - (q_out + q_under) * x_b + sinking_d - sinking_b) / (p[A] * p[L_B])
    out[4] = (q_under * (x_b - x_r) + sinking_b) / (p[A] * p[L_R])
    out[5] = p[K_LA] * state[AERATION] * (p[C_S] - c) - p[K_01] * p[MU] * x * x / (p[K_S] + s) - q * c / p[V]
    out[AERATION] = out[OXYGEN_ERROR] = 0.0


@kernel
def _longest_step(state: Array, inputs: Array, load: Array, p: Array) -> float:
    """Half a sample, and less where some state relaxes fast."""
    s, x, q = max(state[0], _LEAST_S), state[1], inputs[0] + load[0]
    reactor = q / p[V] + p[K_LA] * state[AERATION] + p[MU] * x / (p[K_S] + s)
    reactor += p[K_D] * x / s * (2 + p[F_KD] * x / s)
    return min(SAMPLE_H / 2, 0.8 / max(reactor, (q / p[A] + p[NNR]) / min(p[L_D], p[L_B], p[L_R])))


@kernel
def _aerate(state: Array, p: Array) -> None:
    """Its integral is taken from the last aeration, so it cannot wind up."""
    state[OXYGEN] = max(state[OXYGEN], 0.0)  # the published oxygen demand does not stop when the oxygen runs out
    error, before, full = p[C_SET] - state[OXYGEN], state[OXYGEN_ERROR], p[K_LA] * (p[C_S] - p[C_SET]) * SAMPLE_H
    kp, ki = _OXYGEN_PROPORTIONAL / full, _OXYGEN_INTEGRAL / full
    state[AERATION] = clip(output(state[AERATION] - kp * before, error, before, kp, ki, 0.0), 0.0, 1.0)
    state[OXYGEN_ERROR] = error


@kernel
def _report(state: Array, inputs: Array, load: Array, p: Array, after: Array, out: Array) -> None:
    s, x_d, x_r, q_r, q_i, s_i = state[0], state[2], state[4], inputs[0], load[0], load[1]
    q_p, held = min(p[Q_P], q_i), p[V] * state[1]
    out[0], out[1], out[2] = state[OXYGEN], state[AERATION], q_p
    out[3], out[4] = ratio(held, 24 * (q_p * x_r + (q_i - q_p) * x_d)), ratio(24 * q_i * s_i, held)
    out[5], out[6], out[7] = ratio(p[V], q_i), ratio(100 * (s_i - s), s_i), ratio(100 * q_r, q_i)
    out[8] = p[V] * p[K_LA] * state[AERATION] * p[C_S] / OXYGEN_PER_KWH + RETURN_ENERGY * q_r + WASTE_ENERGY * q_p


EQUATIONS = compile_equations(slope, _longest_step, _report, SAMPLE_H, SLUDGE_STATES, _aerate)


def at_rest(p: Array, q_r: float, q_i: float, s_i: float) -> Point:
    """Its state is NaN if there is no rest. The oxygen is not solved for."""
    point = Point(_GUESS.copy(), np.array([q_r], float), np.array([q_i, s_i, 1.0]), p)
    return point if EQUATIONS.settle(*point, NO_LOOPS) else point._replace(state=_GUESS * np.nan)


def start(config: ManresaConfig) -> Start:
    usual, oxygen, unaerated = config.plant, config.setpoints.c, np.empty(len(STATES))
    point = at_rest(constants(usual), usual.start_q_r, usual.start_q_i, usual.start_s_i)
    if not ((state := point.state) < MOST).all():
        raise InputError("These plant parameters have no steady state to start from; check sizes and purge.")
    state[OXYGEN] = oxygen
    slope(*point, unaerated)
    state[AERATION] = min(-unaerated[OXYGEN] / (usual.k_la * (usual.c_s - oxygen)), 1.0)
    state[0] = usual.start_s or state[0]
    return Start(state, point.inputs)


def steady_curve(p: Array, recycles: Array, q_i: float, s_i: float) -> Array:
    """A row (s, x) for each recycle flow."""
    return np.array([at_rest(p, q_r, q_i, s_i).state[:2] for q_r in recycles])


class Reach(NamedTuple):
    """What the pump can hold for good at one load."""

    least_s: float
    most_s: float
    least_x: float
    most_x: float


def reach(p: Array, low: float, high: float, q_i: float, s_i: float, digits: int = 2) -> Reach:
    """The load is rounded to these digits, so that many runs and samples share one answer."""
    return _reach(p.tobytes(), low, high, float(f"{q_i:.{digits}g}"), float(f"{s_i:.{digits}g}"))


@lru_cache(maxsize=4096)
def _reach(p: bytes, low: float, high: float, q_i: float, s_i: float) -> Reach:
    constants, recycles = np.frombuffer(p).copy(), np.linspace(low, high, 9)
    curve = steady_curve(constants, recycles, q_i, s_i)
    for _ in range(3):  # close in on the peak of the biomass, which a wide range would step over
        peak = int(curve[-len(recycles) :, 1].argmax())
        recycles = np.linspace(recycles[max(peak - 1, 0)], recycles[min(peak + 1, len(recycles) - 1)], 9)
        curve = np.vstack([curve, steady_curve(constants, recycles, q_i, s_i)])
    s, x = curve.T
    return Reach(s.min(), s.max(), x.min(), x.max())
