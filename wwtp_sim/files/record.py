"""A run's record, read for identification."""

import pandas as pd

from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.files import layouts, long_format, quantities, series
from wwtp_sim.files.account import Account, counted
from wwtp_sim.files.numbers import read_numbers
from wwtp_sim.files.options import ReadOptions, listed
from wwtp_sim.files.source import open_table, select_rows
from wwtp_sim.files.table import Column, Table
from wwtp_sim.files.times import read_times, time_columns

SIGNALS = ("s", "x", "q_r", "q_i", "s_i")


def read_record(
    data: bytes,
    name: str,
    options: ReadOptions = ReadOptions(),  # noqa: B008
    signals: tuple[str, ...] = SIGNALS,
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """`time_h` and the signals, in order of time and with every cell filled, and the remarks."""
    account = Account()
    table = open_table(data, name, options, account, lambda sheet: bool(_signal(sheet, signals[0])))
    table = layouts.annotate(select_rows(table, options, account), account)
    columns = _columns(table, name, signals, options)
    clock = time_columns(table, options)
    times = read_times(clock, table, options, account)
    values = {key: read_numbers(column, table, options, account) for key, column in columns.items()}
    long_format.check_one_series(table, [*clock, *columns.values()], times.values, [times.values], options)
    for key in ("q_i", "q_r"):
        if key in values:
            values[key] = quantities.flow_in_m3_per_h(columns[key], values[key], table, options, account)

    frame = series.tidy(times, values, options, account)
    for key in signals:
        missing = int(frame[key].isna().sum())
        if missing > len(frame) / 2:
            raise InputError(f"The record's {key} lacks a number in {missing} of {len(frame)} rows; it needs most.")
        if missing:
            account.tell(f"Filled {counted(missing, 'missing value')} of {key} in linearly.")
            frame[key] = frame[key].interpolate(method="index", limit_direction="both")
    time = frame.index.to_numpy()
    frame.insert(0, "time_h", (time - time[0]) / times.per_hour if times.dated else time)
    return frame.reset_index(drop=True), tuple(account.remarks)


def _signal(table: Table, name: str) -> Column | None:
    alike = [column for column in table.columns if column.is_called(name)]
    return next((column for column in alike if column.name == name), alike[0] if alike else None)


def _columns(table: Table, file: str, signals: tuple[str, ...], options: ReadOptions) -> dict[str, Column]:
    given = {"q_i": (options.flow, "--flow"), "s_i": (options.cod, "--cod")}
    found = {}
    for signal in signals:
        asked, flag = given.get(signal, (None, ""))
        if column := table.column(asked, flag) if asked else _signal(table, signal):
            found[signal] = column
    if missing := [signal for signal in signals if signal not in found]:
        raise InputError(
            f"The record {quoted(file)} has no column {listed(missing)}; it needs time_h, {', '.join(signals)}, "
            "as `wwtp-sim run --out` writes them."
        )
    return found
