"""The move problem that DMC and fuzzy MPC share."""

import numpy as np

from wwtp_sim.controllers.bsm1.base import AirController
from wwtp_sim.controllers.bsm1.pi_loop import NitrateTuning
from wwtp_sim.controllers.common.qp import solve_qp
from wwtp_sim.core.arrays import Array, Row, kernel
from wwtp_sim.core.config import Config
from wwtp_sim.core.settings import setting
from wwtp_sim.plants.bsm1.settings import Parameters

_SLUGGISH_WEIGHT = 0.1
_NOT_MODELLED = ("sensors", "actuator_lag", "start")


class MoveTuning(NitrateTuning):
    horizon: int = setting(15, "Horizon P", "How far the oxygen is predicted.", unit="min", low=1, high=60, step=1)
    moves: int = setting(2, "Moves M", "How many changes of air are planned, at most P.", low=1, high=10, step=1)
    move_weight: float = setting(
        1e-4, "Move weight R", "The cost of a squared change in KLa, against that of a squared error in oxygen.",
        low=1e-6, high=10, log=True,
    )  # fmt: skip
    smoothing: float = setting(
        0.0, "Smoothing v", "The share of the error that the reference path keeps from minute to minute.",
        low=0, high=0.95, step=0.05,
    )  # fmt: skip


def planned_tuning(move_weight: float = 1e-4) -> dict[str, float]:
    return {"horizon": 15, "moves": 2, "move_weight": move_weight, "smoothing": 0.0}


@kernel
def free_gains(response: Array, moves: int, weight: float) -> Array:
    """(GᵀG + weight·I)⁻¹·Gᵀ, where the columns of G are the step response, each delayed by one more sample."""
    horizon = len(response)
    gains, hessian = np.zeros((moves, horizon)), np.zeros((moves, moves))
    for row in range(moves):
        hessian[row, row] = weight
        for i in range(row, horizon):
            gains[row, i] = response[i - row]
            for column in range(min(moves, i + 1)):
                hessian[row, column] += response[i - row] * response[i - column]
    for pivot in range(moves):  # positive definite, so Gauss-Jordan needs no exchange of rows
        for row in range(moves):
            factor = (hessian[row, pivot] - (row == pivot)) / hessian[pivot, pivot]
            for column in range(moves):
                hessian[row, column] -= factor * hessian[pivot, column]
            for i in range(horizon):
                gains[row, i] -= factor * gains[pivot, i]
    return gains


class Predictive(AirController):
    """Minimises the squared distance from the reference path plus the weighted squared moves, within the limits."""

    _plan: tuple[Array, Array, Array] | None = None  # the oxygen from now on without a move, a step's effect, the moves

    def configure(self, config: Config) -> None:
        super().configure(config)
        tuning = config.controller
        self.steps = np.arange(1.0, tuning.horizon + 1)
        self.kept = tuning.smoothing**self.steps  # the share of the error that is left on the reference path
        self._moves = min(tuning.moves, tuning.horizon)

    def gains(self, response: Array) -> Array:
        return free_gains(response, self._moves, self.config.controller.move_weight)

    def solve(self, oxygen: float, free: Array, response: Array, saw: Row) -> float:
        """The air for this sample, inside the limits. `free` and `response` start one sample from now."""
        limits, setpoint, last = self.config.limits, self.config.setpoints.s_o, self.last["kla"]
        shortfall = setpoint - self.kept * (setpoint - oxygen) - free
        changes = self.gains(response) @ shortfall
        planned = (last + changes.cumsum()).tolist()
        if min(planned) < limits.kla_min or max(planned) > limits.kla_max:
            solved = self._within_limits(response, shortfall)
            saw["fallback"] = float(solved is None)  # then the free move is clipped
            changes = changes if solved is None else solved
        self._plan, self._oxygen = (free, response, changes), oxygen
        return min(max(last + changes.item(0), limits.kla_min), limits.kla_max)

    def prediction(self) -> dict[str, Array]:
        if self._plan is None:
            return {}
        free, response, changes = self._plan
        return {"s_o": np.append(self._oxygen, free + np.convolve(response, changes)[: len(free)])}

    def tuning_flaw(self, row: Row) -> str:
        if self.config.controller.move_weight >= _SLUGGISH_WEIGHT:
            return "Moves weigh far too much for KLa, as in the published DMC, so the air takes hours to follow a load."
        return super().tuning_flaw(row)

    @classmethod
    def warnings(cls, config: Config) -> list[str]:
        usual = Parameters()
        changed = [
            about.label
            for name, about in Parameters.declared().items()
            if name not in _NOT_MODELLED and getattr(config.plant, name) != getattr(usual, name)
        ]
        if changed:
            return [f"The oxygen model was made for the benchmark's plant; this one differs in: {'; '.join(changed)}."]
        return []

    def _within_limits(self, response: Array, shortfall: Array) -> Array | None:
        limits, last, count = self.config.limits, self.last["kla"], self._moves
        effects = np.array([np.append(np.zeros(delay), response)[: len(response)] for delay in range(count)])
        hessian = effects @ effects.T + self.config.controller.move_weight * np.eye(count)
        low, high = np.full(count, limits.kla_min - last), np.full(count, limits.kla_max - last)
        return solve_qp(hessian, -effects @ shortfall, np.tri(count), low, high)
