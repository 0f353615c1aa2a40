"""How much computing a run takes, so that the pages can state their limits before they start."""

import math

from wwtp_sim.core.plant import Plant
from wwtp_sim.scenario.scenario import Scenario

# In the unit of `Plant.sample_work`.
_STUDY_WORK, _COMPARED_RUN_WORK = 5_000_000, 150_000  # about five minutes, and ten seconds, of one core
_CELL_WORK = {"xlsx": 0.4, "csv": 0.03, "csv-units": 0.03}
_BRIEF_WORK = 50_000  # about three seconds
MOST_RUNS = 5000


def most_runs(scenario: Scenario) -> int:
    """The largest study that the page takes, of runs like this one."""
    return min(_STUDY_WORK // max(_work(scenario), 1), MOST_RUNS)


def longest_h(plant: Plant) -> int:
    """The longest run that the pages compare or study."""
    return math.floor(_COMPARED_RUN_WORK / plant.sample_work * plant.sample_h + 1e-6)


def is_long_export(scenario: Scenario, form: str, columns: int, runs: int = 1) -> bool:
    writing = scenario.samples * columns * _CELL_WORK.get(form, 0)
    return runs * (_work(scenario) + writing) > _BRIEF_WORK


def _work(scenario: Scenario) -> int:
    plant = scenario.plant
    slowest = max(plant.controller(kind).work for kind in scenario.controller_kinds)
    return scenario.samples * plant.sample_work * slowest + plant.start_work
