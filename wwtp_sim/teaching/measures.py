"""Numbers taken from a run, and what is expected of them. The live page and the player share these."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.errors import InputError, unknown
from wwtp_sim.core.plant import Plant
from wwtp_sim.scenario.events import sample_at
from wwtp_sim.teaching.reading import Part

# Each gets the values in the window and the sample time.
TAKES: dict[str, Callable[[Array, float], float]] = {
    "last": lambda values, _: values[-1],
    "mean": lambda values, _: values.mean(),
    "min": lambda values, _: values.min(),
    "max": lambda values, _: values.max(),
    "span": lambda values, _: np.ptp(values),
    "distance": lambda values, _: abs(values).mean(),
    "travel": lambda values, _: abs(np.diff(values)).sum(),
    "largest_move": lambda values, _: abs(np.diff(values)).max(initial=0),
    "hours_above": lambda values, sample_h: (values > 0).sum() * sample_h,
    "hours_below": lambda values, sample_h: (values < 0).sum() * sample_h,
}
_CONTROLLER_COLUMN = re.compile(r"beta_\w+_\d+|eig_(open|published|applied)_\d+_(re|im)")
_LARGEST = 1e12


@dataclass(frozen=True)
class Measure:
    """`take` of `of` + `plus` − `minus`, over the samples from `first` up to, not including, `end`."""

    of: str
    plus: str | float
    minus: str | float
    take: str
    first: int
    end: int
    digits: int

    @classmethod
    def parse(cls, within: Part, name: str, plant: Plant, start_h: float, hours: float) -> Self:
        part = within.part(name, ("of", "plus", "minus", "take", "from_h", "to_h", "digits"))
        if (take := part.text("take")) not in TAKES:
            raise part.mistake("take", unknown("way to take a number:", take, TAKES))
        from_h, to_h = part.number("from_h", -start_h, hours, 0), part.number("to_h", -start_h, hours, hours)
        first, end = (sample_at(start_h + offset, plant.sample_h) for offset in (from_h, to_h))
        if first >= end:
            raise part.mistake("to_h", "It must lie at least a sample after from_h.")
        of, plus, minus = (_term(part, key, plant) for key in ("of", "plus", "minus"))
        return cls(str(of), plus, minus, take, first, end, part.whole("digits", 1, 8, 3))

    @property
    def signals(self) -> list[str]:
        return [term for term in (self.of, self.plus, self.minus) if isinstance(term, str)]

    def value(self, columns: Columns, sample_h: float) -> float:
        """NaN unless the run has recorded the whole window."""
        if any(name not in columns for name in ("time_h", *self.signals)):
            return math.nan
        with np.errstate(all="ignore"):
            samples = np.round(columns["time_h"] / sample_h)
            plus, minus = (columns[term] if isinstance(term, str) else term for term in (self.plus, self.minus))
            values = (columns[self.of] + plus - minus)[(samples >= self.first) & (samples < self.end)]
            whole = len(values) == self.end - self.first and np.isfinite(values).all()
            return float(TAKES[self.take](values, sample_h)) if whole else math.nan

    def written(self, value: float) -> str:
        if not math.isfinite(value):
            return "–"
        decimals = self.digits - 1 - math.floor(math.log10(max(abs(value), 1e-4)))
        return f"{value:.{min(max(decimals, 0), 6)}f}".replace("-", "−") if value else "0"


@dataclass(frozen=True)
class Expectation:
    """A measure lies above and below numbers or other measures, each multiplied by `times`."""

    value: str
    above: str | float
    below: str | float
    times: float

    @classmethod
    def parse(cls, part: Part, measures: Collection[str]) -> Self:
        if "above" not in part and "below" not in part:
            raise part.mistake("above", "Give above, below or both.")
        names = [key for key in ("above", "below") if isinstance(part.data.get(key), str)]
        for key in ("value", *names):
            if part.text(key) not in measures:
                raise part.mistake(key, unknown("measure", part.text(key), measures))

        def bound(key: str, absent: float) -> str | float:
            return part.text(key) if key in names else part.number(key, -_LARGEST, _LARGEST) if key in part else absent

        times = part.number("times", 1e-6, 1e6, 1)
        return cls(part.text("value"), bound("above", -math.inf), bound("below", math.inf), times)

    def holds(self, values: Mapping[str, float]) -> bool:
        low, value, high = (
            values.get(term, math.nan) if isinstance(term, str) else term
            for term in (self.above, self.value, self.below)
        )
        return self.times * low < value < self.times * high


def recorded_columns(sent: object) -> Columns:
    """Columns as a page holds them: lists of one length, with null where nothing was recorded."""
    if not isinstance(sent, dict) or not all(isinstance(column, list) for column in sent.values()):
        raise InputError("columns must be an object of lists.")
    if "time_h" not in sent or len({len(column) for column in sent.values()}) != 1:
        raise InputError("columns must include time_h, and be of one length.")
    return {name: np.array([_recorded(value) for value in column]) for name, column in sent.items()}


def recorded_values(sent: object) -> dict[str, float]:
    if not isinstance(sent, dict):
        raise InputError("earlier must be an object of numbers.")
    return {name: _recorded(value) for name, value in sent.items()}


def _recorded(value: object) -> float:
    return float(value) if isinstance(value, int | float) else math.nan


def _term(part: Part, key: str, plant: Plant) -> str | float:
    """A signal's name. All but `of` may be a number instead."""
    if key != "of" and not isinstance(part.data.get(key), str):
        return part.number(key, -_LARGEST, _LARGEST, 0)
    known = [signal.name for signal in plant.signals]
    known += [f"{name}_measured" for name in plant.sensors] + [f"{name}_command" for name in plant.actuators]
    if (name := part.text(key)) not in known and not _CONTROLLER_COLUMN.fullmatch(name):
        raise part.mistake(key, unknown("signal", name, known))
    return name
