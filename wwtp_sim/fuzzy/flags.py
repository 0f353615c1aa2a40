"""Which of a model's rules not to trust."""

from collections.abc import Callable, Mapping
from typing import TypedDict

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.fuzzy.rules import MAX_LAG, RuleBase, signal_and_lag

# For an output's rule: the sign that the plant's balances give the effect of each variable, where they give one.
Signs = Callable[[str, RuleBase, int], Mapping[str, int]]


class Flag(TypedDict):
    output: str
    rule: int  # from 1
    kind: str
    text: str


def flag(output: str, rule: int, kind: str, problem: str) -> Flag:
    """`rule` counts from 0."""
    return Flag(output=output, rule=rule + 1, kind=kind, text=f"Rule {rule + 1} of {output} {problem}.")


def doubtful_rules(model: FuzzyModel, signs: Signs, words: Mapping[str, str]) -> list[Flag]:
    """Each unstable rule and each wrong sign. `words` names the variables."""
    flags = []
    for output, base in model.outputs.items():
        for rule in range(len(base.offsets)):
            radius = abs(np.roots([1, *-_by_lag(base, rule, output)])).max()
            if radius >= 1:
                flags.append(flag(output, rule, "unstable", f"is unstable: it has a pole of size {radius:.4g}"))
            for variable, sign in signs(output, base, rule).items():
                if sign * _by_lag(base, rule, variable).sum() < 0:
                    effect = f"more {words[variable]} {'lowers' if sign > 0 else 'raises'} the {words[output]}"
                    flags.append(flag(output, rule, "wrong-sign", f"has a wrong sign: it says that {effect}"))
    return flags


def _by_lag(base: RuleBase, rule: int, variable: str) -> Array:
    coefficients = np.zeros(MAX_LAG + 1)
    for name, coefficient in zip(base.regressors, base.coefficients[rule], strict=True):
        if signal_and_lag(name)[0] == variable:
            coefficients[signal_and_lag(name)[1]] = coefficient
    return coefficients
