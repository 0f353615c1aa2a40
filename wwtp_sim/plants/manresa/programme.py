"""The quadratic programme of the closed-loop paradigm, compiled.

Its unknowns are a correction to the law's flow for each of `STEPS` samples and, last, the slack of the ceiling.
A *path* has the frozen model's vector for `STEPS` + 1 samples. `pulse` is the path caused by one unit of the first
correction; the model is frozen, so each later correction causes the same path, later.
"""

from typing import NamedTuple

import numpy as np

from wwtp_sim.core.arrays import Array, kernel
from wwtp_sim.plants.manresa.frozen import Q_R
from wwtp_sim.plants.manresa.law import product

STEPS = 42
# The slack's square alone would let the substrate rest above its ceiling, by as much as the set-points pull.
SLACK_WEIGHT, SLACK_PRICE = 1e6, 1e7
UNGUARDED = 5  # samples in which the pump can do next to nothing for s, so that its ceiling would only throw it about


class Bounds(NamedTuple):
    """Infinite where there is none."""

    first_low: float  # the first flow, whose change is from the flow now applied
    first_high: float
    low: float
    high: float
    rate: float
    ceiling: float  # on the model's own s


@kernel
def allowed(path: Array, bounds: tuple[float, ...]) -> bool:
    first_low, first_high, low, high, rate, ceiling = bounds
    inside = first_low <= path[0, Q_R] <= first_high
    for k in range(1, STEPS):
        inside &= low <= path[k, Q_R] <= high and abs(path[k, Q_R] - path[k - 1, Q_R]) <= rate
    for k in range(1, STEPS + 1):
        inside &= not path[k, 0] > ceiling
    return inside


@kernel
def constraints(free: Array, pulse: Array, bounds: tuple[float, ...]) -> tuple[Array, Array, Array]:
    """`rows`, `lowest` and `highest`, for the flows, then their changes, and s with its slack if these have a limit."""
    first_low, first_high, low, high, rate, ceiling = bounds
    changes, ceilings = (STEPS - 1) * (rate < np.inf), (STEPS - UNGUARDED) * (ceiling < np.inf)
    count = STEPS + changes + ceilings + 1
    rows, lowest, highest = np.zeros((count, STEPS + 1)), np.empty(count), np.empty(count)
    for k in range(STEPS):
        lowest[k], highest[k] = (low if k else first_low) - free[k, Q_R], (high if k else first_high) - free[k, Q_R]
        for j in range(k + 1):
            rows[k, j] = pulse[k - j, Q_R]
    for k in range(changes):
        row, change = STEPS + k, free[k + 1, Q_R] - free[k, Q_R]
        lowest[row], highest[row] = -rate - change, rate - change
        for j in range(k + 2):
            rows[row, j] = rows[k + 1, j] - rows[k, j]
    for k in range(UNGUARDED, UNGUARDED + ceilings):
        row = STEPS + changes + k - UNGUARDED
        lowest[row], highest[row], rows[row, STEPS] = -np.inf, ceiling - free[k + 1, 0], -1.0
        for j in range(k + 1):
            rows[row, j] = pulse[k + 1 - j, 0]
    lowest[-1], highest[-1], rows[-1, STEPS] = 0.0, np.inf, 1.0
    return rows, lowest, highest


@kernel
def cost(departure: Array, pulse: Array, tail: Array) -> tuple[Array, Array]:
    """The Hessian and gradient of Σ s² + x² + q_r² along `departure` plus the corrections' effect, with `tail`."""
    hessian, gradient = np.zeros((STEPS + 1, STEPS + 1)), np.zeros(STEPS + 1)
    for i in range(STEPS - 1, -1, -1):
        for j in range(STEPS - 1, -1, -1):  # two corrections share one sample more than the two after them
            hessian[i, j] = hessian[i + 1, j + 1] + _stage(pulse, STEPS - 1 - i, pulse, STEPS - 1 - j)
        for k in range(i, STEPS):
            gradient[i] += _stage(pulse, k - i, departure, k)
    for i in range(STEPS):
        for m in range(len(tail)):
            weight = 0.0
            for n in range(len(tail)):
                weight += tail[m, n] * pulse[STEPS - i, n]
            gradient[i] += weight * departure[STEPS, m]
            for j in range(STEPS):
                hessian[i, j] += weight * pulse[STEPS - j, m]
    hessian[STEPS, STEPS], gradient[STEPS] = SLACK_WEIGHT, SLACK_PRICE
    return hessian, gradient


def move_cost(free: Array, rows: Array, last_flow: float, weight: float) -> tuple[Array, Array]:
    """The Hessian and gradient of a cost on every change of the flow. `rows` is from `constraints`.

    The pump acts on s slowly, so without this the slack's weight throws it from limit to limit for almost no gain.
    """
    effects = rows[:STEPS].copy()
    effects[1:] -= rows[: STEPS - 1]
    weighted = weight * effects.T
    return weighted @ effects, weighted @ np.diff(free[:STEPS, Q_R], prepend=last_flow)


@kernel
def _stage(one: Array, i: int, other: Array, j: int) -> float:
    return one[i, 0] * other[j, 0] + one[i, 1] * other[j, 1] + one[i, Q_R] * other[j, Q_R]


@kernel
def tail_cost(loop: Array, feedback: Array) -> Array:
    """The cost of all later samples under the law alone, as a quadratic form; zero if the loop is unstable.

    It solves the Lyapunov equation by doubling: each round covers twice as many samples. The reference trajectory
    counts as arrived by then.
    """
    size = len(loop)
    total, power, transposed = np.empty((size, size)), loop.copy(), np.empty((size, size))
    for i in range(size):
        for j in range(size):
            total[i, j] = feedback[i] * feedback[j] + (i == j and i < 2)
    for _ in range(24):
        left = 0.0
        for i in range(size):
            for j in range(size):
                transposed[i, j] = power[j, i]
                left += abs(power[i, j])
        if left < 1e-8:
            return total
        later, power = product(transposed, product(total, power)), product(power, power)
        for i in range(size):
            for j in range(size):
                total[i, j] += later[i, j]
    return np.zeros((size, size))
