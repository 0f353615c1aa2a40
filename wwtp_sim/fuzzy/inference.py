"""From a point to the activations of the rules."""

import numpy as np

from wwtp_sim.core.arrays import Array, kernel

SHARPNESS = 7.0  # membership is exp(−7) at an outer breakpoint
_NEVER = -1e30  # the logarithm of no membership; finite, so that some rule always wins


@kernel
def log_membership(points: Array, value: float) -> float:
    first, left, right, last = points[0], points[1], points[2], points[3]
    if left <= value <= right:
        return 0.0
    distance, width = (left - value, left - first) if value < left else (value - right, last - right)
    if not distance < 1e12 * width:
        return _NEVER
    return -SHARPNESS * (distance / width) ** 2


@kernel
def activations(sets: Array, point: Array) -> Array:
    """Products of memberships, scaled to sum to 1. In logarithms, since they underflow far from the data."""
    degrees, best, total = np.zeros(len(sets)), -np.inf, 0.0
    for rule in range(len(sets)):
        for regressor in range(len(point)):
            degrees[rule] += log_membership(sets[rule, regressor], point[regressor])
        best = max(best, degrees[rule])
    for rule in range(len(sets)):
        degrees[rule] = np.exp(degrees[rule] - best)
        total += degrees[rule]
    for rule in range(len(sets)):
        degrees[rule] /= total
    return degrees
