"""What all controllers of the pump and the blower share: their limits, and how to explain them."""

from typing import Any

import numpy as np

from wwtp_sim.controllers.common.status import machine_fault
from wwtp_sim.controllers.nitrogen.problem import SCALE, Situation
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Controller, Move
from wwtp_sim.plants.nitrogen.equations import INPUTS, LOADS, STATES
from wwtp_sim.plants.nitrogen.plant import Nitrogen

NO_SOFT_LIMITS = dict.fromkeys(("limits.nh_max", "limits.no_min"), "Only the two-layer controller plans for it.")
_TOUCHING = 1e-6 * SCALE  # a solver's answer lies this near a limit that binds
_MOST_BELIEVED = np.array([1e3] * len(STATES) + [1e6, 1e4, 1e3])  # beyond these a reading would only stall the model


class MachineController(Controller):
    def __init__(self, config: Config, plant: Any, takeover: Row | None) -> None:
        self.config = config
        self.plant: Nitrogen = plant
        self.last = np.array([(takeover or plant.inputs)[name] for name in INPUTS])

    def configure(self, config: Config) -> None:
        self.config = config

    def bounds(self) -> tuple[Array, Array]:
        limits = self.config.limits
        return np.array([limits.q_a_min, limits.kla_min]), np.array([limits.q_a_max, limits.kla_max])

    def situation(self, seen: Row) -> Situation:
        low, high = self.bounds()
        state, load = np.split(np.clip([seen[name] for name in STATES + LOADS], 0, _MOST_BELIEVED), [len(STATES)])
        return Situation(state, load, self.plant.model, self.last / SCALE, low / SCALE, high / SCALE)

    def move(self, wanted: Array, saw: Row) -> Move:
        low, high = self.bounds()
        self.last = wanted.clip(low, high)
        saw["saturated"] = float(((self.last <= low + _TOUCHING) | (self.last >= high - _TOUCHING)).any())
        return Move(dict(zip(INPUTS, self.last.tolist(), strict=True)), saw)

    def obstacle(self, row: Row) -> str | None:
        """Why the machines cannot do what is asked of them, if they cannot."""
        if fault := machine_fault(row, {"kla": "blower", "q_a": "recycle pump"}):
            return fault
        low, high = self.bounds()
        pump_least, blower_least = self.last <= low + _TOUCHING
        pump_most, blower_most = self.last >= high - _TOUCHING
        if blower_most:
            return f"The blower is at its maximum, with the ammonium at {row['nh_2']:z.1f} mg/l."
        if blower_least:
            return f"The blower is at its minimum, with the oxygen at {row['o_2']:z.1f} mg/l."
        if pump_most:
            return "The recycle is at its maximum, so it can bring no more nitrate to the anoxic tank."
        return f"The recycle is at its minimum, with the nitrate at {row['no_1']:z.1f} mg/l." if pump_least else None
