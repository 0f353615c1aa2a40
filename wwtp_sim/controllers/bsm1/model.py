"""The Takagi-Sugeno model of the oxygen in tank 5, adapted from Yang et al. (2014).

Each rule says s_o(k+1) = a·s_o(k) + d·s_o_4(k) + b·kla(k) + z, for samples of one minute.
"""

import json
import math
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.resources import resource
from wwtp_sim.fuzzy.cmeans import two_centres

MODEL_FILE, VERSION = resource("data") / "bsm1" / "oxygen-model.json", 1
PREMISES, REGRESSORS = ("s_s", "s_nh"), ("s_o", "s_o_4", "kla")
RULE_SETS = (("low", "low"), ("low", "high"), ("high", "low"), ("high", "high"))  # of the two premises


class Rule(NamedTuple):
    a: float
    d: float
    b: float
    z: float


class Sets(NamedTuple):
    """The centres of a premise's two Gaussian sets, whose width is half the distance between them."""

    low: float
    high: float

    def high_share(self, value: float) -> float:
        """The normalised membership in the high set. As a tanh it cannot underflow to 0/0 far from the data."""
        return 0.5 + 0.5 * math.tanh((2 * value - self.low - self.high) / (self.high - self.low))


@dataclass(frozen=True)
class OxygenModel:
    s_s: Sets
    s_nh: Sets
    rules: tuple[Rule, ...]  # in the order of `RULE_SETS`
    linear: Rule  # one rule fitted to the same data, for comparison

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def activations(self, s_s: float, s_nh: float) -> tuple[float, float, float, float]:
        return _activations(self.s_s.high_share(s_s), self.s_nh.high_share(s_nh))

    def blend(self, activations: tuple[float, float, float, float]) -> Rule:
        m1, m2, m3, m4 = activations
        return Rule(*[m1 * r1 + m2 * r2 + m3 * r3 + m4 * r4 for r1, r2, r3, r4 in zip(*self.rules, strict=True)])

    def to_dict(self) -> dict[str, Any]:
        return {
            "version": VERSION,
            "centres": {name: getattr(self, name)._asdict() for name in PREMISES},
            "rules": [rule._asdict() for rule in self.rules],
            "linear": self.linear._asdict(),
        }


@cache
def shipped_model() -> OxygenModel:
    data = json.loads(MODEL_FILE.read_text(encoding="utf-8"))
    if data["version"] != VERSION:
        raise InputError(f"This release reads oxygen models of version {VERSION}.")
    s_s, s_nh = (Sets(**data["centres"][name]) for name in PREMISES)
    return OxygenModel(s_s, s_nh, tuple(Rule(**rule) for rule in data["rules"]), Rule(**data["linear"]))


def fit_model(record: Columns) -> OxygenModel:
    """Cluster each premise, then fit all four rules in one least-squares problem."""
    s_s, s_nh = (Sets(*two_centres(record[name])) for name in PREMISES)
    shares = (
        np.array([sets.high_share(v) for v in record[name][:-1]]) for name, sets in [("s_s", s_s), ("s_nh", s_nh)]
    )
    plain = np.column_stack([*(record[name][:-1] for name in REGRESSORS), np.ones(len(record["s_o"]) - 1)])
    weighted = np.hstack([activation[:, None] * plain for activation in _activations(*shares)])
    rules = tuple(Rule(*row) for row in _least_squares(weighted, record).reshape(4, 4).tolist())
    if not all(0 < rule.a < 1 and rule.b > 0 for rule in rules):
        raise InputError("The record gives a rule that is unstable or in which air lowers oxygen; it needs more steps.")
    return OxygenModel(s_s, s_nh, rules, Rule(*_least_squares(plain, record).tolist()))


def _least_squares(regressors: Array, record: Columns) -> Array:
    return np.asarray(np.linalg.lstsq(regressors, record["s_o"][1:])[0], dtype=float)


def _activations(s_s_high: Any, s_nh_high: Any) -> tuple[Any, Any, Any, Any]:
    s_s_low, s_nh_low = 1 - s_s_high, 1 - s_nh_high
    return s_s_low * s_nh_low, s_s_low * s_nh_high, s_s_high * s_nh_low, s_s_high * s_nh_high
