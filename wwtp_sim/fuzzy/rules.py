"""The one Takagi-Sugeno rule base: fuzzy sets on named premises, and a linear consequent in named regressors."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wwtp_sim.core.arrays import Array, kernel

SHARPNESS = 7.0  # a Gaussian side has the membership exp(−7) at its outer breakpoint
MAX_LAG = 3
_NEVER = -1e30  # the logarithm of no membership; finite, so that some rule always wins
_LAGS = ("", "_prev", "_prev2", "_prev3")


def regressor_name(signal: str, lag: int) -> str:
    return signal + _LAGS[lag]


def signal_and_lag(regressor: str) -> tuple[str, int]:
    signal = re.sub("_prev[23]?$", "", regressor)
    return signal, _LAGS.index(regressor[len(signal) :])


@dataclass(frozen=True, eq=False)
class RuleBase:
    """The rules of one output."""

    premises: tuple[str, ...]
    regressors: tuple[str, ...]
    breakpoints: Array  # rule × premise × 4: membership is 1 between the middle two
    coefficients: Array  # rule × regressor
    offsets: Array
    ranges: Array  # premise × (lowest, highest) of the data behind the rules
    straight: bool = False  # the sets' sides are straight lines, not Gaussians

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @cached_property
    def sets(self) -> Array:
        """The breakpoints for `activations`: an outermost side of no width is an open shoulder."""
        sets = self.breakpoints.copy()
        first, left, right, last = np.moveaxis(self.breakpoints, 2, 0)
        sets[:, :, 1][(first == left) & (first <= first.min(axis=0))] = -np.inf
        sets[:, :, 2][(last == right) & (last >= last.max(axis=0))] = np.inf
        return sets

    def activations(self, premises: Array) -> Array:
        return activations(self.sets, np.asarray(premises, dtype=float), self.straight)

    def blended(self, premises: Array) -> Array:
        """For each row of premises, the coefficients and last the offset of the one linear rule that holds there."""
        return _blended(self.sets, premises, self.straight, self.coefficients, self.offsets)

    def predict(self, point: Array, premises: Array | None = None) -> float:
        """`premises` are needed where they are not the regressors."""
        weights = self.activations(point if premises is None else premises)
        return float(weights @ (self.coefficients @ point + self.offsets))


@kernel
def log_membership(points: Array, value: float, straight: bool) -> float:
    first, left, right, last = points[0], points[1], points[2], points[3]
    if left <= value <= right:
        return 0.0
    distance, width = (left - value, left - first) if value < left else (value - right, last - right)
    if not distance < (1.0 if straight else 1e12) * width:
        return _NEVER
    return np.log1p(-distance / width) if straight else -SHARPNESS * (distance / width) ** 2


@kernel
def activations(sets: Array, point: Array, straight: bool) -> Array:
    """Products of memberships, scaled to sum to 1. In logarithms, since they underflow far from the data."""
    degrees, best, total = np.zeros(len(sets)), -np.inf, 0.0
    for rule in range(len(sets)):
        for premise in range(len(point)):
            degrees[rule] += log_membership(sets[rule, premise], point[premise], straight)
        best = max(best, degrees[rule])
    for rule in range(len(sets)):
        degrees[rule] = np.exp(degrees[rule] - best)
        total += degrees[rule]
    for rule in range(len(sets)):
        degrees[rule] /= total
    return degrees


@kernel
def _blended(sets: Array, points: Array, straight: bool, coefficients: Array, offsets: Array) -> Array:
    blends = np.zeros((len(points), coefficients.shape[1] + 1))
    for row in range(len(points)):
        for rule, weight in enumerate(activations(sets, points[row], straight)):
            for column in range(coefficients.shape[1]):
                blends[row, column] += weight * coefficients[rule, column]
            blends[row, -1] += weight * offsets[rule]
    return blends
