"""A model for people: each rule in words and as an equation, and its fuzzy sets as curves. All plain JSON."""

import math
from typing import Any

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.fuzzy.inference import log_membership
from wwtp_sim.fuzzy.model import REGRESSORS, FuzzyModel, RuleBase

_LEVELS = ("very low", "low", "medium", "high", "very high")
_CURVE_POINTS = 121


def describe_rules(model: FuzzyModel) -> dict[str, list[dict[str, Any]]]:
    """By output, for each rule: its number `rule`, its condition in `words`, and its `equation`."""
    return {
        output: [
            {"rule": rule + 1, "words": _condition(base, rule), "equation": _equation(output, base, rule)}
            for rule in range(len(base.offsets))
        ]
        for output, base in model.outputs.items()
    }


def set_curves(model: FuzzyModel) -> dict[str, list[dict[str, Any]]]:
    """By output, for each regressor: `regressor`, `label`, `unit`, `values` and, a list a rule, `memberships`."""
    return {
        output: [_curves(base, index) for index in range(len(base.regressors))]
        for output, base in model.outputs.items()
    }


def _unit(regressor: str) -> str:
    return "m³/h" if regressor.startswith("q_") else "mg/l"


def _symbol(regressor: str) -> str:
    variable, lag = REGRESSORS[regressor]
    return f"{variable}(k−{lag})" if lag else f"{variable}(k)"


def _span(base: RuleBase, index: int) -> tuple[float, float]:
    """The range of the data, as far as it is physical."""
    low, high = sorted(base.ranges[index].tolist())
    return (max(low, 0.0), high) if high > max(low, 0.0) else (low - 1, high + 1)


def _condition(base: RuleBase, rule: int) -> str:
    clauses = [
        f"{_symbol(name)} is {_level(base.sets[rule, index], *_span(base, index), _unit(name))}"
        for index, name in enumerate(base.regressors)
    ]
    return f"If {', '.join(clauses[:-1])}{' and ' * (len(clauses) > 1)}{clauses[-1]}"


def _level(points: Array, low: float, high: float, unit: str) -> str:
    """A word for where the set's core lies in the range, and the numbers."""
    left, right = points[1:3].tolist()
    if left <= low and right >= high:
        return "anything"
    centre = (max(left, low) + min(right, high)) / 2
    word = _LEVELS[int(min(max((centre - low) / (high - low), 0), 0.999) * len(_LEVELS))]
    if math.isinf(left) or math.isinf(right):
        where = f"up to {_short(right)}" if math.isinf(left) else f"from {_short(left)}"
    else:
        where = f"about {_short(left)}" if _short(left) == _short(right) else f"{_short(left)} to {_short(right)}"
    return f"{word} ({where} {unit})"


def _short(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):g}".replace("-", "−")


def _equation(output: str, base: RuleBase, rule: int) -> str:
    terms = [(c, f" {_symbol(name)}") for c, name in zip(base.coefficients[rule], base.regressors, strict=True)]
    terms.append((base.offsets[rule], ""))
    text = " ".join(f"{'−' if c < 0 else '+'} {_short(abs(c), 4)}{symbol}" for c, symbol in terms if c)
    return f"{output}(k+1) = {text.removeprefix('+ ') or 0}"


def _curves(base: RuleBase, index: int) -> dict[str, Any]:
    name, values = base.regressors[index], np.linspace(*_span(base, index), _CURVE_POINTS).tolist()
    sets = np.ascontiguousarray(base.sets[:, index])
    memberships = [[round(math.exp(log_membership(points, v)), 4) for v in values] for points in sets]
    about = {"regressor": name, "label": _symbol(name), "unit": _unit(name)}
    return about | {"values": values, "memberships": memberships}
