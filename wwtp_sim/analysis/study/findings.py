"""The sentences, tables and plots of a study."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from wwtp_sim.analysis.reports import run
from wwtp_sim.analysis.reports.plot import HeatMap, Plot, Series, line, rounded, spans_decades
from wwtp_sim.analysis.reports.table import Table, assignments, label_of, shown, with_unit
from wwtp_sim.analysis.study.cells import CHANCE, Cell, comparable, front, summarise, wilson
from wwtp_sim.analysis.study.outcome import trace_stride
from wwtp_sim.analysis.study.plan import Study
from wwtp_sim.analysis.study.record import Record, traces_of
from wwtp_sim.core.arrays import Columns
from wwtp_sim.core.errors import InputError, SimulationError, unknown
from wwtp_sim.scenario.events import number
from wwtp_sim.simulation.batch import simulate


@dataclass(frozen=True)
class View:
    """What the reader has chosen to look at. None leaves the choice to the findings."""

    score: str | None = None  # of the heat map
    against: str = "effort"  # what the tracking error is traded against
    allowed_h: float = 0.0  # out of permit, before a run counts as a violation
    cell: int | None = None  # whose bands are drawn

    def __post_init__(self) -> None:
        number("The time to a violation, in hours,", self.allowed_h, 0, 1e6)


def score_labels(study: Study) -> dict[str, str]:
    """What a heat map can show, the headline scores first."""
    plant = study.scenario.plant
    labels = {name: run.metric_label(plant, name) for name in (*run.headline_metrics(plant), *run.metrics_of(plant))}
    return labels | ({CHANCE: "Chance of a violation (%)"} if study.draws else {})


def price_labels(study: Study) -> dict[str, str]:
    """The scores that can be traded against the tracking error: of each, less is better."""
    prices = (*run.headline_metrics(study.scenario.plant)[1:], CHANCE)
    return {name: label for name, label in score_labels(study).items() if name in prices}


def cell_name(study: Study, cell: int) -> str:
    return assignments(study.cell(cell), run.settings_of(study.scenario.plant)) or "the scenario as it is"


class Findings:
    def __init__(self, record: Record, view: View) -> None:
        self.record, self.study, self.view = record, record.study, view
        self.plant, self._labels = self.study.scenario.plant, score_labels(self.study)
        self.score = view.score or self.plant.tracking
        for name, known in ((self.score, self._labels), (view.against, price_labels(self.study))):
            if name not in list(known):
                raise unknown("score", name, known)
        self.cells = summarise(record, view.allowed_h)
        self._fair = comparable(self.cells)
        self._front = front(self._fair, self.plant.tracking, view.against)
        safest = min(self._fair or self.cells, key=self._risk)
        self.chosen = next((cell for cell in self.cells if cell.number == view.cell), safest)
        self.safest = safest if self._fair else None

    def summary(self) -> list[str]:
        study, done = self.study, len(self.record.outcomes)
        count = f"{done} runs" if done == study.runs else f"The first {done} of {study.runs} runs"
        sentences = [f"{count} of “{study.scenario.title or 'an unnamed run'}”. {run.summary(study.scenario)}"]
        if study.draws:
            drawn = "".join(f"{self._label(key)} ±{percent:g} %, " for key, percent in study.spread.items())
            sentences.append(f"Each cell meets the same {study.draws} draws, spread evenly: {drawn}a new seed.")
        return sentences + study.remarks() + self._failures()

    def verdict(self) -> list[str]:
        study, sentences = self.study, []
        if self.safest and len(self._fair) > 1:
            closest = min(self._fair, key=lambda cell: cell.scores.get(self.plant.tracking, np.inf))
            metric = run.metrics_of(self.plant)[self.plant.tracking]
            figure = f"{shown(closest.scores.get(metric.name))} {metric.unit}".rstrip()
            sentences.append(f"{metric.label} is least with {cell_name(study, closest.number)}: {figure}.")
            if study.draws:
                sentences.append(f"No cell had fewer violations than {cell_name(study, self.safest.number)}.")
        violation = "out of permit " + (
            f"for more than {hours:g} h" if (hours := self.view.allowed_h) else "at some time"
        )
        if study.draws and (cell := self.chosen).tried:
            low, high = wilson(cell.violations, cell.tried)
            sentences.append(
                f"Chance of a violation with {cell_name(study, cell.number)}: {cell.scores[CHANCE]:.0f} % "
                f"({cell.violations} of {cell.tried} draws were {violation}; 95 % interval {low:.0f} to {high:.0f} %)."
            )
        elif tried := sum(cell.tried for cell in self.cells):
            sentences.append(f"{sum(cell.violations for cell in self.cells)} of {tried} runs were {violation}.")
        return sentences

    def heat_map(self) -> HeatMap | None:
        """The first key runs across and the second up."""
        study = self.study
        if len(study.sweep) not in (1, 2):
            return None
        scores: list[Any] = [cell.scores.get(self.score) for cell in self.cells]
        grid = np.array(scores + [None] * (study.cells - len(scores))).reshape(study.shape[0], -1).T
        labels = [with_unit(self._label(key), study.units()[key]) for key in study.sweep]
        ticks = [[shown(value, 6) for value in values] for values in study.sweep.values()]
        title = self._labels[self.score] + (", mean of the draws" if study.draws and self.score != CHANCE else "")
        return HeatMap(title, labels[0], [*labels, ""][1], ticks[0], [*ticks, [""]][1], grid.tolist())

    def trade_offs(self) -> Plot | None:
        against, tracking = self.view.against, self.plant.tracking
        if len(self._fair) < 2 or not self._front:
            return None

        def points(label: str, cells: list[Cell], colour: str, style: Any) -> Series:
            x, y = ([cell.scores.get(name) for cell in cells] for name in (against, tracking))
            return Series(label, x, y, colour, style, names=[cell_name(self.study, cell.number) for cell in cells])

        best = {cell.number for cell in self._front}
        others = points("Beaten on both", [cell for cell in self._fair if cell.number not in best], "grey", "points")
        series = [others, points("Best trade-offs", self._front, "blue", "large")]
        log_x, log_y = (spans_decades([c.scores[n] for c in self._fair if n in c.scores]) for n in (against, tracking))
        return Plot("Trade-offs", self._labels[tracking], series, self._labels[against], log_x=log_x, log_y=log_y)

    def best_table(self) -> Table:
        return self._cell_table("Best trade-offs", self._front)

    def cell_table(self) -> Table:
        return self._cell_table("Cells", self.cells)

    def run_table(self) -> Table:
        units = self.study.units()
        rows = [[outcome.row.get(name) for name in units] for outcome in self.record.outcomes]
        return Table("Runs", [with_unit(name, unit) for name, unit in units.items()], rows)

    def bands_title(self) -> str:
        name = cell_name(self.study, self.chosen.number)
        return f"Bands over the draws of {name}" if self.study.draws else f"Bands over all runs, and {name}"

    def bands(self) -> list[Plot]:
        """With draws, across those of the chosen cell; without, across the whole sweep."""
        scenario, guided = self.study.scenario, run.guided_signals(self.plant)
        outcomes = self.record.of_cell(self.chosen.number) if self.study.draws else self.record.outcomes
        traces, own = traces_of(outcomes, len(guided)), self._own_run()
        if not len(traces):
            return []
        times = rounded(np.arange(0, scenario.samples, trace_stride(scenario), dtype=np.float64) * self.plant.sample_h)
        plots, varying = [], np.ptp(traces, axis=0).any(axis=1)
        for index, (signal, guides) in enumerate(guided):
            if varying.any() and not varying[index]:  # such as the inflow in a sweep of tunings
                continue
            least, low, median, high, most = map(rounded, np.percentile(traces[:, index], [0, 5, 50, 95, 100], axis=0))
            series = [
                Series("All runs", times, most, "grey", "band", least),
                Series("5 to 95 %", times, high, signal.colour, "band", low),
                Series("Median", times, median, signal.colour),
            ]
            if own:
                label = "Nominal" if self.study.draws else "This cell"
                series.append(line(label, own["time_h"], own[signal.name], "brown", "dot"))
                series += [run.guide_line(own, guide) for guide in guides if guide.name in own]
            plots.append(Plot(signal.label, signal.unit, series, marks=run.event_times(scenario)))
        return plots

    def _own_run(self) -> Columns:
        try:
            return simulate(self.study.scenario.with_settings(self.study.cell(self.chosen.number))).columns
        except (InputError, SimulationError):
            return {}

    def _risk(self, cell: Cell) -> tuple[float, float]:
        chance = cell.scores.get(CHANCE, np.inf) if self.study.draws else 0.0
        return chance, cell.scores.get(self.plant.tracking, np.inf)

    def _failures(self) -> list[str]:
        reasons = Counter(outcome.row["error"] for outcome in self.record.outcomes if "error" in outcome.row)
        if not reasons:
            return []
        return [f"Failed runs: {reasons.total()}. Each row says why, such as: {reasons.most_common(1)[0][0]}"]

    def _label(self, key: str) -> str:
        return label_of(key, run.settings_of(self.plant))

    def _cell_table(self, title: str, cells: list[Cell]) -> Table:
        study, units = self.study, self.study.units()
        names = [*run.headline_metrics(self.plant), *([CHANCE] if study.draws else [])]
        header = [with_unit(self._label(key), units[key]) for key in study.sweep]
        header += [self._labels[name] for name in names] + ["Draws"] * bool(study.draws)
        rows = [
            [*study.cell(cell.number).values(), *map(cell.scores.get, names), *[cell.tried] * bool(study.draws)]
            for cell in cells
        ]
        return Table(title, header, rows)
