"""A PID loop from the biomass to the waste flow, with gains per sample."""

import math
from typing import Any

from wwtp_sim.controllers.common.pi import Integrator
from wwtp_sim.controllers.common.status import machine_fault, off_setpoint
from wwtp_sim.controllers.reduced_asm1.pump import MACHINES, Memory, PumpController
from wwtp_sim.core.arrays import Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Move, Preset
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.plants.reduced_asm1.plant import ReducedAsm1

PUBLISHED = {"kp": 170.0, "ki": 20.0, "kd": 90.0, "anti_windup": False}
FAIR = {"kp": 80.0, "ki": 4.0, "kd": 0.0, "anti_windup": True}
_GAIN = "m³/h per mg/l"


class PidTuning(Settings):
    kp: float = setting(
        PUBLISHED["kp"], "Gain kp", "Waste flow added for each mg/l of biomass too much.",
        unit=_GAIN, low=0, high=10_000, slider=(0, 400), step=5,
    )  # fmt: skip
    ki: float = setting(
        PUBLISHED["ki"], "Integral gain ki", "Waste flow added at each sample (36 s) for each mg/l too much.",
        unit=_GAIN, low=0, high=1000, slider=(0, 40), step=0.5,
    )  # fmt: skip
    kd: float = setting(
        PUBLISHED["kd"], "Derivative gain kd", "Waste flow added for each mg/l that the error grew in one sample.",
        unit=_GAIN, low=0, high=10_000, slider=(0, 200), step=5,
    )  # fmt: skip
    anti_windup: bool = setting(
        PUBLISHED["anti_windup"], "Anti-windup", "Stops the integral while the pump is on a limit; the paper has none."
    )


class Pid(PumpController):
    kind = "pid"
    label = "PID"
    Tuning = PidTuning
    presets = (
        Preset("Published PID", PUBLISHED, "The paper's gains; the integral winds up on the limits.", rival=True),
        Preset("Fair PID", FAIR, "Milder gains with anti-windup; it beats the paper's GPC.", rival=True),
    )

    def __init__(self, config: Config, plant: Any, takeover: Row | None) -> None:
        super().__init__(config, plant, takeover)
        self._integrator = Integrator(self.last)
        self._matching = takeover is not None
        self._error = 0.0

    def configure(self, config: Config) -> None:
        old, new, limits = self.config.controller, config.controller, config.limits
        # Keep the last output what it was, so that only the error's next change meets a new gain.
        self._integrator.value += (old.kp - new.kp) * self._error
        # A wound-up integral would outlive the switch that is meant to cure it.
        wound_up = not limits.q_w_min <= self._integrator.value <= limits.q_w_max
        self._matching |= new.anti_windup and not old.anti_windup and wound_up
        super().configure(config)

    def step(self, seen: Row) -> Move:
        tuning: PidTuning = self.config.controller
        limits, error = self.config.limits, seen["x"] - self.config.setpoints.x
        wanted = math.nan
        if abs(error) < 1e100:
            direct = tuning.kp * error + (0.0 if self._matching else tuning.kd * (error - self._error))
            increment = tuning.ki * error
            if self._matching:
                self._integrator.match(self.last, direct + increment)
            self._matching, self._error = False, error
            wanted = self._integrator.conditional(direct, increment, limits.q_w_min, limits.q_w_max, tuning.anti_windup)
        memories = Memory(1.0, tuning.ki), Memory(0.0, -tuning.kd)
        return self.move(wanted, self.loop_eigenvalues(tuning.kp + tuning.ki + tuning.kd, memories))

    def status(self, row: Row) -> str:
        beyond = (self._integrator.value - self.last) * (1 if self.last >= row["q_w_max"] else -1)
        wound_up = beyond > row["q_w_max"] - row["q_w_min"]
        if row["saturated"] and wound_up and not (self.config.controller.anti_windup or machine_fault(row, MACHINES)):
            return "The integral has wound up: it keeps the pump on its limit until an overshoot has worked it off."
        if obstacle := self.obstacle(row):
            return obstacle
        if off := off_setpoint(row, ReducedAsm1, {"x": "biomass"}):
            return f"No limit binds, but {off}."
        return "No limit binds: the PID holds the biomass near its set-point."
