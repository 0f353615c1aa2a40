"""What all automatic controllers of BSM1 share: the recycle, the limits, the poles and the status."""

import math
from abc import abstractmethod
from typing import Any

from wwtp_sim.controllers.bsm1.model import Rule, shipped_model
from wwtp_sim.controllers.bsm1.pi_loop import PiLoop
from wwtp_sim.controllers.bsm1.poles import loop_eigenvalues
from wwtp_sim.controllers.bsm1.status import MACHINES, permit_breach
from wwtp_sim.controllers.common.pi import clip
from wwtp_sim.controllers.common.status import machine_fault, off_setpoint, unstable
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Controller, Move
from wwtp_sim.core.eigenvalues import eigenvalue_signals
from wwtp_sim.plants.bsm1.plant import NITRATE_SPAN, OXYGEN_SPAN, Bsm1
from wwtp_sim.plants.bsm1.start import PiGains

# The poles are worked out again once a has moved by this much, or b by this share; less would not show.
_POLE_STEP_A, _POLE_STEP_B = 0.001, 0.003


class AirController(Controller):
    """A subclass sets the air of tank 5. The recycle follows the nitrate while that has a set-point."""

    def __init__(self, config: Config, plant: Any, takeover: Row | None) -> None:
        self.model = shipped_model()
        self.last = dict(takeover or plant.inputs)
        # The oxygen paper's experiments start cold, from the open loop; every other start continues a running loop.
        self.continuing = takeover is not None or config.plant.start == "protocol"
        self._nitrate: PiLoop | None = None
        self.configure(config)

    def configure(self, config: Config) -> None:
        self.config, tuning = config, config.controller
        self._gains = PiGains(tuning.nitrate_gain, tuning.nitrate_integral_time, tuning.nitrate_tracking_time)
        self._poles: Row = {}
        self._poles_at = (math.inf, math.inf)

    @abstractmethod
    def air(self, oxygen: float, seen: Row, rule: Rule, saw: Row) -> float:
        """The KLa wanted, which may lie beyond the limits. `rule` is the model at this sample."""

    @abstractmethod
    def law(self, rule: Rule) -> Array:
        """The controller as a linear system; see `poles`."""

    def rule(self, seen: Row, saw: Row) -> Rule:
        return self.model.blend(self.model.activations(seen["s_s"], seen["s_nh"]))

    def step(self, seen: Row) -> Move:
        limits, saw = self.config.limits, {"saturated": 0.0, "fallback": 0.0}
        if math.isfinite(sum(seen.values())):
            rule = self.rule(seen, saw)
            kla = self.air(clip(seen["s_o"], 0.0, OXYGEN_SPAN), seen, rule, saw)
            q_a = self._recycle(clip(seen["s_no"], 0.0, NITRATE_SPAN))
            saw |= self._eigenvalues(rule)
        else:
            kla, q_a, saw["fallback"] = self.last["kla"], self.last["q_a"], 1.0
        saw["saturated"] = float(not limits.kla_min + 1e-6 < kla < limits.kla_max - 1e-6)
        self.last = {"kla": clip(kla, limits.kla_min, limits.kla_max), "q_a": clip(q_a, limits.q_a_min, limits.q_a_max)}
        return Move(self.last, saw)

    def status(self, row: Row) -> str:
        if row["fallback"]:
            return "No move could be computed, so a simpler rule keeps the air within its limits."
        if fault := machine_fault(row, MACHINES):
            return fault
        return self.tuning_flaw(row) or self._obstacle(row) or permit_breach(row) or self._unsettled(row) or self.calm()

    def tuning_flaw(self, row: Row) -> str:
        """Why the tuning cannot work, if it cannot."""
        if unstable(row, 1.001):
            return "The oxygen loop is unstable with this tuning: an eigenvalue lies outside the unit circle."
        return ""

    def calm(self) -> str:
        recycle = "the recycle is fixed" if self.config.setpoints.s_no is None else "a PI holds the nitrate"
        return f"No limit binds: {self.label} holds the oxygen, {recycle}, and the effluent is within its permit."

    @classmethod
    def idle(cls, config: Config) -> dict[str, str]:
        if config.setpoints.s_no is not None:
            return {"controller.q_a": "The nitrate loop sets the recycle, except in Manual or with its set-point off."}
        keys = (f"controller.nitrate_{name}" for name in ("gain", "integral_time", "tracking_time"))
        return dict.fromkeys(keys, "The nitrate loop is off, as it has no set-point.")

    def _recycle(self, nitrate: float) -> float:
        config = self.config
        if config.setpoints.s_no is None:
            self._nitrate = None
            return self.last["q_a"] if config.controller.q_a is None else config.controller.q_a
        self._nitrate = self._nitrate or PiLoop(self.last["q_a"], matching=True)
        error = config.setpoints.s_no - nitrate
        return self._nitrate.move(error, self._gains, config.limits.q_a_min, config.limits.q_a_max)

    def _eigenvalues(self, rule: Rule) -> Row:
        (a, b), plant = self._poles_at, self.config.plant
        if abs(rule.a - a) > _POLE_STEP_A or abs(rule.b - b) > _POLE_STEP_B * rule.b:
            closed = loop_eigenvalues(self.law(rule), rule.a, rule.b, plant.actuator_lag, plant.sensors == "realistic")
            self._poles = eigenvalue_signals("open", [complex(rule.a)]) | eigenvalue_signals("applied", closed)
            self._poles_at = rule.a, rule.b
        return self._poles

    def _obstacle(self, row: Row) -> str:
        limits, nitrate = self.config.limits, self.config.setpoints.s_no
        if row["saturated"]:
            side = "maximum" if row["kla"] > (limits.kla_min + limits.kla_max) / 2 else "minimum"
            return f"The air is at its {side}, {row['kla']:.0f} /d, and tank 5 has {row['s_o']:z.1f} mg/l of oxygen."
        if nitrate is not None and row["q_a"] >= limits.q_a_max and row["s_no"] < nitrate:
            return "The recycle is at its maximum, and still brings tank 2 less nitrate than its set-point asks for."
        if nitrate is not None and row["q_a"] <= limits.q_a_min and row["s_no"] > nitrate:
            return "The recycle is at its minimum, and tank 2 still has too little carbon to use up its nitrate."
        return ""

    def _unsettled(self, row: Row) -> str:
        """What is left to tell before all may be called calm."""
        words = {"s_o": "oxygen"} | ({} if self.config.setpoints.s_no is None else {"s_no": "nitrate"})
        off = off_setpoint(row, Bsm1, words)
        if row["q_a_min"] < row["q_a"] < row["q_a_max"]:
            return f"No limit binds, but {off}." if off else ""
        limit = f"The recycle is at its {'maximum' if row['q_a'] >= row['q_a_max'] else 'minimum'}"
        return f"{limit}, and {off}." if off else f"{limit}, and {self.label} holds the oxygen."
