"""Several controllers under the same conditions: who takes part, the runs, and their tables, plots and files."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import orjson

from wwtp_sim.analysis.conditions import differences, with_controller_of, with_tuning, without_controller_events
from wwtp_sim.analysis.exports import small_sheet_cells, split_progress
from wwtp_sim.analysis.reports import run
from wwtp_sim.analysis.reports.document import Attachment, Block, Heading, Verdict, report
from wwtp_sim.analysis.reports.plot import Plot, Style, line
from wwtp_sim.analysis.reports.sheets import csv_file, xlsx_file
from wwtp_sim.analysis.reports.table import Table, assignments, with_unit
from wwtp_sim.analysis.start_up import StartUp, heavy_start_up
from wwtp_sim.analysis.verdict import leaders, names, verdict, words_for
from wwtp_sim.analysis.workload import is_long_export
from wwtp_sim.catalog import capability, kinds_with
from wwtp_sim.core.controller import External
from wwtp_sim.core.errors import InputError, SimulationError, unknown
from wwtp_sim.core.plant import Plant
from wwtp_sim.core.settings import Setting
from wwtp_sim.core.signals import Signal
from wwtp_sim.fuzzy.model import AUTO
from wwtp_sim.jobs.pool import Json, Progress
from wwtp_sim.scenario.changes import every_setting
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.batch import Result, as_far_as_it_goes
from wwtp_sim.simulation.models import with_models
from wwtp_sim.simulation.program import moves_end_h

FEWEST, MOST = 2, 5
FORESIGHT = "Foresight"
FORMS = ("html", "csv", "xlsx")
_KEPT = "comparison.json"
_LOOKS: tuple[tuple[str, Style], ...] = (
    ("blue", "solid"),
    ("orange", "dash"),
    ("green", "dot"),
    ("purple", "dashdot"),
    ("sky", "dash"),
)
_FORESIGHT_LOOK: tuple[str, Style] = ("brown", "solid")
_NO_ERROR = 0.01  # (mg/l)² a sample: a multiple of less would only compare rounding
_NAMED_CHANGES = 2  # more would make a label too long for a legend


class Entry(NamedTuple):
    label: str
    scenario: Scenario  # the shared conditions, under this entry's controller
    running: bool = False  # in the control room


class Outcome(NamedTuple):
    label: str
    result: Result
    stopped: str = ""  # why the run ended early
    running: bool = False

    def score(self, name: str) -> float | None:
        """Sums over a run that stopped early would flatter it."""
        return None if self.stopped else self.result.metrics.get(name)


@dataclass(frozen=True)
class Offer:
    """A controller's preset, or its defaults if it has none."""

    label: str
    kind: str
    tuning: dict[str, Any]  # every setting of the controller
    declared: Mapping[str, Setting]
    note: str = ""
    rival: bool = False

    def tuned(self, changes: Mapping[str, Any]) -> Json:
        """A contender, as `enter` takes it, named after what was changed."""
        changed = {name: value for name, value in changes.items() if value != self.tuning.get(name)}
        label = f"{self.label} with {assignments(changed, self.declared)}" if changed else self.label
        return {"label": label, "kind": self.kind, "tuning": self.tuning | changed}


def offers(plant: Plant) -> list[Offer]:
    found = []
    for controller in plant.laws:
        kind = controller.kind
        declared = controller.Tuning.declared()  # those that go with a plant's size and layout are left as they are
        defaults = {name: value for name, value in controller.Tuning().plain().items() if not declared[name].relative}
        presets = [
            Offer(p.label, kind, defaults | dict(p.settings), declared, p.note, p.rival) for p in controller.presets
        ]
        found += presets or [Offer(controller.label, kind, defaults, declared, "With its default settings.")]
    return found


def running_contender(present: Scenario) -> Json:
    """The controller of a scenario without events, named after the preset that it is, or is nearest to.

    A user's program has no tuning, so for that `present` is the whole run, with its moves.
    """
    config, tuning = present.config, present.config.controller.plain()
    if present.external_spans():
        return {"label": f"{External.label} (running)", "scenario": present.to_dict(), "running": True}

    def changes(offer: Offer) -> dict[str, Any]:
        fixed = {name: value for name, value in offer.tuning.items() if (name, value) != ("model", AUTO)}
        return {name: tuning[name] for name, value in fixed.items() if tuning.get(name, value) != value}

    label = f"{present.plant.controller(config.controller_kind).label}, your tuning"
    alike = [offer for offer in offers(present.plant) if offer.kind == config.controller_kind]
    nearest = min(alike, key=lambda offer: len(changes(offer)))
    if len(changes(nearest)) <= _NAMED_CHANGES:
        label = nearest.tuned(changes(nearest))["label"]
    return {"label": f"{label} (running)", "scenario": present.to_dict(), "running": True}


def enter(conditions: Scenario, contenders: Sequence[Json]) -> tuple[list[Entry], list[str]]:
    """The entries, and remarks on them. A contender has a `label`, and a `kind` and `tuning` or a whole `scenario`."""
    if not FEWEST <= len(contenders) <= MOST:
        raise InputError(f"A comparison takes {FEWEST} to {MOST} controllers, not {len(contenders)}.")
    entries: list[Entry] = []
    remarks = []
    for place, contender in enumerate(contenders, start=1):
        label, running = contender["label"], contender.get("running", False)
        while label in (FORESIGHT, *(entry.label for entry in entries)):
            label += f" ({place})"
        try:
            if "scenario" in contender:
                donor = Scenario.from_dict(contender["scenario"])
                scenario = with_controller_of(conditions, donor)
                if (donor.moves or not running) and (keys := differences(conditions, donor)):
                    listed = ", ".join(keys[:6]) + (", …" if len(keys) > 6 else "")
                    remarks.append(f"“{label}” was run under other conditions ({listed}); only its controller is used.")
            else:
                scenario = with_tuning(conditions, contender["kind"], contender["tuning"])
            scenario = with_models(scenario)
        except InputError as error:
            raise InputError(f"“{label}”: {error}") from None
        entries.append(Entry(label, replace(scenario, title=label[:200], description=""), running))
    twins = [entry for entry in entries if any(_repeats(entry, other) for other in entries)]
    if twins and len(entries) - len(twins) >= FEWEST:
        entries = [entry for entry in entries if entry not in twins]
        remarks.append(f"The running controller is the same as {names(twin.label for twin in twins)}, and stands once.")
    return entries, remarks


def _repeats(entry: Entry, running: Entry) -> bool:
    """Whether the two differ in their names alone, and the second is the running controller."""
    if entry.running or not running.running:
        return False
    return replace(entry.scenario, title=running.scenario.title).to_dict() == running.scenario.to_dict()


def with_foresight(entries: list[Entry], conditions: Scenario) -> tuple[list[Entry], list[str]]:
    """The entries and, last, the yardstick, for the plant that has one; and a remark on it."""
    if conditions.plant.kind not in kinds_with("foresight"):
        return entries, []
    yardstick = capability(conditions.plant.kind, "foresight")
    try:
        return [*entries, Entry(FORESIGHT, yardstick.foresight(conditions))], [yardstick.CAVEAT]
    except (InputError, SimulationError) as error:
        return entries, [f"There is no foresight run. {error}"]


def run_entries(entries: Sequence[Entry], progress: Progress) -> list[Outcome]:
    outcomes = []
    for done, (label, scenario, running) in enumerate(entries):

        def report(share: float, done: int = done, label: str = label) -> None:
            progress((done + share) / len(entries), f"Running {label}")

        outcomes.append(Outcome(label, *as_far_as_it_goes(scenario, report), running))
    return outcomes


class Findings:
    def __init__(self, conditions: Scenario, outcomes: Sequence[Outcome]) -> None:
        self.conditions, self.plant = without_controller_events(conditions), conditions.plant
        self.outcomes, self.runs = outcomes, [outcome.result.columns for outcome in outcomes]
        recorded = [name for name in self.plant.signal if any(name in columns for columns in self.runs)]
        self.sampled = ["time_h", *recorded]  # the plant's own signals
        self.finished = [each for each in outcomes if not each.stopped and each.label != FORESIGHT]
        whole = {each.label: each.result.columns for each in outcomes if not each.stopped}
        self.start_up = heavy_start_up(self.conditions, whole, [each.label for each in self.finished])

    def verdict(self) -> str:
        """On the controllers alone: foresight is none."""
        scores = {each.label: each.result.metrics for each in self.finished}
        declared, clauses = run.metrics_of(self.plant), []
        goal, *prices = (declared[name] for name in run.headline_metrics(self.plant))
        if start := self.start_up:
            later = leaders({label: {goal.name: start.later[label]} for label in scores}, goal)
            if not set(later) & set(leaders(scores, goal)):
                who = f"{names(later)} {'is' if len(later) == 1 else 'are'}"
                clauses.append(f"but the start-up decides that, and after the first {start.end_h:.3g} h {who} best")
        if stopped := [each.label for each in self.outcomes if each.stopped and each.label != FORESIGHT]:
            clauses.append(f"{names(stopped)} stopped early")
        for each in self.finished:
            if (end_h := moves_end_h(each.result.scenario)) is not None:
                clauses.append(f"“{each.label}” has no recorded moves after {end_h:g} h, and its inputs then stay")
        running = next((each.label for each in self.outcomes if each.running), "")
        return verdict(scores, [goal, *prices], running, clauses)

    def summary(self) -> str:
        return (
            f"{self.plant.label}, {run.extent(self.conditions)}. The influent, set-points, limits and faults are "
            f"those of “{self.conditions.title or 'an unnamed run'}”, the same for all."
        )

    def remarks(self) -> list[str]:
        remarks = [f"“{each.label}” has no figures. {each.stopped}" for each in self.outcomes if each.stopped]
        if start := self.start_up:
            label, share = max(start.shares.items(), key=lambda each: each[1])
            remarks.append(
                f"The start-up weighs more than the plots suggest: “{label}” gathers {100 * share:.0f} % of "
                f"its {words_for(start.metric)} in the first {start.end_h:.3g} h. The table's last column leaves "
                "those hours out, and the last plot shows how the score adds up."
            )
        return remarks

    def score_table(self) -> Table:
        figures = run.headline_metrics(self.plant)
        header = ["Controller", *(run.metric_label(self.plant, name) for name in figures)]
        rows = [[outcome.label, *map(outcome.score, figures)] for outcome in self.outcomes]
        best = self.outcomes[-1]
        least = best.score(self.plant.tracking)
        if best.label == FORESIGHT and least is not None and least > _NO_ERROR * best.result.scenario.samples:
            header.insert(2, "Error over foresight's (×)")
            for row, outcome in zip(rows, self.outcomes, strict=True):
                error = outcome.score(self.plant.tracking)
                row.insert(2, None if error is None else error / least)
        if start := self.start_up:
            header.append(with_unit(f"{start.metric.label} after {start.end_h:.3g} h", start.metric.unit))
            rows = [[*row, start.later.get(outcome.label)] for row, outcome in zip(rows, self.outcomes, strict=True)]
        return Table("Scores", header, rows)

    def metric_table(self) -> Table:
        metrics = run.metrics_of(self.plant).values()
        rows = [[with_unit(m.label, m.unit), *(outcome.score(m.name) for outcome in self.outcomes)] for m in metrics]
        return Table("All figures", ["Figure", *(outcome.label for outcome in self.outcomes)], rows)

    def controller_table(self) -> Table:
        declared, rows = every_setting(self.plant), []
        for label, result, *_ in self.outcomes:
            config = result.scenario.config
            own = [event for event in result.scenario.events if event.key.startswith("controller.")]
            changes = [f"{event.at_h:g} h: {assignments({event.key: event.value}, declared)}" for event in own]
            later = "; ".join(changes) if len(changes) <= 20 else f"{len(changes)} changes, listed in its scenario"
            start = assignments(config.controller.plain(), config.controller.declared())
            rows.append([label, config.controller_kind, start, later or "none"])
        return Table("Controllers", ["Controller", "Kind", "Settings at the start", "Later changes"], rows)

    def sample_table(self) -> Table:
        """One run below the other."""
        units, rows = run.column_units(self.plant), []
        for label, result, *_ in self.outcomes:
            blank = np.full(len(result.columns["time_h"]), np.nan)
            samples = np.column_stack([result.columns.get(name, blank) for name in self.sampled])
            rows += [[label, *row] for row in samples.tolist()]
        return Table("Samples", ["controller", *(with_unit(name, units[name]) for name in self.sampled)], rows)

    def plots(self) -> list[Plot]:
        drawn = [outcome for outcome in self.outcomes if len(outcome.result.columns["time_h"])]
        guided = [(signal, guides) for signal, guides in run.guided_signals(self.plant) if signal.name in self.sampled]
        plots = [_plot(drawn, signal, guides, run.event_times(self.conditions)) for signal, guides in guided]
        return [*plots, _accrual_plot(drawn, self.start_up)] if self.start_up else plots

    def replay_blocks(self) -> list[Block]:
        how = "Open one on the Saved page, or with wwtp-sim run."
        blocks: list[Block] = [Heading("The scenarios that replay it"), how]
        for place, (label, result, *_) in enumerate(self.outcomes, start=1):
            blocks += [f"{label}:", Attachment(f"scenario-{place}.toml", result.scenario.to_toml(), folded=place > 1)]
        return blocks


def _plot(outcomes: Sequence[Outcome], signal: Signal, guides: list[Signal], marks: list[float]) -> Plot:
    """What is the same in all runs, such as the inflow, is drawn once. Some signals only one controller records."""
    runs = [outcome.result.columns for outcome in outcomes]
    longest = max(runs, key=lambda columns: len(columns["time_h"]))

    def shared(name: str) -> bool:
        recorded = all(name in c for c in runs)
        return recorded and all(np.array_equal(c[name], longest[name][: len(c[name])], equal_nan=True) for c in runs)

    series = []
    if shared(signal.name):
        series.append(replace(run.signal_line(longest, signal), label="The same for all"))
    else:
        for place, (label, result, *_) in enumerate(outcomes):
            look = _FORESIGHT_LOOK if label == FORESIGHT else _LOOKS[place]
            if signal.name in result.columns:
                series.append(line(label, result.columns["time_h"], result.columns[signal.name], *look))
    series += run.guide_lines(longest, [guide for guide in guides if shared(guide.name)])
    return Plot(signal.label, signal.unit, series, marks=marks)


def _accrual_plot(outcomes: Sequence[Outcome], start: StartUp) -> Plot:
    """Each line ends at its score in the table."""
    series = [
        line(label, result.columns["time_h"], start.accrued[label], *_LOOKS[place])
        for place, (label, result, *_) in enumerate(outcomes)
        if label in start.accrued
    ]
    return Plot(f"{start.metric.label}, as it adds up", start.metric.unit, series, marks=[start.end_h])


def run_comparison(progress: Progress, folder: Path, conditions: Json, contenders: list[Json]) -> Json:
    """A job: what the page shows. The scenarios stay in `folder`, since a run is a function of them."""
    shared = Scenario.from_dict(conditions)
    entries, remarks = enter(shared, contenders)
    progress(0, "Preparing")
    entries, caveats = with_foresight(entries, shared)
    findings = Findings(shared, run_entries(entries, progress))
    scenarios = [(label, scenario.to_dict(), running) for label, scenario, running in entries]
    (folder / _KEPT).write_bytes(orjson.dumps([conditions, scenarios, remarks + caveats]))
    columns, rows = len(findings.sampled) + 1, sum(len(samples["time_h"]) for samples in findings.runs)
    return {
        "cells": rows * columns + small_sheet_cells(shared),  # of its workbook
        "long_forms": [form for form in FORMS if is_long_export(shared, form, columns, len(entries))],
        "verdict": findings.verdict(),
        "summary": findings.summary(),
        "remarks": findings.remarks() + remarks + caveats,
        "scores": asdict(findings.score_table()),
        "metrics": asdict(findings.metric_table()),
        "plots": [asdict(plot) for plot in findings.plots()],
    }


def export_comparison(progress: Progress, folder: Path, source: str, form: str) -> str:
    """A job: write a file of the comparison in the folder `source`, and return its name."""
    try:
        conditions, scenarios, remarks = orjson.loads((Path(source) / _KEPT).read_bytes())
    except FileNotFoundError:
        raise InputError("The server no longer holds this comparison; please run it again.") from None
    entries = [Entry(label, Scenario.from_dict(data), running) for label, data, running in scenarios]
    replayed, written = split_progress(progress, form)
    findings = Findings(Scenario.from_dict(conditions), run_entries(entries, lambda share, _: replayed(share)))
    notes = [findings.summary(), *findings.remarks(), *remarks]
    scores, details = findings.score_table(), [findings.metric_table(), findings.controller_table()]
    groups = ("influent", "setpoints", "limits")
    causes = [run.event_table(findings.conditions), run.settings_table(findings.conditions, groups)]
    match form:
        case "csv":
            name, content = "comparison.csv", csv_file(findings.sample_table())
        case "xlsx":
            tables = [scores, *details, findings.sample_table(), *causes, run.about_table([findings.verdict(), *notes])]
            name, content = "comparison.xlsx", xlsx_file(tables, written)
        case "html":
            blocks: list[Block] = [Verdict(findings.verdict()), *notes, scores, Heading("Plots"), *findings.plots()]
            blocks += [*details, *causes, *findings.replay_blocks()]
            name, content = "comparison-report.html", report("Comparison of controllers", blocks)
        case _:
            raise unknown("format", form, FORMS)
    (folder / name).write_bytes(content)
    return name
