"""Loads at the levels that the user set, for a plant whose `Influent` has an `amplitude` and an `onset_h`."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.config import AnyConfig
from wwtp_sim.influent.patterns import EPISODES

_FLOOR = 0.05  # of the level, so that a large amplitude does not dry the sewer


def at_levels(
    config: AnyConfig,
    times_h: Array,
    own: Mapping[str, float],
    departures: Callable[[AnyConfig, Array], Sequence[Array]],
    file_columns: Mapping[str, str],
) -> Array:
    """A column for each load of `own`, whose level holds unless the setting of that name is given.

    `departures` gives the built-in pattern of each load. A load that a file lacks stays at its level.
    """
    settings, table = config.influent, config.table
    levels = {name: own[name] if getattr(settings, name) is None else getattr(settings, name) for name in own}
    if settings.pattern != "file" or table is None:
        swings = np.maximum(1 + settings.amplitude * np.column_stack(departures(config, times_h)), _FLOOR)
        return swings * list(levels.values())
    columns = [
        table.sampled(file_columns[name], times_h, config.description.sample_h) * (level / own[name])
        if file_columns[name] in table.columns and own[name] > 0
        else np.full(len(times_h), level)
        for name, level in levels.items()
    ]
    return np.column_stack(columns)


def idle_for_pattern(pattern: str) -> dict[str, str]:
    idle = {}
    if pattern in ("constant", "file"):
        idle["influent.amplitude"] = "Only a built-in pattern that varies has an amplitude."
    if pattern not in EPISODES:
        idle["influent.onset_h"] = "Only rain, storm, shock and step have an onset."
    return idle
