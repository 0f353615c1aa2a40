"""Where the plant comes to rest."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.plants.manresa.equations import settle

_GUESS = np.array([55.0, 2000.0, 80.0, 600.0, 6000.0, 2.0])


def steady_state(p: Array, q_r: float, q_i: float, s_i: float) -> Array:
    """The six states, NaN if none is found. The oxygen is not solved for."""
    return settle(_GUESS, np.array([q_r, q_i, s_i, 0.0]), p)


def steady_curve(p: Array, recycles: Array, q_i: float, s_i: float) -> Array:
    """A row (s, x) for each recycle flow."""
    return np.array([steady_state(p, q_r, q_i, s_i)[:2] for q_r in recycles])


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
