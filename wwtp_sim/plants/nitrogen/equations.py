"""The mass balances, and the paper's energy and effluent quality, compiled. Units: d, m³/d, mg/l.

`inputs` is (q_a, kla) and `load` is (q_in, s_in, nh_in). `p` is made by `constants`.
"""

import numpy as np

from wwtp_sim.core.arrays import Array, kernel
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.plant import Start
from wwtp_sim.numerics.ode import NO_LOOPS, compile_equations
from wwtp_sim.plants.nitrogen.settings import NitrogenConfig, Parameters
from wwtp_sim.process.asm1 import OXYGEN_IN_NITRATE, OXYGEN_TO_NITRIFY, aerobic_growth, anoxic_growth, nitrifier_growth
from wwtp_sim.process.figures import ratio

STATES = ("nh_1", "no_1", "s_1", "o_1", "nh_2", "no_2", "s_2", "o_2")
NH_1, NO_1, S_1, O_1, NH_2, NO_2, S_2, O_2 = range(len(STATES))
INPUTS = ("q_a", "kla")
LOADS = ("q_in", "s_in", "nh_in")
REPORTED = ("total_n", "aeration", "pumping", "pollution", "removal", "retention", "recycle_ratio")
SAMPLE_D = 1 / 96

_CONSTANTS = (
    "volume_1", "volume_2", "x_bh", "x_ba", "o_max", "mu_h", "mu_a",
    "y_h", "y_a", "eta_g", "i_xb", "k_s", "k_oh", "k_no", "k_nh", "k_oa", "q_w",
)  # fmt: skip
V_1, V_2, X_BH, X_BA, O_MAX, MU_H, MU_A, Y_H, Y_A, ETA_G, I_XB, K_S, K_OH, K_NO, K_NH, K_OA, Q_W = range(17)
_TRACE = 1e-15  # mg/l: keeps a rate over its concentration defined
PUMPING = 0.04  # kWh/m³
_AERATION_SQUARE, _AERATION_LINEAR, _PUBLISHED_VOLUME = 0.4032 / 24, 7.8408, 3999.0  # kWh/d, for KLa in 1/d
_ESCAPING = 0.0038  # the share of the biomass that leaves with the effluent


def constants(plant: Parameters, toxic: float = 0.0) -> Array:
    """`toxic` is the share of growth that is lost, in %."""
    p = np.array([getattr(plant, name) for name in _CONSTANTS])
    p[[MU_H, MU_A]] *= 1 - toxic / 100
    return p


@kernel
def relative_size(p: Array) -> float:
    return p[V_2] / _PUBLISHED_VOLUME


@kernel
def solids_nitrogen(p: Array) -> float:
    """What the escaping biomass adds to the effluent's total nitrogen."""
    return p[I_XB] * (_ESCAPING * (p[X_BH] + p[X_BA]))


@kernel
def aeration_price(p: Array) -> tuple[float, float]:
    """Of KLa² and of KLa. The paper's formula is for its own tank; at one KLa, a larger tank takes more air."""
    return _AERATION_SQUARE * relative_size(p), _AERATION_LINEAR * relative_size(p)


@kernel
def slope(state: Array, inputs: Array, load: Array, p: Array, out: Array) -> float:
    """Fills `out`. Returns a bound on the share of any state that is turned over a day: the stiffness."""
    q_a, kla, no_1, s_1 = inputs[0], inputs[1], max(state[NO_1], _TRACE), max(state[S_1], _TRACE)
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
def _longest_step(state: Array, inputs: Array, load: Array, p: Array) -> float:
    """It follows the stiffness, which is ten times as high without oxygen.

    It does so smoothly, unlike an error-controlled step, so that differences of predictions are usable as gradients.
    """
    return 1.5 / slope(state, inputs, load, p, np.empty(len(STATES)))


@kernel
def _report(state: Array, inputs: Array, load: Array, p: Array, after: Array, out: Array) -> None:
    """The effluent is that at the sample's end."""
    q_a, kla, q_in, s, (square, linear) = inputs[0], inputs[1], load[0], after[S_2], aeration_price(p)
    solids = _ESCAPING * (p[X_BH] + p[X_BA])
    tss, cod, bod, kjeldahl = 0.75 * solids, s + solids, 0.25 * (s + 0.92 * solids), after[NH_2] + solids_nitrogen(p)
    out[0], out[1], out[2] = kjeldahl + after[NO_2], (square * kla + linear) * kla, PUMPING * (q_a + p[Q_W])
    out[3] = q_in * (2 * tss + cod + 30 * kjeldahl + 10 * after[NO_2] + 2 * bod) / 1000
    out[4], out[5] = 100 * (1 - ratio(out[0], load[2])), ratio(24 * (p[V_1] + p[V_2]), q_in)
    out[6] = ratio(100 * q_a, q_in)


EQUATIONS = compile_equations(slope, _longest_step, _report, SAMPLE_D, len(STATES))
_advance = EQUATIONS.advance


@kernel
def predict(state: Array, inputs: Array, load: Array, p: Array) -> Array:
    """The state at the end of each sample, for a row of inputs a sample and a load that stays."""
    path = np.empty((len(inputs), len(state)))
    for sample in range(len(inputs)):
        _advance(path[sample - 1] if sample else state, inputs[sample], load, p, path[sample])
    return path


def start(config: NitrogenConfig) -> Start:
    inputs, load = (np.array([getattr(config.plant, f"start_{name}") for name in names]) for names in (INPUTS, LOADS))
    state = np.array([load[2], 1.0, 5.0, 0.5, 1.0, 15.0, 0.1, 2.0])
    found = EQUATIONS.settle(state, inputs, load, constants(config.plant), NO_LOOPS)
    if trouble := config.description.model.out_of_range(state) or ("" if found else "the solver found none"):
        raise InputError(f"These plant parameters have no steady state to start from: {trouble}.")
    return Start(state, inputs)
