"""Predictive control of the oxygen: the move problem that it shares, and dynamic matrix control."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from typing_extensions import TypeVar

from wwtp_sim.control.limits import clip
from wwtp_sim.core.arrays import Array, Row, kernel
from wwtp_sim.core.controller import Move, Preset
from wwtp_sim.core.plant import Point
from wwtp_sim.core.settings import setting
from wwtp_sim.numerics.eigenvalues import eigenvalue_signals, eigenvalues
from wwtp_sim.numerics.qp import solve_qp
from wwtp_sim.plants.bsm1.controllers import AirController, NitrateTuning
from wwtp_sim.plants.bsm1.rules import PREMISES, Rule, shipped_model
from wwtp_sim.plants.bsm1.settings import OXYGEN_SPAN, Bsm1Config, Parameters

# The poles are worked out again once a has moved by this much, or b by this share; less would not show.
_POLE_STEP_A, _POLE_STEP_B = 0.001, 0.003
# The step response at an oxygen of 2 mg/l under the constant influent: its final size for 1 /d of air, and its pole.
STEP_GAIN, STEP_POLE = 0.0227, 0.833
_MODEL_LENGTH = 23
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


OwnTuning = TypeVar("OwnTuning", bound=MoveTuning)


class Predictive(AirController[OwnTuning]):
    """Minimises the squared distance from the reference path plus the weighted squared moves, within the limits."""

    sweep: ClassVar = {"controller.horizon": [5, 15, 30, 60], "controller.move_weight": [0.00001, 0.0001, 0.001, 0.01]}
    bumpless = False
    memory: ClassVar[tuple[str, ...]] = (*AirController.memory, "_expected", "_poles", "_poles_at")
    _plan: tuple[Array, Array, Array] | None = None  # the oxygen from now on without a move, a step's effect, the moves

    def configure(self, config: Bsm1Config[OwnTuning]) -> None:
        super().configure(config)
        tuning = config.controller
        self.steps = np.arange(1.0, tuning.horizon + 1)
        self.kept = tuning.smoothing**self.steps  # the share of the error that is left on the reference path
        self._moves = min(tuning.moves, tuning.horizon)
        self._poles: Row = {}
        self._poles_at = (-1.0, -1.0)

    @abstractmethod
    def air(self, oxygen: float, seen: Row, diagnostics: Row) -> float:
        """The KLa wanted."""

    @abstractmethod
    def law(self, rule: Rule) -> Array:
        """The controller as a linear system; see `poles`."""

    def rule(self) -> Rule:
        """The model at the last readings."""
        return Rule(*shipped_model().rules.blended(self.premises[None])[0].tolist())

    def step(self, seen: Row) -> Move:
        self.premises, (inputs, diagnostics) = np.array([seen[name] for name in PREMISES]), super().step(seen)
        return Move(inputs | {"kla": self.air(clip(seen["s_o"], 0.0, OXYGEN_SPAN), seen, diagnostics)}, diagnostics)

    def explain(self, point: Point) -> Row:
        rule, (a, b) = self.rule(), self._poles_at
        if abs(rule.a - a) > _POLE_STEP_A or abs(rule.b - b) > _POLE_STEP_B * rule.b:
            closed = eigenvalues(self.closed_loop(self.law(rule), rule.a, rule.b))
            self._poles = eigenvalue_signals("open", [complex(rule.a)]) | eigenvalue_signals("applied", closed)
            self._poles_at = rule.a, rule.b
        return self._poles

    def gains(self, response: Array) -> Array:
        return free_gains(response, self._moves, self.config.controller.move_weight)

    def solve(self, oxygen: float, free: Array, response: Array, diagnostics: Row) -> float:
        """The air for this sample. `free` and `response` start one sample from now."""
        limits, setpoint, last = self.config.limits, self.config.setpoints.s_o, self.last["kla"]
        shortfall = setpoint - self.kept * (setpoint - oxygen) - free
        changes = self.gains(response) @ shortfall
        planned = (last + changes.cumsum()).tolist()
        if min(planned) < limits.kla_min or max(planned) > limits.kla_max:
            solved = self._within_limits(response, shortfall)
            diagnostics["fallback"] = float(solved is None)  # then the free move is clipped
            changes = changes if solved is None else solved
        self._plan, self._oxygen = (free, response, changes), oxygen
        return last + changes.item(0)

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
    def warnings(cls, config: Bsm1Config[OwnTuning]) -> list[str]:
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


class DmcTuning(MoveTuning):
    correction: float = setting(
        0.5, "Correction h", "The share of the last prediction's error that is added to all predictions.",
        low=0.01, high=1, step=0.01,
    )  # fmt: skip


class Dmc(Predictive[DmcTuning]):
    kind = "dmc"
    label = "DMC"
    Tuning = DmcTuning
    presets = (
        Preset("DMC", planned_tuning() | {"correction": 0.5}, "The paper's, with a move weight fit for KLa.", True),
        Preset(
            "DMC as published", planned_tuning(1.0) | {"correction": 0.5},
            "Fails: R = 1 was chosen for an input in mg/l. For KLa it is 10 000 times too heavy, so the air crawls.",
        ),
    )  # fmt: skip
    _expected: Array | None = None  # the oxygen from this sample on, if the air stays as it is

    def configure(self, config: Bsm1Config[DmcTuning]) -> None:
        super().configure(config)
        length = max(_MODEL_LENGTH, config.controller.horizon)
        self._response = STEP_GAIN * (1 - STEP_POLE ** np.arange(1.0, length + 1))
        self._onward = np.minimum(np.arange(1, length + 1), length - 1)  # one sample later; the last value repeats
        if self._expected is not None:
            self._expected = self._expected.take(np.arange(length), mode="clip")
        self._law = self._linear_law()

    def air(self, oxygen: float, seen: Row, diagnostics: Row) -> float:
        tuning = self.config.controller
        expected = np.full(len(self._response), oxygen) if self._expected is None else self._expected
        self._free = expected[self._onward] + tuning.correction * (oxygen - expected.item(0))
        return self.solve(oxygen, self._free[: tuning.horizon], self._response[: tuning.horizon], diagnostics)

    def applied(self, inputs: Row) -> None:
        self._expected = self._free + self._response * (inputs["kla"] - self.last["kla"])
        super().applied(inputs)

    def law(self, rule: Rule) -> Array:
        return self._law

    def _linear_law(self) -> Array:
        tuning, unit = self.config.controller, np.eye(len(self._response) + 2)
        expected, last, oxygen = unit[:-2], unit[-2], unit[-1]
        free = expected[self._onward] + tuning.correction * (oxygen - expected[0])
        shortfall = np.outer(self.kept, oxygen) - free[: tuning.horizon]
        change = self.gains(self._response[: tuning.horizon])[0] @ shortfall
        return np.vstack([free + np.outer(self._response, change), last + change, last + change])
