"""A run's record, read for identification."""

import numpy as np
import pandas as pd

from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.files import layouts, long_format, series
from wwtp_sim.files.account import Account, counted
from wwtp_sim.files.flow import flow_in_m3_per_h
from wwtp_sim.files.numbers import read_numbers
from wwtp_sim.files.options import ReadOptions, listed
from wwtp_sim.files.source import open_table, parse, select_rows
from wwtp_sim.files.table import Column, Table
from wwtp_sim.files.times import read_times, time_columns

SIGNALS = ("s", "x", "q_r", "q_i", "s_i")
# A hole is filled if the values beside it are no further apart than either of these.
_LONGEST_FILLED_H = 1.05  # a record may have as little as a row an hour, from a clock that jitters
_LONGEST_FILLED_STEPS = 2.5  # of the signal's usual ones, so a single missed reading
_PERIODS_NAMED = 3


def read_record(
    data: bytes,
    name: str,
    options: ReadOptions = ReadOptions(),  # noqa: B008
    signals: tuple[str, ...] = SIGNALS,
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """`time_h` and the signals, in order of time and in complete rows only, and the remarks."""
    account = Account()
    table = open_table(
        parse(data, name, options.encoding), options, account, lambda sheet: bool(sheet.called(signals[0]))
    )
    table = layouts.annotate(select_rows(table, options, account), account)
    columns = _columns(table, name, signals, options)
    clock = time_columns(table, options)
    times = read_times(clock, table, options, account)
    values = {key: read_numbers(column, table, options, account) for key, column in columns.items()}
    long_format.check_one_series(table, [*clock, *columns.values()], times.values, [times.values], options)
    for key in ("q_i", "q_r"):
        if key in values:
            values[key] = flow_in_m3_per_h(columns[key], values[key], times, table, options, account)

    frame = series.tidy(times, values, options, account)
    time = frame.index.to_numpy()
    frame.index = (time - time[0]) / times.per_hour if times.dated else time
    return _complete_rows(frame, account).reset_index(names="time_h"), tuple(account.remarks)


def _complete_rows(frame: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Short holes are filled. The rows of an outage go, which leaves a gap in time: nothing is fitted across one."""
    outages = {key: _outage(key, frame[key]) for key in frame}
    kept = ~np.logical_or.reduce(list(outages.values()))
    if kept.sum() < 2:
        lacking = listed(key for key, rows in outages.items() if rows.any())
        raise InputError(f"The outages of {lacking} leave fewer than two complete rows in the record.")
    for key, rows in outages.items():
        if rows.any():
            account.tell(f"Left out {counted(rows.sum(), 'row')} without {key}: {_periods(frame.index, rows)}.")
        if filled := int(frame[key][kept].isna().sum()):
            account.tell(f"Filled {counted(filled, 'missing value')} of {key} in linearly.")
    return frame.interpolate(method="index")[kept]


def _outage(key: str, values: pd.Series) -> np.ndarray:
    """The rows whose value is missing and has no measured one near enough on both sides."""
    missing, time_h = values.isna().to_numpy(), values.index.to_numpy()
    measured_h = time_h[~missing]
    usual_h = np.median(np.diff(measured_h)) if len(measured_h) > 1 else np.inf
    if len(measured_h) < 2 or (missing.mean() > 0.5 and usual_h > _LONGEST_FILLED_H):
        raise InputError(f"The record's {key} lacks a number in {missing.sum()} of {len(values)} rows; it needs most.")
    holes_h = np.diff(measured_h, prepend=-np.inf, append=np.inf)[np.searchsorted(measured_h, time_h)]
    return missing & (holes_h > max(_LONGEST_FILLED_STEPS * usual_h, _LONGEST_FILLED_H))


def _periods(time_h: pd.Index, rows: np.ndarray) -> str:
    runs = np.flatnonzero(np.diff(rows, prepend=False, append=False)).reshape(-1, 2)
    named = [
        f"at {time_h[first]:.7g} h" if end == first + 1 else f"from {time_h[first]:.7g} to {time_h[end - 1]:.7g} h"
        for first, end in runs[:_PERIODS_NAMED]
    ]
    return ", ".join(named) + (f" and in {counted(len(runs) - len(named), 'later period')}" * (len(runs) > len(named)))


def _columns(table: Table, file: str, signals: tuple[str, ...], options: ReadOptions) -> dict[str, Column]:
    given = {"q_i": (options.flow, "--flow"), "s_i": (options.cod, "--cod")}
    found = {}
    for signal in signals:
        asked, flag = given.get(signal, (None, ""))
        if column := table.column(asked, flag) if asked else table.called(signal):
            found[signal] = column
    if missing := [signal for signal in signals if signal not in found]:
        raise InputError(
            f"The record {quoted(file)} has no column {listed(missing)}; it needs time_h, {', '.join(signals)}, "
            "as `wwtp-sim run --out` writes them."
        )
    return found
