"""One line of the comparison with the papers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Verdict = Literal["reproduced", "differs", "contradicted"]


@dataclass(frozen=True)
class Finding:
    claim: str  # the quantity or statement, with its experiment
    published: str
    ours: str
    verdict: Verdict  # computed from our numbers, never fixed
    why: str = ""  # for "differs", the assumption that is responsible


# Each plant's module here exports `EXPERIMENTS`, a tuple of these.
Experiment = Callable[[], list[Finding]]
