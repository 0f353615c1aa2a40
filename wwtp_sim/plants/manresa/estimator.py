"""An extended Kalman filter: from s, x and the flows, the settler's layers and how the plant differs from its model.

The estimate is the five sludge states and four factors: on growth, yield, settling and the pump's flow.
They take up any lasting error, as a PI's integral does, and leave a model in which nothing can turn negative.
"""

import numpy as np

from wwtp_sim.core.arrays import Row
from wwtp_sim.core.plant import Point
from wwtp_sim.plants.manresa.equations import EQUATIONS, MOST, MU, NNR, SLUDGE_STATES, STATES, Y, at_rest, constants
from wwtp_sim.plants.manresa.settings import Parameters

_FACTORS = [MU, Y, NNR]  # the constants that are estimated
STRENGTH = SLUDGE_STATES + len(_FACTORS)  # the pump's place in the estimate
_SIZE = STRENGTH + 1
_LEAST = np.array([0.1, 1, 0.1, 0.1, 1, 0.01, 0.05, 0.05, 0.1])
_MOST = np.array([*[MOST] * SLUDGE_STATES, 10, 3, 3, 1.5])
# Standard deviations, as shares of each value: of its wander in a sample, and of the first guess.
_WANDER = np.array([0.01, 0.001, 0.01, 0.005, 0.001, 0.01, 0.001, 0.005, 0.004])
_FIRST_DOUBT = np.array([0.1, 0.01, 0.5, 0.5, 0.3, 0.1, 0.03, 0.1, 0.03])
_DOUBT_AT_REST = 0.03  # of that, at the start of a run
_NOISE_OF_S = 0.2  # as a share of that of x
_NUDGE = 1e-6


class Estimator:
    memory = ("estimate", "covariance")

    def __init__(self, nominal: Parameters) -> None:
        self._nominal, self._constants = nominal, constants(nominal)
        self.estimate, self.covariance = np.empty(0), np.empty(0)

    def start(self, seen: Row, resting: bool) -> None:
        """From the plant's usual rest, in proportion to the biomass that is seen."""
        usual = self._nominal
        rest = at_rest(self._constants, usual.start_q_r, usual.start_q_i, usual.start_s_i).state
        layers = rest[2:SLUDGE_STATES] * (1.0 if resting else seen["x"] / rest[1])
        self.estimate = np.clip([seen["s"], seen["x"], *layers, 1, 1, 1, 1], _LEAST, _MOST)
        doubt = _FIRST_DOUBT * self.estimate
        doubt[2:] *= _DOUBT_AT_REST if resting else 1.0
        self.covariance = np.diag(doubt**2)

    def sound(self) -> bool:
        return bool(self.estimate.size and np.isfinite(self.estimate.sum() + self.covariance.sum()))

    def correct(self, seen: Row, noise: float) -> None:
        """`noise` is the standard deviation expected of the reading of x."""
        for place, (reading, deviation) in enumerate(((seen["s"], _NOISE_OF_S * noise), (seen["x"], noise))):
            shared = self.covariance[place]
            variance = shared[place] + deviation**2
            self.estimate = self.estimate + shared * ((reading - self.estimate[place]) / variance)
            self.covariance = self.covariance - shared[:, None] * shared / variance
        self.estimate = np.minimum(np.maximum(self.estimate, _LEAST), _MOST)

    def point(self, q_r: float, q_i: float, s_i: float) -> Point:
        """The model as it is now estimated, with the pump asked for this flow."""
        state, p = np.zeros(len(STATES)), self._constants.copy()
        state[:SLUDGE_STATES] = self.estimate[:SLUDGE_STATES]
        p[_FACTORS] *= self.estimate[SLUDGE_STATES:STRENGTH]
        return Point(state, np.array([q_r * self.estimate[STRENGTH]]), np.array([q_i, s_i, 1.0]), p)

    def advance(self, q_r: float, q_i: float, s_i: float) -> None:
        point, slopes = self.point(q_r, q_i, s_i), np.eye(_SIZE)
        after, nudged = np.empty((2, len(STATES)))
        EQUATIONS.advance(*point, after)
        both = EQUATIONS.linearise(*point)
        slopes[:SLUDGE_STATES, :SLUDGE_STATES], slopes[:SLUDGE_STATES, STRENGTH] = both[:, :-1], both[:, -1] * q_r
        for factor, constant in enumerate(_FACTORS, SLUDGE_STATES):
            p = point.constants.copy()
            p[constant] += _NUDGE * self._constants[constant]
            EQUATIONS.advance(point.state, point.inputs, point.load, p, nudged)
            slopes[:SLUDGE_STATES, factor] = (nudged - after)[:SLUDGE_STATES] / _NUDGE
        self.estimate[:SLUDGE_STATES] = after[:SLUDGE_STATES]
        spread = slopes @ self.covariance @ slopes.T
        self.covariance = (spread + spread.T) / 2 + np.diag((_WANDER * self.estimate) ** 2)
