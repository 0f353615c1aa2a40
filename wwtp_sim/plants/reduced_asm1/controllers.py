"""The waste pump by hand and under a PID with gains per sample, and what every controller of it says of its limits."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from wwtp_sim.control.pid import ManualControl, Pid, PidControl, manual_setting
from wwtp_sim.control.status import off_setpoint, roughly, unstable
from wwtp_sim.core.arrays import Row
from wwtp_sim.core.controller import Preset
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.plants.reduced_asm1.equations import steady_state
from wwtp_sim.plants.reduced_asm1.influent import LOADS
from wwtp_sim.plants.reduced_asm1.settings import FLOW, MAX_WASTE, ReducedConfig

PUBLISHED = {"kp": 170.0, "ki": 20.0, "kd": 90.0, "anti_windup": False}
FAIR = {"kp": 80.0, "ki": 4.0, "kd": 0.0, "anti_windup": True}
_GAIN = "m³/h per mg/l"


class Manual(ManualControl[ReducedConfig]):
    unfollowed = ("setpoints.x",)

    class Tuning(Settings):
        q_w: float | None = manual_setting(
            "q_w", "Waste flow q_w", "The flow asked of the pump", unit=FLOW, high=MAX_WASTE, slider=(0, 300), step=1
        )

    def status(self, row: Row) -> str:
        if row["saturated"] or not (rest := _steady_biomass(self.config, row)) >= 0:
            return super().status(row)
        near = roughly(rest, 3)
        return f"The pump is set by hand; in the long run, this flow and load would leave a biomass near {near} mg/l."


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
        PUBLISHED["anti_windup"],
        "Anti-windup",
        "Stops the integral while the pump is on a limit; the paper names none.",
    )


class BiomassPid(PidControl[ReducedConfig[PidTuning]]):
    kind = "pid"
    label = "PID"
    Tuning = PidTuning
    presets = (
        Preset("Published PID", PUBLISHED, "The paper's gains; the integral winds up on the limits.", rival=True),
        Preset("Fair PID", FAIR, "Milder gains with anti-windup; here it beats TS-GPC.", rival=True),
    )
    sweep: ClassVar = {"controller.kp": [10, 40, 80, 170], "controller.ki": [1, 4, 10, 20]}

    def loops(self) -> Mapping[str, Pid]:
        tuning = self.config.controller
        return {"q_w": Pid("x", self.config.setpoints.x, -tuning.kp, -tuning.ki, -tuning.kd, tuning.anti_windup)}

    def status(self, row: Row) -> str:
        beyond = (self.integral("q_w") - row["q_w"]) * (1 if row["q_w"] > row["q_w_min"] else -1)
        wound_up = beyond > row["q_w_max"] - row["q_w_min"]
        if row["saturated"] and wound_up and not self.config.controller.anti_windup:
            return "The integral has wound up: it keeps the pump on its limit until an overshoot has worked it off."
        if obstacle := pump_obstacle(self.config, row):
            return obstacle
        if off := off_setpoint(row, self.plant, {"x": "biomass"}):
            return f"No limit binds, but {off}."
        return "No limit binds: the PID holds the biomass near its set-point."


def pump_obstacle(config: ReducedConfig, row: Row) -> str | None:
    """Why the loop is not simply tracking, if it is not."""
    if row["fallback"]:
        return "The measurements give no usable move, so the pump holds its last flow."
    if unstable(row):
        return "The loop is unstable here: an eigenvalue lies outside the unit circle."
    if not row["saturated"]:
        return None
    if row["q_w"] == row["q_i"]:
        return "The pump takes all that flows in, so it can waste no more."
    at_most = row["q_w"] > (row["q_w_min"] + row["q_w_max"]) / 2 or row["q_w_min"] == row["q_w_max"]
    limit, edge = f"The pump is at its {'maximum' if at_most else 'minimum'}", _steady_biomass(config, row)
    x, setpoint = row["x"], row["x_setpoint"]
    if (setpoint < edge) if at_most else (setpoint > edge):
        about = f"about {roughly(edge, 3, beside=setpoint)} mg/l; x is {x:.0f} now"
        return f"{limit}, and the biomass set-point is beyond what this load allows in the long run ({about})."
    if at_most and x > setpoint:
        return f"{limit}, so the biomass can fall no faster."
    if not at_most and x < setpoint:
        return f"{limit}: the biomass can rise only as fast as it grows."
    return f"{limit}, though the biomass is not {'above' if at_most else 'below'} its set-point."


def _steady_biomass(config: ReducedConfig, row: Row) -> float:
    """Where x would come to rest at this row's waste flow and load."""
    load = np.array([row[name] for name in LOADS])
    return steady_state(max(row["q_w"], 0.0), load, config.constants).item(0)
