"""A model of the Manresa plant: a group of rules for each output."""

from typing import Any

import numpy as np

from wwtp_sim.analysis.identification.flags import rule_flags
from wwtp_sim.analysis.rule_views.base import Description, Position, Premise, Rule, RuleGroup, RuleView, Samples
from wwtp_sim.fuzzy.describe import describe_rules, set_curves
from wwtp_sim.fuzzy.model import REGRESSORS, FuzzyModel

_OUTPUTS = {"s": ("Substrate s", "blue"), "x": ("Biomass x", "green")}


class ManresaView(RuleView):
    label = "Rules for s and x"

    def __init__(self, parameters: Any, model: Any) -> None:
        self.model = FuzzyModel.from_dict(model)

    def describe(self) -> Description:
        model, groups = self.model, []
        texts, curves, flags = describe_rules(model), set_curves(model), rule_flags(model)
        for output, (title, colour) in _OUTPUTS.items():
            premises = [Premise(c["label"], c["unit"], c["values"][0], c["values"][-1]) for c in curves[output]]
            rules = [
                Rule(
                    text["words"],
                    [text["equation"]],
                    [_visible(c, index, model.outputs[output].sets[index, i, 1]) for i, c in enumerate(curves[output])],
                    [flag["text"] for flag in flags if (flag["output"], flag["rule"]) == (output, index + 1)],
                )
                for index, text in enumerate(texts[output])
            ]
            groups.append(RuleGroup(title, colour, premises, rules))
        about = (
            f"{model.source.rstrip('.')}. One step k is {model.sample_time_h:g} h; flows are in m³/h, the rest in mg/l."
        )
        return Description(model.name, about.lstrip(". "), groups)

    def locate(self, samples: Samples) -> list[Position]:
        """The controller weighs the rules before it moves, so it takes q_r(k) to be the flow of the sample before."""
        positions = []
        for base in self.model.outputs.values():
            point = [_lagged(samples, *REGRESSORS[name]) for name in base.regressors]
            positions.append(Position(point, base.activations(np.array(point)).tolist()))
        return positions


def _visible(curve: dict[str, Any], rule: int, core: float) -> list[float]:
    """Some published sets are narrower than a step of the curve, and would not show at all."""
    values, memberships = curve["values"], list(curve["memberships"][rule])
    if values[0] <= core <= values[-1] and max(memberships) < 0.9:
        memberships[int(abs(np.array(values) - core).argmin())] = 1.0
    return memberships


def _lagged(samples: Samples, variable: str, lag: int) -> float:
    values = samples[variable]
    return values[max(len(values) - 1 - max(lag, variable == "q_r"), 0)]
