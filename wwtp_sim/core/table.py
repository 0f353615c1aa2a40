"""A measured influent, as it travels with a scenario."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.codec import pieces
from wwtp_sim.core.errors import InputError, quoted, unknown

ASM1_COMPONENTS = (
    "S_I", "S_S", "X_I", "X_S", "X_BH", "X_BA", "X_P", "S_O", "S_NO", "S_NH", "S_ND", "X_ND", "S_ALK",
)  # fmt: skip
COD_PARTS = ("S_I", "S_S", "X_I", "X_S", "X_BH", "X_BA", "X_P")
COLUMNS = ("q_i", "s_i", *ASM1_COMPONENTS, "TKN", "TSS", "TP", "temperature")
LARGEST = 1e12  # far beyond any plant, and small enough that no sum or product overflows
_MOST_AVERAGED = 50_000  # samples


@dataclass(frozen=True, eq=False)
class InfluentTable:
    """Flow `q_i` in m³/h and, if known, COD `s_i` and other concentrations in mg/l, and `temperature`. NaN is a gap."""

    time_h: Array
    columns: Mapping[str, Array]
    name: str = "file"
    start: datetime | None = None  # of time_h = 0, if the record has dates

    def __post_init__(self) -> None:
        time_h = self.time_h
        if len(time_h) < 2 or time_h[0] != 0 or not ((np.abs(time_h) <= LARGEST).all() and (np.diff(time_h) > 0).all()):
            raise InputError(f"The influent's time_h must rise from 0 to at most {LARGEST:g}, over at least two rows.")
        if "q_i" not in self.columns:
            raise InputError("The influent has no flow column q_i.")
        for name, values in self.columns.items():
            if name not in COLUMNS:
                raise unknown("influent column", name, COLUMNS)
            if values.shape != time_h.shape:
                raise InputError(f"The influent's {name} has {len(values)} rows, its time_h {len(time_h)}.")
            if np.isnan(values).all() or (values > LARGEST).any() or (values < 0).any():
                raise InputError(f"The influent's {name} must hold finite numbers from 0 to {LARGEST:g}.")

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @property
    def span_h(self) -> float:
        """The time covered. The last row lasts as long as the step before it."""
        return float(2 * self.time_h[-1] - self.time_h[-2])

    def at(self, column: str, times_h: Array) -> Array:
        """A column at these times, interpolated linearly over its own gaps."""
        return np.interp(times_h, *self._known[column])

    def sampled(self, column: str, times_h: Array, sample_h: float) -> Array:
        """A column for the samples that start at these times, with all of the record's water and load.

        Where rows fall between the samples, an instant would miss them, so it is a sample's mean, weighted by flow.
        """
        if (lead := self._lead(sample_h)) is None:
            return self.at(column, times_h)
        starts_h, ends_h = times_h - lead * sample_h, times_h + (1 - lead) * sample_h
        water = self._integral("q_i", ends_h) - self._integral("q_i", starts_h)
        if column == "q_i":
            return np.maximum(water, 0.0) / sample_h
        load = self._integral(column, ends_h) - self._integral(column, starts_h)
        flowing = water > 1e-6 * sample_h * self.mean_over_time("q_i")
        return np.divide(np.maximum(load, 0.0), water, out=self.at(column, times_h), where=flowing)

    def mean(self, column: str) -> float:
        """Of its values, however they are spread in time."""
        return float(np.nanmean(self.columns[column]))

    def mean_over_time(self, column: str, sample_h: float | None = None) -> float:
        """By the trapezium rule; or that of the samples, where rows lie so close that a sample weighs them by flow."""
        fine = sample_h and self._lead(sample_h) is not None and self.time_h[-1] < 10 * sample_h * len(self.time_h)
        return self._sampled_means(column, sample_h) if fine and column != "q_i" else self._means[column]

    @cached_property
    def weights(self) -> Array:
        """The share of the time that each row stands for."""
        steps = np.diff(self.time_h)
        return (np.append(steps, 0) + np.append(0, steps)) / (2 * self.time_h[-1])

    @cached_property
    def _known(self) -> dict[str, tuple[Array, Array]]:
        return {name: (self.time_h[~np.isnan(v)], v[~np.isnan(v)]) for name, v in self.columns.items()}

    @cached_property
    def _means(self) -> dict[str, float]:
        return {name: float(np.average(self.at(name, self.time_h), weights=self.weights)) for name in self.columns}

    @cached_property
    def _sampled_means(self) -> Callable[..., float]:
        def mean(column: str, sample_h: float) -> float:
            count = max(round(self.time_h[-1] / sample_h), 1)
            samples = np.linspace(0, count - 1, min(count, _MOST_AVERAGED)).round()
            return float(self.sampled(column, samples * sample_h, sample_h).mean())

        return cache(mean)

    @cached_property
    def _lead(self) -> Callable[[float], float | None]:
        """By sample time: the share of a mean's window that lies before its sample, or None if instants will do."""

        def lead(sample_h: float) -> float | None:
            if (abs((self.time_h / sample_h + 0.5) % 1 - 0.5) < 0.01).all():
                return None
            return 0.0 if np.diff(self.time_h).min() < sample_h else 0.5  # a coarser record keeps its timing

        return cache(lead)

    @cached_property
    def _sums(self) -> Callable[[str], Array]:
        return cache(lambda column: np.append(0, self._piece(column, self.time_h[:-1], self.time_h[1:]).cumsum()))

    def _integral(self, column: str, times_h: Array) -> Array:
        """From time 0: of the flow, or of the flow times a concentration."""
        rows = np.maximum(np.searchsorted(self.time_h, times_h, "right") - 1, 0)
        return self._sums(column)[rows] + self._piece(column, self.time_h[rows], times_h)

    def _piece(self, column: str, starts_h: Array, ends_h: Array) -> Array:
        """Between times with no row between them, where Simpson's rule is exact."""
        times_h = np.array([starts_h, (starts_h + ends_h) / 2, ends_h])
        first, middle, last = self.at("q_i", times_h) * (1.0 if column == "q_i" else self.at(column, times_h))
        return (ends_h - starts_h) * (first + 4 * middle + last) / 6

    def to_dict(self) -> dict[str, Any]:
        columns = {name: _listed(values) for name, values in self.columns.items()}
        start = {"start": self.start.isoformat()} if self.start else {}
        return {"name": self.name, **start, "time_h": _listed(self.time_h), **columns}

    @classmethod
    def from_dict(cls, data: object) -> Self:
        if not isinstance(data, dict) or "time_h" not in data:
            raise InputError("influent_data must be a table with the lists time_h and q_i.")
        columns = {name: _numbers(name, values) for name, values in data.items() if name not in ("name", "start")}
        name = str(data.get("name", "file"))[:200].encode(errors="replace").decode()
        return cls(columns.pop("time_h"), columns, name, _date(data["start"]) if "start" in data else None)


def _date(written: object) -> datetime:
    try:
        return datetime.fromisoformat(str(written)).replace(tzinfo=None)
    except ValueError:
        raise InputError(f"In influent_data, start must be a date such as 2024-03-01, not {quoted(written)}.") from None


def _listed(values: Array) -> list[float]:
    listed: list[float] = []
    for piece in pieces(values):
        listed += piece.tolist()
    return listed


def _numbers(name: str, values: object) -> Array:
    """A gap is `nan` in TOML and `null` in JSON."""
    if isinstance(values, list) and all(set(map(type, p)) <= {float, int, type(None)} for p in pieces(values)):
        try:
            return np.concatenate([np.array(piece, dtype=float) for piece in pieces(values)])
        except OverflowError:
            pass
    raise InputError(f"In influent_data, {quoted(name)} must be a list of numbers.")
