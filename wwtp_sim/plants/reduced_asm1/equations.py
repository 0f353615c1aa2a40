"""The mass balances, compiled. Units: h, m³/h, mg/l.

A state is (x, s, o). `drive` is (q_w, q_a, q_i, s_i, x_i). `p` is made by `constants`.
"""

import math

import numpy as np
from scipy.optimize import brentq

from wwtp_sim.core.arrays import Array, kernel
from wwtp_sim.plants.asm1 import aerobic_growth
from wwtp_sim.plants.reduced_asm1.settings import Parameters

STATES = ("x", "s", "o")
V, THICKENING, K_AIR, O_MAX, MU, B, Y, F_P, K_S, K_OH = range(10)
_LEAST_SUBSTEPS, _MOST_SUBSTEPS = 4, 4000


def constants(plant: Parameters, toxic: float = 0.0) -> Array:
    """`toxic` is the share of growth that is lost, in %."""
    thickening = (1 + plant.f_r) / (plant.f_r + plant.f_w)  # of the wasted sludge, by the ideal settler
    rates = plant.mu_h / 24 * (1 - toxic / 100), plant.b_h / 24
    tank = plant.volume, thickening, plant.k_air, plant.o_max
    return np.array([*tank, *rates, plant.y_h, plant.f_p, plant.k_s, plant.k_oh])


@kernel
def activity(s: float, o: float, p: Array) -> float:
    """The share of their fastest growth that the heterotrophs reach."""
    return aerobic_growth(1.0, s, p[K_S], o, p[K_OH])


@kernel
def derivative(state: Array, drive: Array, p: Array, out: Array) -> None:
    x, s, o = state[0], state[1], state[2]
    q_w, q_a, dilution, s_i, x_i = drive[0], drive[1], drive[2] / p[V], drive[3], drive[4]
    growth, decay = p[MU] * activity(s, o, p) * x, p[B] * x
    out[0] = growth - decay - p[THICKENING] * x * q_w / p[V] + dilution * x_i
    out[1] = dilution * (s_i - s) + (1 - p[F_P]) * decay - growth / p[Y]
    out[2] = p[K_AIR] * q_a * (p[O_MAX] - o) - dilution * o - growth * (1 - p[Y]) / p[Y]


@kernel
def advance(state: Array, drive: Array, p: Array, hours: float) -> Array:
    """Classical Runge-Kutta with the drive held. The sub-steps are short enough for a tank without oxygen."""
    uptake = p[MU] * state[0] / p[Y] * max(1 / p[K_S], (1 - p[Y]) / p[K_OH])
    fastest = uptake + p[K_AIR] * drive[1] + (drive[2] + p[THICKENING] * abs(drive[0])) / p[V]
    substeps = min(max(math.ceil(fastest * hours / 2), _LEAST_SUBSTEPS), _MOST_SUBSTEPS)
    now, trial, slopes, step = state.copy(), state.copy(), np.empty((4, 3)), hours / substeps
    for _ in range(substeps):
        derivative(now, drive, p, slopes[0])
        for stage in range(1, 4):
            for i in range(3):
                trial[i] = now[i] + (step if stage == 3 else step / 2) * slopes[stage - 1, i]
            derivative(trial, drive, p, slopes[stage])
        for i in range(3):
            now[i] += step / 6 * (slopes[0, i] + 2 * slopes[1, i] + 2 * slopes[2, i] + slopes[3, i])
    return now


@kernel
def jacobian(state: Array, drive: Array, p: Array) -> Array:
    """Of (x, s, o, q_w), with q_w held; by forward differences."""
    result, moved, base, slope = np.zeros((4, 4)), state.copy(), np.empty(3), np.empty(3)
    derivative(state, drive, p, base)
    for column in range(3):
        nudge = 1e-7 * (1 + abs(state[column]))
        moved[column] += nudge
        derivative(moved, drive, p, slope)
        moved[column] = state[column]
        for row in range(3):
            result[row, column] = (slope[row] - base[row]) / nudge
    result[0, 3] = -p[THICKENING] * state[0] / p[V]
    return result


def steady_state(drive: Array, p: Array) -> Array:
    """For a waste flow of at least 0. The balances give x and o from s; growth must then match the kinetics."""
    q_w, q_a, q_i, s_i, x_i = drive.tolist()
    dilution, air = q_i / p[V], p[K_AIR] * q_a
    loss, recovery = p[B] + p[THICKENING] * q_w / p[V], (1 - p[F_P]) * p[B]

    def balanced(growth: float) -> tuple[float, float, float]:
        x = (growth + dilution * x_i) / loss
        s = s_i + (recovery * x - growth / p[Y]) / dilution
        return x, s, (air * p[O_MAX] - growth * (1 - p[Y]) / p[Y]) / (dilution + air)

    def excess(growth: float) -> float:
        x, s, o = balanced(growth)
        return p[MU] * activity(s, o, p) * x - growth

    without_oxygen = air * p[O_MAX] * p[Y] / (1 - p[Y])
    least = 1e-12 * without_oxygen  # no growth at all is a root too, when no biomass flows in
    return np.array(balanced(brentq(excess, least, without_oxygen) if excess(least) > 0 else 0.0))
