"""Fuzzy c-means on one variable, with two clusters and the exponent 2."""

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError

_MOST_PASSES = 1000


def two_centres(values: Array, tolerance: float = 0.01) -> tuple[float, float]:
    """The low and the high centre, once no membership changes by `tolerance` from one pass to the next."""
    low, high = float(values.min()), float(values.max())
    if not (np.isfinite(values).all() and low < high):
        raise InputError("Clustering needs finite values that are not all the same.")
    before = np.full(len(values), np.inf)
    for _ in range(_MOST_PASSES):
        to_low, to_high = (values - low) ** 2, (values - high) ** 2
        in_low = to_high / (to_low + to_high)
        low, high = (float(np.average(values, weights=degree**2)) for degree in (in_low, 1 - in_low))
        if np.abs(in_low - before).max() < tolerance:
            break
        before = in_low
    return low, high
