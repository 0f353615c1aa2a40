"""The benchmark's PI, and the settings of the nitrate loop, which runs it beside every oxygen controller."""

from typing import Any

from wwtp_sim.controllers.common.pi import Integrator
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.plants.bsm1.equations import SAMPLE_D
from wwtp_sim.plants.bsm1.settings import FLOW, MAX_RECYCLE
from wwtp_sim.plants.bsm1.start import NITRATE_PI, PiGains

_NITRATE = "Nitrate loop"


def recycle_by_hand(section: str) -> Any:
    return setting(
        None, "Recycle by hand", "The internal recycle while no loop sets it; hold keeps it where it is.",
        unit=FLOW, low=0, high=MAX_RECYCLE, step=230, blank="hold", follows="q_a", section=section,
    )  # fmt: skip


class NitrateTuning(Settings):
    q_a: float | None = recycle_by_hand(_NITRATE)
    nitrate_gain: float = setting(
        NITRATE_PI.gain, "Gain", "Recycle added for each mg/l of nitrate that tank 2 lacks.",
        unit="m³/d per mg/l", low=0, high=200_000, slider=(0, 50_000), step=500, section=_NITRATE,
    )  # fmt: skip
    nitrate_integral_time: float = setting(
        NITRATE_PI.integral_d, "Integral time", "The integral repeats the gain's move in this time.",
        unit="d", low=0.002, high=1, log=True, section=_NITRATE,
    )  # fmt: skip
    nitrate_tracking_time: float = setting(
        NITRATE_PI.tracking_d, "Anti-windup time", "How fast the integral lets go while the pump is on a limit.",
        unit="d", low=0.001, high=1, log=True, section=_NITRATE,
    )  # fmt: skip


class PiLoop:
    """The benchmark's PI, with anti-windup by back-calculation."""

    def __init__(self, output: float, matching: bool) -> None:
        """If `matching`, the first move equals `output`; otherwise the integral starts there."""
        self._integrator, self._matching = Integrator(output), matching
        self._gain = self._error = 0.0

    def move(self, error: float, gains: PiGains, low: float, high: float) -> float:
        gain, integral_d, tracking_d = gains
        if self._matching:
            self._error, self._matching = error, False
        self._integrator.value += (self._gain - gain) * self._error  # a new gain causes no bump
        self._gain, self._error = gain, error
        direct, tracking = gain * error, min(SAMPLE_D / tracking_d, 1.0)
        return self._integrator.back_calculated(direct, direct * SAMPLE_D / integral_d, low, high, tracking)
