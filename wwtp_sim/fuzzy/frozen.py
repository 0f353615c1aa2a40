"""A fuzzy model blended at one point into a linear one, and how it runs beside the plant.

The frozen model is one square matrix on the vector (outputs, past values, disturbances, 1, inputs). The last three
parts stay as they are from sample to sample, so the matrix's powers predict with all held.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from wwtp_sim.core.arrays import Array, Row, kernel
from wwtp_sim.core.signals import activation_names
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.fuzzy.rules import activations, regressor_name, signal_and_lag

_ONE = "one"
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
    model: FuzzyModel
    names: tuple[str, ...]
    measured: tuple[str, ...]  # the outputs, then the disturbances
    inputs: tuple[str, ...]
    states: int  # the entries before those that are held
    output_states: int  # the outputs and their past values, which come first
    shift: Array  # the frozen matrix without the outputs' rows: it ages the past values
    rules: tuple[Rules, ...]
    activation_names: tuple[str, ...]

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def vector(self, values: Mapping[str, float]) -> Array:
        """The vector of a plant that has rested at these values."""
        return np.array([1 if name == _ONE else values[signal_and_lag(name)[0]] for name in self.names], dtype=float)

    def freeze(self, vector: Array) -> tuple[Array, list[float], bool]:
        """The frozen matrix, the activations of each output in turn, and whether the point is outside the data."""
        matrix, betas, outside = self.shift.copy(), [], False
        for output, rules in enumerate(self.rules):
            own, beyond = blend(*rules, vector, matrix[output])
            betas += own.tolist()
            outside |= beyond
        return matrix, betas, outside

    def at_rest(self, matrix: Array, vector: Array) -> Array:
        """The vector at which the frozen model rests under what this one holds. Raises `LinAlgError` if it has none."""
        size = self.states
        rest = np.linalg.solve(np.eye(size) - matrix[:size, :size], matrix[:size, size:] @ vector[size:])
        return np.concatenate([rest, vector[size:]])


@lru_cache(maxsize=64)
def layout(model: FuzzyModel, disturbances: tuple[str, ...], inputs: tuple[str, ...]) -> Layout:
    outputs = tuple(model.outputs)
    used = [signal_and_lag(name) for base in model.outputs.values() for name in base.regressors]
    deepest = {v: max((lag for each, lag in used if each == v), default=0) for v in (*outputs, *disturbances, *inputs)}
    past = [(variable, lag) for variable, depth in deepest.items() for lag in range(1, depth + 1)]
    names = (*outputs, *(regressor_name(*entry) for entry in past), *disturbances, _ONE, *inputs)
    states, shift = len(outputs) + len(past), np.eye(len(names))
    shift[:states] = 0
    for variable, lag in past:
        shift[names.index(regressor_name(variable, lag)), names.index(regressor_name(variable, lag - 1))] = 1
    rules: list[Rules] = []
    for base in model.outputs.values():
        places = np.array([names.index(name) for name in base.regressors])
        consequents = np.zeros((len(base.offsets), len(names)))
        consequents[:, places], consequents[:, names.index(_ONE)] = base.coefficients, base.offsets
        rules.append(Rules(base.sets, places, consequents, base.ranges + _MARGIN * np.diff(base.ranges) * [-1, 1]))
    betas = tuple(
        name for output, base in model.outputs.items() for name in activation_names(output, len(base.offsets))
    )
    own = sum(1 + deepest[output] for output in outputs)
    return Layout(model, names, (*outputs, *disturbances), inputs, states, own, shift, tuple(rules), betas)


class Observer:
    """The rules are evaluated at `measured`, the plant's vector, and frozen into `matrix`.

    `internal` is the model's own vector. It runs on the inputs alone: resetting it to the plant would leave an offset.
    """

    memory = ("measured", "internal", "matrix", "activations", "outside")

    def __init__(self, shape: Layout) -> None:
        self.layout = shape
        self.measured = self.internal = self.matrix = np.empty(0)
        self.activations: list[float] = []
        self.outside = False

    @property
    def bias(self) -> list[float]:
        """Of each output: the plant less the internal model."""
        return [self.measured.item(n) - self.internal.item(n) for n in range(len(self.layout.rules))]

    def apply(self, inputs: Row) -> None:
        for place, name in enumerate(self.layout.inputs, -len(self.layout.inputs)):
            self.measured[place] = self.internal[place] = inputs[name]

    def advance(self, seen: Row, inputs: Row) -> None:
        """On to the next sample. At the first, the plant is taken to have rested under these inputs."""
        shape = self.layout
        if len(self.measured):
            now = np.array([seen[name] for name in shape.measured], dtype=float)
            _advance(shape.shift, self.matrix, self.measured, self.internal, now, len(shape.rules), shape.states)
        else:
            self.measured, self.internal = shape.vector(seen | inputs), shape.vector(seen | inputs)
        self.matrix, self.activations, self.outside = shape.freeze(self.measured)

    def with_biases(self, frozen: Array) -> Array:
        """A matrix in which each output takes the others as measured. One that comes early then warns of a later."""
        shape, errors, matrix = self.layout, self.measured - self.internal, frozen.copy()
        for row, output in enumerate(shape.model.outputs):
            others = [n for n in range(shape.output_states) if signal_and_lag(shape.names[n])[0] != output]
            matrix[row, shape.names.index(_ONE)] += matrix[row, others] @ errors[others]
        return matrix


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


@kernel
def dot(row: Array, vector: Array) -> float:
    """A zero in `row` stays zero, so an overflow in one output cannot spoil another."""
    total = 0.0
    for i in range(len(row)):
        if row[i] != 0:
            total += row[i] * vector[i]
    return total


@kernel
def _advance(
    shift: Array, matrix: Array, measured: Array, internal: Array, now: Array, outputs: int, states: int
) -> None:
    before = np.empty((2, len(measured)))
    for i in range(len(measured)):
        before[0, i], before[1, i] = measured[i], internal[i]
    for i in range(len(measured)):
        measured[i], internal[i] = dot(shift[i], before[0]), dot(matrix[i], before[1])
    for i in range(outputs, len(now)):
        measured[states + i - outputs] = internal[states + i - outputs] = now[i]
    for i in range(outputs):
        measured[i] = now[i]
        if not abs(internal[i] - measured[i]) < _RUNAWAY:
            internal[i] = measured[i]
