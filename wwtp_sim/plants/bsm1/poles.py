"""The oxygen loop as a matrix, frozen at one sample and away from its limits.

A `law` is a controller as one matrix: it maps (its state, the oxygen read) to (its next state, the air).
"""

import math

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.plants.bsm1.equations import AIR_STAGE_D, OXYGEN_STAGE_D, SAMPLE_D


def loop_matrix(law: Array, a: float, b: float, slow_air: bool = False, slow_probe: bool = False) -> Array:
    """With the tank as s_o(k+1) = a·s_o(k) + b·kla(k), and the benchmark's lags where they are on."""
    size = len(law) - 1
    unit = np.eye(size + 1 + 2 * slow_air + 2 * slow_probe)
    oxygen, blower, probe = unit[size], unit[size + 1 : size + 3], unit[-2:]
    moved = law @ np.vstack([unit[:size], probe[1] if slow_probe else oxygen])
    air, lags = moved[-1], []
    if slow_air:
        after, air = _two_stages(blower, air, AIR_STAGE_D)
        lags.append(after)
    next_oxygen = a * oxygen + b * air
    if slow_probe:
        # The probe is so quick that it trails the oxygen's ramp by a fixed time.
        behind = OXYGEN_STAGE_D / SAMPLE_D * (next_oxygen - oxygen)
        lags.append(np.vstack([next_oxygen - behind, next_oxygen - 2 * behind]))
    return np.vstack([moved[:-1], next_oxygen, *lags])


def _two_stages(stages: Array, command: Array, stage_d: float) -> tuple[Array, Array]:
    """Both stages after one sample of a held command, and the second stage's mean over that sample."""
    t = SAMPLE_D / stage_d
    decay, (first, second) = math.exp(-t), stages - command
    mean = command + (second * (1 - decay) + first * (1 - decay - t * decay)) / t
    return command + decay * np.vstack([first, second + t * first]), mean
