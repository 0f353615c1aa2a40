"""A fuzzy model blended at one point into a linear one.

The frozen model is one square matrix on the vector (s, x, past values…, q_i, s_i, 1, q_r). Its last
four entries stay as they are from sample to sample, so the matrix's powers predict with all held.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from wwtp_sim.core.arrays import Array, kernel
from wwtp_sim.core.signals import activation_names
from wwtp_sim.fuzzy.inference import activations
from wwtp_sim.fuzzy.model import OUTPUTS, REGRESSORS, VARIABLES, FuzzyModel, regressor_name

HELD = 4
Q_I, S_I, ONE, Q_R = range(-HELD, 0)
_MARGIN = 0.05  # of a regressor's range: this far beyond the data still counts as inside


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

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def vector(self, s: float, x: float, q_i: float, s_i: float, q_r: float) -> Array:
        """The vector of a plant that has rested at these values."""
        values = dict(zip(VARIABLES, (s, x, q_i, s_i, q_r), strict=True))
        return np.array([values[REGRESSORS[name][0]] if name in REGRESSORS else 1.0 for name in self.names])

    def freeze(self, vector: Array) -> tuple[Array, list[float], bool]:
        """The frozen matrix, the activations of s and then x, and whether the point is outside the data."""
        matrix = self.shift.copy()
        betas_s, outside_s = blend(*self.rules[0], vector, matrix[0])
        betas_x, outside_x = blend(*self.rules[1], vector, matrix[1])
        return matrix, betas_s.tolist() + betas_x.tolist(), outside_s or outside_x


@lru_cache(maxsize=64)
def layout(model: FuzzyModel) -> Layout:
    used = [REGRESSORS[name] for rules in model.outputs.values() for name in rules.regressors]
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
    betas = activations(sets, point)
    for rule in range(len(betas)):
        for column in range(len(row)):
            row[column] += betas[rule] * consequents[rule, column]
    return betas, outside
