"""Whether a fuzzy model suits this plant, which of its rules not to trust, and how the Model page shows them."""

import math
from typing import Any

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError
from wwtp_sim.fuzzy.describe import Description, Position, RuleView, Samples, rule_group, symbol
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.fuzzy.rules import MAX_LAG, RuleBase, signal_and_lag
from wwtp_sim.plants.manresa.equations import SAMPLE_H, constants, steady_curve
from wwtp_sim.plants.manresa.frozen import OUTPUTS, VARIABLES
from wwtp_sim.plants.manresa.settings import FLOW, MG_L, Parameters

_NO_EFFECT = ("k_la", "k_01", "c_s", "start_q_r", "start_s")  # on how s and x respond, or on the range they do it in
_WORDS = {"s": "substrate", "x": "biomass", "q_r": "recycle", "q_i": "inflow", "s_i": "influent substrate"}
_SIGNS = {"s": {"x": -1, "q_i": 1, "s_i": 1, "q_r": -1}, "x": {"q_r": 1, "q_i": -1}}  # as the mass balances have them
_TITLES = {"s": ("Substrate s", "blue"), "x": ("Biomass x", "green")}


def check_model(model: FuzzyModel) -> FuzzyModel:
    if tuple(model.outputs) != OUTPUTS:
        raise InputError("A fuzzy model of this plant needs rules for both outputs, s and x, and for no other.")
    if foreign := [name for name in model.signals if name not in VARIABLES]:
        raise InputError(f"This plant has no regressor {foreign[0]!r}; it has {', '.join(VARIABLES)}, and their lags.")
    if not math.isclose(model.sample_time_h, SAMPLE_H, rel_tol=1e-3):
        raise InputError(f"This model has a sample time of {model.sample_time_h:g} h; the plant's is {SAMPLE_H:g} h.")
    return model


def other_plant_warning(model: FuzzyModel, parameters: Parameters) -> str | None:
    """One sentence, if the model was made for another plant."""
    made_for, now = dict(Parameters()) | model.plant, dict(parameters)
    parts = [
        f"{about.label.lower()} {made_for[name]:g} {about.unit}".rstrip() + f", not {now[name]:g}"
        for name, about in Parameters.declared().items()
        if name not in _NO_EFFECT and not math.isclose(made_for[name], now[name], rel_tol=1e-3)
    ]
    more = f"; and {len(parts) - 3} more" * (len(parts) > 3)
    return f"The fuzzy model was made for another plant ({'; '.join(parts[:3])}{more})." if parts else None


def input_ranges(parameters: Parameters) -> dict[str, tuple[float, float]]:
    """The lowest and highest value of each input, in proportion to the plant's usual flows and load."""
    published = Parameters()
    size, load = parameters.start_q_i / published.start_q_i, parameters.start_s_i / published.start_s_i
    pump = max(size, parameters.start_q_r / 1200)  # the usual recycle lies well inside, however large it is
    return {"q_r": (50 * pump, 1600 * pump), "q_i": (900 * size, 1800 * size), "s_i": (180 * load, 520 * load)}


def flag(output: str, rule: int, kind: str, problem: str) -> dict[str, Any]:
    """`rule` counts from 0 here, and from 1 in the flag."""
    return {"output": output, "rule": rule + 1, "kind": kind, "text": f"Rule {rule + 1} of {output} {problem}."}


def rule_flags(model: FuzzyModel) -> list[dict[str, Any]]:
    """Each unstable rule and each wrong sign: `output`, `rule`, `kind` and a sentence, `text`."""
    flags, reversal = [], _gain_reversal(model)
    for output, base in model.outputs.items():
        for rule in range(len(base.offsets)):
            radius = abs(np.roots([1, *-_by_lag(base, rule, output)])).max()
            if radius >= 1:
                flags.append(flag(output, rule, "unstable", f"is unstable: it has a pole of size {radius:.4g}"))
            for variable, sign in _expected_signs(output, base, rule, reversal).items():
                if sign * _by_lag(base, rule, variable).sum() < 0:
                    effect = f"more {_WORDS[variable]} {'lowers' if sign > 0 else 'raises'} the {_WORDS[output]}"
                    flags.append(flag(output, rule, "wrong-sign", f"has a wrong sign: it says that {effect}"))
    return flags


def _by_lag(base: RuleBase, rule: int, variable: str) -> Array:
    coefficients = np.zeros(MAX_LAG + 1)
    for name, coefficient in zip(base.regressors, base.coefficients[rule], strict=True):
        if signal_and_lag(name)[0] == variable:
            coefficients[signal_and_lag(name)[1]] = coefficient
    return coefficients


def _expected_signs(output: str, base: RuleBase, rule: int, reversal: float) -> dict[str, int]:
    variables = [signal_and_lag(name)[0] for name in base.regressors]
    # The recycle acts on s through x alone, so beside x its own coefficient is near 0, with either sign.
    through_x = output == "s" and "x" in variables
    beyond = "q_r" in variables and base.breakpoints[rule, variables.index("q_r"), 1:3].mean() > reversal
    return {name: sign for name, sign in _SIGNS[output].items() if not (name == "q_r" and (through_x or beyond))}


def _gain_reversal(model: FuzzyModel) -> float:
    """The recycle beyond which the model's plant really holds less biomass, not more."""
    try:
        plant = Parameters.parse("plant", model.plant)
    except InputError:  # an uploaded model may name anything
        plant = Parameters()
    recycles = np.linspace(*input_ranges(plant)["q_r"], 32)
    biomass = steady_curve(constants(plant), recycles, plant.start_q_i, plant.start_s_i)[:, 1]
    return float(recycles[np.nan_to_num(biomass).argmax()])


class View(RuleView):
    label = "Rules for s and x"

    def __init__(self, parameters: Any, model: Any) -> None:
        self.model = check_model(FuzzyModel.from_dict(model))

    def describe(self) -> Description:
        model, groups = self.model, {}
        for output, base in model.outputs.items():
            named = [(symbol(name), FLOW if name.startswith("q_") else MG_L) for name in base.premises]
            groups[output] = rule_group(*_TITLES[output], named, {output: base})
        for each in rule_flags(model):
            groups[each["output"]].rules[each["rule"] - 1].flags.append(each["text"])
        about = f"{model.source.rstrip('.')}. One step k is {SAMPLE_H:g} h; flows are in m³/h, the rest in mg/l."
        return Description(model.name, about.lstrip(". "), list(groups.values()))

    def locate(self, samples: Samples) -> list[Position]:
        """The controller weighs the rules before it moves, so it takes q_r(k) to be the flow of the sample before."""

        def lagged(signal: str, lag: int) -> float:
            return samples[signal][max(len(samples[signal]) - 1 - max(lag, signal == "q_r"), 0)]

        bases = self.model.outputs.values()
        return [Position.at(base, [lagged(*signal_and_lag(name)) for name in base.premises]) for base in bases]
