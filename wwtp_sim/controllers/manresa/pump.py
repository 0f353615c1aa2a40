"""What all controllers of the recycle pump share: its limits, and how to explain them."""

from typing import Any

from wwtp_sim.controllers.common.pi import clip
from wwtp_sim.controllers.common.status import machine_fault, roughly
from wwtp_sim.core.arrays import Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.controller import Controller, Move
from wwtp_sim.plants.manresa.plant import Manresa
from wwtp_sim.plants.manresa.settings import Limits
from wwtp_sim.plants.manresa.steady import reach

MACHINES = {"q_r": "recycle pump"}
OUTPUT_WORDS = {"s": "substrate", "x": "biomass"}
NO_CEILING = {"limits.s_max": "Only FMBPC-CLP looks ahead to a ceiling."}
_TOUCHING = 1e-4  # m³/h: a solver's answer lies this near a limit that binds


class PumpController(Controller):
    def __init__(self, config: Config, plant: Any, takeover: Row | None) -> None:
        self.config = config
        self.plant: Manresa = plant
        self.last = (takeover or plant.inputs)["q_r"]

    def configure(self, config: Config) -> None:
        self.config = config

    def bounds(self) -> tuple[float, float]:
        """Where the next flow may lie. A minimum or maximum that has just moved wins over the rate limit."""
        limits: Limits = self.config.limits
        low, high, rate = limits.q_r_min, limits.q_r_max, limits.q_r_rate
        if rate is None:
            return low, high
        return clip(self.last - rate, low, high), clip(self.last + rate, low, high)

    def move(self, wanted: float, saw: Row) -> Move:
        """Clip the flow, and note which limit binds."""
        limits: Limits = self.config.limits
        low, high = self.bounds()
        self.last = clip(wanted, low, high)
        saw["at_min"] = float(self.last <= limits.q_r_min + _TOUCHING)
        saw["at_max"] = float(self.last >= limits.q_r_max - _TOUCHING)
        saw["saturated"] = float(not low + _TOUCHING < wanted < high - _TOUCHING)
        saw["at_rate"] = float(saw["saturated"] and not (saw["at_min"] or saw["at_max"]))
        return Move({"q_r": self.last}, saw)

    def obstacle(self, row: Row, outputs: tuple[str, ...]) -> str | None:
        """Why the pump cannot do what is asked of it for these outputs, if it cannot."""
        if fault := machine_fault(row, MACHINES):
            return fault
        unreachable = self.unreachable(row, outputs)
        if row["at_max"] or row["at_min"]:
            limit = f"The pump is at its {'maximum' if row['at_max'] else 'minimum'}"
            return f"{limit}, and {unreachable}." if unreachable else f"{limit}, and can go no further."
        if row["at_rate"]:
            return "The pump is changing as fast as its rate limit allows."
        return f"{unreachable[0].upper()}{unreachable[1:]}." if unreachable else None

    def unreachable(self, row: Row, outputs: tuple[str, ...]) -> str | None:
        """A clause on the first of these set-points that no allowed flow can hold, if there is one."""
        for output in outputs:
            # The coarse answer is mostly cached, but too rough to be shown.
            if self._edge(row, output, digits=2) is None or (edge := self._edge(row, output, digits=3)) is None:
                continue
            setpoint = row[f"{output}_setpoint"]
            return (
                f"the {OUTPUT_WORDS[output]} set-point is {'above' if setpoint > edge else 'below'} what this load "
                f"allows in the long run (about {roughly(edge, 3)} mg/l; {output} is {row[output]:.0f} now)"
            )
        return None

    def _edge(self, row: Row, output: str, digits: int) -> float | None:
        """The steady value nearest to the set-point, if that is out of reach."""
        held = reach(self.plant.constants, row["q_r_min"], row["q_r_max"], row["q_i"], row["s_i"], digits)
        least, most = (held.least_x, held.most_x) if output == "x" else (held.least_s, held.most_s)
        setpoint = row[f"{output}_setpoint"]
        return most if setpoint > 1.02 * most else least if setpoint < 0.98 * least else None
