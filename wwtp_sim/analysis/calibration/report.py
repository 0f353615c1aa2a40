"""A calibration as tables and plots, for the page and for print."""

import numpy as np

from wwtp_sim.analysis.calibration.fitting import Fit
from wwtp_sim.analysis.calibration.outcome import STANDINGS, Outcome
from wwtp_sim.analysis.calibration.record import Observed, Record
from wwtp_sim.analysis.reports.document import Block, Heading, Note, SideBySide, Verdict, report
from wwtp_sim.analysis.reports.plot import Plot, Series, line, rounded
from wwtp_sim.analysis.reports.table import Table, with_unit
from wwtp_sim.core.arrays import Array

_MOST_DOTS = 500  # beyond which a plot shows means


def printable(outcome: Outcome, shown: list[Block]) -> bytes:
    title = f"{'Calibration' if outcome.fit else 'Measurements'}: {outcome.run.scenario.title or 'my plant'}"
    return report(title, shown)


def blocks(outcome: Outcome) -> list[Block]:
    record, found = outcome.record, outcome.fit
    periods = f"days {_day(record.fit_from_h)} to {_day(record.judge_from_h)}"
    judged = f"Judged on days {_day(record.judge_from_h)} to {_day(record.scenario.duration_h)}"
    fitted = f", which were fitted. Least and most are of {len(found.fits)} fits that the data allow" if found else ""
    return [
        Verdict(outcome.verdict(), any(outcome.standing(each) != STANDINGS[0] for each in record.observed)),
        *filter(None, [outcome.run.warning]),
        SideBySide([[_scores(outcome, judged), *levels(outcome)], *([[_constants(found)]] if found else [])]),
        Note(f"The bias is the model less the measurement. The plain mean is that of {periods}{fitted}."),
        *outcome.cautions(),
        Heading("The measurements over the model"),
        SideBySide([[_plot(outcome, observed)] for observed in record.observed]),
        Heading("The data"),
        *(data_warnings(record) or ["The columns in use have no gap, and no frozen or impossible reading."]),
        *record.remarks,
        *[_ratios(record)] * bool(record.ratios),
        Note("The WAS, the RAS and the set-points are the scenario's throughout, whatever the operators did."),
        Note(f"Columns: {'; '.join(f'{each.signal.label} is “{each.column}”' for each in record.observed)}."),
    ]


def levels(outcome: Outcome) -> list[str]:
    columns, signals = outcome.run.columns, outcome.run.scenario.plant.signal
    later = columns["time_h"] >= outcome.record.judge_from_h
    return [
        f"{signals[name].label} is given as {level:g} {signals[name].unit}; "
        f"in the judged period the model has {columns[name][later].mean():.4g}."
        for name, level in outcome.record.levels.items()
    ]


def data_warnings(record: Record) -> list[str]:
    said = []
    for each in record.screenings:
        faults = [
            f"{count} {what}" for what, count in (("impossible", each.impossible), ("frozen", each.frozen)) if count
        ]
        said += [f"“{each.column}”: {' and '.join(faults)} of {each.readings} readings are left out."] * bool(faults)
        gaps = "a gap of" if each.gaps == 1 else f"{each.gaps} gaps of up to"
        said += [f"“{each.column}” has {gaps} {each.longest_gap_h / 24:.3g} days."] * bool(each.gaps)
    return said + [
        f"The influent's ratio of {ratio.name} is {ratio.found:.2g}, where {ratio.raw:g} is usual "
        f"in raw sewage and {ratio.settled:g} in settled; check the sampling and the units."
        for ratio in record.ratios
        if ratio.unusual
    ]


def _day(hours: float) -> str:
    return f"{round(hours / 24, 1):g}"


def _three(value: float) -> float:
    return float(f"{value:.3g}")


def _scores(outcome: Outcome, title: str) -> Table:
    rows = []
    for observed in outcome.record.observed:
        mean, scores = outcome.record.judged_part(observed).values.mean(), outcome.held_out(observed)
        unfitted = [outcome.held_out(observed, outcome.before)["rmse"]] if outcome.fit else []
        label = with_unit(observed.signal.label, observed.signal.unit)
        rows.append([label, *map(_three, (mean, *scores.values(), *unfitted))])
    header = ("Signal", "Measured mean", "Bias", "RMSE", "RMSE of the mean", *["RMSE before"] * bool(outcome.fit))
    return Table(title, header, rows)


def _constants(found: Fit) -> Table:
    rows = []
    for constant in found.constants:
        figures = (constant.start, found.fits[0][constant.key], *found.span(constant.key), constant.low, constant.high)
        rows.append([with_unit(constant.label, constant.unit), *map(_three, figures)])
    return Table("The constants", ("Constant", "Before", "Fitted", "Least", "Most", "Lower bound", "Upper bound"), rows)


def _ratios(record: Record) -> Table:
    rows = [[ratio.name, _three(ratio.found), ratio.raw, ratio.settled] for ratio in record.ratios]
    return Table("", ("Ratio in the influent", "Found", "Usual in raw sewage", "Usual in settled"), rows)


def _plot(outcome: Outcome, observed: Observed) -> Plot:
    """A dense log is drawn as means, beside the model's at the same times."""
    record, signal = outcome.record, observed.signal
    dense, span_h = len(observed.values) > _MOST_DOTS, record.scenario.duration_h
    width_h = next((hours for hours in (1, 24) if span_h / hours <= _MOST_DOTS), 168)
    groups = np.unique(observed.time_h // width_h, return_inverse=True)[1] if dense else np.arange(len(observed.values))

    def means(values: Array) -> Array:
        return np.bincount(groups, values) / np.bincount(groups)

    per_hour = 1 if record.start else 1 / 24
    x = means(observed.time_h + observed.window_h / 2) * per_hour
    later, measured = x >= record.judge_from_h * per_hour, means(observed.values)
    parts = [("Measured", ~later, "green"), ("Held out", later, "orange")]
    series = [
        Series(label, rounded(x[part]), rounded(measured[part]), colour, "points") for label, part, colour in parts
    ]
    runs = [("Before", outcome.before, "grey")] * bool(outcome.after) + [("Model", outcome.run, "blue")]
    series += [line(label, x, means(observed.modelled(run)), colour) for label, run, colour in runs]
    averaged = {1: "hourly", 24: "daily", 168: "weekly"}[width_h]
    title = signal.label + f", {averaged} means" * dense
    start = record.start.isoformat() if record.start else ""
    return Plot(title, signal.unit, series, "Date" if start else "Day", [record.judge_from_h * per_hour], start=start)
