"""The 16 vertices of the reduced ASM1 plant."""

from typing import Any

from wwtp_sim.analysis.rule_views import base
from wwtp_sim.analysis.rule_views.base import Description, Position, Premise, Rule, RuleGroup, Samples
from wwtp_sim.plants.reduced_asm1.sectors import INPUTS, VERTICES, SectorModel

_STATES = ("x", "s", "o")
_ABOUT = (
    "Nothing is identified here: four nonlinear terms of the plant's equations are each written as a blend of their "
    "two bounds, so the model is exact within those. Time is in hours, flows in m³/h, the rest in mg/l."
)


class SectorView(base.RuleView):
    label = "16 vertices"

    def __init__(self, parameters: Any, model: Any) -> None:
        self.model = SectorModel(parameters)

    def describe(self) -> Description:
        premises = [Premise(each.label.capitalize(), each.unit, each.low, each.high) for each in self.model.premises]
        rules = [self._rule(vertex) for vertex in range(VERTICES)]
        return Description("The 16-vertex model", _ABOUT, [RuleGroup("x, s and o", "green", premises, rules)])

    def locate(self, samples: Samples) -> list[Position]:
        point = self.model.point({name: samples[name][-1] for name in (*_STATES, "q_i", "q_a")})
        return [Position(list(point), self.model.weights(point).tolist())]

    def _rule(self, vertex: int) -> Rule:
        model, clauses, sets = self.model, [], []
        for premise, value in zip(model.premises, model.vertices[vertex], strict=True):
            high = value == premise.high
            bound = f"{value:.4g} {premise.unit}".rstrip()
            clauses.append(f"the {premise.label} is {'high' if high else 'low'} ({bound})")
            sets.append([0.0, 1.0] if high else [1.0, 0.0])
        equations = [
            base.equation(f"d{state}/dt", zip([*a, *b], (*_STATES, *INPUTS), strict=True))
            for state, a, b in zip(_STATES, model.a[vertex], model.b[vertex], strict=True)
        ]
        return Rule(f"If {', '.join(clauses[:-1])} and {clauses[-1]}", equations, sets)
