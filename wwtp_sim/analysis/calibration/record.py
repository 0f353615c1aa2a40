"""Measurements on the clock of a run, split into those that are fitted and those that judge the fit."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Self

import numpy as np

from wwtp_sim.analysis.calibration import checks
from wwtp_sim.analysis.calibration.drivers import LONGEST_H, driven, hours_of, origin
from wwtp_sim.analysis.calibration.matching import DRIVERS, Match, combined, in_unit_of, quantities, suggestions
from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, quoted, unknown
from wwtp_sim.core.measurement import EPOCH, Measurement
from wwtp_sim.core.signals import Signal
from wwtp_sim.files import names
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.batch import Result

_LEFT_OUT = "Left out: "
_WARM_UP, _LONGEST_WARM_UP_H, _FITTED = 1 / 9, 720.0, 2 / 3  # shares of the record
_LEAST_FITTED, _LEAST_JUDGED = 5, 3


@dataclass(frozen=True, eq=False)
class Observed:
    signal: Signal
    column: str
    time_h: Array  # of a mean, the start of its window
    values: Array
    window_h: float  # 0 for readings of an instant
    suggested: bool

    def within(self, start_h: float, end_h: float) -> Self:
        kept = (self.time_h >= start_h) & (self.time_h < end_h)
        return replace(self, time_h=self.time_h[kept], values=self.values[kept])

    def modelled(self, run: Result) -> Array:
        """What a sampler would have got: over a window its mean, and in the effluent by flow."""
        time_h, values = run.columns["time_h"], run.columns[self.signal.name]
        if not self.window_h:
            return np.interp(self.time_h, time_h, values)
        in_effluent = self.signal.name.startswith("effluent.") or self.signal.name in run.scenario.plant.permits
        flow = run.columns.get("q_e", run.columns["q_i"]) + 1e-9 if in_effluent else np.ones(len(values))
        first, end = (np.searchsorted(time_h, self.time_h + hours - 1e-6) for hours in (0, self.window_h))
        loads, water = (np.append(0, np.cumsum(each)) for each in (values * flow, flow))
        return (loads[end] - loads[first]) / (water[end] - water[first])


@dataclass(frozen=True)
class Periods:
    """In days of the run. What is left at None is chosen from the record's length."""

    start: str | None = None  # when the run starts, as the measurements tell the time: a date, or an hour
    warm_up: float | None = None
    judge_from: float | None = None


@dataclass(eq=False)
class Record:
    scenario: Scenario  # with the measured influent, and as long as the measurements
    observed: list[Observed] = field(default_factory=list)
    levels: Mapping[str, float] = field(default_factory=dict)  # means that are known without a log
    fit_from_h: float = 0.0
    judge_from_h: float = 0.0
    start: datetime | None = None
    remarks: list[str] = field(default_factory=list)
    screenings: list[checks.Screening] = field(default_factory=list)
    ratios: list[checks.Ratio] = field(default_factory=list)

    def fitted_part(self, observed: Observed) -> Observed:
        return observed.within(self.fit_from_h, self.judge_from_h - 0.999 * observed.window_h)

    def judged_part(self, observed: Observed) -> Observed:
        return observed.within(self.judge_from_h, np.inf)

    @contextmanager
    def trying(self, suggested: bool) -> Iterator[None]:
        """A column that the user chose is refused; one that was only suggested is left out."""
        try:
            yield
        except InputError as error:
            if not suggested:
                raise
            self.remarks.append(f"{_LEFT_OUT}{error}")

    def check_some_left(self) -> None:
        if not self.observed:
            causes = [remark.removeprefix(_LEFT_OUT) for remark in self.remarks if remark.startswith(_LEFT_OUT)]
            raise InputError(causes[-1] if causes else "No column is matched to a signal of the plant or its effluent.")


def record_of(
    scenario: Scenario,
    measured: Mapping[str, Measurement],
    matches: Sequence[Match],
    levels: Mapping[str, float],
    periods: Periods,
) -> Record:
    """Raises `InputError` if the measurements cannot be held against this plant."""
    record = Record(scenario, levels=levels, remarks=checks.flow_balance(measured.values()))
    for name in (*(match.signal for match in matches), *levels):
        if name not in scenario.plant.signal:
            raise unknown("signal", name, dict.fromkeys([*quantities(scenario.config), *scenario.plant.signal]))
    if not all(0 < level < 1e12 for level in levels.values()):
        raise InputError("A level must be a positive number.")
    if len({*levels, *(match.signal for match in matches)}) < len(levels) + len(matches):
        raise InputError(
            "A signal is matched twice, or given a level too; to take several columns together, join them with +."
        )
    columns: dict[Match, Measurement] = {}
    for match in matches:
        with record.trying(match.suggested):
            columns[match] = _column(record, match, measured)
    drivers = {match.signal: column for match, column in columns.items() if match.signal in DRIVERS}
    compared = {match: column for match, column in columns.items() if match.signal not in DRIVERS}
    if not compared:
        record.check_some_left()
    if len({column.dated for column in columns.values()}) > 1:
        raise InputError("Some columns have dates and others count hours, so they cannot be set side by side.")
    table = scenario.config.table_in_use
    origin_h = origin(table, drivers.get("q_i"), list(compared.values()), measured, periods.start, record.remarks)
    if next(iter(compared.values())).dated:
        record.start = EPOCH + timedelta(hours=origin_h)
    record.scenario = driven(scenario, drivers, origin_h, record.start, record.remarks)
    _observe(record, compared, origin_h, periods)
    record.remarks += _assumed(record.scenario, measured)
    record.ratios = checks.ratios(measured.values(), record.scenario.config.table_in_use)
    return record


def _assumed(scenario: Scenario, measured: Mapping[str, Measurement]) -> list[str]:
    """Where the model's influent is not the one that the plant had."""
    config, remarks = scenario.config, []
    if not (table := config.table_in_use):
        unused = [each.columns[0] for each in suggestions(config, measured) if each.signal in ("q_i", "temperature")]
        how = f"; {' and '.join(map(quoted, unused))} would count only with an inflow matched as q_i" * bool(unused)
        return [f"The model runs on the scenario's own influent, not on a measured one{how}."]
    if "temperature" in scenario.plant.signal and "temperature" not in table.columns:
        remarks.append("No water temperature is measured, so the fitted rates make up for any error in it.")
    if config.flat().get(flow := next(iter(scenario.plant.automatic(config)), ""), "auto") != "auto":
        remarks.append(f"The influent file's flow is scaled by {flow}, so it is not the flow that was measured.")
    return remarks


def usual_matches(scenario: Scenario, measured: Mapping[str, Measurement], given: Sequence[Match] = ()) -> list[Match]:
    """The columns that the names suggest. Beside `given` matches, only those that an influent lacks are added."""
    table, found = scenario.config.table_in_use, suggestions(scenario.config, measured)
    inflow = next((measured[match.columns[0]] for match in found if match.signal == "q_i"), None)
    if table and table.start and inflow and inflow.dated and not given:
        since_h = inflow.time_h - hours_of(table.start)
        table = table if ((since_h >= 0) & (since_h < table.span_h)).any() else None  # it is another year's

    def wanted(match: Match) -> bool:
        if match.signal not in DRIVERS:
            return not given
        if table and not any(each.signal == "q_i" for each in given):
            joins = match.signal == "temperature" or not (given or "X_S" in table.columns)
            return joins and DRIVERS[match.signal] not in table.columns
        return any(each.signal == "q_i" for each in given or found)

    taken = {match.signal for match in given}
    return [*given, *(match for match in found if match.signal not in taken and wanted(match))]


def _column(record: Record, match: Match, measured: Mapping[str, Measurement]) -> Measurement:
    config, parts = record.scenario.config, []
    for name in match.columns:
        if name not in measured:
            raise unknown("column of numbers", name, measured)
        column = in_unit_of(config.description.signal[match.signal], measured[name], match.unit)
        column, screening = checks.screened(column, quantities(config).get(match.signal, ""), match.signal in DRIVERS)
        record.screenings.append(screening)
        parts.append(column)
    return combined(parts)


def _observe(record: Record, compared: Mapping[Match, Measurement], origin_h: float, periods: Periods) -> None:
    scenario, table = record.scenario, record.scenario.config.table_in_use
    every: dict[Match, Observed] = {}
    for match, column in compared.items():
        window_h = _window(column, scenario.plant.sample_h)
        time_h = (24 * np.floor(column.time_h / 24 + 1e-9) if window_h == 24 else column.time_h) - origin_h
        signal = scenario.plant.signal[match.signal]
        every[match] = Observed(signal, column.name, time_h, column.values, window_h, match.suggested)
    first_h, last_h = min(each.time_h[0] for each in every.values()), max(each.time_h[-1] for each in every.values())
    span_h = table.span_h if table else scenario.duration_h
    end_h = span_h + 1e-6 if table or first_h > span_h else np.inf  # a pattern goes on
    every = {match: each.within(-1e-6, end_h - each.window_h) for match, each in every.items()}
    if not (inside := [each for each in every.values() if len(each.values)]):
        raise InputError(
            f"The measurements and the influent do not overlap in time: they run from {_when(record, first_h)} to "
            f"{_when(record, last_h)}, and it from {_when(record, 0)} to {_when(record, span_h)}."
        )
    first_h, last_h = min(each.time_h[0] for each in inside), max(each.time_h[-1] + each.window_h for each in inside)
    if last_h > LONGEST_H:
        raise InputError(f"The measurements reach over {last_h / 8766:.3g} years; at most 5 can be fitted.")
    warm_up_h = min(_WARM_UP * last_h, _LONGEST_WARM_UP_H) if periods.warm_up is None else 24 * periods.warm_up
    judge_from_h = first_h + _FITTED * (last_h - first_h) if periods.judge_from is None else 24 * periods.judge_from
    if periods.judge_from is None and last_h - first_h > 240:
        judge_from_h = 24 * round(judge_from_h / 24)
    if periods.warm_up is None and warm_up_h > 24:
        warm_up_h = 24 * round(warm_up_h / 24)
    if (periods.warm_up, periods.judge_from) != (None, None) and not 0 <= warm_up_h < judge_from_h < last_h:
        raise InputError(f"The warm-up must end before the judging starts, and that before day {last_h / 24:.4g}.")
    record.fit_from_h, record.judge_from_h = max(warm_up_h, first_h), judge_from_h
    for match, observed in every.items():
        with record.trying(match.suggested):
            _check_count(record, observed)
            record.observed.append(observed)
    record.check_some_left()
    if daily := [quoted(each.column) for each in record.observed if each.window_h == 24]:
        record.remarks.append(f"Taken as daily composites, as no name says 'grab': {', '.join(daily)}.")
    duration_h = min(last_h + scenario.plant.sample_h, end_h - 1e-6)
    record.scenario = scenario.with_settings({"duration_h": float(duration_h), "score_from_h": 0, "endless": False})


def _window(column: Measurement, sample_h: float) -> float:
    """The time over which each value is a mean."""
    if checks.is_daily(column.time_h):
        return 0.0 if column.name in names.GRAB else 24.0
    step_h = float(np.median(np.diff(column.time_h)))
    return step_h if column.name in names.AVERAGE and step_h > 2 * sample_h else 0.0


def _check_count(record: Record, observed: Observed) -> None:
    fitted, judged = len(record.fitted_part(observed).values), len(record.judged_part(observed).values)
    if fitted < _LEAST_FITTED or judged < _LEAST_JUDGED:
        raise InputError(
            f"{quoted(observed.column)} has too few measurements: {fitted} to fit on and {judged} to judge by, "
            f"where {_LEAST_FITTED} and {_LEAST_JUDGED} are the least."
        )


def _when(record: Record, time_h: float) -> str:
    return f"{record.start + timedelta(hours=time_h):%Y-%m-%d}" if record.start else f"{time_h:.6g} h"
