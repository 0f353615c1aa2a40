"""The measurements that drive the model: when its influent starts, and what they add to it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from wwtp_sim.analysis.calibration import checks
from wwtp_sim.analysis.calibration.matching import DRIVERS
from wwtp_sim.analysis.influent import FAR_INFLOW, has_usual_inflow
from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.core.measurement import EPOCH, Measurement
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.scenario.scenario import Scenario

LONGEST_H = 5 * 366 * 24.0
_ALIKE, _MOST_SHIFTS = 0.9, 3000  # the correlation of one flow in two files


def hours_of(moment: datetime) -> float:
    return (moment - EPOCH).total_seconds() / 3600


def origin(
    table: InfluentTable | None,
    inflow: Measurement | None,
    compared: Sequence[Measurement],
    measured: Mapping[str, Measurement],
    start: str | None,
    remarks: list[str],
) -> float:
    """The time of the measurements at which the run starts."""
    dated = compared[0].dated
    if start:
        return _moment(start, dated)
    if inflow:
        return 24 * np.floor(inflow.time_h[0] / 24) if dated or checks.is_daily(inflow.time_h) else inflow.time_h[0]
    if not dated:
        return 0.0
    if table and table.start:
        return hours_of(table.start)
    for flow in (each for each in measured.values() if (each.quantity, each.place) == ("flow", "inlet")):
        if table and flow.dated and (origin_h := _aligned(flow, table)) is not None:
            when = EPOCH + timedelta(hours=origin_h)
            remarks.append(f"By {quoted(flow.name)}, the influent file starts at {when:%Y-%m-%d %H:%M}.")
            return origin_h
    origin_h = 24 * np.floor(min(column.time_h[0] for column in compared) / 24)
    day = EPOCH + timedelta(hours=origin_h)
    remarks.append(f"The influent has no dates, so it is taken to start on {day:%Y-%m-%d}; if not, give the start.")
    return origin_h


def _moment(text: str, dated: bool) -> float:
    try:
        hours = hours_of(datetime.fromisoformat(text.strip()).replace(tzinfo=None)) if dated else float(text)
    except ValueError:
        hours = np.nan
    if not abs(hours) < 1e8:
        kind = "a date, such as 2024-03-01 06:00" if dated else "an hour, since the measurements have no dates"
        raise InputError(f"The start must be {kind}, not {quoted(text)}.")
    return hours


def _aligned(flow: Measurement, table: InfluentTable) -> float | None:
    """The origin at which a measured flow best follows the table's, if it does so closely."""
    some = slice(None, None, len(flow.values) // 1000 + 1)
    time_h, values = flow.time_h[some] + 12 * checks.is_daily(flow.time_h), flow.values[some]

    def likeness(origin_h: float) -> float:
        inside = (time_h >= origin_h) & (time_h <= origin_h + table.span_h)
        own = table.at("q_i", time_h[inside] - origin_h)
        enough = inside.sum() >= max(20, len(values) / 10) and np.ptp(own) > 0 and np.ptp(values[inside]) > 0
        return float(np.corrcoef(own, values[inside])[0, 1]) if enough else 0.0

    shifts = np.linspace(time_h[0] - table.span_h, time_h[-1], _MOST_SHIFTS)
    best = max(shifts, key=likeness)
    best = max(best + (shifts[1] - shifts[0]) * np.linspace(-1, 1, 201), key=likeness)
    return round(60 * best) / 60 if likeness(best) > _ALIKE else None


def driven(
    scenario: Scenario, drivers: Mapping[str, Measurement], origin_h: float, start: datetime | None, remarks: list[str]
) -> Scenario:
    """A measured inflow makes a new influent; other drivers join the one that there is."""
    table = scenario.config.table_in_use
    daily = {name: checks.is_daily(column.time_h) for name, column in drivers.items()}
    times = {
        name: 24 * np.floor(column.time_h / 24) + 12 - origin_h if daily[name] else column.time_h - origin_h
        for name, column in drivers.items()
    }
    if "q_i" in drivers:
        end_h = times["q_i"][-1] + 12 * daily["q_i"]
        time_h = np.unique(np.concatenate([[0, end_h], *times.values()]).round(6))
        time_h = time_h[(time_h >= 0) & (time_h <= end_h + 1e-6)]
        if len(time_h) < 3:
            raise InputError(f"{quoted(drivers['q_i'].name)} has too few readings after the start to drive the plant.")
        table = InfluentTable(time_h, {"q_i": np.zeros(len(time_h))}, drivers["q_i"].name[:200], start)
    if not drivers:
        return scenario
    if not table:
        raise InputError(f"{next(iter(drivers))} can drive the plant only with a measured inflow; match q_i too.")
    columns = dict(table.columns)
    for name, column in sorted(drivers.items(), key=lambda driver: driver[0] != "q_i"):
        if times[name][0] > table.span_h or times[name][-1] < 0:
            remarks.append(f"{quoted(column.name)} is left out: it has no reading in the influent's time.")
            continue
        time_h, values = times[name], np.maximum(column.values, 0)
        if daily[name] and column.unit == "mg/l":
            time_h, values = _every_day(replace(table, columns=columns), time_h, values)
        columns[DRIVERS[name]] = np.interp(table.time_h, time_h, values).round(4)
    automatic = dict.fromkeys(scenario.plant.automatic(scenario.config) if "q_i" in drivers else (), "auto")
    measured = scenario.with_influent(replace(table, columns=columns, start=start), automatic)
    labels = ", ".join(scenario.plant.signal[name].label for name in drivers)
    remarks.append(f"The model runs on these measurements: {labels}.")
    if drivers.keys() - {"temperature"}:
        remarks += scenario.plant.file_remarks(measured.config)
    if "q_i" in drivers:
        _check_inflow(scenario, drivers["q_i"], remarks)
    return measured


def _every_day(table: InfluentTable, noons_h: Array, sampled: Array) -> tuple[Array, Array]:
    """Rain dilutes sewage and adds little load, so between two samples it is the load that is interpolated."""
    every_h = np.arange(noons_h[0] % 24 - 24, min(table.span_h, LONGEST_H) + 24, 24)
    flows = table.at("q_i", every_h[:, None] + np.arange(-11.5, 12)).mean(axis=1) + 1e-9
    loads = np.interp(every_h, noons_h, sampled * np.interp(noons_h, every_h, flows))
    return every_h, np.clip(loads / flows, sampled.min() / 2, sampled.max())


def _check_inflow(described: Scenario, inflow: Measurement, remarks: list[str]) -> None:
    if checks.is_daily(inflow.time_h):
        remarks.append("A daily inflow has no peak at noon, so the model's peaks are too low.")
    if not has_usual_inflow(described):
        return
    usual = float(described.plant.model.influent(described.config, np.arange(24.0))[:, 0].mean())
    checks.check_size(inflow, usual)
    if not 1 / FAR_INFLOW < (times := inflow.values.mean() / usual) < FAR_INFLOW:
        remarks.append(f"The measured inflow is {times:.2g} times the plant's own; check the sizes of its tanks.")
