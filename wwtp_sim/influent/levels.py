"""Loads at the levels that the user set, for a plant whose `Influent` has an `amplitude` and an `onset_h`."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.config import AnyConfig
from wwtp_sim.influent.patterns import EPISODES, RAIN

_FLOOR = 0.05  # of the level, so that a large amplitude does not dry the sewer


def at_levels(
    config: AnyConfig,
    times_h: Array,
    own: Mapping[str, float],
    departures: Callable[[AnyConfig, Array], Sequence[Array]],
    file_columns: Mapping[str, str],
) -> Array:
    """A column for each load of `own`, the flow first, and a last one with the share of the flow that is sewage.

    A level of `own` holds unless the setting of that name is given. `departures` gives the built-in pattern of each
    load. A load that a file lacks stays at its level.
    """
    settings, table = config.influent, config.table
    levels = {name: own[name] if getattr(settings, name) is None else getattr(settings, name) for name in own}
    if settings.pattern != "file" or table is None:
        swings = np.maximum(1 + settings.amplitude * np.column_stack(departures(config, times_h)), _FLOOR)
        rain = RAIN.get(settings.pattern, np.zeros_like)(since_onset(config, times_h))
        flow = swings[:, 0] + settings.amplitude * rain
        sewage = swings[:, 0] / flow
        return np.column_stack([flow, swings[:, 1:] * sewage[:, None], sewage]) * [*levels.values(), 1]
    columns = [
        table.sampled(file_columns[name], times_h, config.description.sample_h) * (level / own[name])
        if file_columns[name] in table.columns and own[name] > 0
        else np.full(len(times_h), level)
        for name, level in levels.items()
    ]
    return np.column_stack([*columns, np.ones(len(times_h))])


def since_onset(config: AnyConfig, times_h: Array) -> Array:
    return times_h - config.since_h.get("influent.pattern", 0.0) - config.influent.onset_h


def idle_for_pattern(pattern: str) -> dict[str, str]:
    idle = {}
    if pattern in ("constant", "file"):
        idle["influent.amplitude"] = "Only a built-in pattern that varies has an amplitude."
    if pattern not in EPISODES:
        idle["influent.onset_h"] = "Only rain, storm, shock and step have an onset."
    return idle
