"""The tables and plots of one run. Other reports are built from these parts too."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from os.path import commonprefix

import numpy as np

from wwtp_sim.analysis.reports.document import Attachment, Block, Heading, report
from wwtp_sim.analysis.reports.plot import Plot, Series, Style, line
from wwtp_sim.analysis.reports.sheets import csv_line
from wwtp_sim.analysis.reports.table import Table, shown, with_unit
from wwtp_sim.core.arrays import Columns
from wwtp_sim.core.metrics import Metric, Summary
from wwtp_sim.core.plant import Plant
from wwtp_sim.core.signals import Signal
from wwtp_sim.scenario.changes import declared_settings, default_config, every_setting
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.alarms import KEPT
from wwtp_sim.simulation.batch import Result

_LINE_STYLES: dict[str, Style] = {"solid": "solid", "setpoint": "dash", "reference": "dot", "limit": "dashdot"}
_TWINS = {"_measured": "Measured", "_command": "Commanded"}  # columns that a fault adds beside a signal


def run_report(result: Result, remarks: Sequence[str] = ()) -> bytes:
    scenario = result.scenario
    blocks: list[Block] = [
        *filter(None, [scenario.description, summary(scenario), result.warning, *remarks]),
        metric_table(result),
        figure_table(result),
        Heading("Plots"),
        *run_plots(result),
        event_table(scenario),
        alarm_table(result),
        settings_table(scenario),
        *replay_blocks(scenario),
    ]
    return report(scenario.title or f"A run of the {scenario.plant.label}", blocks)


def summary(scenario: Scenario) -> str:
    config = scenario.config
    controller = config.description.controller(config.controller_kind).label
    return f"{scenario.plant.label}, started under {controller}: {extent(scenario)}."


def extent(scenario: Scenario) -> str:
    """The length, the seed and the scored part, as a clause."""
    scored = f", scored from {scenario.score_from_h:g} h" if 0 < scenario.score_from_h < scenario.duration_h else ""
    return f"{scenario.duration_h:g} h with seed {scenario.config.seed}{scored}"


def metrics_of(plant: Plant) -> dict[str, Metric | Summary]:
    declared: list[Metric | Summary] = [*plant.metrics, *plant.summaries]
    return {metric.name: metric for metric in declared}


def column_units(plant: Plant) -> dict[str, str]:
    """Activations and eigenvalues, which are not listed, have no unit."""
    units = {signal.name: signal.unit for signal in plant.signals}
    return {"time_h": "h"} | {name + twin: unit for name, unit in units.items() for twin in _TWINS} | units


def chart_groups(plant: Plant) -> list[tuple[str, list[Signal]]]:
    """The plant's charts, with each signal of a second axis in a plot of its own."""
    groups = []
    for chart in plant.charts:
        left = [plant.signal[name] for name in chart.signals]
        groups.append((left[0].label if chart.right else chart.title, left))
        groups += [(plant.signal[name].label, [plant.signal[name]]) for name in chart.right]
    return groups


def guided_signals(plant: Plant) -> list[tuple[Signal, list[Signal]]]:
    """For plots of several runs: each charted signal alone, with the set-points and limits named most like it."""
    guided: dict[Signal, list[Signal]] = {}
    for _, signals in chart_groups(plant):
        solid = [signal for signal in signals if signal.line == "solid"]
        guided |= {signal: [] for signal in solid}
        for guide in (signal for signal in signals if solid and signal.line in ("setpoint", "limit")):
            likeness = [len(commonprefix([signal.name, guide.name])) for signal in solid]  # noqa: RUF071
            guided[solid[likeness.index(max(likeness))]].append(guide)
    return list(guided.items())


def headline_metrics(plant: Plant) -> tuple[str, ...]:
    """The tracking error, the effort, the time over the limit and the cost."""
    return plant.tracking, "effort", "hours_over_limit", plant.cost


def metric_label(plant: Plant, name: str) -> str:
    metric = metrics_of(plant)[name]
    return with_unit(metric.label, metric.unit)


def signal_line(columns: Columns, signal: Signal) -> Series:
    return line(signal.label, columns["time_h"], columns[signal.name], signal.colour, _LINE_STYLES[signal.line])


def guide_lines(columns: Columns, guides: Iterable[Signal]) -> list[Series]:
    return [replace(signal_line(columns, guide), colour="grey") for guide in guides if guide.name in columns]


def event_times(scenario: Scenario) -> list[float]:
    return sorted({event.at_h for event in scenario.events if event.at_h < scenario.duration_h})


def run_plots(result: Result) -> list[Plot]:
    columns, plots = result.columns, []
    for title, signals in chart_groups(result.scenario.plant):
        series = [
            line(f"{word} {signal.name}", columns["time_h"], columns[signal.name + twin], "brown", "dot")
            for signal in signals
            for twin, word in _TWINS.items()
            if signal.name + twin in columns
        ]
        series += [signal_line(columns, signal) for signal in signals if signal.name in columns]
        plots.append(Plot(title, signals[0].unit, series, marks=event_times(result.scenario)))
    return plots


def plain_csv(result: Result) -> bytes:
    """For programs: no units. A column's name may hold a user's text."""
    return (csv_line(result.columns) + result.table.to_csv(index=False, header=False, lineterminator="\n")).encode()


def sample_table(result: Result) -> Table:
    units = column_units(result.scenario.plant)
    header = [with_unit(name, units.get(name, "")) for name in result.columns]
    return Table("Samples", header, np.column_stack(list(result.columns.values())).tolist())


def metric_table(result: Result) -> Table:
    about = metrics_of(result.scenario.plant)
    rows = [(about[name].label, name, value, about[name].unit) for name, value in result.metrics.items()]
    return Table("Figures", ("Figure", "Name", "Value", "Unit"), rows)


def figure_table(result: Result) -> Table:
    rows = []
    for signal in result.scenario.plant.signals:
        values = result.columns.get(signal.name, np.empty(0))
        if signal.figure and len(known := values[np.isfinite(values)]):
            rows.append((signal.label, *map(float, (known.min(), known.mean(), known.max(), values[-1])), signal.unit))
    return Table("Operating figures", ("Over the whole run", "Minimum", "Mean", "Maximum", "At the end", "Unit"), rows)


def event_table(scenario: Scenario) -> Table:
    about = every_setting(scenario.plant)
    events = [event for event in scenario.events if event.at_h < scenario.duration_h]
    rows = [(e.at_h, about[e.key].label, e.key, e.value, about[e.key].unit) for e in events]
    return Table("Events", ("Time (h)", "Setting", "Key", "New value", "Unit"), rows)


def alarm_table(result: Result) -> Table:
    plant = result.scenario.plant
    alarms, rows = {alarm.name: alarm for alarm in plant.alarms}, []
    for raised in result.alarms:
        alarm = alarms[raised.name]
        signal, side = plant.signal[alarm.signal], "above" if alarm.side == "high" else "below"
        rows.append((f"{signal.label} {side} {shown(raised.limit)} {signal.unit}", raised.at_h, raised.cleared_h))
    title = f"The last {KEPT} alarms" if len(rows) == KEPT else "Alarms"
    return Table(title, ("Alarm", "Raised (h)", "Cleared (h)"), rows)


def settings_table(
    scenario: Scenario, groups: Sequence[str] = ("controller", "influent", "setpoints", "limits")
) -> Table:
    """All settings of these groups, and of the others those that are not at their default."""
    config = scenario.config
    about = declared_settings(config.description, config.controller_kind)
    usual = default_config(config.description, config.controller_kind).flat()
    rows = [
        (about[key].label, key, value, about[key].unit)
        for key, value in config.flat().items()
        if key.partition(".")[0] in groups or (value != usual[key] and not key.startswith("controller."))
    ]
    return Table("Settings at the start", ("Setting", "Key", "Value", "Unit"), sorted(rows, key=lambda row: row[1][0]))


def about_table(notes: Iterable[str]) -> Table:
    return Table("About", ["Remark"], [[note] for note in notes])


def scenario_table(scenario: Scenario) -> Table:
    """For a workbook: a line of TOML a row."""
    header = ["# Saved as a TOML file, this column replays the run"]
    return Table("Scenario", header, [[text] for text in scenario.to_toml().split("\n")])


def replay_blocks(scenario: Scenario) -> list[Block]:
    how = "Open this file on the Saved page, or replay it with: wwtp-sim run scenario.toml"
    return [Heading("The scenario that replays it"), how, Attachment("scenario.toml", scenario.to_toml())]
