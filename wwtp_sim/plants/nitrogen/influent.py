"""Inflow, readily degradable COD and ammonium over time."""

from collections.abc import Callable

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.influent.fractions import USUAL_COD, component, on_ammonium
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
        means = _from_table(config, table, lambda name: np.array([table.mean_over_time(name, 24 * SAMPLE_D)]))
        return means[0].tolist()
    return [getattr(config.plant, f"start_{name}") for name in LOADS]


def influent(config: NitrogenConfig, times_h: Array) -> Array:
    own = np.array(own_levels(config))
    asked = [getattr(config.influent, name) for name in LOADS]
    levels = np.array([mine if value is None else value for mine, value in zip(own, asked, strict=True)])
    if (table := config.table_in_use) is None:
        return levels * _shape(config, times_h)
    loads = _from_table(config, table, lambda name: table.sampled(name, times_h, 24 * SAMPLE_D))
    return np.where(own > 0, loads * (levels / np.maximum(own, 1e-300)), levels)


def file_remarks(config: NitrogenConfig) -> list[str]:
    if (table := config.table_in_use) is None:
        return []
    remarks = []
    if "s_i" in table.columns:
        share = f", assumed to be {100 * MEANS['S_S'] / USUAL_COD:.0f} %" * ("S_S" not in table.columns)
        remarks.append(f"This plant takes only the readily degradable part of the file's COD{share}.")
    elif "S_S" not in table.columns:
        own = f"{config.plant.start_s_in:g} mg/l of readily degradable COD"
        remarks.append(f"The file has no COD, so the run uses the plant's own, {own}.")
    return remarks + on_ammonium(table, config.plant.start_nh_in)


def _from_table(config: NitrogenConfig, table: InfluentTable, read: Callable[[str], Array]) -> Array:
    """A load of which the file says nothing stays at the plant's own level."""
    loads = np.column_stack([component(table, name, read) for name in FILE_COLUMNS]) * _UNITS
    if not {"S_S", "s_i"} & table.columns.keys():
        loads[:, 1] = config.plant.start_s_in
    if not {"S_NH", "TKN", "s_i"} & table.columns.keys():
        loads[:, 2] = config.plant.start_nh_in
    return loads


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
