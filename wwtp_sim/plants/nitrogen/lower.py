"""The lower layer: GPC in the closed-loop paradigm, around the nonlinear model's free response.

The unconstrained law is applied in the prediction, and a quadratic programme picks two corrections to it.
Both layers work with the scaled input v = (q_a / 10 000, KLa / 24).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from wwtp_sim.core.arrays import Array
from wwtp_sim.numerics.qp import solve_qp
from wwtp_sim.plants.nitrogen.equations import (
    EQUATIONS,
    NO_1,
    O_2,
    PUMPING,
    SAMPLE_D,
    STATES,
    aeration_price,
    predict,
    relative_size,
)

HORIZON, MOVES = 4, 2
REACH = 2 * HORIZON - 1  # the law at the last predicted sample looks a horizon further
OUTPUTS = [NO_1, O_2]
SCALE = np.array([10_000.0, 24.0])
_SIZE = len(STATES)
_STARVED = 0.02  # of a fixed set-point
_BEYOND_BAND = 1e4  # the weight of a squared mg/l: the limits on the outputs are soft, as a load can break any
_COLUMN_SCALE = np.append(np.ones(_SIZE), SCALE) * SAMPLE_D


class Situation(NamedTuple):
    state: Array
    load: Array  # taken to stay as it is
    model: Array  # the plant's constants
    last: Array  # the scaled input before this sample
    low: Array
    high: Array
    rate: Array  # the largest change of each in a sample

    def predict(self, inputs: Array) -> Array:
        """The state at the end of each sample, for a row of scaled inputs a sample."""
        return predict(self.state, inputs * SCALE, self.load, self.model)

    def energy(self, objective: str = "cost") -> tuple[Array, Array]:
        """The prices of v² and of v, in kWh/d for a plant of the published size, so that one tuning fits any size.

        The squared gradient (equations 8 and 9) over twice its Hessian is the aeration energy plus a constant.
        The pump's gradient is constant too, so under that objective the recycle has no price.
        """
        (square, linear), size = aeration_price(self.model), relative_size(self.model)
        pumping = PUMPING if objective == "cost" else 0.0
        return np.array([0.0, square]) * SCALE**2 / size, np.array([pumping, linear]) * SCALE / size

    def transition(self) -> Array:
        """Of (state, scaled input) over one sample, linearised here; not finite if the state is not."""
        slopes = np.zeros((_SIZE + 2, _SIZE + 2))
        slopes[:_SIZE] = EQUATIONS.jacobian(self.state, self.last * SCALE, self.load, self.model) * _COLUMN_SCALE
        return expm(slopes) if np.isfinite(slopes).all() else slopes


class Aim(NamedTuple):
    outputs: Array  # REACH × (no_1, o_2), at the end of each sample
    inputs: Array | None  # HORIZON × scaled input; without them the changes of the input are weighted
    output_weights: Array
    input_weights: Array
    price: tuple[Array, Array] | None = None  # of each input's square, and of the input
    band: Array | None = None  # the lowest and the highest (no_1, o_2); infinite where there is no limit


class Solution(NamedTuple):
    inputs: Array  # HORIZON × scaled input; not finite if the model is not
    states: Array  # HORIZON × state
    corrections: Array | None  # None if the programme failed, and the plain law stands
    transition: Array
    closed_loop: Array


def solve_lower(now: Situation, aim: Aim) -> Solution:
    free = now.predict(np.tile(now.last, (REACH, 1)))
    errors = (aim.outputs - free[:, OUTPUTS]).ravel()
    transition = _responsive(now, aim).transition()
    feedforward, feedback = _law(transition, aim)
    # Each prediction is affine in the corrections: its last axis multiplies (1, c₀, c₁).
    changes = np.zeros((HORIZON, 2, 1 + 2 * MOVES))
    changes[:MOVES, :, 1:] = np.eye(2 * MOVES).reshape(MOVES, 2, -1)
    departures = np.zeros((HORIZON + 1, _SIZE + 2, 1 + 2 * MOVES))  # from the free response and the last input
    for i in range(HORIZON):
        changes[i, :, 0] = feedforward @ errors[2 * i : 2 * (i + HORIZON)]
        changes[i] -= feedback @ departures[i]
        departures[i + 1] = transition @ departures[i] + transition[:, _SIZE:] @ changes[i]
    misses, inputs = departures[1:, OUTPUTS], departures[1:, _SIZE:].copy()
    misses[:, :, 0] -= errors[: 2 * HORIZON].reshape(HORIZON, 2)
    inputs[:, :, 0] += now.last
    corrections = _correct(now, aim, misses, inputs, changes)
    chosen = np.append(1.0, np.zeros(2 * MOVES) if corrections is None else corrections)
    states = free[:HORIZON] + departures[1:, :_SIZE] @ chosen
    return Solution(inputs @ chosen, states, corrections, transition, transition - transition[:, _SIZE:] @ feedback)


def _responsive(now: Situation, aim: Aim) -> Situation:
    """Where to linearise. A starved tank uses up the first air or nitrate at once, so there no input seems to pay."""
    state, wanted = now.state.copy(), aim.outputs[0]
    if aim.inputs is None:
        state[OUTPUTS] = np.where(state[OUTPUTS] < _STARVED * wanted, wanted, state[OUTPUTS])
    return now._replace(state=state)


def _law(transition: Array, aim: Aim) -> tuple[Array, Array]:
    """The unconstrained first move is feedforward · (the next errors) − feedback · (the departure)."""
    rows = [transition[OUTPUTS]]
    for _ in range(HORIZON - 1):
        rows.append(rows[-1] @ transition)
    ahead = np.concatenate(rows)
    steps = np.zeros((2 * HORIZON, 2 * MOVES))
    for move in range(MOVES):
        steps[2 * move :, 2 * move : 2 * move + 2] = ahead[: 2 * (HORIZON - move), _SIZE:]
    weighted = steps.T * np.tile(aim.output_weights, HORIZON)
    hessian = weighted @ steps + np.diag(np.tile(aim.input_weights, MOVES))
    try:
        feedforward = np.linalg.solve(hessian, weighted)[:2].astype(float)
    except np.linalg.LinAlgError:
        feedforward = np.nan * weighted[:2]
    return feedforward, feedforward @ ahead


def _correct(now: Situation, aim: Aim, misses: Array, inputs: Array, changes: Array) -> Array | None:
    efforts = changes
    if aim.inputs is not None:
        efforts = inputs.copy()
        efforts[:, :, 0] -= aim.inputs
    form = _squares(misses, aim.output_weights) + _squares(efforts, aim.input_weights)
    if aim.price is not None:
        form += _squares(inputs, aim.price[0])
        form[0] += aim.price[1] @ inputs.sum(axis=0) / 2
    # A minimum or maximum that has just moved wins over the rate limit, as it does in the loop.
    leap = np.maximum(now.rate, abs(now.last.clip(now.low, now.high) - now.last))
    limits = [(inputs[:MOVES], now.low, now.high)]
    if np.isfinite(now.rate).any():
        most = np.array([leap, now.rate])
        limits.append((changes[:MOVES], -most, most))
    slacks = 0 if aim.band is None else 2 * HORIZON
    if aim.band is not None:
        limits.append((misses, aim.band[0] - aim.outputs[:HORIZON], aim.band[1] - aim.outputs[:HORIZON]))
    rows = np.concatenate([terms[:, :, 1:].reshape(-1, 2 * MOVES) for terms, _, _ in limits])
    low = np.concatenate([(least - terms[:, :, 0]).ravel() for terms, least, _ in limits])
    high = np.concatenate([(most - terms[:, :, 0]).ravel() for terms, _, most in limits])
    hessian, gradient = _BEYOND_BAND * np.eye(2 * MOVES + slacks), np.append(form[0, 1:], np.zeros(slacks))
    hessian[: 2 * MOVES, : 2 * MOVES] = form[1:, 1:]
    rows = np.hstack([rows, np.eye(len(rows), slacks, slacks - len(rows))])
    solution = solve_qp(hessian, gradient, rows, low, high)
    return None if solution is None else solution[: 2 * MOVES]


def _squares(terms: Array, weights: Array) -> Array:
    """The weighted sum of squares over the horizon, as a quadratic form in (1, c₀, c₁)."""
    return np.einsum("ijk,j,ijl->kl", terms, weights, terms)
