"""Inflow and substrate over time."""

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.config import Config
from wwtp_sim.influent.patterns import SHAPES, Shape, scaled, wave

_NOMINAL_Q_I, _NOMINAL_S_I, _WEAK_S_I = 1300.0, 366.67, 230.0


def own_means(config: Config) -> tuple[float, float]:
    """The mean inflow and substrate of the pattern or the file, before any scaling."""
    plant, table, pattern = config.plant, config.table, config.influent.pattern
    if pattern == "file" and table is not None:
        return table.mean("q_i"), table.mean("s_i") if "s_i" in table.columns else plant.start_s_i
    return plant.start_q_i, plant.start_s_i * (_WEAK_S_I / _NOMINAL_S_I if pattern == "pattern-b" else 1)


def influent(config: Config, times_h: Array) -> Array:
    settings, table = config.influent, config.table
    columns = []
    for index, (name, own) in enumerate(zip(("q_i", "s_i"), own_means(config), strict=True)):
        mean = own if getattr(settings, name) is None else getattr(settings, name)
        if settings.pattern != "file" or table is None:
            columns.append(scaled(mean, _shape(config, times_h)[index], settings.amplitude))
        elif name in table.columns and own > 0:
            columns.append(table.at(name, times_h) * (mean / own))
        else:
            columns.append(np.full(len(times_h), mean))
    return np.column_stack(columns)


def _shape(config: Config, t: Array) -> Shape:
    """Patterns A and B stand in for the papers' two records, which are not published."""
    pattern = config.influent.pattern
    if pattern == "pattern-a":
        flow, substrate = 200 * wave(t, 24) + 60 * wave(t, 7.3, 1), 70 * wave(t, 24, 2) + 25 * wave(t, 5.1)
        return flow / _NOMINAL_Q_I, substrate / _NOMINAL_S_I
    if pattern == "pattern-b":
        flow, substrate = 150 * wave(t, 24) + 50 * wave(t, 9.7, 3), 40 * wave(t, 24, 3) + 15 * wave(t, 6.1)
        return flow / _NOMINAL_Q_I, substrate / _WEAK_S_I
    onset_h = config.since_h.get("influent.pattern", 0.0) + config.influent.onset_h
    return SHAPES[pattern][1](t, t - onset_h, config.seed)
