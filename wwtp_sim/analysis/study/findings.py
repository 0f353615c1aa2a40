"""The sentences, tables and plots of a study."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from wwtp_sim.analysis.reports import run
from wwtp_sim.analysis.reports.plot import HeatMap, Plot, Series, Style, line, rounded, spans_decades
from wwtp_sim.analysis.reports.table import Table, label_of, shown, with_unit
from wwtp_sim.analysis.study.cells import CHANCE, Cell, comparable, front, summarise, wilson
from wwtp_sim.analysis.study.plan import Study
from wwtp_sim.analysis.study.record import Record, trace_stride, traces_of
from wwtp_sim.core.arrays import Columns
from wwtp_sim.core.errors import InputError, SimulationError, unknown
from wwtp_sim.scenario.events import number
from wwtp_sim.simulation.batch import simulate


@dataclass(frozen=True)
class View:
    """What the reader has chosen to look at. None leaves the choice to the findings."""

    score: str | None = None  # what the heat map shows and the cells are ranked by
    against: str = "effort"  # what it is traded against
    allowed_h: float = 0.0  # out of permit, before a run counts as a violation
    cell: int | None = None  # whose bands are drawn

    def __post_init__(self) -> None:
        number("The time to a violation, in hours,", self.allowed_h, 0, 1e6)

    def check(self, study: Study) -> None:
        score = self.score or study.scenario.plant.tracking
        for name, known in ((score, score_labels(study)), (self.against, price_labels(study))):
            if name not in list(known):
                raise unknown("score", name, known)


def score_labels(study: Study) -> dict[str, str]:
    """What a heat map can show, the headline scores first."""
    plant = study.scenario.plant
    labels = {name: run.metric_label(plant, name) for name in (*run.headline_metrics(plant), *run.metrics_of(plant))}
    return labels | ({CHANCE: "Chance of a violation (%)"} if study.draws else {})


def price_labels(study: Study) -> dict[str, str]:
    """The scores that can be traded against another: of each, less is better."""
    prices = (*run.headline_metrics(study.scenario.plant), CHANCE)
    return {name: label for name, label in score_labels(study).items() if name in prices}


class Findings:
    def __init__(self, record: Record, view: View) -> None:
        self.record, self.study, self.view = record, record.study, view
        self.plant, self._labels = self.study.scenario.plant, score_labels(self.study)
        view.check(self.study)
        self.score = view.score or self.plant.tracking
        levels = [metric.name for metric in self.plant.metrics if metric.level]
        self.ranked_by = self.plant.tracking if self.score in levels else self.score
        self.against = next(name for name in (view.against, self.plant.tracking, "effort") if name != self.ranked_by)
        self.cells = summarise(record, view.allowed_h)
        self._fair = comparable(self.cells)
        self.front = front(self._fair, self.ranked_by, self.against)
        self._best = min(self._fair or self.cells, key=lambda cell: cell.rank(self.ranked_by, self.against))
        self.chosen = next((cell for cell in self.cells if cell.number == view.cell), self._best)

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
        if len(self._fair) > 1:
            sentences += [self._range()] if self.score != self.ranked_by else []
            sentences.append(self._headline())
            if study.draws and self.ranked_by != CHANCE:
                safest = min(self._fair, key=lambda cell: cell.rank(CHANCE, self.ranked_by, self.against))
                sentences.append(f"No cell had fewer violations than {study.cell_name(safest.number)}.")
        hours = self.view.allowed_h
        violation = f"out of permit for more than {hours:g} h" if hours else "out of permit at some time"
        if study.draws and (cell := self.chosen).tried:
            low, high = wilson(cell.violations, cell.tried)
            sentences.append(
                f"Chance of a violation with {study.cell_name(cell.number)}: {cell.scores[CHANCE]:.0f} % "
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
        against, score = self.against, self.ranked_by
        if len(self._fair) < 2 or not self.front:
            return None

        def points(label: str, cells: list[Cell], colour: str, style: Style) -> Series:
            x, y = ([cell.scores.get(name) for cell in cells] for name in (against, score))
            return Series(label, x, y, colour, style, names=[self.study.cell_name(cell.number) for cell in cells])

        best = {cell.number for cell in self.front}
        others = points("Beaten on both", [cell for cell in self._fair if cell.number not in best], "grey", "points")
        series = [others, points("Best trade-offs", self.front, "blue", "large")]
        log_x, log_y = (spans_decades([c.scores[n] for c in self._fair if n in c.scores]) for n in (against, score))
        return Plot("Trade-offs", self._labels[score], series, self._labels[against], log_x=log_x, log_y=log_y)

    def best_table(self) -> Table:
        return self._cell_table("Best trade-offs", self.front)

    def cell_table(self) -> Table:
        return self._cell_table("Cells", self.cells)

    def run_table(self) -> Table:
        units = self.study.units()
        rows = [[outcome.row.get(name) for name in units] for outcome in self.record.outcomes]
        return Table("Runs", [with_unit(name, unit) for name, unit in units.items()], rows)

    def bands_title(self) -> str:
        name = self.study.cell_name(self.chosen.number)
        return f"Bands over the draws of {name}" if self.study.draws else f"Bands over all runs, and {name}"

    def bands(self) -> list[Plot]:
        """With draws, across those of the chosen cell; without, across the whole sweep."""
        scenario, guided = self.study.scenario, run.guided_signals(self.plant)
        outcomes = self.record.of_cell(self.chosen.number) if self.study.draws else self.record.outcomes
        traces, own = traces_of(outcomes, len(guided)), self._own_run()
        if not len(traces):
            return []
        times = rounded(np.arange(0, scenario.samples, trace_stride(scenario), dtype=np.float64) * self.plant.sample_h)
        recorded = [runs[~np.isnan(runs).all(axis=1)] for runs in traces.swapaxes(0, 1)]  # by signal
        plots, varying = [], [len(runs) > 0 and (np.ptp(runs, axis=0) > 0).any() for runs in recorded]
        for (signal, guides), runs, varies in zip(guided, recorded, varying, strict=True):
            if not len(runs) or (any(varying) and not varies):  # such as the inflow in a sweep of tunings
                continue
            least, low, median, high, most = map(rounded, np.percentile(runs, [0, 5, 50, 95, 100], axis=0))
            series = [
                Series("All runs", times, most, "grey", "band", least),
                Series("5 to 95 %", times, high, signal.colour, "band", low),
                Series("Median", times, median, signal.colour),
            ]
            if signal.name in own:
                label = "Nominal" if self.study.draws else "This cell"
                series.append(line(label, own["time_h"], own[signal.name], "brown", "dot"))
                series += run.guide_lines(own, guides)
            plots.append(Plot(signal.label, signal.unit, series, marks=run.event_times(scenario)))
        return plots

    def _own_run(self) -> Columns:
        try:
            return simulate(self.study.scenario.with_settings(self.study.cell(self.chosen.number))).columns
        except (InputError, SimulationError):
            return {}

    def _headline(self) -> str:
        score, best = self.ranked_by, self._best
        name, figure = self.study.cell_name(best.number), self._figure(best, score)
        tied = sum(cell.rank(score) == best.rank(score) for cell in self._fair)
        if tied == 1:
            return f"{self._name(score)} is least with {name}: {figure}. Less is better."
        return (
            f"{self._name(score)} is least in {tied} of {len(self._fair)} cells alike: {figure}. "
            f"Among these, {self._name(self.against)} is least with {name}."
        )

    def _range(self) -> str:
        least, *_, most = sorted(self._fair, key=lambda cell: cell.rank(self.score))
        low, high = (f"{self.study.cell_name(c.number)}: {self._figure(c, self.score)}" for c in (least, most))
        spread = f"is least with {low}, and most with {high}"
        if least.rank(self.score) == most.rank(self.score):
            spread = f"is the same in every cell: {self._figure(least, self.score)}"
        return (
            f"{self._name(self.score)} {spread}. "
            f"Neither way is better, so the cells are ranked by {self._name(self.ranked_by)}."
        )

    def _name(self, score: str) -> str:
        return "Chance of a violation" if score == CHANCE else run.metrics_of(self.plant)[score].label

    def _figure(self, cell: Cell, score: str) -> str:
        unit = "%" if score == CHANCE else run.metrics_of(self.plant)[score].unit
        return f"{shown(cell.scores.get(score))} {unit}".rstrip()

    def _failures(self) -> list[str]:
        reasons = Counter(outcome.row["error"] for outcome in self.record.outcomes if "error" in outcome.row)
        if not reasons:
            return []
        return [f"Failed runs: {reasons.total()}. Each row says why, such as: {reasons.most_common(1)[0][0]}"]

    def _label(self, key: str) -> str:
        return label_of(key, self.study.declared)

    def _cell_table(self, title: str, cells: list[Cell]) -> Table:
        study, units = self.study, self.study.units()
        names = [*run.headline_metrics(self.plant), *([CHANCE] if study.draws else [])]
        names += [self.score] * (self.score not in names)
        header = [with_unit(self._label(key), units[key]) for key in study.sweep]
        header += [self._labels[name] for name in names] + ["Draws"] * bool(study.draws)
        rows = [
            [*study.cell(cell.number).values(), *map(cell.scores.get, names), *[cell.tried] * bool(study.draws)]
            for cell in cells
        ]
        return Table(title, header, rows)
