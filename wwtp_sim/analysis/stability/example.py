"""The worked example of Vallejo and Vega (2021): the published closed loop of one frozen model, against H."""

from typing import Any

import numpy as np

from wwtp_sim.controllers.manresa.law import published_eigenvalue
from wwtp_sim.core.arrays import Array

A = np.array([[0.8, 0.77], [0.0, 0.88]])
B = np.array([[0.9, 0.57], [0.81, 0.0]])  # its columns are for the flow and for the flow before
# By horizon: the eigenvalue, cut to four digits, and the upper right entry. The first entry's sign is restored.
_PRINTED = {6: (0.7759, -0.8682), 10: (0.8336, -3.6440), 100: (0.8799, -51653.66), 1000: (0.8800, None)}


def worked_example() -> dict[str, Any]:
    """`a`, `b`, a row for each horizon of the paper, and the `eigenvalue` at each of `horizons`."""
    rows = []
    for horizon, (eigenvalue, corner) in _PRINTED.items():
        loop = _published_loop(horizon)
        row = {"horizon": horizon, "matrix": loop.tolist(), "eigenvalue": loop.item(1, 1), "corner": loop.item(0, 1)}
        rows.append(row | {"printed_eigenvalue": eigenvalue, "printed_corner": corner})
    horizons = list(range(1, 251))
    curve = [published_eigenvalue(A.item(1, 1), horizon) for horizon in horizons]
    return {"a": A.tolist(), "b": B.tolist(), "rows": rows, "horizons": horizons, "eigenvalue": curve}


def _published_loop(horizon: int) -> Array:
    """A − B M⁻¹ Aᴴ. M is nearly singular but triangular, and substitution solves it without loss."""
    power, earlier = np.eye(2), np.zeros((2, 2))
    for _ in range(horizon - 1):
        power, earlier = power @ A, earlier + power
    m, ahead = power @ B + earlier @ B @ [[1, 0], [1, 0]], power @ A
    flow = ahead[1] / m[1, 0]
    return A - B @ [flow, (ahead[0] - m[0, 0] * flow) / m[0, 1]]
