"""Whether the first hours decide a comparison. A plot hardly shows them, so it then seems to contradict the scores."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.metrics import Metric, Totals
from wwtp_sim.scenario.events import sample_at
from wwtp_sim.scenario.scenario import Scenario

_LONGEST, _HEAVY = 1 / 10, 1 / 3  # shares of the run, and of a score
_LEAST_SCORE = 1e-6  # of less, the shares are those of rounding


@dataclass(frozen=True)
class StartUp:
    """Each mapping is by run."""

    metric: Metric
    end_h: float
    shares: dict[str, float]  # of the score, gathered until then
    later: dict[str, float]  # the score of the rest of the run
    accrued: dict[str, Array]  # at each sample, the part of the score gathered so far


def heavy_start_up(conditions: Scenario, runs: Mapping[str, Columns], judged: Collection[str]) -> StartUp | None:
    """The start-up, if any of the whole runs that are `judged` gathers over a third of its tracking error in it.

    It is the first tenth of the run, and ends sooner where the conditions change.
    """
    plant, samples = conditions.plant, conditions.samples
    metric = next((each for each in plant.metrics if each.name == plant.tracking), None)
    changes = [sample_at(event.at_h, plant.sample_h) for event in conditions.events]
    end = min([int(_LONGEST * samples), *filter(None, changes)])
    left_out = 0 < sample_at(conditions.score_from_h, plant.sample_h) < samples
    if metric is None or metric.over == "max" or left_out or not end:
        return None

    def score(columns: Columns, first: int) -> float:
        totals = Totals([metric], plant.sample_h)
        totals.add({name: values[first:] for name, values in columns.items()})
        return totals.values().get(metric.name, np.nan)

    shares, accrued = {}, {}
    for label in judged:
        columns = runs[label]
        sums = np.cumsum(metric.term(columns) * (columns[metric.weight] if metric.weight else 1))
        whole, gathered = score(columns, 0), sums / (sums[-1] or 1)
        shares[label], accrued[label] = gathered.item(end - 1) * (whole > _LEAST_SCORE), whole * gathered
    if not any(share > _HEAVY for share in shares.values()):
        return None
    later = {label: score(columns, end) for label, columns in runs.items()}
    return StartUp(metric, end * plant.sample_h, shares, later, accrued)
