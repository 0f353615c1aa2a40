"""The mass balances, compiled. Units: h, m³/h, mg/l.

A state is (x, s, o), the input is q_w, and a load is (q_i, s_i, x_i). `p` is made by `constants`.
"""

import math

import numpy as np

from wwtp_sim.core.arrays import Array, kernel
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.plant import Start
from wwtp_sim.numerics.ode import NO_LOOPS, compile_equations
from wwtp_sim.plants.reduced_asm1.settings import Parameters, ReducedConfig
from wwtp_sim.process.asm1 import aerobic_growth
from wwtp_sim.process.figures import OXYGEN_PER_KWH, WASTE_ENERGY, ratio

SAMPLE_H = 0.01
STATES = ("x", "s", "o")
REPORTED = ("q_a", "sludge_age", "food_to_mass", "retention", "removal", "power")
V, THICKENING, K_AIR, O_MAX, MU, B, Y, F_P, K_S, K_OH, Q_A = range(11)
_LEAST_SUBSTEPS = 4


def constants(plant: Parameters, toxic: float = 0.0) -> Array:
    """`toxic` is the share of growth that is lost, in %."""
    thickening = (1 + plant.f_r) / (plant.f_r + plant.f_w)  # of the wasted sludge, by the ideal settler
    rates = plant.mu_h / 24 * (1 - toxic / 100), plant.b_h / 24
    tank = plant.volume, thickening, plant.k_air, plant.o_max
    return np.array([*tank, *rates, plant.y_h, plant.f_p, plant.k_s, plant.k_oh, plant.q_a])


@kernel
def activity(s: float, o: float, p: Array) -> float:
    """The share of their fastest growth that the heterotrophs reach."""
    return aerobic_growth(1.0, s, p[K_S], o, p[K_OH])


@kernel
def slope(state: Array, inputs: Array, load: Array, p: Array, out: Array) -> None:
    x, s, o = state[0], state[1], state[2]
    q_w, q_a, dilution, s_i, x_i = inputs[0], p[Q_A], load[0] / p[V], load[1], load[2]
    growth, decay = p[MU] * activity(s, o, p) * x, p[B] * x
    out[0] = growth - decay - p[THICKENING] * x * q_w / p[V] + dilution * x_i
    out[1] = dilution * (s_i - s) + (1 - p[F_P]) * decay - growth / p[Y]
    out[2] = p[K_AIR] * q_a * (p[O_MAX] - o) - dilution * o - growth * (1 - p[Y]) / p[Y]


@kernel
def _longest_step(state: Array, inputs: Array, load: Array, p: Array) -> float:
    """Short enough for a tank without oxygen."""
    uptake = p[MU] * state[0] / p[Y] * max(1 / p[K_S], (1 - p[Y]) / p[K_OH])
    fastest = uptake + p[K_AIR] * p[Q_A] + (load[0] + p[THICKENING] * abs(inputs[0])) / p[V]
    return SAMPLE_H / max(np.ceil(fastest * SAMPLE_H / 2), _LEAST_SUBSTEPS)


@kernel
def _report(state: Array, inputs: Array, load: Array, p: Array, after: Array, out: Array) -> None:
    wasted, q_i, s_i = max(inputs[0], 0.0), load[0], load[1]
    out[0], out[1], out[2] = p[Q_A], ratio(p[V], 24 * p[THICKENING] * wasted), ratio(24 * q_i * s_i, p[V] * state[0])
    out[3], out[4] = ratio(p[V], q_i), ratio(100 * (s_i - state[1]), s_i)
    out[5] = p[V] * p[K_AIR] * p[Q_A] * p[O_MAX] / OXYGEN_PER_KWH + WASTE_ENERGY * wasted


EQUATIONS = compile_equations(slope, _longest_step, _report, SAMPLE_H, len(STATES))


def steady_state(q_w: float, load: Array, p: Array) -> Array:
    """NaN if there is none."""
    state = np.array([1500.0, 2.0, 3.0])
    return state if EQUATIONS.settle(state, np.array([q_w], float), load, p, NO_LOOPS) else state * math.nan


def start(config: ReducedConfig) -> Start:
    usual = config.plant
    q_w, load = min(usual.start_q_w, usual.start_q_i), np.array([usual.start_q_i, usual.start_s_i, usual.start_x_i])
    if np.isnan(state := steady_state(q_w, load, constants(usual))).any():
        raise InputError("These plant parameters have no steady state to start from; check the waste flow.")
    return Start(state, np.array([q_w]))
