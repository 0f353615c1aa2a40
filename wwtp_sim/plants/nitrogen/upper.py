"""The upper layer: the cheapest inputs for the next two hours that respect the soft limits.

The choice is two scaled inputs, one for the first half hour and one for the rest. It is found by Gauss-Newton steps.
"""

from typing import NamedTuple

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.numerics.qp import solve_qp
from wwtp_sim.plants.nitrogen.equations import NH_2, NO_1, NO_2, SAMPLE_D, solids_nitrogen
from wwtp_sim.plants.nitrogen.lower import Situation

PERIOD, STEPS = 2, 8  # samples between two plans, and in one
_HELD = np.minimum(np.arange(STEPS) // PERIOD, 1)  # which of the two inputs holds at each sample
_SHARES = np.bincount(_HELD)[:, None] / STEPS
_CHANGES = np.eye(4) - np.eye(4, k=-2)
_ITERATIONS, _HALVINGS, _NUDGE, _SMALL_STEP = 5, 8, 1e-5, 1e-3


class Economy(NamedTuple):
    nh_max: float
    no_min: float
    penalty: float  # kWh/d for each (mg/l)² beyond a soft limit
    move_weight: float
    square: Array  # the prices of the choice's squares, and of the choice
    linear: Array
    total_n_max: float | None = None
    no_max: float | None = None
    state_rate: float | None = None  # mg/l an hour: equation 6's bound on the length of dx/dt


def prices(now: Situation, objective: str) -> tuple[Array, Array]:
    """An economy's `square` and `linear`."""
    square, linear = now.energy(objective)
    return (_SHARES * square).ravel(), (_SHARES * linear).ravel()


class Plan(NamedTuple):
    choice: Array  # the two scaled inputs, end to end
    states: Array  # at the end of each sample
    excess: Array  # over the ammonium's ceiling at each sample, then likewise for each other soft limit
    cost: float  # without the waste pump's constant; not finite if the prediction is not

    @property
    def inputs(self) -> Array:
        return _spread(self.choice)


def solve_upper(now: Situation, economy: Economy, guess: Array) -> tuple[Plan, bool]:
    """The best plan found, which is inside the input limits, and whether every programme was solved."""
    low, high = np.tile(now.low, 2), np.tile(now.high, 2)
    plan = evaluate(now, economy, guess.clip(low, high))
    for _ in range(_ITERATIONS):
        step = _step(now, economy, plan, low, high) if np.isfinite(plan.cost) else None
        if step is None:
            return plan, False
        trials = (evaluate(now, economy, (plan.choice + step / 2**n).clip(low, high)) for n in range(_HALVINGS))
        better = next((trial for trial in trials if trial.cost < plan.cost), None) if step.any() else None
        if better is None:
            break
        moved, plan = abs(better.choice - plan.choice).max(), better
        if moved < _SMALL_STEP:
            break
    return plan, True


def evaluate(now: Situation, economy: Economy, choice: Array) -> Plan:
    states = now.predict(_spread(choice))
    excess, changes = _excess(now, states, economy), _changes(now, choice)
    beyond = np.maximum(excess, 0)
    energy = (economy.square * choice + economy.linear) @ choice
    cost = energy + economy.penalty / STEPS * beyond @ beyond + economy.move_weight * changes @ changes
    return Plan(choice, states, excess, float(cost))


def _spread(choice: Array) -> Array:
    return choice.reshape(2, 2)[_HELD]


def _excess(now: Situation, states: Array, economy: Economy) -> Array:
    excess = [states[:, NH_2] - economy.nh_max, economy.no_min - states[:, NO_1]]
    if economy.total_n_max:
        excess.append(states[:, NH_2] + states[:, NO_2] + solids_nitrogen(now.model) - economy.total_n_max)
    if economy.no_max:
        excess.append(states[:, NO_2] - economy.no_max)
    if economy.state_rate:
        changes = np.diff(states, axis=0, prepend=now.state[None])
        excess.append(np.linalg.norm(changes, axis=1) / (24 * SAMPLE_D) - economy.state_rate)
    return np.concatenate(excess)


def _changes(now: Situation, choice: Array) -> Array:
    return choice - np.concatenate([now.last, choice[:2]])


def _step(now: Situation, economy: Economy, plan: Plan, low: Array, high: Array) -> Array | None:
    """A programme in the step and a slack for each excess, which is linearised. The other terms are exact."""
    nudged = [_excess(now, now.predict(_spread(choice)), economy) for choice in plan.choice + _NUDGE * np.eye(4)]
    slacks = len(plan.excess)
    hessian, gradient, rows = economy.penalty / STEPS * np.eye(4 + slacks), np.zeros(4 + slacks), np.eye(4 + slacks)
    hessian[:4, :4] = np.diag(economy.square) + economy.move_weight * _CHANGES.T @ _CHANGES
    gradient[:4] = economy.square * plan.choice + economy.linear / 2
    gradient[:4] += economy.move_weight * _changes(now, plan.choice) @ _CHANGES
    rows[4:, :4] = (plan.excess - nudged).T / _NUDGE
    lowest, highest = np.append(low - plan.choice, plan.excess), np.append(high - plan.choice, np.full(slacks, np.inf))
    solution = solve_qp(hessian, gradient, rows, lowest, highest)
    return None if solution is None else solution[:4]
