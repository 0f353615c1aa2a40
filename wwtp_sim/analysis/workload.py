"""How much computing a run takes, so that the pages can state their limits before they start."""

import math

from wwtp_sim.core.plant import Plant

# In samples of the Manresa plant, under each plant's slowest controller. BSM1 also warms up before a run.
_SAMPLE_WORK = {"reduced-asm1": 2, "nitrogen": 20}
_START_WORK = {"bsm1": 10_000}
_STUDY_WORK, _COMPARED_RUN_WORK = 5_000_000, 150_000  # about five minutes, and ten seconds, of one core
MOST_RUNS = 5000


def most_runs(plant: type[Plant], samples: int) -> int:
    """The largest study that the page takes, of runs this long."""
    work = samples * _SAMPLE_WORK.get(plant.kind, 1) + _START_WORK.get(plant.kind, 0)
    return min(_STUDY_WORK // max(work, 1), MOST_RUNS)


def longest_h(plant: type[Plant]) -> int:
    """The longest run that the pages compare or study."""
    return math.floor(_COMPARED_RUN_WORK / _SAMPLE_WORK.get(plant.kind, 1) * plant.sample_h + 1e-6)
