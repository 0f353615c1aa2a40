"""The reduced ASM1 plant in the loop."""

from typing import Any, ClassVar

import numpy as np
from scipy.linalg import expm

from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.errors import SimulationError
from wwtp_sim.core.plant import Plant
from wwtp_sim.influent.levels import idle_for_pattern
from wwtp_sim.plants.common import OXYGEN_PER_KWH, WASTE_ENERGY, ratio
from wwtp_sim.plants.reduced_asm1 import equations, influent, settings, signals
from wwtp_sim.plants.reduced_asm1.sectors import SectorModel


class ReducedAsm1(Plant):
    kind = "reduced-asm1"
    label = "Reduced ASM1"
    home = "reduced-asm1-free"
    sample_h = 0.01
    duration_h = 9.0
    speed = 0.25
    window_h = 12.0
    head_start_h = 3.0
    storm_h = 4.0

    Parameters = settings.Parameters
    Influent = settings.Influent
    Setpoints = settings.Setpoints
    Limits = settings.Limits

    charts, alarms, metrics = signals.CHARTS, signals.ALARMS, signals.METRICS
    signals = signals.SIGNALS
    permits: ClassVar = {"s": "s_permit"}
    tracking = "mae_x"
    loads = influent.LOADS
    sensors: ClassVar = {"x": 200.0, "s": 4.0, "o": 4.0, "q_i": 1000.0}
    actuators = ("q_w",)
    upsets = ("toxic",)

    def __init__(self, config: Config) -> None:
        self.configure(config)
        start = self.parameters
        self.model = SectorModel(start)  # what the controllers know: a later change of a parameter is hidden from them
        self._load = [start.start_q_i, start.start_s_i, start.start_x_i]
        self.state = equations.steady_state(self._drive(start.start_q_w), equations.constants(start))
        self.inputs = {"q_w": start.start_q_w}

    def configure(self, config: Config) -> None:
        self.parameters: settings.Parameters = config.plant
        self.constants = equations.constants(config.plant, config.faults.toxic)

    @classmethod
    def influent(cls, config: Config, times_h: Array) -> Array:
        return influent.influent(config, times_h)

    def measure(self, load: Array) -> Row:
        x, s, o = self.state.tolist()
        q_i, s_i, x_i = self._load = load.tolist()
        return {"x": x, "s": s, "o": o, "q_i": q_i, "s_i": s_i, "x_i": x_i, "q_a": self.parameters.q_a}

    def advance(self, inputs: Row, load: Array) -> Row:
        effects = self._figures(inputs["q_w"])
        state = equations.advance(self.state, self._drive(inputs["q_w"]), self.constants, self.sample_h)
        for name, value in zip(equations.STATES, state.tolist(), strict=True):
            if not -1e-6 <= value < 1e5:
                raise SimulationError(f"{name} left its physical range ({value:.3g} mg/l).")
        self.state, self.inputs = state, inputs
        return effects

    def linearised(self, q_w: float) -> tuple[Array, Array]:
        """A and B over one sample, at the state and load last measured."""
        both = expm(equations.jacobian(self.state, self._drive(q_w), self.constants) * self.sample_h)
        return both[:3, :3], both[:3, 3]

    def steady_biomass(self, q_w: float) -> float:
        """Where x would come to rest at this waste flow and the load last measured."""
        drive = self._drive(max(q_w, 0.0))
        return float(equations.steady_state(drive, self.constants)[0]) if self._load[0] > 0 else 0.0

    @classmethod
    def automatic(cls, config: Config) -> dict[str, Any]:
        return {f"influent.{name}": level for name, level in influent.own_levels(config).items()}

    @classmethod
    def idle(cls, config: Config) -> dict[str, str]:
        return idle_for_pattern(config.influent.pattern)

    @classmethod
    def file_remarks(cls, config: Config) -> list[str]:
        if config.table is None:
            return []
        columns, plant = config.table.columns, config.plant
        remarks = ["This plant has no hydrolysis, so it takes all of the file's COD as soluble substrate."]
        if "s_i" not in columns:
            remarks = [f"The file has no COD, so the run uses the plant's own, {plant.start_s_i:g} mg/l."]
        if "X_BH" not in columns:
            remarks.append(f"The file has no X_BH, so the inflow carries {plant.start_x_i:g} mg/l of biomass.")
        return remarks

    def _drive(self, q_w: float) -> Array:
        return np.array([q_w, self.parameters.q_a, *self._load])

    def _figures(self, q_w: float) -> Row:
        (x, s, _), (q_i, s_i, _), p = self.state.tolist(), self._load, self.parameters
        wasted = max(q_w, 0.0)
        return {
            "q_w_change": q_w - self.inputs["q_w"],
            "sludge_age": ratio(p.volume, 24 * float(self.constants[equations.THICKENING]) * wasted),
            "food_to_mass": ratio(24 * q_i * s_i, p.volume * x),
            "retention": ratio(p.volume, q_i),
            "removal": ratio(100 * (s_i - s), s_i),
            "power": p.volume * p.k_air * p.q_a * p.o_max / OXYGEN_PER_KWH + WASTE_ENERGY * wasted,
        }
