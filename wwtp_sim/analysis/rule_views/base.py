"""The plain description of a fuzzy model that the Model page draws."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

Samples = Mapping[str, Sequence[float]]  # a run's latest values by signal, the newest last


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


class Position(NamedTuple):
    """Where the plant stands in one group."""

    premises: list[float]
    activations: list[float]


class RuleView(ABC):
    label: ClassVar[str]

    @abstractmethod
    def __init__(self, parameters: Any, model: Any) -> None: ...

    @abstractmethod
    def describe(self) -> Description: ...

    @abstractmethod
    def locate(self, samples: Samples) -> list[Position]:
        """One for each group."""


def equation(left: str, terms: Iterable[tuple[float, str]]) -> str:
    """A sum of coefficients and symbols, without those that are 0."""
    text = " ".join(f"{'−' if c < 0 else '+'} {abs(c):.4g} {symbol}".rstrip() for c, symbol in terms if c)
    return f"{left} = {text.removeprefix('+ ') or 0}"
