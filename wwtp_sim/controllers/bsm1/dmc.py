"""Dynamic matrix control of the oxygen, from one measured step response."""

from typing import Any

import numpy as np

from wwtp_sim.controllers.bsm1.model import Rule
from wwtp_sim.controllers.bsm1.moves import MoveTuning, Predictive, planned_tuning
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Preset
from wwtp_sim.core.settings import setting

# The step response at an oxygen of 2 mg/l under the constant influent: its final size for 1 /d of air, and its pole.
STEP_GAIN, STEP_POLE = 0.0227, 0.833
_MODEL_LENGTH = 23


class DmcTuning(MoveTuning):
    correction: float = setting(
        0.5, "Correction h", "The share of the last prediction's error that is added to all predictions.",
        low=0.01, high=1, step=0.01,
    )  # fmt: skip


class Dmc(Predictive):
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

    def __init__(self, config: Config, plant: Any, takeover: Row | None) -> None:
        self._expected: Array | None = None  # the oxygen from this sample on, if the air stayed as it was
        super().__init__(config, plant, takeover)

    def configure(self, config: Config) -> None:
        super().configure(config)
        length = max(_MODEL_LENGTH, config.controller.horizon)
        self._response = STEP_GAIN * (1 - STEP_POLE ** np.arange(1.0, length + 1))
        self._onward = np.minimum(np.arange(1, length + 1), length - 1)  # one sample later; the last value repeats
        if self._expected is not None:
            self._expected = self._expected.take(np.arange(length), mode="clip")
        self._law = self._linear_law()

    def air(self, oxygen: float, seen: Row, rule: Rule, saw: Row) -> float:
        tuning = self.config.controller
        expected = np.full(len(self._response), oxygen) if self._expected is None else self._expected
        free = expected[self._onward] + tuning.correction * (oxygen - expected.item(0))
        kla = self.solve(oxygen, free[: tuning.horizon], self._response[: tuning.horizon], saw)
        self._expected = free + self._response * (kla - self.last["kla"])
        return kla

    def law(self, rule: Rule) -> Array:
        return self._law

    def _linear_law(self) -> Array:
        tuning, unit = self.config.controller, np.eye(len(self._response) + 2)
        expected, last, oxygen = unit[:-2], unit[-2], unit[-1]
        free = expected[self._onward] + tuning.correction * (oxygen - expected[0])
        shortfall = np.outer(self.kept, oxygen) - free[: tuning.horizon]
        change = self.gains(self._response[: tuning.horizon])[0] @ shortfall
        return np.vstack([free + np.outer(self._response, change), last + change, last + change])
