"""Fuzzy clustering. A Gustafson-Kessel cluster has its own ellipsoidal distance, so it can lie along a plane."""

from collections.abc import Callable

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError

REGULARISATION = 1e-2  # added to each covariance's diagonal, so that a flat or empty cluster has an inverse
_TOLERANCE, _MOST_ROUNDS = 1e-3, 100


def gustafson_kessel(points: Array, clusters: int, seed: int, progress: Callable[[float], None]) -> Array:
    """The membership of each standardised point (a column) in each cluster (a row), with fuzziness 2."""
    # NumPy promises that this generator's stream never changes, so a seed always gives the same model.
    memberships = np.random.RandomState(seed).dirichlet(np.ones(clusters), len(points)).T
    for done in range(_MOST_ROUNDS):
        progress(done / _MOST_ROUNDS)
        closeness = 1 / np.array([_squared_distances(points, row**2) + 1e-12 for row in memberships])
        before, memberships = memberships, closeness / closeness.sum(axis=0)
        if abs(memberships - before).max() < _TOLERANCE:
            break
    return memberships


def _squared_distances(points: Array, weights: Array) -> Array:
    """In the norm of the cluster's covariance, scaled to unit volume."""
    weights = weights / weights.sum()
    offsets = points - weights @ points
    covariance = (offsets.T * weights) @ offsets + REGULARISATION * np.eye(points.shape[1])
    variances, axes = np.linalg.eigh(covariance)
    return (offsets @ axes) ** 2 @ (np.exp(np.log(variances).mean()) / variances)


def two_centres(values: Array, tolerance: float = 0.01) -> tuple[float, float]:
    """Fuzzy c-means on one variable, with the exponent 2, until no membership changes by `tolerance` in a pass."""
    low, high = float(values.min()), float(values.max())
    if not (np.isfinite(values).all() and low < high):
        raise InputError("Clustering needs finite values that are not all the same.")
    before = np.full(len(values), np.inf)
    for _ in range(1000):
        to_low, to_high = (values - low) ** 2, (values - high) ** 2
        in_low = to_high / (to_low + to_high)
        low, high = (float(np.average(values, weights=degree**2)) for degree in (in_low, 1 - in_low))
        if np.abs(in_low - before).max() < tolerance:
            break
        before = in_low
    return low, high
