"""A PI loop from one output to the recycle."""

from typing import Any

import numpy as np

from wwtp_sim.controllers.common.pi import Integrator
from wwtp_sim.controllers.common.status import off_setpoint, unstable
from wwtp_sim.controllers.manresa.pump import NO_CEILING, OUTPUT_WORDS, PumpController
from wwtp_sim.core.arrays import Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Move, Preset
from wwtp_sim.core.eigenvalues import eigenvalue_signals, eigenvalues
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.plants.manresa.plant import Manresa

_BIAS_SHARE = 775 / 570  # the published bias of 775 m³/h, as a share of the usual recycle
_OUTPUTS = {"s": "Substrate s", "x": "Biomass x"}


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
    anti_windup: bool = setting(True, "Anti-windup", "Stops the integral while the pump is on a limit.")


class Pi(PumpController):
    kind = "pi"
    label = "PI"
    Tuning = PiTuning
    presets = (
        Preset("Published PI on s", {"on": "s", "kp": 1.0, "ki": 0.1}, "The papers' baseline; it ignores x."),
        Preset("Fair PI on s", {"on": "s", "kp": 100.0, "ki": 3.0}, "The best found at FMBPC's pump effort."),
        Preset("Published PI on x", {"on": "x", "kp": 1.0, "ki": 0.1}, "The papers' gains are weak.", rival=True),
        Preset("Fair PI on x", {"on": "x", "kp": 5.0, "ki": 1.0}, "Retuned; it often beats FMBPC.", rival=True),
    )

    def __init__(self, config: Config, plant: Any, takeover: Row | None) -> None:
        super().__init__(config, plant, takeover)
        self._integrator = Integrator(_BIAS_SHARE * config.plant.start_q_r)
        self._matching = takeover is not None
        self._seen: Row | None = None

    def configure(self, config: Config) -> None:
        old, new = self.config.controller, config.controller
        if self._seen is not None and (old.on, old.kp) != (new.on, new.kp):
            # Keep the last output what it was, so that only the error's next change meets the new gain.
            before = old.kp * self._error(self._seen, old.on)
            self._integrator.value += before - new.kp * self._error(self._seen, new.on)
        super().configure(config)

    def step(self, seen: Row) -> Move:
        tuning: PiTuning = self.config.controller
        error = self._error(seen, tuning.on)
        direct, increment = tuning.kp * error, tuning.ki * self.plant.sample_h * error
        if self._matching:
            self._integrator.match(self.last, direct + increment)
        self._matching, self._seen = False, seen
        wanted = self._integrator.conditional(direct, increment, *self.bounds(), tuning.anti_windup)
        return self.move(wanted, self._eigenvalues(tuning) if self.explaining else {})

    def status(self, row: Row) -> str:
        on = self.config.controller.on
        if obstacle := self.obstacle(row, (on,)):
            return obstacle
        if unstable(row):
            return "The PI loop is unstable here: an eigenvalue lies outside the unit circle."
        ignored = "substrate" if on == "x" else "biomass"
        if off := off_setpoint(row, Manresa, {on: OUTPUT_WORDS[on]}):
            return f"No limit binds, but {off}; the PI loop ignores the {ignored}."
        return f"No limit binds: the PI loop holds the {OUTPUT_WORDS[on]} near its set-point and ignores the {ignored}."

    @classmethod
    def idle(cls, config: Config) -> dict[str, str]:
        on = config.controller.on
        return NO_CEILING | {f"setpoints.{'s' if on == 'x' else 'x'}": f"This PI loop looks only at {on}."}

    def _error(self, seen: Row, on: str) -> float:
        """Signed so that a positive error asks for more recycle."""
        setpoints = self.config.setpoints
        return setpoints.x - seen["x"] if on == "x" else seen["s"] - setpoints.s

    def _eigenvalues(self, tuning: PiTuning) -> Row:
        """Of the true plant, linearised here, with the integral as a sixth state."""
        transition, push = self.plant.linearised(self.last)
        index, sign = (1, -1.0) if tuning.on == "x" else (0, 1.0)
        per_sample = tuning.ki * self.plant.sample_h
        loop = np.eye(len(push) + 1)
        loop[:-1, :-1], loop[:-1, -1], loop[-1, index] = transition, push, sign * per_sample
        loop[:-1, index] += push * sign * (tuning.kp + per_sample)
        closed = eigenvalues(loop if tuning.ki else loop[:-1, :-1])
        return eigenvalue_signals("open", eigenvalues(transition)) | eigenvalue_signals("applied", closed)
