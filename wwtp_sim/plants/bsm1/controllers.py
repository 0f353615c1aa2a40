"""BSM1 by hand, under the benchmark's PI and under the PID of Yang et al. (2014). All loops share the nitrate PI."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from typing_extensions import TypeVar

from wwtp_sim.control.pid import ManualControl, Pid, PidControl, by_hand, manual_setting
from wwtp_sim.control.status import off_setpoint, roughly, unstable
from wwtp_sim.core.arrays import Array, Columns, Row
from wwtp_sim.core.controller import Preset
from wwtp_sim.core.plant import Point
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.numerics.eigenvalues import eigenvalue_columns
from wwtp_sim.plants.bsm1 import settings
from wwtp_sim.plants.bsm1.equations import SAMPLE_D
from wwtp_sim.plants.bsm1.poles import loop_matrix
from wwtp_sim.plants.bsm1.rules import PREMISES, Rule, premises_of, shipped_model
from wwtp_sim.plants.bsm1.scores import PERMITS
from wwtp_sim.plants.bsm1.settings import FLOW, MAX_KLA, MAX_RECYCLE, TRANSFER, Bsm1Config

OXYGEN_PI, NITRATE_PI = (25.0, 0.002, 0.001), (10_000.0, 0.025, 0.015)  # gain, integral time and tracking time
_SPANS = {"s_o": settings.OXYGEN_SPAN, "s_no": settings.NITRATE_SPAN}
_NITRATE, _GAIN = "Nitrate loop", "1/d per mg/l"
_CAUSES = {
    "s_nh": "the nitrifiers cannot keep up with the load",
    "n_tot": "too little of the nitrate is being turned into gas",
    "tss": "the settler is losing sludge",
}


def benchmark_pi(sensor: str, setpoint: float, gain: float, integral_d: float, tracking_d: float) -> Pid:
    """Its integral takes an error one sample late, so the gain includes the integral's step."""
    ki, tracking = gain * SAMPLE_D / integral_d, min(SAMPLE_D / tracking_d, 1.0)
    return Pid(sensor, setpoint, gain - ki, ki, tracking=tracking, span=_SPANS[sensor], first="matched")


def _recycle_by_hand(section: str) -> Any:
    help = "The internal recycle while no loop sets it"
    return manual_setting("q_a", "Recycle by hand", help, unit=FLOW, high=MAX_RECYCLE, step=230, section=section)


class RuleExplained(PidControl[Any]):
    """Its eigenvalues are those of the oxygen loop, with the fuzzy model's rule of the moment as the tank."""

    _closed = b""  # three matrices: the loop's is the first, plus a times the second and b times the third

    def explain(self, point: Point) -> Row:
        premises = point.state.take([[self.plant.model.recorded[name] for name in PREMISES]])
        a, _, b, _ = shipped_model().rules.blended(premises)[0].tolist()
        closed = _poles_at(self._closed, round(a * 1e3), round(b * 1e5)) if self._closed else {}
        return {"eig_open_1_re": a, "eig_open_1_im": 0.0} | closed

    def explain_stretch(self, columns: Columns) -> Columns:
        a, _, b, _ = shipped_model().rules.blended(premises_of(columns)).T
        rules, places = np.unique(np.rint(a * 1e3) + 1j * np.rint(b * 1e5), return_inverse=True)
        closed = _poles(self._closed, rules.real, rules.imag) if self._closed else {}
        return {"eig_open_1_re": a, "eig_open_1_im": 0 * a} | {name: values[places] for name, values in closed.items()}


def _poles(closed: bytes, a: Array, b: Array) -> Columns:
    """a and b are counted in steps too small to show, so that many samples share one answer."""
    fixed, per_a, per_b = np.frombuffer(closed).reshape(3, size := math.isqrt(len(closed) // 24), size)
    return eigenvalue_columns("applied", fixed + a[:, None, None] / 1e3 * per_a + b[:, None, None] / 1e5 * per_b)


@lru_cache(maxsize=20_000)
def _poles_at(closed: bytes, a: int, b: int) -> Row:
    return {name: values.item() for name, values in _poles(closed, np.array([a]), np.array([b])).items()}


class Manual(RuleExplained, ManualControl[Any]):
    """At the usual air and recycle this is the benchmark's open loop."""

    unfollowed = ("setpoints.s_o", "setpoints.s_no")
    presets = (
        Preset(
            "Open loop",
            {"kla": settings.OPEN_LOOP_KLA, "q_a": settings.OPEN_LOOP_RECYCLE},
            "The benchmark's fixed air and recycle.",
        ),
    )

    class Tuning(Settings):
        kla: float | None = manual_setting(
            "kla", "Air, tank 5", "The oxygen transfer KLa asked of the blower", unit=TRANSFER, high=MAX_KLA, step=2
        )
        q_a: float | None = _recycle_by_hand("")

    def status(self, row: Row) -> str:
        return (not row["saturated"] and _permit_breach(row)) or super().status(row)


class NitrateTuning(Settings):
    q_a: float | None = _recycle_by_hand(_NITRATE)
    nitrate_gain: float = setting(
        NITRATE_PI[0], "Gain", "Recycle added for each mg/l of nitrate that tank 2 lacks.",
        unit="m³/d per mg/l", low=0, high=200_000, slider=(0, 50_000), step=500, section=_NITRATE,
    )  # fmt: skip
    nitrate_integral_time: float = setting(
        NITRATE_PI[1], "Integral time", "The integral repeats the gain's move in this time.",
        unit="d", low=0.002, high=1, log=True, section=_NITRATE,
    )  # fmt: skip
    nitrate_tracking_time: float = setting(
        NITRATE_PI[2], "Anti-windup time", "How fast the integral lets go while the pump is on a limit.",
        unit="d", low=0.001, high=1, log=True, section=_NITRATE,
    )  # fmt: skip


OwnTuning = TypeVar("OwnTuning", bound=NitrateTuning)


class AirController(PidControl[Bsm1Config[OwnTuning]]):
    """A subclass sets the air of tank 5. The recycle follows the nitrate while that has a set-point."""

    def loops(self) -> Mapping[str, Pid]:
        tuning, nitrate = self.config.controller, self.config.setpoints.s_no
        gains = tuning.nitrate_gain, tuning.nitrate_integral_time, tuning.nitrate_tracking_time
        return {"q_a": by_hand(tuning.q_a) if nitrate is None else benchmark_pi("s_no", nitrate, *gains)}

    def closed_loop(self, law: Array, a: float, b: float) -> Array:
        return loop_matrix(law, a, b, self.config.plant.actuator_lag, self.config.plant.sensors == "realistic")

    def status(self, row: Row) -> str:
        if row["fallback"]:
            return "No move could be computed, so a simpler rule keeps the air within its limits."
        trouble = self.tuning_flaw(row) or self._obstacle(row) or _permit_breach(row)
        return trouble or self._unsettled(row) or self.calm()

    def tuning_flaw(self, row: Row) -> str:
        """Why the tuning cannot work, if it cannot."""
        if unstable(row, 1.001):
            return "The oxygen loop is unstable with this tuning: an eigenvalue lies outside the unit circle."
        return ""

    def calm(self) -> str:
        recycle = "the recycle is fixed" if self.config.setpoints.s_no is None else "a PI holds the nitrate"
        return f"No limit binds: {self.label} holds the oxygen, {recycle}, and the effluent is within its permit."

    @classmethod
    def idle(cls, config: Bsm1Config[OwnTuning]) -> dict[str, str]:
        if config.setpoints.s_no is not None:
            return {"controller.q_a": "The nitrate loop sets the recycle, except in Manual or with its set-point off."}
        keys = (f"controller.nitrate_{name}" for name in ("gain", "integral_time", "tracking_time"))
        return dict.fromkeys(keys, "The nitrate loop is off, as it has no set-point.")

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
        off = off_setpoint(row, self.plant, words)
        if row["q_a_min"] < row["q_a"] < row["q_a_max"]:
            return f"No limit binds, but {off}." if off else ""
        limit = f"The recycle is at its {'maximum' if row['q_a'] >= row['q_a_max'] else 'minimum'}"
        return f"{limit}, and {off}." if off else f"{limit}, and {self.label} holds the oxygen."


class _OxygenLoop(RuleExplained, AirController[OwnTuning]):
    def configure(self, config: Bsm1Config[OwnTuning]) -> None:
        super().configure(config)
        fixed, with_a, with_b = (self.closed_loop(self.law(), a, b) for a, b in ((0, 0), (1, 0), (0, 1)))
        self._closed = np.array([fixed, with_a - fixed, with_b - fixed]).tobytes()

    def law(self, rule: Rule | None = None) -> Array:
        pid, (integral, before, oxygen) = self.tuned["kla"], np.eye(3)
        summed = integral - pid.ki * oxygen
        law = np.array([summed, oxygen, summed - pid.kp * oxygen - pid.kd * (oxygen - before)])
        return law[::2, ::2] if pid.tracking else law  # the benchmark's PI has no derivative


class PiTuning(NitrateTuning):
    gain: float = setting(
        OXYGEN_PI[0], "Gain K", "Air added for each mg/l of oxygen that tank 5 lacks.",
        unit=_GAIN, low=1, high=1000, log=True,
    )  # fmt: skip
    integral_time: float = setting(
        OXYGEN_PI[1], "Integral time Ti", "The integral repeats the P move in this time; 0.002 d is 3 min.",
        unit="d", low=0.0005, high=0.1, log=True,
    )  # fmt: skip
    tracking_time: float = setting(
        OXYGEN_PI[2], "Anti-windup time", "How fast the integral lets go while the air is on a limit.",
        unit="d", low=0.0001, high=1, log=True,
    )  # fmt: skip


def _pi(label: str, gain: float, integral_d: float, note: str, rival: bool = False) -> Preset:
    return Preset(label, {"gain": gain, "integral_time": integral_d, "tracking_time": OXYGEN_PI[2]}, note, rival)


class OxygenPi(_OxygenLoop[PiTuning]):
    kind = "pi"
    label = "PI"
    Tuning = PiTuning
    presets = (
        _pi("Benchmark PI", 25.0, 0.002, "BSM1's default: calm, and safe with slow instruments.", rival=True),
        _pi("Fair PI", 50.0, 0.002, "Half the default's error; under noise it is as good as any MPC.", rival=True),
        _pi("Fast PI", 200.0, 0.001, "Matches fuzzy MPC with ideal instruments, but overshoots and bears no lag."),
    )
    sweep: ClassVar = {"controller.gain": [10, 25, 50, 100], "controller.integral_time": [0.001, 0.002, 0.005, 0.01]}

    def loops(self) -> Mapping[str, Pid]:
        config, tuning = self.config, self.config.controller
        pi = benchmark_pi("s_o", config.setpoints.s_o, tuning.gain, tuning.integral_time, tuning.tracking_time)
        # The oxygen paper's experiments start cold, from the open loop; every other start continues a running loop.
        return {"kla": pi if config.plant.start == "protocol" else pi._replace(first="cold"), **super().loops()}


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


class OxygenPid(_OxygenLoop[PidTuning]):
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

    def loops(self) -> Mapping[str, Pid]:
        tuning, oxygen = self.config.controller, self.config.setpoints.s_o
        pid = Pid("s_o", oxygen, tuning.kp, tuning.ki, tuning.kd, span=_SPANS["s_o"], first="primed")
        return {"kla": pid, **super().loops()}


def _permit_breach(row: Row) -> str:
    """Solids come first, as lost sludge also raises the others."""
    for name in ("tss", "s_nh", "n_tot", "cod", "bod"):
        value, permit = row[f"{name}_e"], row[f"{name}_permit"]
        if value > permit:
            mostly_ammonium = name == "n_tot" and row["s_nh_e"] > row["s_no_e"]
            cause = _CAUSES.get("s_nh" if mostly_ammonium else name, "organic matter is passing through")
            shown = roughly(value, 3, beside=permit)
            return f"The effluent has {shown} mg/l of {PERMITS[name]}, above its permit of {permit:g}: {cause}."
    return ""
