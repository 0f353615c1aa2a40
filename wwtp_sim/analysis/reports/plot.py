"""What a plot shows, as plain data. `svg` draws it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from wwtp_sim.core.arrays import Array

# Lines, of which "joined" marks its points too; and markers, of which "named" shows each point's name.
Style = Literal["solid", "dash", "dot", "dashdot", "band", "joined", "points", "large", "rings", "crosses", "named"]
MOST_POINTS = 1200  # of a line: two for each pixel of a typical plot
# One colour a signal, everywhere. They are told apart with any colour vision, on a light or a dark ground.
COLOURS = {
    "blue": "#2479d0",
    "green": "#0f9d76",
    "purple": "#b565b0",
    "sky": "#2fa4c9",
    "orange": "#d48800",
    "brown": "#a0763f",
    "grey": "#7d8794",
}


@dataclass(frozen=True)
class Series:
    label: str
    x: Sequence[Any]
    y: Sequence[Any]  # NaN or None leaves a gap
    colour: str = "blue"  # one of `core.signals.Colour`
    style: Style = "solid"
    low: Sequence[Any] = ()  # a band's lower edge; `y` is its upper one
    names: Sequence[str] = ()  # of the points, to show under the pointer


@dataclass(frozen=True)
class Plot:
    title: str
    y_label: str
    series: Sequence[Series]
    x_label: str = "Time (h)"
    marks: Sequence[float] = ()  # places on the x axis, such as the times of events
    log_x: bool = False
    log_y: bool = False
    square: bool = False  # both axes span the same, so a circle is round
    start: str = ""  # the date and time, in ISO form, from which x counts the hours

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return replace(cls(**data), series=[Series(**series) for series in data["series"]])


@dataclass(frozen=True)
class HeatMap:
    title: str
    x_label: str
    y_label: str
    x: Sequence[str]
    y: Sequence[str]
    values: Sequence[Sequence[float | None]]  # a row for each y
    outlined: int | None = None  # cells are numbered column by column, from the lower left
    threshold: float | None = None  # the colours then tell how far below it a cell lies, or above
    signs: Sequence[Sequence[str]] = ()  # written in the cells, in place of their values

    def shares(self) -> list[list[float | None]]:
        """Where each cell lies on the colour scale, from 0 to 1; or from 0 to −1, above the threshold."""
        values = np.array(self.values, dtype=float)
        if self.threshold is not None:  # the cells below it set the scale, so one wild value washes out no other
            below = self.threshold - values
            values = np.where(below > 0, below, below - 1e-12) / (below[below > 0].max(initial=0) or 1.0)
            values = values.clip(-1, 1)
        elif np.isfinite(values).any():
            values = np.log(values) if self.logarithmic else values
            values = (values - np.nanmin(values)) / ((np.nanmax(values) - np.nanmin(values)) or 1.0)
        return [[None if np.isnan(share) else share for share in row] for row in values.tolist()]

    @property
    def logarithmic(self) -> bool:
        return spans_decades([value for row in self.values for value in row if value is not None])


def spans_decades(values: Sequence[float]) -> bool:
    """Whether a linear scale would hide the differences among the smaller values."""
    return bool(values) and min(values) > 0 and max(values) > 20 * min(values)


def line(label: str, x: Array, y: Array, colour: str = "blue", style: Style = "solid") -> Series:
    """A series of at most `MOST_POINTS` samples, which keeps every stretch's peak and trough."""
    kept = _outline(y)
    return Series(label, x[kept].tolist(), rounded(y[kept]), colour, style)


def unit_circle(title: str, *sets: tuple[str, Sequence[complex], str, Style]) -> Plot:
    """Each set of eigenvalues comes with its label, colour and marker."""
    circle = ("Unit circle", np.exp(2j * np.pi * np.linspace(0, 1, 121)).tolist(), "grey", "dot")
    drawn: list[Any] = [circle, *sets]
    series = [
        Series(label, [z.real for z in values], [z.imag for z in values], *look) for label, values, *look in drawn
    ]
    return Plot(title, "Imaginary part", series, "Real part", square=True)


def rounded(values: Array) -> list[float]:
    """Six digits are more than a plot can show, and a third of the bytes."""
    return [float(f"{value:.6g}") for value in values.tolist()]


def _outline(y: Array) -> Any:
    """The samples worth drawing: not those inside a flat stretch, and of the rest the extremes."""
    needed = np.ones(len(y), dtype=bool)
    needed[1:-1] = (y[1:-1] != y[:-2]) | (y[1:-1] != y[2:])
    if needed.sum() <= MOST_POINTS:
        return np.flatnonzero(needed)
    kept = [0, len(y) - 1]
    for stretch in np.array_split(np.arange(len(y)), MOST_POINTS // 2 - 1):
        kept += [stretch[y[stretch].argmin()], stretch[y[stretch].argmax()]]  # a NaN wins both, so gaps stay
    return np.unique(kept)
