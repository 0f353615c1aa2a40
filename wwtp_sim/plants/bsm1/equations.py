"""BSM1's layout on the general kernel, with the lags of its actuators and probes. Units: d, m³/d, mg/l.

The inputs are (kla, q_a). A `load` is the inflow in m³/h and then the 13 components. `p` is made by `constants`.
"""

import numpy as np

from wwtp_sim.core.arrays import Array, inlined, kernel
from wwtp_sim.plants.bsm1.settings import Parameters
from wwtp_sim.process import train
from wwtp_sim.process.asm1 import ASM1, S_NO, S_O, S_S, SOLUBLES

SAMPLE_D = 1 / 1440
TANKS, COMPONENTS = 5, len(ASM1.components)
CARBON_COD = 400_000.0

# Where each part of the state begins. The lags of the actuators and the probes follow the plant's 145 states.
LAST_TANK = (TANKS - 1) * COMPONENTS
SOLIDS = TANKS * COMPONENTS
DISSOLVED = SOLIDS + train.LAYERS
AIR_LAG = DISSOLVED + train.LAYERS * len(SOLUBLES)
PUMP_LAG, OXYGEN_LAG, NITRATE_LAG, SIZE = AIR_LAG + 2, AIR_LAG + 3, AIR_LAG + 5, AIR_LAG + 13
OXYGEN, NITRATE = LAST_TANK + S_O, COMPONENTS + S_NO  # what the two loops control
AIR_STAGE_D, PUMP_STAGE_D = 4 / 3.89 * SAMPLE_D, 0.001
OXYGEN_STAGE_D, NITRATE_STAGE_D = 1 / 3.89 * SAMPLE_D, 10 / 11.7724 * SAMPLE_D
LAGGED = train.SIZE  # in `p`

STATES = (*train.state_names(ASM1, [f"tank {k + 1}" for k in range(TANKS)], True), *["a lag"] * (SIZE - AIR_LAG))
# ASM1 does not clip its states, so small negative values occur. No rate depends on the alkalinity, so a deficit only
# says how much lime the plant would need.
RANGES = np.array([(-1e6 if name.startswith("S_ALK") else -1.0, 1e6) for name in STATES])


def constants(plant: Parameters, toxic: float = 0.0, bulking: float = 0.0) -> Array:
    """`toxic` and `bulking` are the shares of growth and of settling that are lost, in %."""
    volumes = [getattr(plant, f"volume_{k + 1}") for k in range(TANKS)]
    tss = ASM1.vector(ASM1.contents(plant)["TSS"])
    p = train.laid_out(ASM1, ASM1.constants(plant, toxic), tss, volumes, LAGGED + 1)
    train.set_settling(p, [getattr(plant, name) for name in train.SETTLING], bulking)
    p[train.KLA : train.KLA + TANKS - 1] = plant.kla_1, plant.kla_2, plant.kla_3, plant.kla_4
    p[[train.LAYERED, train.AREA, train.DEPTH, train.SATURATION]] = 1, plant.area, plant.depth, plant.s_o_sat
    p[[train.Q_RETURN, train.Q_WASTE, train.RECYCLES, train.SOURCE]] = plant.q_r, plant.q_w, 1, TANKS - 1
    p[[train.DOSES, train.DOSED, train.DOSE, LAGGED]] = 1, S_S, CARBON_COD * plant.carbon, plant.actuator_lag
    return p


@inlined
def _operate(p: Array, kla: float, q_a: float) -> None:
    p[train.KLA + TANKS - 1], p[train.FLOW] = kla, q_a
    train.route(p)


@kernel
def prepare(inputs: Array, load: Array, constants: Array) -> Array:
    p = constants.copy()
    p[train.Q_IN] = 24 * load[0]
    for i in range(COMPONENTS):
        p[train.WATER + i] = load[1 + i]
    _operate(p, inputs[0], inputs[1])
    return p


@inlined
def _lag(z: Array, first: int, end: int, source: float, stage_d: float, out: Array) -> None:
    for i in range(first, end):
        out[i] = ((source if i == first else z[i - 1]) - z[i]) * (1 / stage_d)


@kernel
def slope(z: Array, inputs: Array, load: Array, p: Array, out: Array) -> None:
    """The lags run even while unused, so that switching them on causes no bump."""
    if p[LAGGED]:
        _operate(p, z[AIR_LAG + 1], z[PUMP_LAG])
    train.slope(z, p, out)
    _lag(z, AIR_LAG, PUMP_LAG, inputs[0], AIR_STAGE_D, out)
    _lag(z, PUMP_LAG, OXYGEN_LAG, inputs[1], PUMP_STAGE_D, out)
    _lag(z, OXYGEN_LAG, NITRATE_LAG, z[OXYGEN], OXYGEN_STAGE_D, out)
    _lag(z, NITRATE_LAG, SIZE, z[NITRATE], NITRATE_STAGE_D, out)


@kernel
def longest_step(z: Array, inputs: Array, load: Array, p: Array) -> float:
    _operate(p, inputs[0], inputs[1])
    return train.longest_step(z, p, SAMPLE_D, 1 / OXYGEN_STAGE_D, 1.0)  # its flows are slow beside its biology
