"""The recycle pump by hand and under a PI, and what every controller of it says of its limits."""

from collections.abc import Mapping
from typing import ClassVar

from wwtp_sim.control.pid import ManualControl, Pid, PidControl, manual_setting
from wwtp_sim.control.status import off_setpoint, roughly, unstable
from wwtp_sim.core.arrays import Row
from wwtp_sim.core.controller import Preset
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.plants.manresa.equations import SAMPLE_H, reach
from wwtp_sim.plants.manresa.settings import FLOW, MAX_FLOW, ManresaConfig

NO_CEILING = {"limits.s_max": "Only FMBPC-CLP looks ahead to a ceiling."}
_WORDS = {"s": "substrate", "x": "biomass"}
_BIAS_SHARE = 775 / 570  # the published bias of 775 m³/h, as a share of the usual recycle
_OUTPUTS = {"s": "Substrate s", "x": "Biomass x"}


class Manual(ManualControl):
    unfollowed = ("setpoints.s", "setpoints.x", "limits.s_max")

    class Tuning(Settings):
        q_r: float | None = manual_setting(
            "q_r", "Recycle q_r", "The flow asked of the pump", unit=FLOW, high=MAX_FLOW, slider=(0, 3000), step=10
        )


class PiTuning(Settings):
    on: str = setting("x", "Controlled output", "The one output that this loop looks at.", choices=_OUTPUTS)
    kp: float = setting(
        1.0, "Gain kp", "Recycle added for each mg/l of error.",
        unit="m³/h per mg/l", low=0, high=1000, slider=(0.1, 300), log=True,
    )  # fmt: skip
    ki: float = setting(
        0.1, "Integral gain ki", "Recycle added each hour for each mg/l of error.",
        unit="kp units / h", low=0, high=1000, slider=(0, 10), step=0.05,
    )  # fmt: skip
    feedforward: float = setting(
        0.0, "Feedforward", "The recycle follows the inflow at once: at 1 in their usual ratio, at 0 not at all.",
        unit="×", low=0, high=10, slider=(0, 3), step=0.05,
    )  # fmt: skip
    anti_windup: bool = setting(True, "Anti-windup", "Stops the integral while the pump is on a limit.")


class Pi(PidControl[ManresaConfig[PiTuning]]):
    kind = "pi"
    label = "PI"
    Tuning = PiTuning
    presets = (
        Preset("Published PI on s", {"on": "s", "kp": 1.0, "ki": 0.1}, "The papers' baseline; it ignores x."),
        Preset("Fair PI on s", {"on": "s", "kp": 100.0, "ki": 3.0}, "The best found at FMBPC's pump effort."),
        Preset(
            "Published PI on x",
            {"on": "x", "kp": 1.0, "ki": 0.1},
            "The papers keep its gains mild for the substrate's sake.",
            rival=True,
        ),
        Preset("Fair PI on x", {"on": "x", "kp": 5.0, "ki": 1.0}, "Retuned; it often beats FMBPC.", rival=True),
        Preset(
            "PI with feedforward",
            {"on": "x", "kp": 5.0, "ki": 8.0, "feedforward": 1.0},
            "It sees the inflow, as FMBPC does, and is tuned as tightly as NMPC.",
        ),
    )
    sweep: ClassVar = {"controller.kp": [0.5, 1, 2, 5, 10, 20], "controller.ki": [0.03, 0.1, 0.3, 1, 3]}

    def loops(self) -> Mapping[str, Pid]:
        tuning, usual = self.config.controller, self.config.nominal
        sign, setpoint = 1 if tuning.on == "x" else -1, getattr(self.config.setpoints, tuning.on)
        gains = sign * tuning.kp, sign * tuning.ki * SAMPLE_H
        pid = Pid(tuning.on, setpoint, *gains, anti_windup=tuning.anti_windup, bias=_BIAS_SHARE * usual.start_q_r)
        ratio = usual.start_q_r / usual.start_q_i
        return {"q_r": pid._replace(feedforward=tuning.feedforward * ratio, disturbance="q_i")}

    def status(self, row: Row) -> str:
        on = self.config.controller.on
        if obstacle := pump_obstacle(self.config, row, (on,)):
            return obstacle
        if unstable(row):
            return "The PI loop is unstable here: an eigenvalue lies outside the unit circle."
        return unhindered(self.config, row, "the PI loop", on)

    @classmethod
    def idle(cls, config: ManresaConfig[PiTuning]) -> dict[str, str]:
        on = config.controller.on
        return NO_CEILING | {f"setpoints.{'s' if on == 'x' else 'x'}": f"This PI loop looks only at {on}."}


def unhindered(config: ManresaConfig, row: Row, who: str, on: str) -> str:
    """The status of a controller that looks at one output, while nothing is in its way."""
    ignored = "substrate" if on == "x" else "biomass"
    if off := off_setpoint(row, config.description, {on: _WORDS[on]}):
        return f"No limit binds, but {off}; {who} ignores the {ignored}."
    return f"No limit binds: {who} holds the {_WORDS[on]} near its set-point and ignores the {ignored}."


def pump_obstacle(config: ManresaConfig, row: Row, outputs: tuple[str, ...]) -> str | None:
    """Why the pump cannot do what is asked of it for these outputs, if it cannot."""
    beyond = unreachable(config, row, outputs)
    if row["at_max"] or row["at_min"]:
        limit = f"The pump is at its {'maximum' if row['at_max'] else 'minimum'}"
        return f"{limit}, and {beyond}." if beyond else f"{limit}, and can go no further."
    if row["at_rate"]:
        return "The pump is changing as fast as its rate limit allows."
    return f"{beyond[0].upper()}{beyond[1:]}." if beyond else None


def unreachable(config: ManresaConfig, row: Row, outputs: tuple[str, ...]) -> str | None:
    """A clause on the first of these set-points that no allowed flow can hold, if there is one."""

    def nearest(output: str, digits: int) -> float | None:
        """The steady value nearest to the set-point, if that is out of reach."""
        held = reach(config.constants, row["q_r_min"], row["q_r_max"], row["q_i"], row["s_i"], digits)
        least, most = (held.least_x, held.most_x) if output == "x" else (held.least_s, held.most_s)
        setpoint = row[f"{output}_setpoint"]
        return most if setpoint > 1.02 * most else least if setpoint < 0.98 * least else None

    for output in outputs:
        # The coarse answer is mostly cached, but too rough to be shown.
        if nearest(output, digits=2) is not None and (edge := nearest(output, digits=3)) is not None:
            return (
                f"the {_WORDS[output]} set-point is {'above' if row[f'{output}_setpoint'] > edge else 'below'} what "
                f"this load allows in the long run (about {roughly(edge, 3)} mg/l; {output} is {row[output]:.0f} now)"
            )
    return None
