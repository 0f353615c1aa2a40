"""The table, the plots and the files of a comparison."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from wwtp_sim.analysis.comparison.contest import FORESIGHT, Outcome
from wwtp_sim.analysis.conditions import without_controller_events
from wwtp_sim.analysis.reports import run
from wwtp_sim.analysis.reports.document import Attachment, Block, Heading, report
from wwtp_sim.analysis.reports.plot import Plot, Style, line
from wwtp_sim.analysis.reports.sheets import csv_file, xlsx_file
from wwtp_sim.analysis.reports.table import Table, assignments, with_unit
from wwtp_sim.core.errors import unknown
from wwtp_sim.core.signals import Signal
from wwtp_sim.scenario.scenario import Scenario

FORMS = ("html", "csv", "xlsx")
_LOOKS: tuple[tuple[str, Style], ...] = (("blue", "solid"), ("orange", "dash"), ("green", "dot"), ("purple", "dashdot"))
_FORESIGHT_LOOK: tuple[str, Style] = ("brown", "solid")
_NO_ERROR = 0.01  # (mg/l)² a sample: a multiple of less would only compare rounding


def summary(conditions: Scenario) -> str:
    return (
        f"{conditions.plant.label}, {run.extent(conditions)}. The influent, set-points, limits and faults are "
        f"those of “{conditions.title or 'an unnamed run'}”, the same for all."
    )


def stops(outcomes: Sequence[Outcome]) -> list[str]:
    return [f"“{outcome.label}” has no figures. {outcome.stopped}" for outcome in outcomes if outcome.stopped]


def score_table(outcomes: Sequence[Outcome]) -> Table:
    plant = outcomes[0].result.scenario.plant
    names = run.headline_metrics(plant)
    header = ["Controller", *(run.metric_label(plant, name) for name in names)]
    rows = [[outcome.label, *(_score(outcome, name) for name in names)] for outcome in outcomes]
    best = outcomes[-1]
    least = _score(best, plant.tracking)
    if best.label == FORESIGHT and least is not None and least > _NO_ERROR * best.result.scenario.samples:
        header.insert(2, "Error over foresight's (×)")
        for row, outcome in zip(rows, outcomes, strict=True):
            error = _score(outcome, plant.tracking)
            row.insert(2, None if error is None else error / least)
    return Table("Scores", header, rows)


def all_metrics(outcomes: Sequence[Outcome]) -> Table:
    metrics = run.metrics_of(outcomes[0].result.scenario.plant).values()
    rows = [[with_unit(m.label, m.unit), *(_score(outcome, m.name) for outcome in outcomes)] for m in metrics]
    return Table("All figures", ["Figure", *(outcome.label for outcome in outcomes)], rows)


def plots(outcomes: Sequence[Outcome], conditions: Scenario) -> list[Plot]:
    drawn = [outcome for outcome in outcomes if len(outcome.result.columns["time_h"])]
    guided = run.guided_signals(conditions.plant) if drawn else []
    return [
        _plot(drawn, signal, guides, run.event_times(without_controller_events(conditions)))
        for signal, guides in guided
    ]


def file(
    outcomes: Sequence[Outcome],
    conditions: Scenario,
    remarks: Sequence[str],
    form: str,
    progress: Callable[[float], None] = lambda share: None,
) -> tuple[str, bytes]:
    """Its name and its content."""
    notes = [summary(conditions), *stops(outcomes), *remarks]
    scores = [score_table(outcomes), all_metrics(outcomes), _controllers(outcomes)]
    causes = [
        run.event_table(without_controller_events(conditions)),
        run.settings_table(conditions, ("influent", "setpoints", "limits")),
    ]
    match form:
        case "csv":
            return "comparison.csv", csv_file(_samples(outcomes))
        case "xlsx":
            about = Table("About", ["Remark"], [[note] for note in notes])
            return "comparison.xlsx", xlsx_file([*scores, _samples(outcomes), *causes, about], progress)
        case "html":
            blocks: list[Block] = [*notes, scores[0], Heading("Plots"), *plots(outcomes, conditions), *scores[1:]]
            return "comparison-report.html", report(
                "Comparison of controllers", [*blocks, *causes, *_replays(outcomes)]
            )
    raise unknown("format", form, FORMS)


def _score(outcome: Outcome, name: str) -> float | None:
    """Sums over a run that stopped early would flatter it."""
    return None if outcome.stopped else outcome.result.metrics.get(name)


def _plot(outcomes: Sequence[Outcome], signal: Signal, guides: list[Signal], marks: list[float]) -> Plot:
    """What is the same in all runs, such as the inflow, is drawn once."""
    runs = [outcome.result.columns for outcome in outcomes]
    longest = max(runs, key=lambda columns: len(columns["time_h"]))

    def shared(name: str) -> bool:
        return all(name in c and np.array_equal(c[name], longest[name][: len(c[name])], equal_nan=True) for c in runs)

    series = []
    if shared(signal.name):
        series.append(replace(run.signal_line(longest, signal), label="The same for all"))
    else:
        for place, (label, result, _) in enumerate(outcomes):
            look = _FORESIGHT_LOOK if label == FORESIGHT else _LOOKS[place]
            series.append(line(label, result.columns["time_h"], result.columns[signal.name], *look))
    series += [run.guide_line(longest, guide) for guide in guides if guide.name in longest and shared(guide.name)]
    return Plot(signal.label, signal.unit, series, marks=marks)


def _controllers(outcomes: Sequence[Outcome]) -> Table:
    rows = []
    for label, result, _ in outcomes:
        config, events = result.scenario.config, result.scenario.events
        declared = run.settings_of(result.scenario.plant)
        own = [event for event in events if event.key.startswith("controller.")]
        changes = [f"{event.at_h:g} h: {assignments({event.key: event.value}, declared)}" for event in own]
        later = "; ".join(changes) if len(changes) <= 20 else f"{len(changes)} changes, listed in its scenario"
        start = assignments(config.controller.plain(), config.controller.declared())
        rows.append([label, config.controller_kind, start, later or "none"])
    return Table("Controllers", ["Controller", "Kind", "Settings at the start", "Later changes"], rows)


def sampled_signals(outcomes: Sequence[Outcome]) -> list[str]:
    plant, runs = outcomes[0].result.scenario.plant, [outcome.result.columns for outcome in outcomes]
    return ["time_h", *(signal.name for signal in plant.signals if any(signal.name in c for c in runs))]


def _samples(outcomes: Sequence[Outcome]) -> Table:
    """The plant's own signals, one run below the other."""
    plant, runs = outcomes[0].result.scenario.plant, [outcome.result.columns for outcome in outcomes]
    names = sampled_signals(outcomes)
    units, rows = run.column_units(plant), []
    for outcome, columns in zip(outcomes, runs, strict=True):
        blank = np.full(len(columns["time_h"]), np.nan)
        rows += [[outcome.label, *row] for row in np.column_stack([columns.get(n, blank) for n in names]).tolist()]
    return Table("Samples", ["controller", *(with_unit(name, units[name]) for name in names)], rows)


def _replays(outcomes: Sequence[Outcome]) -> list[Block]:
    blocks: list[Block] = [Heading("The scenarios that replay it"), "Open one on the Saved page, or with wwtp-sim run."]
    for place, (label, result, _) in enumerate(outcomes, start=1):
        blocks += [f"{label}:", Attachment(f"scenario-{place}.toml", result.scenario.to_toml(), folded=place > 1)]
    return blocks
