"""The benchmark's PI, and the PID of Yang et al. (2014), on the oxygen."""

from typing import Any

import numpy as np

from wwtp_sim.controllers.bsm1.base import AirController
from wwtp_sim.controllers.bsm1.model import Rule
from wwtp_sim.controllers.bsm1.pi_loop import NitrateTuning, PiLoop
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Preset
from wwtp_sim.core.settings import setting
from wwtp_sim.plants.bsm1.equations import SAMPLE_D
from wwtp_sim.plants.bsm1.start import OXYGEN_PI, PiGains

_GAIN = "1/d per mg/l"


class PiTuning(NitrateTuning):
    gain: float = setting(
        OXYGEN_PI.gain, "Gain K", "Air added for each mg/l of oxygen that tank 5 lacks.",
        unit=_GAIN, low=1, high=1000, log=True,
    )  # fmt: skip
    integral_time: float = setting(
        OXYGEN_PI.integral_d, "Integral time Ti", "The integral repeats the P move in this time; 0.002 d is 3 min.",
        unit="d", low=0.0005, high=0.1, log=True,
    )  # fmt: skip
    tracking_time: float = setting(
        OXYGEN_PI.tracking_d, "Anti-windup time", "How fast the integral lets go while the air is on a limit.",
        unit="d", low=0.0001, high=1, log=True,
    )  # fmt: skip


def _pi(label: str, gain: float, integral_d: float, note: str, rival: bool = False) -> Preset:
    settings = {"gain": gain, "integral_time": integral_d, "tracking_time": OXYGEN_PI.tracking_d}
    return Preset(label, settings, note, rival)


class Pi(AirController):
    kind = "pi"
    label = "PI"
    Tuning = PiTuning
    presets = (
        _pi("Benchmark PI", 25.0, 0.002, "BSM1's default: calm, and safe with slow instruments.", rival=True),
        _pi("Fair PI", 50.0, 0.002, "Half the default's error; under noise it is as good as any MPC.", rival=True),
        _pi("Fast PI", 200.0, 0.001, "Matches fuzzy MPC with ideal instruments, but overshoots and bears no lag."),
    )

    def __init__(self, config: Config, plant: Any, takeover: Row | None) -> None:
        super().__init__(config, plant, takeover)
        self._loop = PiLoop(self.last["kla"], self.continuing)

    def air(self, oxygen: float, seen: Row, rule: Rule, saw: Row) -> float:
        tuning, limits = self.config.controller, self.config.limits
        gains = PiGains(tuning.gain, tuning.integral_time, tuning.tracking_time)
        return self._loop.move(self.config.setpoints.s_o - oxygen, gains, limits.kla_min, limits.kla_max)

    def law(self, rule: Rule) -> Array:
        tuning = self.config.controller
        return np.array([[1, -tuning.gain * SAMPLE_D / tuning.integral_time], [1, -tuning.gain]])


class PidTuning(NitrateTuning):
    """The paper gives no unit of time. Its gains work only if they are read for each sample."""

    kp: float = setting(
        2.6, "Gain Kp", "Air added for each mg/l of error.", unit=_GAIN, low=0, high=1000, slider=(0, 250), step=0.2
    )
    ki: float = setting(
        10.0, "Integral gain Ki", "Air added each minute for each mg/l of error.",
        unit=_GAIN, low=0, high=1000, slider=(0, 150), step=0.5,
    )  # fmt: skip
    kd: float = setting(
        1.0, "Derivative gain Kd", "Air added for each mg/l by which the error grew in the last minute.",
        unit=_GAIN, low=0, high=2000, slider=(0, 150), step=0.5,
    )  # fmt: skip


class Pid(AirController):
    kind = "pid"
    label = "PID"
    Tuning = PidTuning
    presets = (
        Preset("Published PID", {"kp": 2.6, "ki": 10.0, "kd": 1.0}, "The paper's gains, read for each sample."),
        Preset(
            "Published PID, in days", {"kp": 2.6, "ki": 10 * SAMPLE_D, "kd": 1 / SAMPLE_D},
            "The same gains read in days: the derivative throws the air from limit to limit.",
        ),
    )  # fmt: skip

    def __init__(self, config: Config, plant: Any, takeover: Row | None) -> None:
        super().__init__(config, plant, takeover)
        self._errors: tuple[float, float] | None = None

    def air(self, oxygen: float, seen: Row, rule: Rule, saw: Row) -> float:
        """In velocity form, which cannot wind up."""
        tuning, error = self.config.controller, self.config.setpoints.s_o - oxygen
        last, before = self._errors or (error, error)
        self._errors = error, last
        change = tuning.kp * (error - last) + tuning.ki * error + tuning.kd * (error - 2 * last + before)
        return self.last["kla"] + change

    def law(self, rule: Rule) -> Array:
        kp, ki, kd = (getattr(self.config.controller, name) for name in ("kp", "ki", "kd"))
        integral, last_oxygen, oxygen = np.eye(3)
        summed = integral - ki * oxygen
        return np.array([summed, oxygen, summed - kp * oxygen - kd * (oxygen - last_oxygen)])
