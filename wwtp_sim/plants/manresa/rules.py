"""Whether a fuzzy model suits this plant, which of its rules not to trust, and how the Model page shows them."""

import math
from functools import partial
from typing import Any

import numpy as np

from wwtp_sim.core.errors import InputError
from wwtp_sim.fuzzy.describe import Description, Position, RuleView, Samples, described, located
from wwtp_sim.fuzzy.flags import Flag, doubtful_rules
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.fuzzy.rules import RuleBase, signal_and_lag
from wwtp_sim.plants.manresa.equations import SAMPLE_H, constants, steady_curve
from wwtp_sim.plants.manresa.frozen import INPUTS, OUTPUTS, VARIABLES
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


def rule_flags(model: FuzzyModel) -> list[Flag]:
    return doubtful_rules(model, partial(_expected_signs, reversal=_gain_reversal(model)), _WORDS)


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
        units = {name: FLOW if name.startswith("q_") else MG_L for name in VARIABLES}
        about = f"One step k is {SAMPLE_H:g} h; flows are in m³/h, the rest in mg/l."
        return described(self.model, _TITLES, units, rule_flags(self.model), about)

    def locate(self, samples: Samples) -> list[Position]:
        return located(self.model, samples, INPUTS)
