"""The one integrator, lineariser and steady-state solver, compiled for each plant around its own slope.

Every function here starts with the four parts of a `Point`. Time is in the unit of the plant's equations.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from wwtp_sim.core.arrays import Array, kernel, specialised
from wwtp_sim.core.plant import Equations

NO_LOOPS = np.empty((0, 6))
_MOST_SUBSTEPS = 10_000
_MOST_ITERATIONS = 1000
_WIDEST = 0.03
_TRACE = 0.01  # a state counts as at least this large where its changes are judged

# The templates below call these by name, and `compile_equations` puts a plant's own in their place.
slope: Any = None
longest_step: Any = None
own_loops: Any = None
prepare: Any = None
report: Any = None
advance: Any = None
function: Any = None
SAMPLE, ORDER = 0.0, 0


def compile_equations(
    slope: Callable[[Array, Array, Array, Array, Array], object],
    longest_step: Callable[[Array, Array, Array, Array], float],
    report: Callable[[Array, Array, Array, Array, Array, Array], None],
    sample: float,
    order: int = 0,
    own_loops: Callable[[Array, Array], None] | None = None,
    prepare: Callable[[Array, Array, Array], Array] | None = None,
) -> Equations:
    """All functions given are kernels.

    `slope(*point, out)` writes the rate of each state. `longest_step(*point)` is the longest stable step there.
    `report(*point, after, out)` writes a sample's signals. `own_loops(state, constants)` acts as a sample begins.
    `prepare(inputs, load, constants)` works out what holds for a whole sample; those three then get it as constants.
    With an `order`, only so many states are linearised and brought to rest; the others must not act on them.
    """

    def compiled(template: Callable[..., Any], name: str, **parts: Any) -> Any:
        parts |= {"slope": slope, "prepare": prepare or _as_given, "SAMPLE": sample, "ORDER": order}
        return specialised(template, slope, name, **parts)

    whole_slope = compiled(_slope, "slope") if prepare else slope
    advance = compiled(_advance, "advance", longest_step=longest_step)
    return Equations(
        whole_slope,
        advance,
        compiled(_step, "step", advance=advance, report=report, own_loops=own_loops or _no_loops),
        compiled(_differences, "jacobian", function=whole_slope),
        compiled(_differences, "linearise", function=advance),
        compiled(_settle, "settle"),
    )


@kernel
def _no_loops(state: Array, p: Array) -> None:
    pass


@kernel
def _as_given(inputs: Array, load: Array, p: Array) -> Array:
    return p


def _slope(state: Array, inputs: Array, load: Array, p: Array, out: Array) -> None:
    slope(state, inputs, load, prepare(inputs, load, p), out)


def _advance(state: Array, inputs: Array, load: Array, p: Array, out: Array) -> None:
    """The state one sample later, by classical Runge-Kutta with inputs and load held. `out` may be `state`."""
    size, left, p = len(state), SAMPLE, prepare(inputs, load, p)
    trial, rate, change = np.empty(size), np.empty(size), np.empty(size)
    for i in range(size):
        out[i] = state[i]
    while left > 1e-9 * SAMPLE:
        step = min(left, max(SAMPLE / _MOST_SUBSTEPS, longest_step(out, inputs, load, p)))
        for i in range(size):
            trial[i], change[i] = out[i], 0.0
        for stage in range(4):
            slope(trial, inputs, load, p, rate)
            ahead, weight = step if stage == 2 else step / 2, step / 3 if 0 < stage < 3 else step / 6
            for i in range(size):
                change[i] += weight * rate[i]
                trial[i] = out[i] + ahead * rate[i]
        for i in range(size):
            out[i] += change[i]
        left -= step


def _step(state: Array, inputs: Array, load: Array, p: Array, ranges: Array, signals: Array) -> bool:
    """One sample of a run, in place. False if a state has left its range."""
    own_loops(state, p)
    after, physical = np.empty(len(state)), True
    advance(state, inputs, load, p, after)
    report(state, inputs, load, prepare(inputs, load, p), after, signals)
    for i in range(len(state)):
        state[i] = after[i]
        physical &= (ranges[i, 0] <= after[i]) & (after[i] <= ranges[i, 1])
    return physical


def _differences(state: Array, inputs: Array, load: Array, p: Array) -> Array:
    """[A B] by forward differences: of the slope for `jacobian`, and of one whole sample for `linearise`."""
    state, inputs, order = state.copy(), inputs.copy(), ORDER or len(state)
    base, nudged, result = np.empty(len(state)), np.empty(len(state)), np.empty((order, order + len(inputs)))
    function(state, inputs, load, p, base)
    for column in range(order + len(inputs)):
        moved, at = (state, column) if column < order else (inputs, column - order)
        kept, nudge = moved[at], 1e-7 * (1 + abs(moved[at]))
        moved[at] += nudge
        function(state, inputs, load, p, nudged)
        moved[at] = kept
        for row in range(order):
            result[row, column] = (nudged[row] - base[row]) / nudge
    return result


def _settle(state: Array, inputs: Array, load: Array, p: Array, loops: Array) -> bool:
    """Bring `state` to rest in place, by implicit Euler steps that grow into Newton's. False if it finds no rest.

    A row of `loops` is an input that is solved for too: its place, the place of the state that it holds, the set-point,
    the integral gain for a sample, and the input's minimum and maximum. A set-point of −1 − n is the input n.
    """
    order, step, width, moved_on = ORDER or len(state), SAMPLE, _WIDEST, True
    size = order + len(loops)
    rate, slopes, system = np.empty(len(state)), np.empty((size + 1, size)), np.empty((size, size + 1))
    for _ in range(_MOST_ITERATIONS):
        prepared = prepare(inputs, load, p)
        for column in range((size + 1) * moved_on):  # the last is the rates themselves
            moved, at = (inputs, int(loops[column - order, 0])) if order <= column < size else (state, column % size)
            kept, nudge = moved[at], width * (_TRACE + abs(moved[at])) * (column < size)
            for side in (-1, 1):
                moved[at], weight = kept + side * nudge, -side / nudge / 2 if column < size else 0.5
                slope(state, inputs, load, prepared if column < order else prepare(inputs, load, p), rate)
                for row in range(order):
                    slopes[column, row] = weight * rate[row] + (slopes[column, row] if side > 0 else 0.0)
                for row in range(order, size):
                    value = _drift(state, inputs, loops, row - order) / SAMPLE
                    slopes[column, row] = weight * value + (slopes[column, row] if side > 0 else 0.0)
            moved[at] = kept
        for row in range(size):
            for column in range(size + 1):
                system[row, column] = slopes[column, row]
            system[row, row] += 1 / step
        _solve(system)
        change = 0.0
        for row in range(size):
            value = state[row] if row < order else inputs[int(loops[row - order, 0])]
            share = abs(system[row, size]) / (_TRACE + abs(value))
            change = max(change, share) if share < np.inf else np.inf
        moved_on = change <= 0.5
        if not moved_on:
            step /= 4
            continue
        for row in range(size):
            moved, at = (state, row) if row < order else (inputs, int(loops[row - order, 0]))
            moved[at] += system[row, size]
        if change < 1e-8 and step > 1e9 * SAMPLE:
            return True
        # A settler rests on a kink, which Newton would circle. Differences as wide as the step see both its sides.
        step, width = min(3 * step, 1e12 * SAMPLE), min(max(change, 1e-8), _WIDEST)
    return False


@kernel
def _drift(state: Array, inputs: Array, loops: Array, n: int) -> float:
    """How far integral action moves an input in one sample."""
    now, setpoint = inputs[int(loops[n, 0])], loops[n, 2] if loops[n, 2] >= 0 else inputs[int(-1 - loops[n, 2])]
    return min(max(now + loops[n, 3] * (setpoint - state[int(loops[n, 1])]), loops[n, 4]), loops[n, 5]) - now


@kernel
def _solve(system: Array) -> None:
    """Gauss on [M b], which leaves the solution in the last column. It compiles far faster than LAPACK."""
    size, columns = len(system), np.empty(len(system) + 1, np.uint64)
    for pivot in range(size):
        best = pivot
        for row in range(pivot, size):
            if abs(system[row, pivot]) > abs(system[best, pivot]):
                best = row
        divisor, filled = system[best, pivot], 0
        for column in range(pivot, size + 1):
            system[best, column], system[pivot, column] = system[pivot, column], system[best, column] / divisor
            columns[filled] = column
            filled += system[pivot, column] != 0
        for row in range(pivot + 1, size):
            factor = system[row, pivot]
            if factor != 0:  # most are 0, as a state depends on few others
                for n in range(filled):
                    system[row, columns[n]] -= factor * system[pivot, columns[n]]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            system[row, size] -= system[row, column] * system[column, size]
