"""Rules for people, as the Model page draws them: in words, as equations, and with their fuzzy sets as curves."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.fuzzy.flags import Flag
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.fuzzy.rules import RuleBase, log_membership, signal_and_lag

Samples = Mapping[str, Sequence[float]]  # a run's latest values by signal, the newest last
_LEVELS = ("very low", "low", "medium", "high", "very high")
_CURVE_POINTS = 121


@dataclass(frozen=True)
class Premise:
    label: str
    unit: str
    low: float
    high: float


@dataclass(frozen=True)
class Rule:
    words: str
    equations: list[str]
    sets: list[list[float]]  # for each premise, the membership at even steps from its `low` to its `high`
    flags: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class RuleGroup:
    """Rules whose activations sum to 1."""

    title: str
    colour: str
    premises: list[Premise]
    rules: list[Rule]


@dataclass(frozen=True)
class Description:
    title: str
    about: str
    groups: list[RuleGroup]
    findings: dict[str, str] = field(default_factory=dict)  # for the page's summary: a sentence by its heading


class Position(NamedTuple):
    """Where the plant stands in one group."""

    premises: list[float]
    activations: list[float]

    @classmethod
    def at(cls, rules: RuleBase, premises: Sequence[float]) -> "Position":
        return cls(list(premises), rules.activations(np.array(premises)).tolist())


class RuleView(ABC):
    """A plant's module `rules` exports one as `View`."""

    label: ClassVar[str]

    @abstractmethod
    def __init__(self, parameters: Any, model: Any) -> None:
        """`model` is as in its file, where a plant has many."""

    @abstractmethod
    def describe(self) -> Description: ...

    @abstractmethod
    def locate(self, samples: Samples) -> list[Position]:
        """One for each group."""


def described(
    model: FuzzyModel, titles: Mapping[str, tuple[str, str]], units: Mapping[str, str], flags: list[Flag], about: str
) -> Description:
    """`titles` has each output's words and colour."""
    groups = {}
    for output, base in model.outputs.items():
        named = [(symbol(name), units[signal_and_lag(name)[0]]) for name in base.premises]
        groups[output] = rule_group(*titles[output], named, {output: base})
    for each in flags:
        groups[each["output"]].rules[each["rule"] - 1].flags.append(each["text"])
    return Description(model.name, f"{model.source.rstrip('.')}. {about}".lstrip(". "), list(groups.values()))


def located(model: FuzzyModel, steps: Samples, inputs: Collection[str]) -> list[Position]:
    """A controller weighs the rules before it moves, so for an input at k it takes that of the step before."""

    def lagged(signal: str, lag: int) -> float:
        return steps[signal][max(len(steps[signal]) - 1 - max(lag, signal in inputs), 0)]

    bases = model.outputs.values()
    return [Position.at(base, [lagged(*signal_and_lag(name)) for name in base.premises]) for base in bases]


def rule_group(
    title: str, colour: str, named: Sequence[tuple[str, str]], outputs: Mapping[str, RuleBase], sampled: bool = True
) -> RuleGroup:
    """`named` has the words and the unit of each premise. The outputs share their sets."""
    shared = next(iter(outputs.values()))
    premises = [Premise(*names, *_span(*ends)) for names, ends in zip(named, shared.ranges.tolist(), strict=True)]
    rules = []
    for rule, sets in enumerate(shared.sets):
        clauses = [f"{p.label} is {_level(sets[n], shared.sets[:, n], p)}" for n, p in enumerate(premises)]
        words = f"If {', '.join(clauses[:-1])}{' and ' * (len(clauses) > 1)}{clauses[-1]}"
        equations = [_equation(output, base, rule, sampled) for output, base in outputs.items()]
        rules.append(Rule(words, equations, [_curve(sets[n], p, shared.straight) for n, p in enumerate(premises)]))
    return RuleGroup(title, colour, premises, rules)


def symbol(regressor: str) -> str:
    signal, lag = signal_and_lag(regressor)
    return f"{signal}(k−{lag})" if lag else f"{signal}(k)"


def _span(low: float, high: float) -> tuple[float, float]:
    """The range of the data, as far as it is physical."""
    return (max(low, 0.0), high) if high > max(low, 0.0) else (low - 1, high + 1)


def _level(points: Array, all_sets: Array, premise: Premise) -> str:
    """A word for where the set's core lies, and the numbers."""
    (left, right), low, high = points[1:3].tolist(), premise.low, premise.high
    if left <= low and right >= high:
        return "anything"
    share = ((max(left, low) + min(right, high)) / 2 - low) / (high - low)
    word, cores = _LEVELS[int(min(max(share, 0), 0.999) * len(_LEVELS))], set(all_sets[:, 1].tolist())
    if len(cores) == 2:
        word = "low" if left == min(cores) else "high"
    if math.isinf(left) or math.isinf(right):
        where = f"up to {_short(right)}" if math.isinf(left) else f"from {_short(left)}"
    else:
        where = f"about {_short(left)}" if _short(left) == _short(right) else f"{_short(left)} to {_short(right)}"
    return f"{word} ({f'{where} {premise.unit}'.rstrip()})"


def _short(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):g}".replace("-", "−")


def _equation(output: str, base: RuleBase, rule: int, sampled: bool) -> str:
    symbols = [symbol(name) if sampled else name for name in base.regressors]
    terms = zip([*base.coefficients[rule], base.offsets[rule]], [*symbols, ""], strict=True)
    text = " ".join(f"{'−' if c < 0 else '+'} {_short(abs(c), 4)} {name}".rstrip() for c, name in terms if c)
    return f"{f'{output}(k+1)' if sampled else f'd{output}/dt'} = {text.removeprefix('+ ') or 0}"


def _curve(points: Array, premise: Premise, straight: bool) -> list[float]:
    values = np.linspace(premise.low, premise.high, _CURVE_POINTS)
    memberships = [round(math.exp(log_membership(points, value, straight)), 4) for value in values.tolist()]
    # Some published sets are narrower than a step of the curve, and would not show at all.
    if premise.low <= points[1] <= premise.high and max(memberships) < 0.9:
        memberships[int(abs(values - points[1]).argmin())] = 1.0
    return memberships
