"""From samples of one output to its rules: a cluster gives a rule's sets, least squares its consequent."""

from collections.abc import Callable

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.fuzzy.clustering import gustafson_kessel
from wwtp_sim.fuzzy.rules import SHARPNESS, RuleBase, activations

_SET_WIDTH = 1.5  # a set is a Gaussian of this many of its cluster's standard deviations
_LEAST_SPREAD = 0.05  # of a regressor's own: a cluster on a single value still gets a set with width
_RIDGE = 1e-3  # in samples: where a rule's own data say nothing, it takes the slope of all the data
_MOST_CLUSTERED = 10_000
_DIGITS = 8  # stored, so that a file does not show the last bits of one machine's arithmetic


def fit_rules(
    names: tuple[str, ...], points: Array, targets: Array, rules: int, seed: int, progress: Callable[[float], None]
) -> RuleBase:
    """`points` has a row a sample and a column a regressor; `targets` is the output one sample later."""
    joint = np.column_stack([points, targets])
    mean, spread = joint.mean(axis=0), joint.std(axis=0)
    spread[spread == 0] = 1.0
    standard = (joint - mean) / spread
    clustered = standard[:: -(-len(standard) // _MOST_CLUSTERED)]
    weights = gustafson_kessel(clustered, rules, seed, progress) ** 2
    centres, widths = _projections(clustered[:, :-1], weights)
    sets = np.stack([centres - widths, centres, centres, centres + widths], axis=2)
    betas = np.array([activations(sets, point, False) for point in standard[:, :-1]]).T
    planes = _consequents(standard[:, :-1], standard[:, -1], betas)
    coefficients = planes[:, :-1] * spread[-1] / spread[:-1]
    offsets = mean[-1] + spread[-1] * planes[:, -1] - coefficients @ mean[:-1]
    breakpoints = mean[:-1, None] + spread[:-1, None] * sets
    ranges = np.column_stack([points.min(axis=0), points.max(axis=0)])
    return RuleBase(names, names, _rounded(breakpoints), _rounded(coefficients), _rounded(offsets), _rounded(ranges))


def _projections(points: Array, weights: Array) -> tuple[Array, Array]:
    """Each cluster's centre on each regressor, and the distance to its outer breakpoints. Ordered by centre."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    centres = weights @ points
    deviations = np.sqrt(np.maximum(weights @ points**2 - centres**2, _LEAST_SPREAD**2))
    order = np.argsort(centres[:, 0])
    return centres[order], _SET_WIDTH * np.sqrt(2 * SHARPNESS) * deviations[order]


def _consequents(points: Array, targets: Array, betas: Array) -> Array:
    """One weighted least squares a rule, so that each is a model of its own region. The offset comes last."""
    design = np.column_stack([points, np.ones(len(points))])
    ridge = _RIDGE * np.eye(design.shape[1])

    def plane(weights: Array, prior: Array) -> Array:
        weighted = design.T * weights
        return np.linalg.solve(weighted @ design + ridge, weighted @ targets + ridge @ prior)

    overall = plane(np.ones(len(points)), np.zeros(design.shape[1]))
    return np.array([plane(weights, overall) for weights in betas])


def _rounded(values: Array) -> Array:
    return np.array([float(f"{value:.{_DIGITS}g}") for value in values.flat]).reshape(values.shape)
