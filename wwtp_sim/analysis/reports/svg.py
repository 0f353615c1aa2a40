"""Plots as inline SVG. The report's style sheet gives the classes their colours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, Self

import numpy as np

from wwtp_sim.analysis.reports.plot import HEAT_SCALE, HeatMap, Plot, Series, log_ticks
from wwtp_sim.analysis.reports.table import brief, shown

_WIDTH, _LEFT, _RIGHT, _TOP, _BELOW = 760, 72, 744, 8, 38
_PLOT_HEIGHT = 150
_LETTER = 6.5  # the width of one, in an axis title
_DOTS = ("points", "large")
_MOST_LABELS = 14  # along one side of a heat map


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    start: float  # the pixel of `low`
    end: float
    log: bool

    @classmethod
    def around(cls, values: Sequence[Any], start: float, end: float, margin: float, log: bool = False) -> Self:
        known = _scaled(values, log)
        known = known[np.isfinite(known)]
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
        room = margin * (high - low) if high - low > 1e-5 * abs(high) else 0.05 * abs(high) or 1.0
        return cls(low - room, high + room, start, end, log)

    def pixels(self, values: Sequence[Any]) -> list[float]:
        shares = (_scaled(values, self.log) - self.low) / (self.high - self.low)
        return (self.start + shares * (self.end - self.start)).tolist()

    def ticks(self, most: int) -> list[tuple[float, str]]:
        if self.log:
            values = log_ticks(10**self.low, 10**self.high)
            return list(zip(self.pixels(values), map(brief, values), strict=True))
        least_step = (self.high - self.low) / most
        decade = 10.0 ** math.floor(math.log10(least_step))
        step = next(decade * factor for factor in (1, 2, 5, 10, 20) if decade * factor >= least_step)
        values = [n * step for n in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]
        labels = [shown(value, 6) if abs(value) < 1e7 else f"{value:.4g}" for value in values]
        return list(zip(self.pixels(values), labels, strict=True))


def _scaled(values: Sequence[Any], log: bool) -> Any:
    array = np.array(values, dtype=float)
    return np.log10(np.where(array > 0, array, np.nan)) if log else array


def plot_svg(plot: Plot) -> str:
    scattered = any(series.style in _DOTS for series in plot.series)
    bottom = _TOP + _PLOT_HEIGHT * (2 if scattered else 1)
    x = _Axis.around([value for s in plot.series for value in s.x], _LEFT, _RIGHT, 0.04 * scattered, plot.log_x)
    y = _Axis.around([value for s in plot.series for value in (*s.y, *s.low)], bottom, _TOP, 0.06, plot.log_y)
    parts = []
    for pixel, label in x.ticks(10):
        parts += [f'<path class="grid" d="M{pixel:.1f} {_TOP}V{bottom}"/>', _text(pixel, bottom + 14, label)]
    for pixel, label in y.ticks(6):
        parts += [f'<path class="grid" d="M{_LEFT} {pixel:.1f}H{_RIGHT}"/>', _text(_LEFT - 5, pixel + 4, label, "end")]
    marks = sorted({round(pixel) for pixel in x.pixels(plot.marks) if _LEFT <= pixel <= _RIGHT})
    parts += [f'<path class="mark" d="M{pixel} {bottom - 7}l4 7h-8z"/>' for pixel in marks]
    parts += [_drawn(series, x.pixels(series.x), y.pixels(series.y), y.pixels(series.low)) for series in plot.series]
    return _frame(plot.title, plot.x_label, plot.y_label, bottom, parts)


def key_svg(series: Series) -> str:
    """A series' sample for the legend."""
    places = [13.0] if series.style in _DOTS else [0.0, 26.0]
    level = 1.0 if series.style == "band" else 5.0
    sample = _drawn(series, places, [level] * len(places), [9.0] * len(places))
    return f'<svg class="key" viewBox="0 0 26 10" aria-hidden="true">{sample}</svg>'


def heat_map_svg(heat: HeatMap) -> str:
    bottom = _TOP + max(min(30 * len(heat.y), 420), _LETTER * len(heat.y_label))
    width, height = (_RIGHT - _LEFT) / len(heat.x), (bottom - _TOP) / len(heat.y)
    parts = [_text(_LEFT + (i + 0.5) * width, bottom + 14, label) for i, label in _some(heat.x)]
    parts += [_text(_LEFT - 5, bottom - (j + 0.5) * height + 4, label, "end") for j, label in _some(heat.y)]
    for j, shares in enumerate(heat.shares()):
        for i, share in enumerate(shares):
            left, top, fill = _LEFT + i * width, bottom - (j + 1) * height, _heat_colour(share)
            parts.append(
                f'<path fill="{fill}" stroke="#fff" d="M{left:.1f} {top:.1f}h{width:.1f}v{height:.1f}H{left:.1f}z"/>'
            )
            if width > 40 and height > 12:
                ink = "middle pale" if share is not None and share > 0.55 else "middle"
                parts.append(_text(left + width / 2, top + height / 2 + 4, brief(heat.values[j][i]), ink))
    return _frame(heat.title, heat.x_label, heat.y_label, bottom, parts)


def _some(labels: Sequence[str]) -> list[tuple[int, str]]:
    return list(enumerate(labels))[:: math.ceil(len(labels) / _MOST_LABELS)]


def _heat_colour(share: float | None) -> str:
    if share is None:
        return "none"
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in HEAT_SCALE])
    return "#" + bytes(round(np.interp(share, np.linspace(0, 1, len(stops)), channel)) for channel in stops.T).hex()


def _drawn(series: Series, x: list[float], y: list[float], low: list[float]) -> str:
    if series.style == "band":
        edge = [(a, b) for a, b in zip(x + x[::-1], y + low[::-1], strict=True) if math.isfinite(b)]
        path = _path(edge)
    elif series.style in _DOTS or len(x) == 1:
        path = "".join(f"M{a:.1f} {b:.1f}h0" for a, b in zip(x, y, strict=True) if math.isfinite(a + b))
    else:
        path = _path(list(zip(x, y, strict=True)))
    return f'<path class="series {escape(series.colour)} {escape(series.style)}" d="{path}"/>'


def _path(points: list[tuple[float, float]]) -> str:
    steps, pen = [], "M"
    for x, y in points:
        if math.isfinite(x + y):
            steps.append(f"{pen}{x:.1f} {y:.1f}")
        pen = "L" if math.isfinite(x + y) else "M"
    return "".join(steps)


def _text(x: float, y: float, text: str, classes: str = "middle") -> str:
    return f'<text class="{classes}" x="{x:.1f}" y="{y:.1f}">{escape(text)}</text>'


def _frame(title: str, x_label: str, y_label: str, bottom: float, parts: list[str]) -> str:
    labels = _text((_LEFT + _RIGHT) / 2, bottom + 31, x_label)
    labels += f'<g transform="rotate(-90)">{_text(-(_TOP + bottom) / 2, 11, y_label)}</g>'
    box = f"0 0 {_WIDTH} {bottom + _BELOW}"
    return f'<svg role="img" aria-label="{escape(title)}" viewBox="{box}">{"".join(parts)}{labels}</svg>'
