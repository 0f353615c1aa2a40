"""What the runs of each cell come to: means, the chance of a violation, and the best trade-offs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from wwtp_sim.analysis.reports.run import metrics_of
from wwtp_sim.analysis.study.record import Outcome, Record

CHANCE = "chance"  # beside the metrics' names
_Z_95 = 1.959964


@dataclass(frozen=True)
class Cell:
    number: int
    runs: int  # that have finished, in whatever way
    failed: int
    tried: int  # runs that were not refused
    violations: int
    scores: dict[str, float]  # means over the runs that did not fail, and the chance of a violation in %
    worst_run: int  # by its number in the study

    def rank(self, *names: str) -> tuple[float, ...]:
        """These scores, to sort by. Means that differ by rounding alone are equal."""
        return tuple(float(f"{self.scores.get(name, math.inf):.12g}") for name in names)


def summarise(record: Record, allowed_h: float) -> list[Cell]:
    """A run violates if it is out of permit for more than `allowed_h`, or stops because the plant is lost."""
    begun = math.ceil(len(record.outcomes) / record.study.runs_per_cell)
    return [_cell(record, number, allowed_h) for number in range(begun)]


def _cell(record: Record, number: int, allowed_h: float) -> Cell:
    plant, outcomes = record.study.scenario.plant, record.of_cell(number)
    sound = [outcome.row for outcome in outcomes if "error" not in outcome.row]
    tried = [outcome.row for outcome in outcomes if not outcome.refused]
    violations = sum("error" in row or row["hours_over_limit"] > allowed_h + 1e-9 for row in tried)
    scores = {CHANCE: 100 * violations / len(tried)} if tried else {}
    for name in metrics_of(plant):
        if known := [row[name] for row in sound if row.get(name) is not None]:
            scores[name] = fmean(known)

    def badness(outcome: Outcome) -> tuple[bool, bool, float, float]:
        row = outcome.row
        return not outcome.refused, "error" in row, row.get("hours_over_limit") or 0, row.get(plant.tracking) or 0

    worst = number * record.study.runs_per_cell + outcomes.index(max(outcomes, key=badness))
    return Cell(number, len(outcomes), len(outcomes) - len(sound), len(tried), violations, scores, worst)


def comparable(cells: Sequence[Cell]) -> list[Cell]:
    """Means compare fairly only over the same draws, so not those of a cell that is unfinished or lost a run."""
    return [cell for cell in cells if cell.runs == cells[0].runs and not cell.failed]


def front(cells: Sequence[Cell], one: str, other: str) -> list[Cell]:
    """The cells that no other beats in one score without losing in the other, from the least `one` up."""
    best: list[Cell] = []
    scored = (cell for cell in cells if one in cell.scores and other in cell.scores)
    for cell in sorted(scored, key=lambda cell: cell.rank(one, other)):
        if not best or cell.rank(other) < best[-1].rank(other):
            best.append(cell)
    return best


def wilson(hits: int, tries: int) -> tuple[float, float]:
    """The 95 % interval of a chance, in %. It stays honest at 0 hits and at all."""
    centre = hits + _Z_95**2 / 2
    reach = _Z_95 * math.sqrt(hits * (tries - hits) / tries + _Z_95**2 / 4)
    low, high = (100 * end / (tries + _Z_95**2) for end in (centre - reach, centre + reach))
    return max(low, 0.0), min(high, 100.0)
