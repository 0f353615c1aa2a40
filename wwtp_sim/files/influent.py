"""A plant's export, read as an influent."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pandas as pd

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.files import layouts, long_format, names, quantities, series
from wwtp_sim.files.account import Account, counted
from wwtp_sim.files.numbers import read_numbers
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.files.source import open_table, select_rows
from wwtp_sim.files.table import Column, Table, labels
from wwtp_sim.files.times import has_own_dates, read_times, time_columns

_FAULT_CODES = (9999, 99999, 999999, 32767, 65535)
_SPIKE = 50  # times the median; storms stay far below it


@dataclass(frozen=True)
class Reading:
    table: InfluentTable
    remarks: tuple[str, ...]
    start: datetime | None  # of time_h = 0, if the file has dates
    choices: ReadOptions  # the options given, and what the reader found for the others


def read_influent(data: bytes, name: str, options: ReadOptions = ReadOptions()) -> Reading:  # noqa: B008
    """Read a CSV, TSV, TXT or XLSX file. Raises `AmbiguityError` where an option must settle a choice."""
    account = Account()
    table = open_table(data, name, options, account, lambda sheet: has_flow(sheet, options))
    table = long_format.widen(layouts.annotate(select_rows(table, options, account), account), options)
    clock = time_columns(table, options)
    flow = quantities.flow_column(table, clock, options, account)
    times = read_times(clock, table, options, account)
    values = _amounts(flow, table, options, account)
    if not (~np.isnan(values) & ~np.isnan(times.values)).any():
        raise InputError(f"The flow {quoted(flow.name)} has no usable number; choose a column with --flow.")
    others = _concentrations(table, clock, flow, options, account)
    long_format.check_one_series(table, [*clock, flow], times.values, [values, *others.values()], options)
    _tell_bad_quality(table, values, account)
    others |= _temperature(table, clock, flow, options, account)
    columns = {"q_i": quantities.flow_in_m3_per_h(flow, values, table, options, account), **others}

    frame = series.tidy(times, columns, options, account).dropna(axis=1, how="all")
    if "q_i" not in frame:
        raise InputError(f"The flow {quoted(flow.name)} has no number in this period; change --from or --to.")
    time = frame.index.to_numpy()
    time_h = (time - time[0]) / times.per_hour
    influent = InfluentTable(time_h, {key: frame[key].to_numpy() for key in frame}, name[:200])
    start = series.as_date(time[0]) if times.dated else None
    _summarise(frame, time_h[-1], start, account)
    return Reading(influent, tuple(account.remarks), start, replace(options, **account.choices))


def has_flow(sheet: Table, options: ReadOptions) -> bool:
    if options.flow and sheet.find(options.flow):
        return True
    return any(map(quantities.is_flow, long_format.widen(sheet, options).columns))


def _amounts(column: Column, table: Table, options: ReadOptions, account: Account) -> Array:
    values = read_numbers(column, table, options, account)
    if negative := int((values < 0).sum()):
        account.tell(f"{quoted(column.name)}: {counted(negative, 'negative value')} left out.")
    faults = np.isin(values, _FAULT_CODES)
    if faults.any():
        faults &= values > 3 * pd.Series(values[~faults]).median()
    if faults.any():
        example = values[faults][0]
        account.tell(f"{quoted(column.name)}: {counted(faults.sum(), 'fault code')} ({example:g}) left out.")
    return np.where((values < 0) | faults, np.nan, np.abs(values))


def _tell_bad_quality(table: Table, flow: Array, account: Account) -> None:
    """A historian keeps writing numbers while it flags them. The flag may be another signal's, so they stay."""
    for column in [column for column in table.columns if column.name in names.QUALITY][:10]:
        codes, flags = labels(column.cells())
        is_bad = np.array([text in names.BAD for text in flags])
        if count := int((is_bad[codes] & ~np.isnan(flow)).sum()):
            good = next((text for text in flags if text not in names.BAD), "VALUE")
            account.tell(
                f"{quoted(column.name)} marks {counted(count, 'row')} as bad; their numbers are kept unless you "
                f"choose --where {quoted(f'{column.name}={good}')}."
            )


def _concentrations(
    table: Table, clock: list[Column], flow: Column, options: ReadOptions, account: Account
) -> dict[str, Array]:
    parts = layouts.components(table)
    found = {name: _amounts(column, table, options, account) for name, column in parts.items()}
    if parts and not options.cod:
        summed = [name for name in layouts.COD_COMPONENTS if name in found]
        account.tell(f"COD: the sum of the ASM1 components {', '.join(summed)}.")
        return {"s_i": np.sum([found[name] for name in summed], axis=0), **found}
    cod = quantities.cod_column(table, [*clock, flow], options, account)
    if cod in (flow, *clock):
        raise InputError(f"{quoted(options.cod)} is the time or the flow; choose another column with --cod, or 'none'.")
    ammonium = None if "S_NH" in found else quantities.ammonium_column(table, [*clock, flow, cod])
    for key, what, column in (("s_i", "COD", cod), ("S_NH", "Ammonium nitrogen", ammonium)):
        if column is None:
            continue
        if has_own_dates(column, clock, table):
            account.tell(f"{quoted(column.name)} is left out: it has dates of its own.")
            continue
        try:
            values = _amounts(column, table, options, account)
            found[key] = quantities.in_mg_per_l(what, column, values, table, account)
        except InputError:
            if column is cod:
                raise
            account.tell(f"{quoted(column.name)} is left out: it is no clear concentration.")
    if cod and "s_i" in found:
        account.choices["cod"] = cod.name
    return found


def _temperature(
    table: Table, clock: list[Column], flow: Column, options: ReadOptions, account: Account
) -> dict[str, Array]:
    column = quantities.temperature_column(table, [*clock, flow])
    if column is None or has_own_dates(column, clock, table):
        return {}
    try:
        celsius = quantities.in_celsius(column, read_numbers(column, table, options, account), account)
    except InputError:  # the file serves without it
        account.tell(f"{quoted(column.name)} is left out: its numbers cannot be read.")
        return {}
    return {} if celsius is None else {"temperature": celsius}


def _summarise(frame: pd.DataFrame, hours: float, start: datetime | None, account: Account) -> None:
    for key, what in (("q_i", "flow"), ("s_i", "COD")):
        if key not in frame:
            continue
        values = frame[key]
        if missing := int(values.isna().sum()):
            account.tell(f"The {what} is missing at {counted(missing, 'time')}; a run fills the gaps linearly.")
        if zeros := int((values == 0).sum()):
            account.tell(f"The {what} is 0 at {counted(zeros, 'time')}; zeros are kept.")
        if spikes := int((values > _SPIKE * values[values > 0].median()).sum()):
            account.tell(f"The {what} is over {_SPIKE} times its median at {counted(spikes, 'time')}; check these.")
    if others := [key for key in frame if key not in ("q_i", "s_i") and frame[key].hasnans]:
        missing = int(frame[others].isna().to_numpy().sum())
        account.tell(f"{', '.join(others)}: {counted(missing, 'value')} missing; a run fills the gaps linearly.")
    if len(frame) >= 20 and (np.diff(frame["q_i"].dropna()) > 0).all():
        account.tell("The flow rises in every row, like a meter's running total; it must be a rate.")
    if "s_i" not in frame:
        account.tell("No COD is read from the file.")
    since = f" from {start:%Y-%m-%d %H:%M}" if start else ""
    cod = f", mean COD {frame['s_i'].mean():.6g} mg/l" if "s_i" in frame else ""
    account.tell(
        f"Read {len(frame)} times over {series.duration(hours)}{since}: mean flow {frame['q_i'].mean():.6g} m3/h{cod}."
    )
