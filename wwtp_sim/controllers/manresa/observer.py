"""The fuzzy model as it runs beside the plant."""

import numpy as np

from wwtp_sim.core.arrays import Array, Row, kernel
from wwtp_sim.fuzzy.frozen import Q_I, Q_R, S_I, layout
from wwtp_sim.fuzzy.model import FuzzyModel

_RUNAWAY = 1e5  # mg/l: an internal model this far from the plant has diverged, and is restarted


class Observer:
    """The rules are evaluated at `measured`, the plant's vector, and frozen into `matrix`.

    `internal` is the model's own vector. It runs on the flows alone: resetting it to the plant would leave an offset.
    """

    def __init__(self, model: FuzzyModel, seen: Row, q_r: float) -> None:
        self.model, self.layout = model, layout(model)
        self.measured = self.layout.vector(seen["s"], seen["x"], seen["q_i"], seen["s_i"], q_r)
        self.internal = self.measured.copy()
        self.bias = (0.0, 0.0)  # of s and x: the plant less the internal model
        self.matrix, self.activations, self.outside = self.layout.freeze(self.measured)

    def apply(self, q_r: float) -> None:
        self.measured[Q_R] = self.internal[Q_R] = q_r

    def advance(self, seen: Row) -> None:
        """On to the next sample."""
        now = float(seen["s"]), float(seen["x"]), float(seen["q_i"]), float(seen["s_i"])
        self.bias = _advance(self.layout.shift, self.matrix, self.measured, self.internal, now)
        self.matrix, self.activations, self.outside = self.layout.freeze(self.measured)


@kernel
def dot(row: Array, vector: Array) -> float:
    """A zero in `row` stays zero, so an overflow in the substrate cannot spoil the biomass."""
    total = 0.0
    for i in range(len(row)):
        if row[i] != 0:
            total += row[i] * vector[i]
    return total


@kernel
def _advance(
    shift: Array, matrix: Array, measured: Array, internal: Array, now: tuple[float, float, float, float]
) -> tuple[float, float]:
    before = np.empty((2, len(measured)))
    for i in range(len(measured)):
        before[0, i], before[1, i] = measured[i], internal[i]
    for i in range(len(measured)):
        measured[i], internal[i] = dot(shift[i], before[0]), dot(matrix[i], before[1])
    measured[0], measured[1], measured[Q_I], measured[S_I] = now
    internal[Q_I], internal[S_I] = now[2], now[3]
    for output in range(2):
        if not abs(internal[output] - measured[output]) < _RUNAWAY:
            internal[output] = measured[output]
    return measured[0] - internal[0], measured[1] - internal[1]
