"""The predictive law on a frozen model (see `frozen` for the vector it acts on).

With the flow held for H samples, the model's output must change by as much as the reference trajectory
asks of the plant. One flow cannot do that for two outputs, so it is found by weighted least squares.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wwtp_sim.core.arrays import Array, kernel
from wwtp_sim.fuzzy.frozen import Layout
from wwtp_sim.numerics.eigenvalues import EigenvalueSet, eigenvalues
from wwtp_sim.plants.manresa.frozen import HELD, has_published_form

SUBSTRATE_WEIGHT = 1000.0  # about (x / s)²: it puts the two outputs on one scale
_LEAST_GAIN = 1e-12


class Law(NamedTuple):
    """q_r = gains · aims − feedback · vector, where `aims` are the model outputs wanted H samples on."""

    gains: tuple[float, float]
    feedback: Array
    ahead: Array  # the rows for s and x of the frozen matrix to the power H
    loop: Array  # the closed loop really applied, in which the last flow is a state
    solved: bool  # False if the flow has no effect on the weighted outputs, or the model overflows


def solve_law(matrix: Array, horizon: int, priority: float) -> Law:
    return Law(*_solve(matrix, horizon, SUBSTRATE_WEIGHT * priority, 1.0 - priority))


def model_eigenvalues(shape: Layout, matrix: Array, law: Law, horizon: int) -> dict[EigenvalueSet, Sequence[complex]]:
    """The published closed loop is defined only for a model of the published form."""
    applied = eigenvalues(law.loop)
    if not has_published_form(shape):  # past inputs would only add eigenvalues at 0
        return {"open": eigenvalues(matrix[: shape.output_states, : shape.output_states]), "applied": applied}
    pole = matrix.item(1, 1)
    published = (published_eigenvalue(pole, horizon), 0.0)
    return {"open": (matrix.item(0, 0), pole), "published": published, "applied": applied}


def published_eigenvalue(pole: float, horizon: int) -> float:
    """The papers' closed loop has this eigenvalue and 0. `pole` is that of the biomass."""
    if abs(pole - 1) < 1e-9:
        return (horizon - 1) / horizon
    if abs(pole) <= 1:
        top, bottom = pole - pole**horizon, 1 - pole**horizon
    else:  # the same, divided by the power that could overflow
        top, bottom = pole ** (1 - horizon) - 1, pole**-horizon - 1
    return top / bottom if bottom else math.nan


@kernel
def product(left: Array, right: Array) -> Array:
    """A zero stays zero, so an overflow in the substrate's row cannot spoil the biomass's."""
    result = np.zeros((left.shape[0], right.shape[1]))
    for i in range(left.shape[0]):
        for k in range(left.shape[1]):
            if left[i, k] != 0:
                for j in range(right.shape[1]):
                    if right[k, j] != 0:
                        result[i, j] += left[i, k] * right[k, j]
    return result


@kernel
def _solve(
    matrix: Array, horizon: int, weight_s: float, weight_x: float
) -> tuple[tuple[float, float], Array, Array, Array, bool]:
    # Powers by squaring: a long horizon costs hardly more than a short one.
    ahead, square = np.zeros((2, len(matrix))), matrix.copy()
    ahead[0, 0] = ahead[1, 1] = 1.0
    while horizon:
        if horizon & 1:
            ahead = product(ahead, square)
        horizon >>= 1
        if horizon:
            square = product(square, square)
    gains, feedback, total = np.zeros(2), np.zeros(len(matrix)), 0.0
    for output, weight in enumerate((weight_s, weight_x)):
        if weight > 0:
            gains[output] = weight * ahead[output, -1]
            total += gains[output] * ahead[output, -1]
    solved = _LEAST_GAIN < total < np.inf
    for output in range(2):
        if solved and gains[output] != 0:
            gains[output] /= total
            for column in range(len(matrix) - 1):
                feedback[column] += gains[output] * ahead[output, column]
    loop = np.empty((len(matrix) - HELD, len(matrix) - HELD))
    for row in range(len(loop)):
        for column in range(len(loop)):
            loop[row, column] = matrix[row, column] - matrix[row, -1] * feedback[column]
    return (gains[0], gains[1]), feedback, ahead, loop, solved


@kernel
def rollout(matrix: Array, vector: Array, feedback: Array, pushes: Array) -> Array:
    """The vector at each sample, under q_r = push − feedback · vector."""
    path = np.zeros((len(pushes), len(vector)))
    for sample in range(len(pushes)):
        flow = pushes[sample]
        for i in range(len(vector) - 1):
            if sample == 0:
                path[0, i] = vector[i]
            else:
                for j in range(len(vector)):
                    if matrix[i, j] != 0:
                        path[sample, i] += matrix[i, j] * path[sample - 1, j]
            if feedback[i] != 0:
                flow -= feedback[i] * path[sample, i]
        path[sample, -1] = flow
    return path
