"""The four rules for the oxygen in BSM1's last tank."""

from typing import Any

import numpy as np

from wwtp_sim.analysis.rule_views import base
from wwtp_sim.analysis.rule_views.base import Description, Position, Premise, Rule, RuleGroup, Samples
from wwtp_sim.controllers.bsm1.model import PREMISES, RULE_SETS, shipped_model

_LABELS = ("Substrate s_s", "Ammonium s_nh")
_ABOUT = (
    "Fuzzy MPC predicts with these rules. Each premise in tank 5 has two Gaussian sets, drawn here scaled to sum to 1. "
    "One step k is a minute; s_o_4 is the oxygen in tank 4, kla is in 1/d and the rest in mg/l."
)


class OxygenView(base.RuleView):
    label = "Oxygen, 4 rules"

    def __init__(self, parameters: Any, model: Any) -> None:
        self.model = shipped_model()

    def describe(self) -> Description:
        both, premises, curves, rules = [getattr(self.model, name) for name in PREMISES], [], [], []
        for label, sets in zip(_LABELS, both, strict=True):
            margin = sets.high - sets.low
            premises.append(Premise(label, "mg/l", max(sets.low - margin, 0.0), sets.high + margin))
            high = [sets.high_share(value) for value in np.linspace(premises[-1].low, premises[-1].high, 41)]
            curves.append({"high": high, "low": [1 - share for share in high]})
        for levels, rule in zip(RULE_SETS, self.model.rules, strict=True):
            clauses = [
                f"the {label.lower()} is {level} (about {getattr(sets, level):.3g} mg/l)"
                for label, level, sets in zip(_LABELS, levels, both, strict=True)
            ]
            law = base.equation("s_o(k+1)", zip(rule, ("s_o(k)", "s_o_4(k)", "kla(k)", ""), strict=True))
            shapes = [curve[level] for curve, level in zip(curves, levels, strict=True)]
            rules.append(Rule(f"If {' and '.join(clauses)}", [law], shapes))
        return Description("The oxygen model", _ABOUT, [RuleGroup("Oxygen s_o", "blue", premises, rules)])

    def locate(self, samples: Samples) -> list[Position]:
        point = [samples[name][-1] for name in PREMISES]
        return [Position(point, list(self.model.activations(*point)))]
