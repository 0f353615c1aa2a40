"""The mass balances, compiled. Units: d, m³/d, mg/l.

`inputs` is (q_a, kla) and `load` is (q_in, s_in, nh_in). `p` is made by `constants`.
"""

import numpy as np
from scipy.integrate import solve_ivp

from wwtp_sim.core.arrays import Array, kernel
from wwtp_sim.plants.asm1 import OXYGEN_IN_NITRATE, OXYGEN_TO_NITRIFY, aerobic_growth, anoxic_growth, nitrifier_growth
from wwtp_sim.plants.nitrogen.settings import Parameters

STATES = ("nh_1", "no_1", "s_1", "o_1", "nh_2", "no_2", "s_2", "o_2")
NH_1, NO_1, S_1, O_1, NH_2, NO_2, S_2, O_2 = range(len(STATES))
INPUTS = ("q_a", "kla")
LOADS = ("q_in", "s_in", "nh_in")
SAMPLE_D = 1 / 96

_CONSTANTS = (
    "volume_1", "volume_2", "x_bh", "x_ba", "o_max", "mu_h", "mu_a",
    "y_h", "y_a", "eta_g", "i_xb", "k_s", "k_oh", "k_no", "k_nh", "k_oa",
)  # fmt: skip
V_1, V_2, X_BH, X_BA, O_MAX, MU_H, MU_A, Y_H, Y_A, ETA_G, I_XB, K_S, K_OH, K_NO, K_NH, K_OA = range(len(_CONSTANTS))
_TRACE = 1e-15  # mg/l: keeps a rate over its concentration defined
_SHORTEST_STEP = SAMPLE_D / 10_000


def constants(plant: Parameters, toxic: float = 0.0) -> Array:
    """`toxic` is the share of growth that is lost, in %."""
    p = np.array([getattr(plant, name) for name in _CONSTANTS])
    p[[MU_H, MU_A]] *= 1 - toxic / 100
    return p


@kernel
def derivative(state: Array, q_a: float, kla: float, load: Array, p: Array, out: Array) -> float:
    """Fills `out`. Returns a bound on the share of any state that is turned over a day: the stiffness."""
    no_1, s_1 = max(state[NO_1], _TRACE), max(state[S_1], _TRACE)
    nh_2, s_2, o_2 = max(state[NH_2], _TRACE), max(state[S_2], _TRACE), max(state[O_2], _TRACE)
    anoxic = p[X_BH] * anoxic_growth(p[MU_H], s_1, p[K_S], state[O_1], p[K_OH], no_1, p[K_NO], p[ETA_G])
    aerobic = p[X_BH] * aerobic_growth(p[MU_H], s_2, p[K_S], o_2, p[K_OH])
    nitrifying = p[X_BA] * nitrifier_growth(p[MU_A], nh_2, p[K_NH], o_2, p[K_OA])
    eaten_1, eaten_2, nitrified = anoxic / p[Y_H], aerobic / p[Y_H], nitrifying / p[Y_A]
    denitrified = (eaten_1 - anoxic) / OXYGEN_IN_NITRATE
    breathed = eaten_2 - aerobic + OXYGEN_TO_NITRIFY * nitrified - nitrifying
    feed, back, onward = load[0] / p[V_1], q_a / p[V_1], (load[0] + q_a) / p[V_2]
    for i in range(4):
        out[i] = back * (state[i + 4] - state[i]) - feed * state[i]
        out[i + 4] = onward * (state[i] - state[i + 4])
    out[NH_1] += feed * load[2] - p[I_XB] * anoxic
    out[NO_1] -= denitrified
    out[S_1] += feed * load[1] - eaten_1
    out[NH_2] -= p[I_XB] * (aerobic + nitrifying) + nitrified
    out[NO_2] += nitrified
    out[S_2] -= eaten_2
    out[O_2] += kla * (p[O_MAX] - state[O_2]) - breathed
    reactions = max(eaten_1 / s_1 + denitrified / no_1, eaten_2 / s_2 + nitrified / nh_2 + breathed / o_2)
    return reactions + kla + feed + back + onward


@kernel
def advance(state: Array, q_a: float, kla: float, load: Array, p: Array) -> Array:
    """One sample of classical Runge-Kutta.

    The step follows the stiffness, which is ten times as high without oxygen. It does so smoothly, unlike an
    error-controlled step, so that differences of predictions are usable as gradients.
    """
    now, trial, slopes = state.copy(), state.copy(), np.empty((4, len(state)))
    left = SAMPLE_D
    while left > 1e-12:
        step = min(left, max(1.5 / derivative(now, q_a, kla, load, p, slopes[0]), _SHORTEST_STEP))
        for stage in range(1, 4):
            for i in range(len(now)):
                trial[i] = now[i] + (step if stage == 3 else step / 2) * slopes[stage - 1, i]
            derivative(trial, q_a, kla, load, p, slopes[stage])
        for i in range(len(now)):
            now[i] += step / 6 * (slopes[0, i] + 2 * slopes[1, i] + 2 * slopes[2, i] + slopes[3, i])
        left -= step
    return now


@kernel
def predict(state: Array, inputs: Array, load: Array, p: Array) -> Array:
    """The state at the end of each sample, for a row of inputs a sample and a load that stays."""
    path = np.empty((len(inputs), len(state)))
    for sample in range(len(inputs)):
        state = advance(state, inputs[sample, 0], inputs[sample, 1], load, p)
        for i in range(len(state)):
            path[sample, i] = state[i]
    return path


@kernel
def jacobian(state: Array, inputs: Array, load: Array, p: Array) -> Array:
    """Of the states and the two inputs, which are held; by forward differences."""
    size = len(state)
    point, result, base, slope = np.empty(size + 2), np.zeros((size + 2, size + 2)), state.copy(), state.copy()
    for i in range(size + 2):
        point[i] = state[i] if i < size else inputs[i - size]
    derivative(point, inputs[0], inputs[1], load, p, base)
    for column in range(size + 2):
        kept, nudge = point[column], 1e-7 * (1 + abs(point[column]))
        point[column] += nudge
        derivative(point, point[size], point[size + 1], load, p, slope)
        point[column] = kept
        for row in range(size):
            result[row, column] = (slope[row] - base[row]) / nudge
    return result


def steady_state(inputs: Array, load: Array, p: Array) -> Array:
    """Found by running on for years with an implicit solver. Ammonium is negative if the load lacks nitrogen."""

    def slope(_: float, state: Array) -> Array:
        out = np.empty(len(STATES))
        derivative(np.array(state), inputs[0], inputs[1], load, p, out)
        return out

    guess = [load[2], 1.0, 5.0, 0.5, 1.0, 15.0, 0.1, 2.0]
    return solve_ivp(slope, (0, 5000), guess, "LSODA", rtol=1e-7, atol=1e-10).y[:, -1].copy()
