"""What a study varies and draws unless it is told otherwise."""

from collections.abc import Collection
from typing import Any

import numpy as np

from wwtp_sim.analysis.study.plan import drawable
from wwtp_sim.scenario.changes import declared_settings
from wwtp_sim.scenario.scenario import Scenario

# Assumed, in ± %: rates and settling are known less well than yields, and the load least of all.
_PARAMETER_SPREAD = {"mu": 10, "mu_h": 10, "mu_a": 10, "k_s": 10, "nnr": 10, "v_0": 10, "growth_yield": 5, "y_h": 5}
_LEVEL_SPREAD = 20
_STEPS = 5

_H_BY_A_R = {"horizon": [1, 2, 3, 4, 6, 12, 24, 48], "a_r_x": [0.5, 0.7, 0.8, 0.9, 0.96, 0.99]}
_GPC = {"horizon": [5, 10, 20, 50, 100], "move_weight": [0.001, 0.01, 0.1, 1, 10]}
_OXYGEN_MPC = {"horizon": [5, 15, 30, 60], "move_weight": [0.00001, 0.0001, 0.001, 0.01]}
_EXAMPLES: dict[tuple[str, str], dict[str, Any]] = {
    ("manresa", "fmbpc"): _H_BY_A_R,
    ("manresa", "fmbpc-clp"): _H_BY_A_R,
    ("manresa", "pi"): {"kp": [0.5, 1, 2, 5, 10, 20], "ki": [0.03, 0.1, 0.3, 1, 3]},
    ("reduced-asm1", "ts-gpc"): _GPC,
    ("reduced-asm1", "ts-agpc"): _GPC,
    ("reduced-asm1", "ts-agpc2"): _GPC,
    ("reduced-asm1", "pid"): {"kp": [10, 40, 80, 170], "ki": [1, 4, 10, 20]},
    ("bsm1", "pi"): {"gain": [10, 25, 50, 100], "integral_time": [0.001, 0.002, 0.005, 0.01]},
    ("bsm1", "dmc"): _OXYGEN_MPC,
    ("bsm1", "fuzzy-mpc"): _OXYGEN_MPC,
    ("nitrogen", "two-layer"): {"limits.nh_max": [2, 2.5, 3, 3.5, 4], "smoothing": [1, 10, 100]},
    ("nitrogen", "one-layer"): {"setpoints.o_2": [0.5, 1, 1.5, 2, 3], "energy_weight": [0, 0.00001, 0.00003]},
}


def default_spread(scenario: Scenario, swept: Collection[str] = ()) -> dict[str, float]:
    """The plant's growth and settling, and the influent's mean levels."""
    spread = {f"plant.{name}": percent for name, percent in _PARAMETER_SPREAD.items()}
    spread |= {key: _LEVEL_SPREAD for key in scenario.plant.automatic(scenario.config) if key.startswith("influent.")}
    known = drawable(scenario)
    return {key: percent for key, percent in spread.items() if key in known and key not in swept}


def example_sweep(scenario: Scenario) -> dict[str, list[Any]]:
    """The two settings that matter most to the scenario's controller, or else its first two."""
    config = scenario.config
    if example := _EXAMPLES.get((config.plant_kind, config.controller_kind)):
        return {name if "." in name else f"controller.{name}": values for name, values in example.items()}
    declared = declared_settings(config.plant_kind, config.controller_kind)
    keys = [key for key in declared if key.startswith("controller.") and declared[key].low is not None]
    keys.sort(key=lambda key: (bool(declared[key].section), declared[key].blank is not None))
    return {key: suggested_values(scenario, key) for key in keys[:2]}


def suggested_values(scenario: Scenario, key: str) -> list[Any]:
    """Every choice; or numbers around the present one; or, if there is none, across the slider."""
    config = scenario.config
    setting, value = declared_settings(config.plant_kind, config.controller_kind)[key], config.flat()[key]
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
