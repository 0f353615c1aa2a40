"""FMBPC for any plant, with an input for each output.

At each step of the model its rules are frozen at the plant's state. With the inputs held for H steps, each output of
the frozen model must change by as much as its reference trajectory asks of the plant: the equivalence principle.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from wwtp_sim.control.limits import clip
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.fuzzy.frozen import Layout, Observer
from wwtp_sim.numerics.eigenvalues import EigenvalueSet, eigenvalue_signals, eigenvalues

_LEAST_EFFECT = 0.1  # an input's whole span is taken to move its output by at least this share of its value
_TRACE = 0.1  # mg/l: for that, an output counts as at least this large
_SWEEPS = 12


class Pair(NamedTuple):
    """An output, and the input that answers for it."""

    name: str  # of its set-point
    output: str
    input: str
    sign: int  # of the input's true effect
    span: tuple[float, float]  # the input's usual range
    low: float
    high: float
    setpoint: float
    a_r: float
    share: float  # of the law's move that is made in one step


class Law:
    """On one frozen model. `gains`: what a held change of each input does to each output in H steps, over `share`."""

    def __init__(self, shape: Layout, matrix: Array, measured: Array, pairs: Sequence[Pair], horizon: int) -> None:
        self._shape, self._matrix, self._pairs = shape, matrix, pairs
        self._outputs = [shape.names.index(pair.output) for pair in pairs]
        self._inputs = [shape.names.index(pair.input) for pair in pairs]
        with np.errstate(all="ignore"):  # an unstable model may overflow, and then gives no move
            self._ahead = np.linalg.matrix_power(matrix, horizon)[self._outputs]
        self.gains, self.guessed = self._ahead[:, self._inputs], False
        # Where a rule has the wrong sign, the law would drive the input to a limit and keep it there.
        for n, (pair, place) in enumerate(zip(pairs, self._outputs, strict=True)):
            least = _LEAST_EFFECT * max(measured.item(place), _TRACE) / (pair.span[1] - pair.span[0])
            if pair.sign * self.gains.item(n, n) < least:
                self.gains[n, n], self.guessed = pair.sign * least, True
        self.gains /= [[pair.share] for pair in pairs] or 1

    def inputs(self, observer: Observer, aims: Sequence[float]) -> list[float] | None:
        """Gauss-Seidel within the limits: an input on its limit gives up its own output, and no other."""
        internal, last = observer.internal, observer.internal[self._inputs]
        with np.errstate(all="ignore"):
            misses = aims - (self._ahead @ internal + (observer.measured - internal)[self._outputs])
        if not (np.isfinite(misses).all() and np.isfinite(self.gains).all()):
            return None
        inputs = last.copy()
        for _ in range(_SWEEPS):
            before = inputs.tolist()
            for n, pair in enumerate(self._pairs):
                change = (misses[n] - self.gains[n] @ (inputs - last)) / self.gains[n, n]
                inputs[n] = clip(inputs.item(n) + change, pair.low, pair.high)
            if inputs.tolist() == before:
                break
        return inputs.tolist()

    def eigenvalues(self) -> dict[EigenvalueSet, list[complex]]:
        """Without limits. The last inputs are states of the closed loop."""
        states, own = [*range(self._shape.states), *self._inputs], self._shape.output_states
        loop, applied = self._matrix[np.ix_(states, states)], []
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            moves = np.linalg.solve(self.gains, self._ahead[:, states])
            applied = eigenvalues(loop - loop[:, self._shape.states :] @ moves)
        return {"open": eigenvalues(self._matrix[:own, :own]), "applied": applied}


class Steering:
    """The law in the loop. A step of the model is `per_step` samples, counted from time 0, and works on their means."""

    memory = ("observer", "sums", "count", "reference", "wanted", "solved_for")

    def __init__(self, shape: Layout, per_step: int) -> None:
        self.observer, self.per_step = Observer(shape), per_step
        self.sums, self.count = dict.fromkeys((*shape.measured, *shape.inputs), 0.0), 0
        self.reference: Row = {}  # by output, at the last step
        self.wanted: Row = {}  # empty if the model gives no move
        self.solved_for = ""  # the pairs and the horizon behind `wanted`, as text so that a checkpoint holds it
        self._law: Law | None = None
        self._explained: Row = {}

    def step(self, sample: int, seen: Row, last: Row, pairs: Sequence[Pair], horizon: int) -> Row:
        """The inputs for this sample. New settings act at once, on the last step's model."""
        self._pairs, self._horizon, self._phase = pairs, horizon, sample % self.per_step
        known, self.count = seen | last, self.count + 1
        self.sums = {name: total + known[name] for name, total in self.sums.items()}
        if stepped := self._phase == 0 or not len(self.observer.measured):  # the first step may begin late
            self._advance({name: total / self.count for name, total in self.sums.items()})
        if stepped or self.solved_for != repr((pairs, horizon)):
            self.solved_for, self._law, self._explained = repr((pairs, horizon)), None, {}
            now = dict(zip(self.observer.layout.measured, self.observer.measured.tolist(), strict=False))
            self.reference = {pair.output: self.reference.get(pair.output, now[pair.output]) for pair in pairs}
            inputs = self.law.inputs(self.observer, [self._reference_after(pair, horizon) for pair in pairs])
            self.wanted = dict(zip((pair.input for pair in pairs), inputs or (), strict=False))
        return self.wanted

    @property
    def law(self) -> Law:
        observer = self.observer
        self._law = self._law or Law(observer.layout, observer.matrix, observer.measured, self._pairs, self._horizon)
        return self._law

    def explain(self) -> Row:
        if not self._explained:
            self._explained = dict(zip(self.observer.layout.activation_names, self.observer.activations, strict=True))
            for which, values in self.law.eigenvalues().items() if self._pairs else ():
                self._explained |= eigenvalue_signals(which, values)
        return self._explained

    def prediction(self) -> dict[str, Array]:
        """Of each pair's output up to the horizon, a value a sample."""
        observer, names = self.observer, self.observer.layout.names
        path = [observer.internal.copy()]
        path[0][[names.index(name) for name in self.wanted]] = list(self.wanted.values())
        with np.errstate(all="ignore"):
            for _ in range(self._horizon):
                path.append(observer.matrix @ path[-1])
            steps = np.array(path) + (observer.measured - observer.internal)
        at = np.arange(self._phase, self._horizon * self.per_step + 1) / self.per_step
        curves = {pair.output: steps[:, names.index(pair.output)] for pair in self._pairs}
        return {name: np.interp(at, range(len(y)), y) for name, y in curves.items() if abs(y).max() < 1e4}

    def _advance(self, means: Row) -> None:
        observer = self.observer
        if started := len(observer.measured):
            observer.apply(means)
        observer.advance(means, {})
        frozen = observer.matrix
        if not started:  # a model that starts away from its own rest would drift, and the law would answer that
            with suppress(np.linalg.LinAlgError):
                for _ in observer.layout.model.outputs:  # one's rest hangs on another's bias, so a pass for each
                    observer.internal = observer.layout.at_rest(observer.matrix, observer.measured)
                    observer.matrix = observer.with_biases(frozen)
        observer.matrix = observer.with_biases(frozen)
        self.sums, self.count = dict.fromkeys(self.sums, 0.0), 0
        self.reference = {p.output: self._reference_after(p, 1) for p in self._pairs if p.output in self.reference}

    def _reference_after(self, pair: Pair, steps: int) -> float:
        return pair.setpoint + pair.a_r**steps * (self.reference[pair.output] - pair.setpoint)
