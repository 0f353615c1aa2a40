"""Gustafson-Kessel clustering: each cluster has its own ellipsoidal distance, so it can lie along a plane."""

from collections.abc import Callable

import numpy as np

from wwtp_sim.core.arrays import Array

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
