"""The nitrogen plant in the loop."""

from typing import Any, ClassVar

import numpy as np

from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.core.plant import Plant
from wwtp_sim.plants.common import ratio
from wwtp_sim.plants.nitrogen import equations, indices, influent, settings, signals
from wwtp_sim.plants.nitrogen.equations import INPUTS, LOADS, NH_2, NO_2, S_2, STATES


class Nitrogen(Plant):
    kind = "nitrogen"
    label = "Nitrogen removal"
    home = "nitrogen-free"
    sample_h = 24 * equations.SAMPLE_D
    duration_h = 72.0
    speed = 2.0
    window_h = 72.0
    head_start_h = 24.0

    Parameters = settings.Parameters
    Influent = settings.Influent
    Setpoints = settings.Setpoints
    Limits = settings.Limits

    charts, alarms, metrics = signals.CHARTS, signals.ALARMS, signals.METRICS
    signals = signals.SIGNALS
    permits: ClassVar = {"nh_2": "nh_permit"}
    tracking, cost = "eq", "oci"
    loads = LOADS
    sensors: ClassVar = {"nh_2": 10.0, "no_1": 5.0, "o_2": 5.0, "q_in": 40_000.0}
    actuators = ("kla", "q_a")
    upsets = ("toxic",)

    def __init__(self, config: Config) -> None:
        self.configure(config)
        start = self.parameters
        self.model = equations.constants(start)  # what the controllers know: a later change is hidden from them
        self.inputs = {name: getattr(start, f"start_{name}") for name in INPUTS}
        load = np.array([getattr(start, f"start_{name}") for name in LOADS])
        self.state = equations.steady_state(np.array(list(self.inputs.values())), load, self.model)
        if trouble := _out_of_range(self.state):
            raise InputError(f"These plant parameters have no steady state to start from: {trouble}")

    def configure(self, config: Config) -> None:
        self.parameters: settings.Parameters = config.plant
        self.constants = equations.constants(config.plant, config.faults.toxic)

    @classmethod
    def influent(cls, config: Config, times_h: Array) -> Array:
        return influent.influent(config, times_h)

    def measure(self, load: Array) -> Row:
        return dict(zip(STATES + LOADS, self.state.tolist() + load.tolist(), strict=True))

    def advance(self, inputs: Row, load: Array) -> Row:
        state = equations.advance(self.state, inputs["q_a"], inputs["kla"], load, self.constants)
        if trouble := _out_of_range(state):
            raise SimulationError(trouble)
        effects = self._figures(state.tolist(), inputs, load.tolist())
        self.state, self.inputs = state, inputs
        return effects

    @classmethod
    def check(cls, config: Config) -> None:
        if config.table is not None:
            missing = [column for column in influent.FILE_COLUMNS if column not in config.table.columns]
            if missing:
                raise InputError(
                    f"The influent file has no {' and no '.join(missing)} column; the nitrogen plant needs the flow, "
                    "the readily degradable COD S_S and the ammonium S_NH, as in a BSM1 file."
                )

    @classmethod
    def automatic(cls, config: Config) -> dict[str, Any]:
        return {f"influent.{name}": level for name, level in zip(LOADS, influent.own_levels(config), strict=True)}

    def _figures(self, after: list[float], inputs: Row, load: list[float]) -> Row:
        plant, (q_in, _, nh_in) = self.parameters, load
        total_n, pollutants = indices.effluent(after[NH_2], after[NO_2], after[S_2], plant)
        return {
            "total_n": total_n,
            "kla_change": inputs["kla"] - self.inputs["kla"],
            "aeration": indices.aeration_energy(inputs["kla"]),
            "pumping": indices.pumping_energy(inputs["q_a"], plant),
            "pollution": q_in * pollutants / 1000,
            "removal": 100 * (1 - ratio(total_n, nh_in)),
            "retention": ratio(24 * (plant.volume_1 + plant.volume_2), q_in),
            "recycle_ratio": ratio(100 * inputs["q_a"], q_in),
        }


def _out_of_range(state: Array) -> str | None:
    for name, value in zip(STATES, state.tolist(), strict=True):
        if not -1e-3 <= value < 1e5:
            starved = "; the influent has too little ammonium for its substrate" * (name[:2] == "nh" and value < 0)
            return f"{name} left its physical range ({value:.3g} mg/l){starved}."
    return None
