"""Synthetic dry, rain and storm weather with the means and peaks of BSM1's files, which have no open licence.

Time 0 is a Monday at midnight. The first week is dry in all three, and every fortnight repeats.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.influent.patterns import plateau, pulse

WEATHERS = {"dry": "Dry weather (synthetic)", "rain": "Rain (synthetic)", "storm": "Storms (synthetic)"}
WEEK_H, FORTNIGHT_H = 168.0, 336.0

# The benchmark's constant influent, which is its dry weather's flow-weighted mean. m³/h and mg/l.
MEANS = {
    "q_i": 18446 / 24, "S_I": 30.0, "S_S": 69.5, "X_I": 51.2, "X_S": 202.32, "X_BH": 28.17, "X_BA": 0.0, "X_P": 0.0,
    "S_O": 0.0, "S_NO": 0.0, "S_NH": 31.56, "S_ND": 6.95, "X_ND": 10.59, "S_ALK": 7.0,
}  # fmt: skip
_PEAKS = {
    "q_i": 32180 / 24, "S_S": 120.0, "X_I": 109.8, "X_S": 293.8, "X_BH": 42.7, "S_NH": 50.0, "S_ND": 12.0, "X_ND": 16.1,
}  # fmt: skip

_ONSET_H = {"rain": 200.5, "storm": 211.0}
_RAIN_FLOW, _SEWER_CAPACITY = 20_000 / 24, 60_000 / 24
_FLUSH_H = 3.0
_FLUSHED_DAYS = {"X_I": 1.2, "X_S": 0.32, "X_BH": 0.5, "X_ND": 0.5}  # days of load that the first storm scours out


def weather(name: str, times_h: Array, onset_h: float | None = None) -> dict[str, Array]:
    """`q_i` in m³/h and the 13 ASM1 components. The rain starts on day 8, or else at `onset_h`."""
    columns = _dry(times_h)
    if name == "dry":
        return columns
    onset_h = _ONSET_H[name] if onset_h is None else onset_h
    since_h = np.where(times_h < onset_h, -1.0, (times_h - onset_h) % FORTNIGHT_H)
    dry_flow = columns["q_i"]
    flow = np.minimum(dry_flow + (_rain if name == "rain" else _storms)(since_h), _SEWER_CAPACITY)
    wet = {column: values * (dry_flow / flow) for column, values in columns.items()}
    if name == "storm":
        scouring = MEANS["q_i"] * 24 * pulse(since_h, _FLUSH_H) / (_FLUSH_H / 2) / flow
        for column, days in _FLUSHED_DAYS.items():
            wet[column] += days * MEANS[column] * scouring
    return wet | {"q_i": flow, "S_ALK": columns["S_ALK"]}


def _rain(since_h: Array) -> Array:
    return _RAIN_FLOW * plateau(since_h, 49.27, 1.0)


def _storms(since_h: Array) -> Array:
    """A short one, and two days later one that drains away over half a day."""
    return (44_000 * pulse(since_h, _FLUSH_H) + 51_500 * np.interp(since_h, (50.5, 52.5, 65.8), (0, 1, 0))) / 24


def _dry(times_h: Array) -> dict[str, Array]:
    shapes = {shape: shape(times_h) for shape in set(map(_shape_of, _PEAKS))}
    columns = {name: np.full(len(times_h), mean) for name, mean in MEANS.items()}
    for name in _PEAKS:
        level, swing = _fitted(name)
        columns[name] = level * np.exp(swing * shapes[_shape_of(name)])
    return columns


def _hump(times_h: Array, at_h: float, width_h: float) -> Array:
    """A bell of height 1 that comes back every day."""
    return np.exp((np.cos(2 * np.pi * (times_h - at_h) / 24) - 1) * (24 / (2 * np.pi * width_h)) ** 2)


def _weekend(times_h: Array) -> Array:
    return plateau((times_h - 124) % WEEK_H, 48, 4)


def _flow_shape(t: Array) -> Array:
    """Little before dawn, a sharp peak late in the morning, and a lower one in the evening."""
    peaks = 0.5 * _hump(t, 11, 1.1) + 0.13 * _hump(t, 14.3, 1) + 0.2 * _hump(t, 22.5, 1.8)
    return peaks * (1 - 0.55 * _weekend(t)) - 0.55 * _hump(t, 5.8, 2.4) - 0.13 * _weekend(t)


def _soluble_shape(t: Array) -> Array:
    peaks = 0.65 * _hump(t, 10.8, 1) + 0.22 * _hump(t, 22, 1.5) + 0.25 * _hump(t, 2, 1.2)
    return peaks * (1 - 0.3 * _weekend(t)) - 0.4 * _hump(t, 6.3, 2.2)


def _solid_shape(t: Array) -> Array:
    return 0.35 * _hump(t, 12.8, 1.6) + 0.1 * _hump(t, 23, 2) - 0.6 * _hump(t, 7.3, 2.4) - 0.2 * _weekend(t)


def _shape_of(name: str) -> Callable[[Array], Array]:
    return {"q": _flow_shape, "S": _soluble_shape, "X": _solid_shape}[name[0]]


@cache
def _fitted(name: str) -> tuple[float, float]:
    """The level and swing for which level · exp(swing · shape) has the benchmark's mean and peak."""
    week_h = np.arange(0, WEEK_H, 0.1)
    shape = _shape_of(name)(week_h)
    weights = np.ones_like(shape) if name == "q_i" else np.exp(_fitted("q_i")[1] * _flow_shape(week_h))
    low, high = 0.0, 8.0
    for _ in range(50):
        swing = (low + high) / 2
        values = np.exp(swing * shape)
        level = MEANS[name] * weights.sum() / (values @ weights)
        low, high = (swing, high) if level * values.max() < _PEAKS[name] else (low, swing)
    return float(level), swing
