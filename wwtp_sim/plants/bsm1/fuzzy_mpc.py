"""Fuzzy model-based predictive control of the oxygen, adapted from Yang et al. (2014), and their law as published."""

from typing import Any

import numpy as np

from wwtp_sim.control.limits import clip
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.controller import Preset
from wwtp_sim.core.plant import Point
from wwtp_sim.core.settings import setting
from wwtp_sim.core.signals import activation_names
from wwtp_sim.plants.bsm1.controllers import AirController
from wwtp_sim.plants.bsm1.mpc import MoveTuning, Predictive, planned_tuning
from wwtp_sim.plants.bsm1.rules import Rule, shipped_model
from wwtp_sim.plants.bsm1.settings import OXYGEN_SPAN, Bsm1Config

_ACTIVATIONS = activation_names("s_o", 4)
_PUBLISHED_BIAS_GAIN, _CAUTIOUS_BIAS_GAIN, _PUBLISHED_INPUT_WEIGHT = 0.718, 0.2, 0.1 / 60
_STARVED = 0.9  # of the set-point
_LAWS = {"adapted": "Adapted: weighs moves", "published": "As published: weighs air"}
_RULES = {"fuzzy": "Four fuzzy rules", "linear": "One linear rule"}


class FuzzyMpcTuning(MoveTuning):
    bias_gain: float | None = setting(
        None, "Bias gain h", "How fast the model's error is learnt; auto is 0.718, or 0.2 with slow instruments.",
        low=0.01, high=1, step=0.01, blank="auto",
    )  # fmt: skip
    rules: str = setting(
        "fuzzy", "Model", "The rules blend by substrate and ammonium; in practice no probe measures substrate.",
        choices=_RULES,
    )  # fmt: skip
    law: str = setting(
        "adapted", "Law", "The published law looks one minute ahead and penalises the air itself.",
        choices=_LAWS, section="As published",
    )  # fmt: skip
    input_weight: float = setting(
        _PUBLISHED_INPUT_WEIGHT, "Air weight R/W", "The published law's cost of squared KLa; the paper has 0.1/60.",
        low=0, high=0.01, slider=(0, 0.002), step=1e-6, section="As published",
    )  # fmt: skip


def _preset(label: str, note: str, rival: bool = False, **changes: Any) -> Preset:
    usual = {"bias_gain": "auto", "rules": "fuzzy", "law": "adapted", "input_weight": _PUBLISHED_INPUT_WEIGHT}
    return Preset(label, planned_tuning() | usual | changes, note, rival)


class FuzzyMpc(Predictive[FuzzyMpcTuning]):
    kind = "fuzzy-mpc"
    label = "Fuzzy MPC"
    Tuning = FuzzyMpcTuning
    presets = (
        _preset("Fuzzy MPC", "Adapted from the paper. It reads three signals that PI and DMC do not.", rival=True),
        _preset("Fuzzy MPC for noise", "Learns its bias slowly, so it bears noise and delay.", bias_gain=0.2),
        _preset("MPC with one rule", "The same law on a linear model: it comes close.", rules="linear"),
        _preset(
            "Fuzzy MPC as published",
            "Fails here: it penalises the air itself, with weights meant for another tank and an input in mg/l.",
            law="published", bias_gain=_PUBLISHED_BIAS_GAIN,
        ),
    )  # fmt: skip
    memory = (*Predictive.memory, "_bias", "_continuing")

    def __init__(self, config: Bsm1Config[FuzzyMpcTuning], inputs: Row, taking_over: bool) -> None:
        super().__init__(config, inputs, taking_over)
        self._expected: float | None = None  # what the model, with its bias, said this sample's oxygen would be
        self._bias, self._law = 0.0, (config.controller.law, config.controller.rules)
        self._continuing = taking_over or config.plant.start == "protocol"  # the paper's experiments start cold

    def configure(self, config: Bsm1Config[FuzzyMpcTuning]) -> None:
        super().configure(config)
        tuning, plant = config.controller, config.plant
        slow = plant.actuator_lag or plant.sensors == "realistic"
        self._bias_gain = tuning.bias_gain or (_CAUTIOUS_BIAS_GAIN if slow else _PUBLISHED_BIAS_GAIN)
        if self._law != (tuning.law, tuning.rules):  # the bias belonged to the other model
            self._law, self._expected, self._plan, self._continuing = (tuning.law, tuning.rules), None, None, True

    def rule(self) -> Rule:
        return shipped_model().linear if self.config.controller.rules == "linear" else super().rule()

    def air(self, oxygen: float, seen: Row, diagnostics: Row) -> float:
        (a, d, b, z), last = self.rule(), self.last["kla"]
        inflow = d * clip(seen["s_o_4"], 0.0, OXYGEN_SPAN) + z
        self._unaerated, self._b = a * oxygen + inflow, b
        if self.config.controller.law == "published":  # with its two errors of sign corrected; it learns no bias
            miss = 0.0 if self._expected is None else oxygen - self._expected
            return self._published_gain(b) * (self.config.setpoints.s_o - self._unaerated - self._bias_gain * miss)
        if self._expected is not None:
            self._bias += self._bias_gain * (oxygen - self._expected)
        elif self._continuing:  # take the tank to be at rest, so that the model's error causes no bump
            self._bias = (1 - a) * oxygen - b * last - inflow
        self._unaerated += self._bias
        decay = a**self.steps
        summed = (1 - decay) / (1 - a)
        return self.solve(oxygen, decay * oxygen + summed * (b * last + inflow + self._bias), b * summed, diagnostics)

    def applied(self, inputs: Row) -> None:
        super().applied(inputs)
        self._expected = self._unaerated + self._b * inputs["kla"]

    def explain(self, point: Point) -> Row:
        if self.config.controller.rules == "linear":
            return super().explain(point)
        activations = shipped_model().rules.activations(self.premises).tolist()
        return dict(zip(_ACTIVATIONS, activations, strict=True)) | super().explain(point)

    def law(self, rule: Rule) -> Array:
        a, b, h = rule.a, rule.b, self._bias_gain
        if self.config.controller.law == "published":
            expected, oxygen = np.eye(2)
            kla = -self._published_gain(b) * (a * oxygen + h * (oxygen - expected))
            return np.array([a * oxygen + b * kla, kla])
        last, memory, oxygen = np.eye(3)  # memory is the bias less h times the expected oxygen
        decay = a**self.steps
        summed = (1 - decay) / (1 - a)
        gains, bias = self.gains(b * summed)[0], memory + h * oxygen
        kla = last + gains @ (self.kept - decay) * oxygen - gains @ summed * (b * last + bias)
        return np.array([kla, bias - h * (a * oxygen + b * kla + bias), kla])

    def tuning_flaw(self, row: Row) -> str:
        tuning = self.config.controller
        if tuning.law == "adapted":
            return super().tuning_flaw(row)
        starved = row["s_o"] < _STARVED * row["s_o_setpoint"] and row["kla"] < row["kla_max"]
        if starved and tuning.input_weight > 1e-6:
            return "The published law penalises the air itself, not its changes, so it starves tank 5 of oxygen."
        return AirController.tuning_flaw(self, row)  # this law has no move weight

    def calm(self) -> str:
        if self.config.controller.rules == "linear":
            return super().calm()
        return "No limit binds: fuzzy MPC holds the oxygen, helped by the substrate, which no real probe could read."

    @classmethod
    def idle(cls, config: Bsm1Config[FuzzyMpcTuning]) -> dict[str, str]:
        if config.controller.law == "adapted":
            return super().idle(config) | {"controller.input_weight": "Only the published law weighs the air itself."}
        keys = (f"controller.{name}" for name in planned_tuning())
        return super().idle(config) | dict.fromkeys(keys, "The published law plans one move, one minute ahead.")

    def _published_gain(self, b: float) -> float:
        return b / (b * b + self.config.controller.input_weight)
