"""Rules that a controller should not trust."""

from typing import Any

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError
from wwtp_sim.fuzzy.model import MAX_LAG, REGRESSORS, FuzzyModel, RuleBase
from wwtp_sim.plants.manresa.equations import constants
from wwtp_sim.plants.manresa.excitation import input_ranges
from wwtp_sim.plants.manresa.settings import Parameters
from wwtp_sim.plants.manresa.steady import steady_curve

_WORDS = {"s": "substrate", "x": "biomass", "q_r": "recycle", "q_i": "inflow", "s_i": "influent substrate"}
_SIGNS = {"s": {"x": -1, "q_i": 1, "s_i": 1, "q_r": -1}, "x": {"q_r": 1, "q_i": -1}}  # as the mass balances have them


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
        if REGRESSORS[name][0] == variable:
            coefficients[REGRESSORS[name][1]] = coefficient
    return coefficients


def _expected_signs(output: str, base: RuleBase, rule: int, reversal: float) -> dict[str, int]:
    variables = [REGRESSORS[name][0] for name in base.regressors]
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
