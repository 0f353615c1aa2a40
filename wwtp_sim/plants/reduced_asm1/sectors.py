"""The plant as a Takagi-Sugeno model of 16 linear vertices, exact wherever the premises are inside their bounds.

dx/dt = Σ weight_i · (a[i] · (x, s, o) + b[i] · (q_w, q_a, x_i, s_i)), in hours.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from wwtp_sim.core.arrays import Array, Row, kernel
from wwtp_sim.plants.reduced_asm1.equations import F_P, K_AIR, MU, O_MAX, THICKENING, B, V, Y, activity, constants
from wwtp_sim.plants.reduced_asm1.settings import FLOW, MG_L, Parameters

INPUTS = ("q_w", "q_a", "x_i", "s_i")
VERTICES = 16


class Premise(NamedTuple):
    symbol: str
    label: str
    unit: str
    low: float
    high: float


class SectorModel:
    """`vertices[i]` holds the four premises of vertex i + 1: the first is all high, the last all low."""

    def __init__(self, plant: Parameters) -> None:
        self._p = constants(plant)
        # The paper gives no bounds. These enclose both of its experiments with a margin.
        self.premises = (
            Premise("z1", "growth activity", "", 0.05, 0.25),
            Premise("z2", "dilution rate", "1/h", 600 / plant.volume, 1000 / plant.volume),
            Premise("z3", "air flow", FLOW, 0.4, 2.0),
            Premise("z4", "biomass", MG_L, 1200.0, 1800.0),
        )
        self.vertices = np.array(list(product(*((premise.high, premise.low) for premise in self.premises))))
        self.a = np.array([self._state_matrix(*vertex) for vertex in self.vertices])
        self.b = np.array([self._input_matrix(*vertex) for vertex in self.vertices])

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def point(self, row: Row) -> tuple[float, ...]:
        """The premises, from a row that holds x, s, o, q_i and q_a."""
        return activity(row["s"], row["o"], self._p), row["q_i"] / float(self._p[V]), row["q_a"], row["x"]

    def memberships(self, point: Sequence[float]) -> list[float]:
        """Of "high", for each premise; not clipped, so a value beyond 0 to 1 lies outside the model."""
        return [
            (z - premise.low) / (premise.high - premise.low) for z, premise in zip(point, self.premises, strict=True)
        ]

    def weights(self, point: Sequence[float]) -> Array:
        return _weights(np.array(self.memberships(point)))

    def outside(self, point: Sequence[float]) -> list[Premise]:
        shares = zip(self.premises, self.memberships(point), strict=True)
        return [premise for premise, share in shares if not -1e-9 <= share <= 1 + 1e-9]

    def derivative(self, row: Row) -> Array:
        """Of (x, s, o), from a row that also holds q_i and the `INPUTS`."""
        local = self.a @ [row["x"], row["s"], row["o"]] + self.b @ [row[name] for name in INPUTS]
        return self.weights(self.point(row)) @ local

    def _state_matrix(self, z1: float, z2: float, z3: float, z4: float) -> list[list[float]]:
        p = self._p
        growth = p[MU] * z1
        return [
            [growth - p[B], 0, 0],
            [(1 - p[F_P]) * p[B] - growth / p[Y], -z2, 0],
            [-growth * (1 - p[Y]) / p[Y], 0, -z2 - p[K_AIR] * z3],
        ]

    def _input_matrix(self, z1: float, z2: float, z3: float, z4: float) -> list[list[float]]:
        p = self._p
        return [[-p[THICKENING] * z4 / p[V], 0, z2, 0], [0, 0, 0, z2], [0, p[K_AIR] * p[O_MAX], 0, 0]]


@kernel
def _weights(memberships: Array) -> Array:
    weights = np.ones(VERTICES)
    for premise in range(4):
        high = min(memberships[premise], 1.0) if memberships[premise] > 0 else 0.0
        for vertex in range(VERTICES):
            weights[vertex] *= 1 - high if vertex & (8 >> premise) else high
    return weights
