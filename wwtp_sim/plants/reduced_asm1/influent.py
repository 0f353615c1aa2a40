"""Inflow, substrate and biomass over time."""

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.influent.levels import at_levels, since_onset
from wwtp_sim.influent.patterns import SHAPES
from wwtp_sim.plants.reduced_asm1.settings import ReducedConfig

LOADS = ("q_i", "s_i", "x_i")
FILE_COLUMNS = {"q_i": "q_i", "s_i": "s_i", "x_i": "X_BH"}

# The paper only plots its signals. These steps stand in for them: (hour, departure from the usual level).
_INFLOW_STEP = ((3.5, 0.2),)
_STEPS = {
    "nominal": (_INFLOW_STEP, (), ()),
    "disturbed": (_INFLOW_STEP, ((4.5, -0.2), (6.0, 0.4), (8.0, 0.0)), ((3.0, -0.5), (5.5, 0.0))),
}


def own_levels(config: ReducedConfig) -> dict[str, float]:
    """The level of each load in the pattern or the file, before any scaling."""
    levels = {name: getattr(config.plant, f"start_{name}") for name in LOADS}
    if (table := config.table_in_use) is not None:
        given = {name: column for name, column in FILE_COLUMNS.items() if column in table.columns}
        levels |= {name: table.mean_over_time(column, config.description.sample_h) for name, column in given.items()}
    return levels


def influent(config: ReducedConfig, times_h: Array) -> Array:
    return at_levels(config, times_h, own_levels(config), _departures, FILE_COLUMNS)[:, :-1]


def file_remarks(config: ReducedConfig) -> list[str]:
    if config.table is None:
        return []
    columns, plant = config.table.columns, config.plant
    remarks = ["This plant has no hydrolysis, so it takes all of the file's COD as soluble substrate."]
    if "s_i" not in columns:
        remarks = [f"The file has no COD, so the run uses the plant's own, {plant.start_s_i:g} mg/l."]
    if "X_BH" not in columns:
        remarks.append(f"The file gives no biomass, so the inflow is assumed to carry {plant.start_x_i:g} mg/l.")
    return remarks


def _departures(config: ReducedConfig, times_h: Array) -> list[Array]:
    pattern, since_h = config.influent.pattern, times_h - config.since_h.get("influent.pattern", 0.0)
    if pattern in SHAPES:
        flow, strength = SHAPES[pattern][1](times_h, since_onset(config, times_h), config.seed)
        return [flow, strength, strength]
    departures = [np.zeros_like(times_h) for _ in LOADS]
    for departure, steps in zip(departures, _STEPS[pattern], strict=True):
        for at_h, value in steps:
            departure[since_h > at_h - 1e-6] = value
    return departures
