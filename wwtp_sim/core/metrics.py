"""Scores of a run, kept as running sums so that a run without end needs no history for them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Literal

import numpy as np

from wwtp_sim.core.arrays import Array, Columns


@dataclass(frozen=True)
class Metric:
    name: str
    label: str
    unit: str
    help: str
    term: Callable[[Columns], Array]  # one value a sample
    over: Literal["sum", "integral", "mean", "max"] = "mean"  # "integral" is over hours
    weight: str | None = None  # the column that weights a mean
    live: bool = False  # shown as a running total in the control room
    level: bool = False  # it says where the plant runs or what it is fed; of every other metric, less is better


@dataclass(frozen=True)
class Summary:
    """A score that needs all the scored samples at once, such as a percentile. Live runs do without it."""

    name: str
    label: str
    unit: str
    help: str
    value: Callable[[Columns], float]


def mean_of(signal: str, label: str, unit: str, level: bool = False) -> Metric:
    help = f"The mean of {signal} over the samples."
    return Metric(f"mean_{signal}", label, unit, help, itemgetter(signal), level=level)


class Totals:
    memory = ("_sums", "_weights")

    def __init__(self, metrics: Sequence[Metric], sample_h: float) -> None:
        self._metrics = metrics
        self._sample_h = sample_h
        self._sums = {metric.name: -np.inf if metric.over == "max" else 0.0 for metric in metrics}
        self._weights = dict.fromkeys(self._sums, 0.0)

    def add(self, columns: Columns) -> None:
        if not len(columns["time_h"]):
            return
        for metric in self._metrics:
            terms = metric.term(columns)
            if metric.over == "max":
                self._sums[metric.name] = max(self._sums[metric.name], float(terms.max()))
            elif metric.weight:
                self._sums[metric.name] += float(terms @ columns[metric.weight])
            else:
                self._sums[metric.name] += float(terms.sum())
            self._weights[metric.name] += float(columns[metric.weight].sum()) if metric.weight else len(terms)

    def values(self) -> dict[str, float]:
        """Each metric that has seen a sample."""
        return {m.name: self._value(m) for m in self._metrics if self._weights[m.name]}

    def _value(self, metric: Metric) -> float:
        total = self._sums[metric.name]
        if metric.over == "mean":
            return total / self._weights[metric.name]
        return total * self._sample_h if metric.over == "integral" else total
