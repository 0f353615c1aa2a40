"""What a study varies and draws unless it is told otherwise."""

from collections.abc import Collection
from typing import Any

import numpy as np

from wwtp_sim.analysis.study.plan import drawable
from wwtp_sim.scenario.changes import declared_settings
from wwtp_sim.scenario.scenario import Scenario

_LEVEL_SPREAD = 20  # assumed, in ± %: the load is known less well than any parameter
_STEPS = 5


def default_spread(scenario: Scenario, swept: Collection[str] = ()) -> dict[str, float]:
    """The plant's growth and settling, and the influent's mean levels."""
    spread = {f"plant.{name}": percent for name, percent in scenario.plant.spread.items()}
    spread |= {key: _LEVEL_SPREAD for key in scenario.plant.automatic(scenario.config) if key.startswith("influent.")}
    known = drawable(scenario)
    return {key: percent for key, percent in spread.items() if key in known and key not in swept}


def example_sweep(scenario: Scenario) -> dict[str, list[Any]]:
    """The two settings that matter most to the scenario's controller, or else its first two."""
    config = scenario.config
    if example := scenario.plant.controller(config.controller_kind).sweep:
        return {key: list(values) for key, values in example.items()}
    declared = declared_settings(config.description, config.controller_kind)
    keys = [key for key in declared if key.startswith("controller.") and declared[key].low is not None]
    keys.sort(key=lambda key: (bool(declared[key].section), declared[key].blank is not None))
    return {key: suggested_values(scenario, key) for key in keys[:2]}


def suggested_values(scenario: Scenario, key: str) -> list[Any]:
    """Every choice; or numbers around the present one; or, if there is none, across the slider."""
    config = scenario.config
    setting, value = declared_settings(config.description, config.controller_kind)[key], config.flat()[key]
    if setting.choices is not None:
        return [choice for choice in setting.choices if choice != "file" or config.table is not None]
    if setting.low is None or setting.high is None:
        return [False, True]
    if centre := drawable(scenario).get(key):
        factors = np.geomspace(0.25, 4, _STEPS) if key.startswith("controller.") else np.linspace(0.8, 1.2, _STEPS)
        values = np.clip(centre * factors, setting.low, setting.high)
    else:
        values = np.linspace(*(setting.slider or (setting.low, setting.high)), _STEPS)
    tidy = [round(n) if isinstance(value, int) else float(f"{n:.3g}") for n in values.tolist()]
    return sorted({min(max(n, setting.low), setting.high) for n in tidy})
