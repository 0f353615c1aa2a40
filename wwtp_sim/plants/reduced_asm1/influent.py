"""Inflow, substrate and biomass over time."""

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.config import Config
from wwtp_sim.influent.patterns import SHAPES, scaled

LOADS = ("q_i", "s_i", "x_i")
FILE_COLUMNS = {"q_i": "q_i", "s_i": "s_i", "x_i": "X_BH"}

# The paper only plots its signals. These steps stand in for them: (hour, departure from the usual level).
_INFLOW_STEP = ((3.5, 0.2),)
_STEPS = {
    "nominal": (_INFLOW_STEP, (), ()),
    "disturbed": (_INFLOW_STEP, ((4.5, -0.2), (6.0, 0.4), (8.0, 0.0)), ((3.0, -0.5), (5.5, 0.0))),
}


def own_levels(config: Config) -> dict[str, float]:
    """The level of each load in the pattern or the file, before any scaling."""
    levels = {name: getattr(config.plant, f"start_{name}") for name in LOADS}
    if config.influent.pattern == "file" and (table := config.table) is not None:
        levels |= {name: table.mean(column) for name, column in FILE_COLUMNS.items() if column in table.columns}
    return levels


def influent(config: Config, times_h: Array) -> Array:
    settings, table, columns = config.influent, config.table, []
    for index, (name, own) in enumerate(own_levels(config).items()):
        level = own if getattr(settings, name) is None else getattr(settings, name)
        if settings.pattern != "file" or table is None:
            columns.append(scaled(level, _departure(config, times_h, index), settings.amplitude))
        elif FILE_COLUMNS[name] in table.columns and own > 0:
            columns.append(table.at(FILE_COLUMNS[name], times_h) * (level / own))
        else:
            columns.append(np.full(len(times_h), level))
    return np.column_stack(columns)


def _departure(config: Config, times_h: Array, load: int) -> Array:
    pattern, since_h = config.influent.pattern, times_h - config.since_h.get("influent.pattern", 0.0)
    if pattern in SHAPES:
        flow, strength = SHAPES[pattern][1](times_h, since_h - config.influent.onset_h, config.seed)
        return strength if load else flow
    departure = np.zeros_like(times_h)
    for at_h, value in _STEPS[pattern][load]:
        departure[since_h > at_h - 1e-6] = value
    return departure
