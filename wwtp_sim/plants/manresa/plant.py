"""The Manresa plant in the loop."""

from typing import Any, ClassVar

import numpy as np

from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.core.plant import Plant
from wwtp_sim.influent.levels import idle_for_pattern
from wwtp_sim.plants.common import OXYGEN_PER_KWH, RETURN_ENERGY, WASTE_ENERGY, ratio
from wwtp_sim.plants.manresa import equations, influent, settings, signals
from wwtp_sim.plants.manresa.equations import STATES
from wwtp_sim.plants.manresa.steady import steady_state

# The oxygen loop is assumed. Its gains are shares of the aeration that would close the error in one sample.
_OXYGEN_PROPORTIONAL, _OXYGEN_INTEGRAL = 0.5, 0.15
_MOST = 1e6  # mg/l: as dense as water


class Manresa(Plant):
    kind = "manresa"
    label = "Manresa plant"
    home = "manresa"
    sample_h = 0.2
    duration_h = 166.0
    speed = 2.0
    window_h = 72.0
    head_start_h = 24.0

    Parameters = settings.Parameters
    Influent = settings.Influent
    Setpoints = settings.Setpoints
    Limits = settings.Limits

    charts, alarms, metrics = signals.CHARTS, signals.ALARMS, signals.METRICS
    signals = signals.SIGNALS
    permits: ClassVar = {"s": "s_permit"}
    tracking = "ise_x"
    loads = ("q_i", "s_i")
    sensors: ClassVar = {"s": 200.0, "x": 2000.0, "q_i": 2000.0, "s_i": 600.0}
    actuators = ("q_r",)

    def __init__(self, config: Config) -> None:
        self.configure(config)
        start = self.parameters
        p = equations.constants(start)
        self.state = steady_state(p, start.start_q_r, start.start_q_i, start.start_s_i)
        if not (self.state < _MOST).all():
            raise InputError("These plant parameters have no steady state to start from; check sizes and purge.")
        self.state[-1] = self._oxygen_setpoint
        self.inputs = {"q_r": start.start_q_r}
        unaerated = np.empty(len(STATES))
        flows = np.array([start.start_q_r, start.start_q_i, start.start_s_i, 0.0])
        equations.derivative(self.state, flows, p, unaerated)
        self._aeration = min(float(-unaerated[-1]) / self._transfer, 1.0)
        self._oxygen_error = 0.0
        self._load = [start.start_q_i, start.start_s_i]
        if start.start_s is not None:
            self.state[0] = start.start_s

    def configure(self, config: Config) -> None:
        self.parameters: settings.Parameters = config.plant
        self.constants = equations.constants(config.plant, config.faults.toxic, config.faults.bulking)
        self._oxygen_setpoint = config.setpoints.c
        self._transfer = config.plant.k_la * (config.plant.c_s - config.setpoints.c)  # mg/l an hour, at full air

    @classmethod
    def influent(cls, config: Config, times_h: Array) -> Array:
        return influent.influent(config, times_h)

    def measure(self, load: Array) -> Row:
        s, x, x_d, x_b, x_r, c = self.state.tolist()
        q_i, s_i = self._load = load.tolist()
        return {"s": s, "x": x, "q_i": q_i, "s_i": s_i, "x_d": x_d, "x_b": x_b, "x_r": x_r, "c": c}

    def advance(self, inputs: Row, load: Array) -> Row:
        q_r, before = inputs["q_r"], self.state.tolist()
        self._aerate(before[-1])
        effects = self._figures(before, q_r)
        state = equations.advance(self.state, self._flows(q_r), self.constants, self.sample_h)
        for name, value in zip(STATES, state.tolist(), strict=True):
            if not 0 <= value < _MOST:
                raise SimulationError(f"{name} left its physical range ({value:.3g} mg/l).")
        self.state, self.inputs = state, inputs
        return effects

    def linearised(self, q_r: float) -> tuple[Array, Array]:
        """A and B of the sludge states over one sample, at the state and load last measured."""
        both = equations.linearise(self.state, self._flows(q_r), self.constants, self.sample_h)
        return both[:, :-1], both[:, -1]

    @classmethod
    def automatic(cls, config: Config) -> dict[str, Any]:
        return dict(zip(("influent.q_i", "influent.s_i"), influent.own_means(config), strict=True))

    @classmethod
    def idle(cls, config: Config) -> dict[str, str]:
        return idle_for_pattern(config.influent.pattern)

    @classmethod
    def file_remarks(cls, config: Config) -> list[str]:
        if config.table is None or "s_i" in config.table.columns:
            return []
        return [f"The file has no COD, so the run uses the plant's own, {config.plant.start_s_i:g} mg/l."]

    def _flows(self, q_r: float) -> Array:
        return np.array([q_r, *self._load, self._aeration])

    def _aerate(self, oxygen: float) -> None:
        """A PI in velocity form, which cannot wind up."""
        error = self._oxygen_setpoint - oxygen
        push = _OXYGEN_PROPORTIONAL * (error - self._oxygen_error) + _OXYGEN_INTEGRAL * error
        self._aeration = min(max(self._aeration + push / (self._transfer * self.sample_h), 0.0), 1.0)
        self._oxygen_error = error

    def _figures(self, state: list[float], q_r: float) -> Row:
        (s, x, x_d, _, x_r, _), (q_i, s_i), p = state, self._load, self.parameters
        q_p, held = min(p.q_p, q_i), p.volume * x
        air = p.volume * p.k_la * self._aeration * p.c_s / OXYGEN_PER_KWH
        return {
            "f_k": self._aeration,
            "q_p": q_p,
            "q_r_change": q_r - self.inputs["q_r"],
            "sludge_age": ratio(held, 24 * (q_p * x_r + (q_i - q_p) * x_d)),
            "food_to_mass": ratio(24 * q_i * s_i, held),
            "retention": ratio(p.volume, q_i),
            "removal": ratio(100 * (s_i - s), s_i),
            "recycle_ratio": ratio(100 * q_r, q_i),
            "power": air + RETURN_ENERGY * q_r + WASTE_ENERGY * q_p,
        }
