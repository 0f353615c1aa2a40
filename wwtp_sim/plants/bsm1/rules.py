"""The Takagi-Sugeno model of the oxygen in tank 5, adapted from Yang et al. (2014).

Each rule says s_o(k+1) = a·s_o(k) + d·s_o_4(k) + b·kla(k) + z, for samples of one minute.
"""

import json
import math
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.resources import resource
from wwtp_sim.fuzzy.clustering import two_centres
from wwtp_sim.fuzzy.describe import Description, Position, RuleView, Samples, rule_group
from wwtp_sim.fuzzy.rules import SHARPNESS, RuleBase

MODEL_FILE, VERSION = resource("data") / "bsm1" / "oxygen-model.json", 1
PREMISES, REGRESSORS = ("s_s", "s_nh"), ("s_o", "s_o_4", "kla")
_ABOUT = (
    "Fuzzy MPC predicts with these rules. Each premise in tank 5 has two Gaussian sets. One step k is a minute; "
    "s_o_4 is the oxygen in tank 4, kla is in 1/d and the rest in mg/l."
)


class Rule(NamedTuple):
    a: float
    d: float
    b: float
    z: float


class OxygenModel(NamedTuple):
    rules: RuleBase
    linear: Rule  # one rule fitted to the same data, for comparison

    def to_dict(self) -> dict[str, Any]:
        lows, highs = self.rules.breakpoints[[0, -1], :, 1].tolist()
        centres = {name: {"low": low, "high": high} for name, low, high in zip(PREMISES, lows, highs, strict=True)}
        rules = [
            Rule(*row)._asdict() for row in np.column_stack([self.rules.coefficients, self.rules.offsets]).tolist()
        ]
        return {"version": VERSION, "centres": centres, "rules": rules, "linear": self.linear._asdict()}


def oxygen_rules(centres: list[tuple[float, float]], rules: Array, regressors: Sequence[str] = REGRESSORS) -> RuleBase:
    """Each premise has a low and a high Gaussian set, whose deviation is half the distance between their centres.

    The rules are for (low, low), (low, high), (high, low) and (high, high).
    """
    sides = math.sqrt(SHARPNESS / 2) * np.array([-1, 0, 0, 1])
    sets = np.array(
        list(product(*([centre + (high - low) * sides for centre in (low, high)] for low, high in centres)))
    )
    ranges = np.array([(2 * low - high, 2 * high - low) for low, high in centres])
    return RuleBase(PREMISES, tuple(regressors), sets, rules[:, :-1].copy(), rules[:, -1].copy(), ranges)


@cache
def shipped_model() -> OxygenModel:
    data = json.loads(MODEL_FILE.read_text(encoding="utf-8"))
    if data["version"] != VERSION:
        raise InputError(f"This release reads oxygen models of version {VERSION}.")
    centres = [(data["centres"][name]["low"], data["centres"][name]["high"]) for name in PREMISES]
    return OxygenModel(
        oxygen_rules(centres, np.array([Rule(**rule) for rule in data["rules"]])), Rule(**data["linear"])
    )


def fit_rules(record: Columns, regressors: Sequence[str]) -> RuleBase:
    """Of the first regressor's next value: cluster each premise, then fit the four rules in one least squares."""
    centres = [two_centres(record[name]) for name in PREMISES]
    activations = oxygen_rules(centres, np.eye(4)).blended(premises_of(record)[:-1])
    plain = regressors_of(record, regressors)[:-1]
    weighted = np.hstack([activation[:, None] * plain for activation in activations.T])
    rules = np.asarray(np.linalg.lstsq(weighted, record[regressors[0]][1:])[0], float)
    return oxygen_rules(centres, rules.reshape(4, -1), regressors)


def fit_model(record: Columns) -> OxygenModel:
    rules = fit_rules(record, REGRESSORS)
    if not all(0 < a < 1 and b > 0 for a, _, b in rules.coefficients):
        raise InputError("The record gives a rule that is unstable or in which air lowers oxygen; it needs more steps.")
    linear = np.linalg.lstsq(regressors_of(record, REGRESSORS)[:-1], record["s_o"][1:])[0]
    return OxygenModel(rules, Rule(*linear.tolist()))


def regressors_of(record: Columns, names: Sequence[str]) -> Array:
    """A row a sample, with a last column of ones for the offset."""
    return np.column_stack([*(record[name] for name in names), np.ones(len(record[names[0]]))])


def premises_of(record: Columns) -> Array:
    return np.column_stack([record[name] for name in PREMISES])


class View(RuleView):
    label = "Oxygen, 4 rules"

    def __init__(self, parameters: Any, model: Any) -> None:
        self.rules = shipped_model().rules

    def describe(self) -> Description:
        named = [("substrate s_s", "mg/l"), ("ammonium s_nh", "mg/l")]
        group, (a, _, b) = rule_group("Oxygen s_o", "blue", named, {"s_o": self.rules}), self.rules.coefficients.T
        minutes, gains = -1 / np.log(a), 10 * b / (1 - a)
        findings = {
            "Speed": f"The rules have time constants of {minutes.min():.2g} to {minutes.max():.2g} minutes.",
            "Gain": f"A lasting rise in KLa of 10 a day adds {gains.min():.2g} to {gains.max():.2g} mg/l of oxygen.",
        }
        return Description("The oxygen model", _ABOUT, [group], findings)

    def locate(self, samples: Samples) -> list[Position]:
        return [Position.at(self.rules, [samples[name][-1] for name in PREMISES])]
