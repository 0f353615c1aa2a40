"""The plant as a Takagi-Sugeno model of 16 linear vertices, exact wherever the premises are inside their bounds."""

from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from wwtp_sim.core.arrays import Row
from wwtp_sim.fuzzy.describe import Description, Position, RuleView, Samples, rule_group
from wwtp_sim.fuzzy.rules import RuleBase
from wwtp_sim.plants.reduced_asm1.equations import STATES, THICKENING, constants
from wwtp_sim.plants.reduced_asm1.settings import FLOW, MG_L, Parameters
from wwtp_sim.process.asm1 import aerobic_growth

REGRESSORS = (*STATES, "q_w", "q_a", "x_i", "s_i")
PREMISES = {"growth activity": "", "dilution rate": "1/h", "air flow": FLOW, "biomass": MG_L}
VERTICES = 16
# Of the activity, the inflow, the air flow and the biomass, in both experiments; the extremes are under TS-GPC.
_BOUNDS = {
    "wide": ((0.05, 0.25), (600.0, 1000.0), (0.4, 2.0), (1200.0, 1800.0)),
    "extremes": ((0.111, 0.174), (750.0, 900.0), (0.8, 1.5), (1480.0, 1520.0)),
}
_ABOUT = (
    "Nothing is identified here: four nonlinear terms of the plant's equations are each written as a blend of their "
    "two bounds, so the model is exact within those. Time is in hours, flows in m³/h, the rest in mg/l."
)


@lru_cache(maxsize=16)
def vertex_rules(plant: Parameters) -> dict[str, RuleBase]:
    """The rate of each state, in hours. The first vertex has every premise high, and the last every premise low."""
    of_activity, (least, most), *others = _BOUNDS[plant.premise_bounds]
    ranges = [of_activity, (least / plant.volume, most / plant.volume), *others]
    sets = np.array(list(product(*([(low, high, high, high), (low, low, low, high)] for low, high in ranges))))
    activity, dilution, air, biomass = sets[:, :, 1].T
    growth, decay, y_h = plant.mu_h / 24 * activity, plant.b_h / 24, plant.y_h
    terms: dict[str, dict[str, Any]] = {
        "x": {"x": growth - decay, "q_w": -constants(plant)[THICKENING] * biomass / plant.volume, "x_i": dilution},
        "s": {"x": (1 - plant.f_p) * decay - growth / y_h, "s": -dilution, "s_i": dilution},
        "o": {"x": -growth * (1 - y_h) / y_h, "o": -dilution - plant.k_air * air, "q_a": plant.k_air * plant.o_max},
    }
    none, rules = np.zeros(VERTICES), {}
    for state, given in terms.items():
        table = np.column_stack([none + given.get(name, 0.0) for name in REGRESSORS])
        rules[state] = RuleBase(tuple(PREMISES), REGRESSORS, sets, table, none, np.array(ranges), straight=True)
    return rules


def premises(plant: Parameters, row: Row) -> list[float]:
    """From a row that holds x, s, o, q_i and q_a."""
    activity = aerobic_growth(1.0, row["s"], plant.k_s, row["o"], plant.k_oh)
    return [activity, row["q_i"] / plant.volume, row["q_a"], row["x"]]


class View(RuleView):
    label = "16 vertices"

    def __init__(self, parameters: Any, model: Any) -> None:
        self.plant, self.rules = parameters, vertex_rules(parameters)

    def describe(self) -> Description:
        group = rule_group("x, s and o", "green", list(PREMISES.items()), self.rules, sampled=False)
        bounds = ", ".join(f"{p.label} {p.low:.4g} to {p.high:.4g} {p.unit}".rstrip() for p in group.premises)
        return Description("The 16-vertex model", _ABOUT, [group], {"Fit": f"It is exact within its bounds: {bounds}."})

    def locate(self, samples: Samples) -> list[Position]:
        row = {name: samples[name][-1] for name in (*STATES, "q_i", "q_a")}
        return [Position.at(self.rules["x"], premises(self.plant, row))]
