"""Economic MPC in two layers, after El Bahja, Vega and Tadeo (2022): one plans, the other tracks the plan."""

import math
from typing import Any

import numpy as np

from wwtp_sim.controllers.nitrogen.lower import HORIZON, OUTPUTS, REACH, Aim
from wwtp_sim.controllers.nitrogen.problem import Situation
from wwtp_sim.controllers.nitrogen.tracking import TrackingController, TrackingTuning
from wwtp_sim.controllers.nitrogen.upper import PERIOD, STEPS, Economy, Plan, solve_upper
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Preset
from wwtp_sim.core.settings import setting

_TOUCHING, _RIDING = 0.1, 0.4  # mg/l from the ceiling; the ammonium rests a little below the end of each plan


class TwoLayerTuning(TrackingTuning):
    penalty: float = setting(
        1e4, "Limit penalty", "What the plan pays for passing the ammonium's ceiling or the nitrate's floor.",
        unit="kWh/d per (mg/l)²", low=1, high=1e6, slider=(10, 1e5), log=True,
    )  # fmt: skip
    smoothing: float = setting(
        10.0, "Plan smoothing", "What the plan pays for changing recycle and aeration.",
        low=0.01, high=1e4, slider=(0.1, 1000), log=True,
    )  # fmt: skip


class TwoLayer(TrackingController):
    kind = "two-layer"
    label = "Two-layer economic"
    Tuning = TwoLayerTuning
    _ahead: tuple[Array, Array]  # the plan's states and inputs, from the last step on
    presets = (Preset("Two layers", {}, "Saves air by letting the ammonium rise to its ceiling.", rival=True),)

    def __init__(self, config: Config, plant: Any, takeover: Row | None) -> None:
        super().__init__(config, plant, takeover)
        self._plan: Plan | None = None
        self._solved = True
        self._age = PERIOD  # of the plan, in samples, at the next step

    def configure(self, config: Config) -> None:
        if (config.controller, config.limits) != (self.config.controller, self.config.limits):
            self._age = PERIOD
        super().configure(config)

    def aim(self, now: Situation, saw: Row) -> Aim:
        due = now.state[OUTPUTS] if self._plan is None else self._ahead[0][0, OUTPUTS]
        if self._age >= PERIOD:
            self._replan(now)
        age, plan = self._age, self._plan
        self._age += 1
        if plan is None:
            self._trouble = "The upper layer's prediction failed, so the fixed set-points are tracked instead."
            return self.fixed_aim()
        if not self._solved:
            self._trouble = "A solve in the upper layer failed, so its best plan so far is tracked."
        # The plan's own value for this moment is the set-point that the plant should now have met.
        saw["no_1_setpoint"], saw["o_2_setpoint"] = due.tolist()
        self._ahead = plan.states[age:], plan.inputs[age:]
        return self.fixed_aim()._replace(outputs=self._ahead[0][:REACH, OUTPUTS], inputs=self._ahead[1][:HORIZON])

    def prediction(self) -> dict[str, Array]:
        return super().prediction() if self._plan is None else self.path_signals(*self._ahead)

    def status(self, row: Row) -> str:
        if (obstacle := self._trouble or self.obstacle(row)) or self._plan is None:
            return obstacle or ""
        excess = row["nh_2"] - row["nh_max"]
        if abs(row.get("nh_2_measured", row["nh_2"]) - row["nh_2"]) > _TOUCHING:
            return f"The ammonium is {'above' if excess > 0 else 'below'} its ceiling, but the plan goes by the sensor."
        if excess > _TOUCHING:
            return f"The ammonium is {excess:.1f} mg/l above its ceiling, which the plan weighs against energy."
        if excess < 0 and self._plan.excess[:STEPS].max() < -_TOUCHING:
            return "The ammonium is below its ceiling, so the plan spends as little on air as it can."
        if excess > -_RIDING:
            return "The ammonium's ceiling governs: the plan buys just enough air to stay close to it."
        return "To save air, the plan lets the ammonium rise to its ceiling within two hours."

    @classmethod
    def idle(cls, config: Config) -> dict[str, str]:
        return dict.fromkeys(("setpoints.o_2", "setpoints.no_1"), "The upper layer chooses the set-points.")

    def _replan(self, now: Situation) -> None:
        tuning, limits = self.config.controller, self.config.limits
        guess = np.tile(now.last, 2) if self._plan is None else self._plan.choice
        economy = Economy(limits.nh_max, limits.no_min, tuning.penalty, tuning.smoothing)
        plan, self._solved = solve_upper(now, economy, guess)
        self._plan, self._age = plan if math.isfinite(plan.cost) else None, 0
