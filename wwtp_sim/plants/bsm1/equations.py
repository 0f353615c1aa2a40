"""The balances of the tanks and the settler, compiled. Units: d, m³/d, mg/l.

The inputs are (kla, q_a). A `load` is the inflow in m³/h and then the 13 components. `p` is made by `constants`.
"""

import math

import numpy as np

from wwtp_sim.core.arrays import Array, kernel
from wwtp_sim.core.table import ASM1_COMPONENTS
from wwtp_sim.plants.bsm1.settings import Parameters
from wwtp_sim.process import asm1
from wwtp_sim.process.asm1 import S_ALK, S_I, S_ND, S_NH, S_NO, S_O, S_S, X_BA, X_BH, X_I, X_ND, X_P, X_S

SAMPLE_D = 1 / 1440
TANKS, LAYERS, COMPONENTS = 5, 10, len(ASM1_COMPONENTS)
FEED_LAYER = 4  # counted from 0 at the top
SOLUBLES = (S_I, S_S, S_O, S_NO, S_NH, S_ND, S_ALK)
PARTICULATES = (X_I, X_S, X_BH, X_BA, X_P, X_ND)
PER_LAYER = len(SOLUBLES)
CARBON_COD = 400_000.0

# Where each part of the state begins. The lags of the actuators and the probes follow the plant's 145 states.
LAST_TANK = (TANKS - 1) * COMPONENTS
SOLIDS = TANKS * COMPONENTS
DISSOLVED = SOLIDS + LAYERS
AIR_LAG = DISSOLVED + LAYERS * PER_LAYER
PUMP_LAG, OXYGEN_LAG, NITRATE_LAG, SIZE = AIR_LAG + 2, AIR_LAG + 3, AIR_LAG + 5, AIR_LAG + 13
OXYGEN, NITRATE = LAST_TANK + S_O, COMPONENTS + S_NO  # what the two loops control
AIR_STAGE_D, PUMP_STAGE_D = 4 / 3.89 * SAMPLE_D, 0.001
OXYGEN_STAGE_D, NITRATE_STAGE_D = 1 / 3.89 * SAMPLE_D, 10 / 11.7724 * SAMPLE_D

_SCALARS = ("q_r", "q_w", "carbon", "s_o_sat", "area", "depth", "v_0", "v_max", "r_h", "r_p", "f_ns", "x_t")
_CONSTANTS = (*_SCALARS, "actuator_lag", *(f"volume_{k}" for k in range(1, 6)), *(f"kla_{k}" for k in range(1, 5)))
Q_R, Q_W, CARBON, SATURATION, AREA, DEPTH, V_0, V_MAX, R_H, R_P, F_NS, X_T, LAGGED, VOLUME = range(
    len(asm1.KINETICS), len(asm1.KINETICS) + len(_SCALARS) + 2
)
KLA = VOLUME + TANKS

_STABLE_STEP = 2.4  # Runge-Kutta 4 is stable up to 2.78 time constants a step
_MOST_SUBSTEPS = 400


def constants(parameters: Parameters, toxic: float = 0.0, bulking: float = 0.0) -> Array:
    """`toxic` and `bulking` are the shares of growth and of settling that are lost, in %."""
    own = [float(getattr(parameters, name)) for name in _CONSTANTS]
    p = np.concatenate([asm1.kinetic_constants(parameters, toxic), own])
    p[[V_0, V_MAX]] *= 1 - bulking / 100
    return p


STATES = (
    *(f"{name} in tank {tank + 1}" for tank in range(TANKS) for name in ASM1_COMPONENTS),
    *(f"TSS in settler layer {layer + 1}" for layer in range(LAYERS)),
    *(f"{ASM1_COMPONENTS[i]} in settler layer {layer + 1}" for layer in range(LAYERS) for i in SOLUBLES),
    *["a lag"] * (SIZE - AIR_LAG),
)
# ASM1 does not clip its states, so small negative values occur. No rate depends on the alkalinity, so a deficit only
# says how much lime the plant would need.
RANGES = np.array([(-1e6 if name.startswith("S_ALK") else -1.0, 1e6) for name in STATES])


@kernel
def solids(z: Array, at: int) -> float:
    """The TSS of the 13 components that start at `z[at]`."""
    return asm1.TSS_PER_COD * (z[at + X_I] + z[at + X_S] + z[at + X_BH] + z[at + X_BA] + z[at + X_P])


@kernel
def wasted(load: Array, p: Array) -> float:
    """No more can be wasted than comes in."""
    return min(p[Q_W], 24 * load[0])


@kernel
def _tanks(z: Array, load: Array, kla: float, q_a: float, p: Array, out: Array) -> None:
    q_i, q_r = 24 * load[0], p[Q_R]
    q, per_volume = q_i + q_a + q_r, 1 / p[VOLUME]
    for i in range(COMPONENTS):
        out[i] = (q_i * load[1 + i] + q_a * z[LAST_TANK + i] - q * z[i]) * per_volume
    thickening = z[DISSOLVED - 1] / max(solids(z, LAST_TANK), 1e-30)
    for i in PARTICULATES:
        out[i] += q_r * per_volume * thickening * z[LAST_TANK + i]
    for n in range(PER_LAYER):
        out[SOLUBLES[n]] += q_r * per_volume * z[AIR_LAG - PER_LAYER + n]
    out[S_S] += CARBON_COD * p[CARBON] * per_volume
    for tank in range(1, TANKS):
        dilution = q / p[VOLUME + tank]
        for i in range(tank * COMPONENTS, (tank + 1) * COMPONENTS):
            out[i] = dilution * (z[i - COMPONENTS] - z[i])
    for tank in range(TANKS):
        at = tank * COMPONENTS
        asm1.add_reactions(z, at, p, out)
        out[at + S_O] += (kla if at == LAST_TANK else p[KLA + tank]) * (p[SATURATION] - z[at + S_O])


@kernel
def _settler(z: Array, load: Array, p: Array, out: Array) -> None:
    """Takács et al. (1991): the water carries everything up or down from the feed, and solids also sink."""
    per_height, feed = LAYERS / p[DEPTH], solids(z, LAST_TANK)
    up = (24 * load[0] - wasted(load, p)) / p[AREA] * per_height
    down = (p[Q_R] + wasted(load, p)) / p[AREA] * per_height
    fed = DISSOLVED + FEED_LAYER * PER_LAYER
    for i in range(DISSOLVED, fed):
        out[i] = up * (z[i + PER_LAYER] - z[i])
    for n in range(PER_LAYER):
        out[fed + n] = (up + down) * (z[LAST_TANK + SOLUBLES[n]] - z[fed + n])
    for i in range(fed + PER_LAYER, AIR_LAG):
        out[i] = down * (z[i - PER_LAYER] - z[i])

    flux_above = 0.0
    for layer in range(LAYERS):
        i = SOLIDS + layer
        if layer == FEED_LAYER:
            out[i] = (up + down) * (feed - z[i])
        else:
            out[i] = up * (z[i + 1] - z[i]) if layer < FEED_LAYER else down * (z[i - 1] - z[i])
        settleable = max(z[i] - p[F_NS] * feed, 0.0)
        speed = p[V_0] * (math.exp(-p[R_H] * settleable) - math.exp(-p[R_P] * settleable))
        flux = min(speed, p[V_MAX]) * z[i] * per_height
        if layer:
            sinking = flux_above if layer <= FEED_LAYER and z[i] <= p[X_T] else min(flux_above, flux)
            out[i - 1] -= sinking
            out[i] += sinking
        flux_above = flux


@kernel
def _lag(z: Array, first: int, end: int, source: float, stage_d: float, out: Array) -> None:
    for i in range(first, end):
        out[i] = ((source if i == first else z[i - 1]) - z[i]) * (1 / stage_d)


@kernel
def slope(z: Array, inputs: Array, load: Array, p: Array, out: Array) -> None:
    """The lags run even while unused, so that switching them on causes no bump."""
    kla, q_a = inputs[0], inputs[1]
    _tanks(z, load, z[AIR_LAG + 1] if p[LAGGED] else kla, z[PUMP_LAG] if p[LAGGED] else q_a, p, out)
    _settler(z, load, p, out)
    _lag(z, AIR_LAG, PUMP_LAG, kla, AIR_STAGE_D, out)
    _lag(z, PUMP_LAG, OXYGEN_LAG, q_a, PUMP_STAGE_D, out)
    _lag(z, OXYGEN_LAG, NITRATE_LAG, z[OXYGEN], OXYGEN_STAGE_D, out)
    _lag(z, NITRATE_LAG, SIZE, z[NITRATE], NITRATE_STAGE_D, out)


@kernel
def longest_step(z: Array, inputs: Array, load: Array, p: Array) -> float:
    """From a bound on how fast any state relaxes. That is nearly always the oxygen of a tank that has none."""
    kla, q_a, q = inputs[0], inputs[1], 24 * load[0] + p[Q_R]
    fastest = max(1 / OXYGEN_STAGE_D, (2 * p[V_0] + q / p[AREA]) * LAYERS / p[DEPTH])
    for tank in range(TANKS):
        at = tank * COMPONENTS
        eating = p[asm1.MU_H] * z[at + X_BH] / p[asm1.Y_H]
        nitrifying = p[asm1.MU_A] * z[at + X_BA] / p[asm1.Y_A]
        breathing = eating * (1 - p[asm1.Y_H]) * asm1.monod(z[at + S_S], p[asm1.K_S])
        oxygen = breathing / min(p[asm1.K_OH], p[asm1.K_NO] * asm1.OXYGEN_IN_NITRATE)
        oxygen += nitrifying * asm1.OXYGEN_TO_NITRIFY * asm1.monod(z[at + S_NH], p[asm1.K_NH]) / p[asm1.K_OA]
        oxygen += kla if at == LAST_TANK else p[KLA + tank]
        others = max(eating / p[asm1.K_S], nitrifying / p[asm1.K_NH], p[asm1.K_A] * z[at + X_BH])
        fastest = max(fastest, max(oxygen, others) + (q + q_a) / p[VOLUME + tank])
    return SAMPLE_D / (np.floor(min(fastest * SAMPLE_D / _STABLE_STEP, _MOST_SUBSTEPS)) + 1)
