"""Inflow, readily degradable COD and ammonium over time."""

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError
from wwtp_sim.influent.patterns import wave
from wwtp_sim.influent.weather import MEANS, WEATHERS, weather
from wwtp_sim.plants.nitrogen.equations import LOADS, SAMPLE_D
from wwtp_sim.plants.nitrogen.settings import NitrogenConfig

FILE_COLUMNS = ("q_i", "S_S", "S_NH")
_UNITS = np.array([24.0, 1.0, 1.0])  # a table's flow is in m³/h
_BENCHMARK = np.array([MEANS[column] for column in FILE_COLUMNS]) * _UNITS
_WARNING_H = 6.0  # wet weather that is chosen in mid-run begins this much later


def own_levels(config: NitrogenConfig) -> list[float]:
    """The dry-weather level of each load in the pattern, or its mean in the file, before any scaling."""
    if (table := config.table_in_use) is not None:
        return (_UNITS * [table.mean_over_time(column, 24 * SAMPLE_D) for column in FILE_COLUMNS]).tolist()
    return [getattr(config.plant, f"start_{name}") for name in LOADS]


def influent(config: NitrogenConfig, times_h: Array) -> Array:
    own = np.array(own_levels(config))
    asked = [getattr(config.influent, name) for name in LOADS]
    levels = np.array([mine if value is None else value for mine, value in zip(own, asked, strict=True)])
    if config.influent.pattern != "file" or config.table is None:
        return levels * _shape(config, times_h)
    loads = np.column_stack([config.table.sampled(column, times_h, 24 * SAMPLE_D) for column in FILE_COLUMNS]) * _UNITS
    return np.where(own > 0, loads * (levels / np.maximum(own, 1e-300)), levels)


def check_file(config: NitrogenConfig) -> None:
    if config.table and (missing := [column for column in FILE_COLUMNS if column not in config.table.columns]):
        raise InputError(
            f"The influent file has no {' and no '.join(missing)} column; the nitrogen plant needs the flow, "
            "the readily degradable COD S_S and the ammonium S_NH, as in a BSM1 file."
        )


def _shape(config: NitrogenConfig, times_h: Array) -> Array:
    """Each load over its level."""
    pattern, chosen_h = config.influent.pattern, config.since_h.get("influent.pattern")
    if pattern in WEATHERS:
        columns = weather(pattern, times_h, None if chosen_h is None else chosen_h + _WARNING_H)
        return np.column_stack([columns[column] for column in FILE_COLUMNS]) * _UNITS / _BENCHMARK
    if pattern == "constant":
        return np.ones((len(times_h), len(LOADS)))
    daily = wave(times_h, 24, 7.2)
    dry = 1 + 0.3 * daily
    flow = dry + 35_000 / _BENCHMARK[0] * np.exp(-(((times_h - (chosen_h or 0.0) - 36) / 2.4) ** 2))
    strength = (1 + 0.2 * daily) * dry / flow
    return np.column_stack([flow, strength, strength])
