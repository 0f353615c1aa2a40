"""A fuzzy model blended at one point into a linear one, and how it runs beside the plant.

The frozen model is one square matrix on the vector (s, x, past values…, q_i, s_i, 1, q_r). Its last
four entries stay as they are from sample to sample, so the matrix's powers predict with all held.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wwtp_sim.core.arrays import Array, Row, kernel
from wwtp_sim.core.signals import activation_names
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.fuzzy.rules import activations, regressor_name, signal_and_lag

OUTPUTS = ("s", "x")
VARIABLES = ("s", "x", "q_i", "s_i", "q_r")
HELD = 4
Q_I, S_I, ONE, Q_R = range(-HELD, 0)
_MARGIN = 0.05  # of a regressor's range: this far beyond the data still counts as inside
_RUNAWAY = 1e5  # mg/l: an internal model this far from the plant has diverged, and is restarted


class Rules(NamedTuple):
    """One output's rules, laid out for `blend`."""

    sets: Array
    places: Array  # where each regressor sits in the vector
    consequents: Array  # a row a rule, over the whole vector
    ranges: Array


@dataclass(frozen=True, eq=False)
class Layout:
    names: tuple[str, ...]
    shift: Array  # the frozen matrix without its first two rows: it ages the past values
    rules: tuple[Rules, Rules]
    activation_names: tuple[str, ...]
    published_form: bool  # the only past value is q_r_prev, and x depends on q_r, but not on s or the past
    output_states: int  # s, x and their past values, which come first

    def vector(self, s: float, x: float, q_i: float, s_i: float, q_r: float) -> Array:
        """The vector of a plant that has rested at these values."""
        values = dict(zip(VARIABLES, (s, x, q_i, s_i, q_r), strict=True))
        return np.array([values.get(signal_and_lag(name)[0], 1.0) for name in self.names])

    def freeze(self, vector: Array) -> tuple[Array, list[float], bool]:
        """The frozen matrix, the activations of s and then x, and whether the point is outside the data."""
        matrix = self.shift.copy()
        betas_s, outside_s = blend(*self.rules[0], vector, matrix[0])
        betas_x, outside_x = blend(*self.rules[1], vector, matrix[1])
        return matrix, betas_s.tolist() + betas_x.tolist(), outside_s or outside_x


@lru_cache(maxsize=64)
def layout(model: FuzzyModel) -> Layout:
    used = [signal_and_lag(name) for rules in model.outputs.values() for name in rules.regressors]
    deepest = {variable: max((lag for v, lag in used if v == variable), default=0) for variable in VARIABLES}
    past = [(variable, lag) for variable in VARIABLES for lag in range(1, deepest[variable] + 1)]
    names = (*OUTPUTS, *(regressor_name(*entry) for entry in past), "q_i", "s_i", "one", "q_r")
    shift = np.zeros((len(names), len(names)))
    shift[-HELD:, -HELD:] = np.eye(HELD)
    for variable, lag in past:
        shift[names.index(regressor_name(variable, lag)), names.index(regressor_name(variable, lag - 1))] = 1
    rules: list[Rules] = []
    betas: list[str] = []
    for output in OUTPUTS:
        base = model.outputs[output]
        places = np.array([names.index(name) for name in base.regressors])
        consequents = np.zeros((len(base.offsets), len(names)))
        consequents[:, places], consequents[:, ONE] = base.coefficients, base.offsets
        margins = _MARGIN * np.diff(base.ranges) * [-1, 1]
        rules.append(Rules(base.sets, places, consequents, base.ranges + margins))
        betas += activation_names(output, len(base.offsets))
    of_x = set(model.outputs["x"].regressors)
    simple = set(past) <= {("q_r", 1)} and of_x & {"s", "q_r", "q_r_prev"} == {"q_r"}
    states = len(OUTPUTS) + sum(deepest[output] for output in OUTPUTS)
    return Layout(names, shift, (rules[0], rules[1]), tuple(betas), simple, states)


@kernel
def blend(
    sets: Array, places: Array, consequents: Array, ranges: Array, vector: Array, row: Array
) -> tuple[Array, bool]:
    """Add the consequents to `row`, each weighted by its activation."""
    point, outside = np.empty(len(places)), False
    for i in range(len(places)):
        point[i] = vector[places[i]]
        outside |= not ranges[i, 0] <= point[i] <= ranges[i, 1]
    betas = activations(sets, point, False)
    for rule in range(len(betas)):
        for column in range(len(row)):
            row[column] += betas[rule] * consequents[rule, column]
    return betas, outside


class Observer:
    """The rules are evaluated at `measured`, the plant's vector, and frozen into `matrix`.

    `internal` is the model's own vector. It runs on the flows alone: resetting it to the plant would leave an offset.
    """

    memory = ("measured", "internal", "matrix")

    def __init__(self, model: FuzzyModel) -> None:
        self.model, self.layout = model, layout(model)
        self.measured = self.internal = self.matrix = np.empty(0)
        self.bias = (0.0, 0.0)  # of s and x: the plant less the internal model

    def apply(self, q_r: float) -> None:
        self.measured[Q_R] = self.internal[Q_R] = q_r

    def advance(self, seen: Row, q_r: float) -> None:
        """On to the next sample. At the first, the plant is taken to have rested under this flow."""
        now = float(seen["s"]), float(seen["x"]), float(seen["q_i"]), float(seen["s_i"])
        if len(self.measured):
            self.bias = _advance(self.layout.shift, self.matrix, self.measured, self.internal, now)
        else:
            self.measured, self.internal = self.layout.vector(*now, q_r), self.layout.vector(*now, q_r)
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
