"""Shapes of influent over time, as departures from a mean of 1. All are assumed, none measured."""

from collections.abc import Callable

import numpy as np

from wwtp_sim.core.arrays import Array

Shape = tuple[Array, Array]  # of the flow, and of the concentration


def wave(times_h: Array, period_h: float, lag_h: float = 0.0) -> Array:
    return np.sin(2 * np.pi * (times_h - lag_h) / period_h)


def pulse(times_h: Array, length_h: float) -> Array:
    """A smooth hump of height 1 between 0 and `length_h`."""
    return np.where((times_h > 0) & (times_h < length_h), np.sin(np.pi * times_h / length_h) ** 2, 0.0)


def plateau(times_h: Array, length_h: float, ramp_h: float) -> Array:
    return np.clip(np.minimum(times_h, length_h - times_h) / ramp_h, 0.0, 1.0)


def _daily(times_h: Array, since_h: Array, seed: int) -> Shape:
    """Low before dawn, with a peak at noon and a smaller one in the evening."""
    flow = 0.2 * wave(times_h, 24, 9) + 0.08 * wave(times_h, 12, 7)
    return flow, 0.15 * wave(times_h, 24, 8) + 0.05 * wave(times_h, 12, 7)


def _weekly(times_h: Array, since_h: Array, seed: int) -> Shape:
    """Five working days, then a weekend with less, and weaker, wastewater. The week's mean stays 1."""
    weekend = plateau(times_h % 168 - 120, 48, 4) - 44 / 168
    flow, strength = _daily(times_h, since_h, seed)
    return flow - 0.15 * weekend, strength - 0.2 * weekend


def _storm(times_h: Array, since_h: Array, seed: int) -> Shape:
    """Its first water scours the sewer, so the load rises before the dilution sets in."""
    flow, strength = _daily(times_h, since_h, seed)
    return flow, strength + 0.8 * pulse(since_h, 4)


def _shock(times_h: Array, since_h: Array, seed: int) -> Shape:
    flow, strength = _daily(times_h, since_h, seed)
    return flow, strength + 1.2 * plateau(since_h, 5, 0.5)


def _step(times_h: Array, since_h: Array, seed: int) -> Shape:
    step = np.where(since_h > -1e-9, 0.2, 0.0)
    return step, step


def _random(times_h: Array, since_h: Array, seed: int) -> Shape:
    """Waves of random period and phase: smooth, never repeating, and computable for any time."""
    draws = np.random.RandomState(seed).uniform(size=(2, 2, 12))
    periods_h = 3 * 32 ** draws[:, 0]
    waves = np.sin(2 * np.pi * (times_h[:, None, None] / periods_h + draws[:, 1]))
    flow, strength = 0.05 * waves.sum(axis=2).T
    return flow, strength


def _constant(times_h: Array, since_h: Array, seed: int) -> Shape:
    return np.zeros_like(times_h), np.zeros_like(times_h)


# Of the sewage. Each takes the times, the times since its one-off episode began, and a seed.
SHAPES: dict[str, tuple[str, Callable[[Array, Array, int], Shape]]] = {
    "constant": ("Constant", _constant),
    "daily": ("Daily", _daily),
    "weekly": ("Weekly, with a weekend", _weekly),
    "rain": ("A day and a half of rain", _daily),
    "storm": ("A storm", _storm),
    "shock": ("A shock load", _shock),
    "step": ("A step up", _step),
    "random": ("Random", _random),
}
# The clean water that comes on top of it, from the times since the episode began.
RAIN: dict[str, Callable[[Array], Array]] = {
    "rain": lambda since_h: 0.6 * plateau(since_h, 36, 4),
    "storm": lambda since_h: 1.5 * pulse(since_h, 10),
}
EPISODES = ("rain", "storm", "shock", "step")
