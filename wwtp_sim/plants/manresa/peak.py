"""The recycle at which the steady biomass peaks, and how far beyond it the pump may go for now.

More recycle always raises x at first. Beyond the peak it also washes sludge over the settler's weir, and x falls days
later. So a controller that looks some hours ahead would chase a set-point that is out of reach to the pump's maximum.
"""

import math

import numpy as np

from wwtp_sim.control.limits import clip
from wwtp_sim.core.arrays import Array
from wwtp_sim.core.plant import Point
from wwtp_sim.plants.manresa.equations import L_B, L_D, L_R, SAMPLE_H, A, V, at_rest
from wwtp_sim.plants.manresa.settings import Parameters

_MEAN_H = 24.0  # the time constant of the mean load
_EVERY = 5  # samples between two steps of the search
_FIRST_STEPS = 8
_PROBE, _LONGEST = 0.1, 0.5  # in the logarithm of the flow
_RATIOS = 0.01, 10.0  # of the recycle to the usual inflow, between which the peak is sought
# The cap is twice the peak's flow with so much more sludge in the plant, or so much less in the top layer, than there.
_SPARE_STOCK, _SPARE_TOP = 0.02, 0.5
_TOP = 2  # the top layer's place in the state


class Peak:
    memory = ("load", "q_r", "stock", "top", "age")

    def __init__(self, nominal: Parameters) -> None:
        self._range = [ratio * nominal.start_q_i for ratio in _RATIOS]
        self.load = np.array([nominal.start_q_i, nominal.start_s_i])
        self.q_r, self.stock, self.top, self.age = nominal.start_q_i, 0.0, 0.0, 0

    def follow(self, point: Point) -> None:
        """Take in a sample's load, and the model as it is now estimated."""
        self.age += 1
        self.load += (point.load[:2] - self.load) * max(SAMPLE_H / _MEAN_H, 1 / self.age)
        for _ in range(_FIRST_STEPS if self.age == 1 else self.age % _EVERY == 0):
            self._climb(point.constants)

    def cap(self, point: Point) -> float:
        """The peak's flow, and more while there is sludge to spare or little is being lost."""
        if not self.stock:  # the model has found no rest
            return math.inf
        stock, top = _stock(point.state, point.constants) / self.stock, point.state.item(_TOP) / self.top
        return self.q_r * (1 + max((stock - 1) / _SPARE_STOCK, (1 - top) / _SPARE_TOP, 0.0))

    def _climb(self, p: Array) -> None:
        """One step toward the top of a parabola through three steady states."""
        rests = [at_rest(p, self.q_r * math.exp(side * _PROBE), *self.load).state for side in (-1, 0, 1)]
        below, here, above = (rest.item(1) for rest in rests)
        if not (math.isfinite(below + here + above) and rests[1][_TOP] > 0):
            return
        self.stock, self.top = _stock(rests[1], p), rests[1].item(_TOP)
        step = _PROBE * (above - below) / 2 / max(2 * here - below - above, 1e-9)
        self.q_r = clip(self.q_r * math.exp(clip(step, -_LONGEST, _LONGEST)), *self._range)


def _stock(state: Array, p: Array) -> float:
    """All the sludge in the reactor and the settler, in g."""
    _, x, x_d, x_b, x_r, *_ = state.tolist()
    return float(p[V] * x + p[A] * (p[L_D] * x_d + p[L_B] * x_b + p[L_R] * x_r))
