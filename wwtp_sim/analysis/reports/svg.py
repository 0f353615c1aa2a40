"""A plot as markup that needs no script, for a report and for a page alike.

Places across are given in per cent, so a figure takes any width and its type keeps its size.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Any, Self

import numpy as np

from wwtp_sim.analysis.reports.plot import COLOURS, HeatMap, Plot, Series
from wwtp_sim.analysis.reports.table import brief, shown

_LETTER = 6.5  # px, the width of a digit
_LONGEST_LABEL = 18  # letters, beside a heat map
_DOTS = {"points": 3, "large": 5, "rings": 5, "crosses": 4, "named": 9}  # radius
_HEAT_SCALE = ("#f3f7fb", "#b9d5ee", "#6aa7dc", "#2470b8", "#0b2f5c")  # from the least to the most
_ABOVE_SCALE = ("#f8e3bd", "#b36b00")
_TIME_STEPS = {"m": (1, 10), "h": (1, 3, 6), "D": (1, 2, 7), "M": (1, 3), "Y": (1, 10, 100, 1000)}
_MOST_SERIES = 12  # that the legend can hide

# A page sets the variables to its theme. A text shrinks to nothing where the frame is narrower than it `--needs`.
STYLE = """
.chart { margin: 10px 0; break-inside: avoid; overflow-wrap: anywhere }
.chart figcaption b { margin-right: 12px; font-weight: 600 }
.chart :is(.legend, .x-title, .y-title) { color: var(--muted, #56606c); font-size: 12px }
.chart .legend label:not([hidden]) { position: relative; display: inline-block; margin-right: 12px; cursor: pointer }
.chart .legend input { position: absolute; inset: 0; width: 100%; margin: 0; appearance: none; cursor: inherit }
.chart .legend label:not(:has(:checked)) { text-decoration: line-through }
.chart .legend svg { width: 26px; height: 10px; margin-right: 4px; overflow: visible }
.chart .x-title { text-align: center }
.chart .frame { container-type: inline-size; margin: 6px 20px 0 0; padding-bottom: 18px }
.chart .frame svg { display: block; width: 100%; overflow: visible }
.chart text { fill: var(--muted, #56606c); text-anchor: middle; pointer-events: none;
  font-size: clamp(0px, (100cqw - var(--needs, 0px)) * 99, var(--type, 11px)) }
.chart .end { text-anchor: end } .chart .dark { fill: #10161c; --type: 10px } .chart .pale { fill: #fff; --type: 10px }
.chart .grid { stroke: var(--grid, #e3e6eb) } .chart .event { stroke: #7d8794; stroke-width: 2 }
.chart path { fill: none; stroke: currentColor; stroke-width: 1.5; stroke-linejoin: round; stroke-linecap: round;
  vector-effect: non-scaling-stroke; pointer-events: none }
.chart .dash { stroke-dasharray: 6 4 } .chart .dot { stroke-dasharray: 1 3 }
.chart .dashdot { stroke-dasharray: 8 3 1 3 } .chart .band { fill: currentColor; fill-opacity: .22; stroke: none }
.chart circle { fill: currentColor } .chart .reading { fill: #0000 } .chart .reading:hover { fill: #7d879440 }
.chart .rings { fill: #0000; stroke: currentColor; stroke-width: 1.5 }
.chart circle.named { fill: var(--panel, #fff); stroke: var(--ink, #1d242c) }
.chart text.named { fill: var(--ink, #1d242c) } .chart.square .frame { max-width: 260px }
.chart.square .x-title { max-width: 348px }
.chart [data-cell] { stroke: var(--panel, #fff) } .chart .outline { fill: none; stroke: #d48800; stroke-width: 3 }
""" + "".join(
    f".chart:has(label:nth-child({n + 1}) :not(:checked)[type]) .series-{n} {{ display: none }}\n"
    for n in range(_MOST_SERIES)
)


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    start: float  # the place of `low`
    end: float
    log: bool

    @classmethod
    def around(cls, values: Sequence[Any], start: float, end: float, margin: float, log: bool) -> Self:
        known = _scaled(values, log)
        known = known[np.isfinite(known)]
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
        room = margin * (high - low) if high - low > 1e-5 * abs(high) else 0.05 * abs(high) or 1.0
        return cls(low - room, high + room, start, end, log)

    def places(self, values: Sequence[Any]) -> list[float]:
        shares = (_scaled(values, self.log) - self.low) / (self.high - self.low)
        return (self.start + shares * (self.end - self.start)).tolist()

    def round_values(self, most: int) -> list[float]:
        if self.log:
            first, last = math.floor(self.low), math.ceil(self.high)
            factors = (1, 2, 5) if self.high - self.low < 3.5 else (1,)
            powers = range(first, last + 1, 1 + (last - first) // 9)
            values = [factor * 10.0**power for power in powers for factor in factors]
            return [value for value in values if self.low <= math.log10(value) <= self.high]
        least_step = (self.high - self.low) / most
        decade = 10.0 ** math.floor(math.log10(least_step))
        step = next(decade * factor for factor in (1, 2, 5, 10, 20) if decade * factor >= least_step)
        return [n * step for n in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]

    def ticks(self, most: int) -> list[tuple[float, str]]:
        values = self.round_values(most)
        labels = [brief(v) if self.log else shown(v, 6) if abs(v) < 1e7 else f"{v:.4g}" for v in values]
        return list(zip(self.places(values), labels, strict=True))


def _scaled(values: Sequence[Any], log: bool) -> Any:
    array = np.array(values, dtype=float)
    return np.log10(np.where(array > 0, array, np.nan)) if log else array


def plot_figure(plot: Plot) -> str:
    scattered = any(series.style in _DOTS for series in plot.series)
    height = 260 if scattered else 180
    all_x, all_y = [v for s in plot.series for v in s.x], [v for s in plot.series for v in (*s.y, *s.low)]
    y = _Axis.around(all_y + all_x * plot.square, height, 0, 0.06, plot.log_y)
    x = replace(y, start=0, end=100) if plot.square else _Axis.around(all_x, 0, 100, 0.04 * scattered, plot.log_x)
    across, up = _date_ticks(x, plot.start) if plot.start else x.ticks(6 if plot.square else 10), y.ticks(6)
    parts = [_upright("grid", place, 0, height) for place, _ in across]
    parts += [f'<line class="grid" x2="100%" y1="{place:.1f}" y2="{place:.1f}"/>' for place, _ in up]
    marks = sorted({round(place, 1) for place in x.places(plot.marks) if 0 <= place <= 100})
    parts += [_upright("event", place, height - 8, height) for place in marks]
    parts += [] if plot.square or plot.log_x or any(s.names for s in plot.series) else _readings(plot, x, height)
    for number, series in enumerate(plot.series):
        drawn = _drawn(series, x.places(series.x), y.places(series.y), y.places(series.low), height)
        parts.append(f'<g class="series-{number}">{drawn}</g>')
    legend = "" if [series.label for series in plot.series] == [plot.title] else "".join(map(_key, plot.series))
    return _figure(plot, legend, height, across, up, parts, "square" * plot.square)


def _moment(start: str, hours: float) -> Any:
    return np.datetime64(start, "s") + round(hours * 3600)


def _date_ticks(x: _Axis, start: str) -> list[tuple[float, str]]:
    """Whole minutes, hours, days, months or years. Midnight is written as its date."""
    first, last = _moment(start, x.low), _moment(start, x.low + 0.93 * (x.high - x.low))  # a date needs room
    for unit, step in ((unit, step) for unit, steps in _TIME_STEPS.items() for step in steps):
        if (span := np.array([first, last], f"datetime64[{unit}]").astype(int))[1] - span[0] <= 8 * step:
            break
    moments = np.arange(span[0] // step * step, span[1] + 1, step).astype(f"datetime64[{unit}]")
    moments = moments[moments >= first]
    words = (moments.astype("datetime64[m]") if unit == "h" else moments).astype(str).tolist()
    hours = (moments.astype("datetime64[s]") - _moment(start, 0)).astype(float) / 3600
    return list(zip(x.places(hours), [w.removesuffix("T00:00").rpartition("T")[2] for w in words], strict=True))


def heat_map_figure(heat: HeatMap) -> str:
    height = min(max(260, 14 * len(heat.y)), 60 * len(heat.y), 420)
    wide, high = 100 / len(heat.x), height / len(heat.y)
    labels = heat.signs or [[brief(value) for value in row] for row in heat.values]
    needs = 0 if heat.signs else len(heat.x) * _LETTER * max(len(label) for row in labels for label in row)
    parts, outline = [], ""
    for j, shares in enumerate(heat.shares()):
        for i, share in enumerate(shares):
            cell, left, top = i * len(heat.y) + j, i * wide, height - (j + 1) * high
            box = f'x="{left:.2f}%" y="{top:.1f}" width="{wide:.2f}%" height="{high:.1f}"'
            name = f"{heat.x_label} {heat.x[i]}, {heat.y_label} {heat.y[j]}".rstrip(", ")
            title = _title(name, shown(heat.values[j][i], 6 if heat.signs else 4))
            parts.append(f'<rect data-cell="{cell}" fill="{_heat_colour(share)}" {box}>{title}</rect>')
            if high > 12:
                ink = "" if share is None else "pale" if abs(share) > 0.62 else "dark"
                parts.append(_text(left + wide / 2, top + high / 2 + 4, labels[j][i], needs, ink))
            if cell == heat.outlined:
                outline = f'<rect class="outline" {box}/>'
    across = [((i + 0.5) * wide, _shortened(label)) for i, label in enumerate(heat.x)]
    up = [(height - (j + 0.5) * high, _shortened(label)) for j, label in enumerate(heat.y)]
    scale = "Darker is more, on a logarithmic scale." if heat.logarithmic else "Darker is more."
    scale = scale if heat.threshold is None else f"Blue is below {heat.threshold:g}, amber above; darker is further."
    return _figure(heat, scale, height, across, up[:: math.ceil(13 / high)], [*parts, outline])


def _shortened(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else f"{label[: _LONGEST_LABEL - 1]}…"


def _heat_colour(share: float | None) -> str:
    if share is None:
        return "transparent"
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in (_ABOVE_SCALE if share < 0 else _HEAT_SCALE)])
    return "#" + bytes(round(np.interp(abs(share), np.linspace(0, 1, len(stops)), each)) for each in stops.T).hex()


def _readings(plot: Plot, x: _Axis, height: int) -> Iterator[str]:
    """Strips that tell, under the pointer, where each line stands."""
    values = x.round_values(100)

    def read(series: Series, y: Sequence[Any]) -> list[str]:
        return list(map(shown, np.interp(values, series.x, np.array(y, dtype=float), np.nan, np.nan).tolist()))

    lines = [
        [f"{s.label}: {' to '.join(ends)}" for ends in zip(*(read(s, y) for y in (s.low, s.y) if len(y)), strict=True)]
        for s in plot.series
        if len(s.x) and s.style not in _DOTS
    ]
    for value, place, *words in zip(values, x.places(values), *lines, strict=True):
        box = f'x="{place - 50 / len(values):.2f}%" width="{100 / len(values):.2f}%" height="{height}"'
        where = str(_moment(plot.start, value)).replace("T", " ") if plot.start else shown(value, 6)
        yield f'<rect class="reading" {box}>{_title(f"{plot.x_label}: {where}", *words)}</rect>'


def _key(series: Series) -> str:
    """A series' entry in the legend, which also hides and shows it."""
    if series.style == "named" or not len(series.x):
        return "<label hidden></label>"  # the style sheet counts them
    places = [50.0] if series.style in _DOTS else [0.0, 100.0]
    level = 1.0 if series.style == "band" else 5.0
    sample = _drawn(Series("", [], [], series.colour, series.style), places, [level] * len(places), [9.0] * 2, 10)
    return f'<label><input type="checkbox" checked><svg aria-hidden="true">{sample}</svg>{escape(series.label)}</label>'


def _drawn(series: Series, x: list[float], y: list[float], low: list[float], height: int) -> str:
    colour = f'color="{COLOURS[series.colour]}"'
    points, markers = list(zip(x, _stacked(x, y) if series.style == "named" else y, strict=True)), ""
    if series.style in (*_DOTS, "joined") or len(x) == 1:
        each = (_marker(series, n, a, b) for n, (a, b) in enumerate(points) if math.isfinite(a + b))
        markers = f"<g {colour}>{''.join(each)}</g>"
    if series.style in _DOTS:
        return markers
    if series.style == "band":
        points = [(a, b) for a, b in (*points, *zip(x[::-1], low[::-1], strict=True)) if math.isfinite(b)]
    path = f'<path class="{escape(series.style)}" {colour} d="{_path(points)}"/>'
    return f'<svg viewBox="0 0 100 {height}" preserveAspectRatio="none">{path}</svg>{markers}'


def _marker(series: Series, n: int, x: float, y: float) -> str:
    if series.style == "crosses":  # a path takes no per cent
        return f'<svg x="{x:.2f}%" y="{y:.1f}" overflow="visible"><path d="M-4-4 4 4M4-4-4 4"/></svg>'
    title = _title(series.names[n], f"{shown(series.x[n])}, {shown(series.y[n])}") if series.names else ""
    place = f'cx="{x:.2f}%" cy="{y:.1f}" r="{_DOTS.get(series.style, 2)}"'
    name = _text(x, y + 4, series.names[n], 0, "named") if series.style == "named" else ""
    return f'<circle class="{escape(series.style)}" {place}>{title}</circle>{name}'


def _stacked(x: list[float], y: list[float]) -> list[float]:
    """A named marker that would cover an earlier one goes above it. `x` is in per cent, and `y` in pixels."""
    heights: list[float] = []
    for across, height in zip(x, y, strict=True):
        for other_across, other in sorted(zip(x, heights, strict=False), key=lambda point: -point[1]):
            if abs(across - other_across) < 6 and abs(height - other) < 2 * _DOTS["named"]:
                height = other - 2 * _DOTS["named"]
        heights.append(height)
    return heights


def _path(points: list[tuple[float, float]]) -> str:
    steps, pen = [], "M"
    for x, y in points:
        if math.isfinite(x + y):
            steps.append(f"{pen}{x:.2f} {y:.1f}")
        pen = "L" if math.isfinite(x + y) else "M"
    return "".join(steps)


def _upright(kind: str, x: float, top: float, bottom: float) -> str:
    return f'<line class="{kind}" x1="{x:.2f}%" x2="{x:.2f}%" y1="{top}" y2="{bottom}"/>'


def _title(*lines: str) -> str:
    return "<title>" + escape("\n".join(lines)) + "</title>"


def _text(x: float, y: float, text: str, needs: float, ink: str = "") -> str:
    return f'<text class="{ink}" x="{x:.2f}%" y="{y:.1f}" style="--needs:{needs:.0f}px">{escape(text)}</text>'


def _figure(
    plot: Plot | HeatMap,
    legend: str,
    height: int,
    across: Sequence[tuple[float, str]],
    up: Sequence[tuple[float, str]],
    parts: list[str],
    shape: str = "",
) -> str:
    pitch = np.diff([place for place, _ in across]).min(initial=100) / 100
    needs = (8 + _LETTER * max((len(label) for _, label in across), default=0)) / pitch
    # As the frame narrows every second label goes, then every second of those left; n & -n is that stride.
    labels = [_text(x, height + 14, label, n and needs / (n & -n)) for n, (x, label) in enumerate(across)]
    labels += [f'<text class="end" x="-5" y="{y + 4:.1f}">{escape(label)}</text>' for y, label in up]
    margin = max([44, *(8 + _LETTER * len(label) for _, label in up)])
    return (
        f'<figure class="chart {shape}"><figcaption><b>{escape(plot.title)}</b> <span class="legend">{legend}</span>'
        f'</figcaption><div class="y-title">{escape(plot.y_label)}</div>'
        f'<div class="frame" style="margin-left:{margin:.0f}px">'
        f'<svg role="img" aria-label="{escape(plot.title)}" height="{height}">{"".join(parts + labels)}</svg></div>'
        f'<div class="x-title">{escape(plot.x_label)}</div></figure>'
    )
