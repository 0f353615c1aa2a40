"""What all controllers of the waste pump share: its limits, the loop's eigenvalues, and how to explain them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wwtp_sim.controllers.common.pi import clip
from wwtp_sim.controllers.common.status import machine_fault, roughly, unstable
from wwtp_sim.core.arrays import Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Controller, Move
from wwtp_sim.core.eigenvalues import eigenvalue_signals, eigenvalues
from wwtp_sim.plants.reduced_asm1.plant import ReducedAsm1

MACHINES = {"q_w": "waste pump"}


class Memory(NamedTuple):
    """A state of a linear controller, added to q_w. Its next value is keep · itself + gain · x."""

    keep: float
    gain: float


class PumpController(Controller):
    def __init__(self, config: Config, plant: Any, takeover: Row | None) -> None:
        self.config = config
        self.plant: ReducedAsm1 = plant
        self.last = (takeover or plant.inputs)["q_w"]

    def configure(self, config: Config) -> None:
        self.config = config

    def move(self, wanted: float, saw: Row) -> Move:
        """Clip the flow. If it is no number, hold the last one."""
        low, high, usable = self.config.limits.q_w_min, self.config.limits.q_w_max, math.isfinite(wanted)
        self.last = clip(wanted if usable else self.last, low, high)
        return Move(
            {"q_w": self.last}, saw | {"saturated": float(not low < self.last < high), "fallback": 1.0 - usable}
        )

    def loop_eigenvalues(self, direct: float, memories: Sequence[Memory]) -> Row:
        """Of the true plant, linearised here, alone and under q_w = direct · x + the memories."""
        if not self.explaining:
            return {}
        transition, push = self.plant.linearised(self.last)
        used = [memory for memory in memories if memory.gain]
        loop = np.zeros((3 + len(used), 3 + len(used)))
        loop[:3, :3] = transition
        loop[:3, 0] += direct * push
        for index, memory in enumerate(used, start=3):
            loop[:3, index], loop[index, index], loop[index, 0] = push, memory.keep, memory.gain
        return eigenvalue_signals("open", eigenvalues(transition)) | eigenvalue_signals("applied", eigenvalues(loop))

    def obstacle(self, row: Row) -> str | None:
        """Why the loop is not simply tracking, if it is not."""
        if row["fallback"]:
            return "The measurements give no usable move, so the pump holds its last flow."
        if fault := machine_fault(row, MACHINES):
            return fault
        if unstable(row):
            return "The loop is unstable here: an eigenvalue lies outside the unit circle."
        if not row["saturated"]:
            return None
        at_most = self.last >= row["q_w_max"]
        limit, edge = f"The pump is at its {'maximum' if at_most else 'minimum'}", self.plant.steady_biomass(self.last)
        x, setpoint = row["x"], row["x_setpoint"]
        if (setpoint < edge) if at_most else (setpoint > edge):
            about = f"about {roughly(edge, 3, beside=setpoint)} mg/l; x is {x:.0f} now"
            return f"{limit}, and the biomass set-point is beyond what this load allows in the long run ({about})."
        if at_most and x > setpoint:
            return f"{limit}, so the biomass can fall no faster."
        if not at_most and x < setpoint:
            return f"{limit}: the biomass can rise only as fast as it grows."
        return f"{limit}, though the biomass is not {'above' if at_most else 'below'} its set-point."
