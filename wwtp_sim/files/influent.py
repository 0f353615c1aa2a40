"""A plant's export, read as an influent."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pandas as pd

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.files import layouts, long_format, names, series
from wwtp_sim.files.account import Account, counted
from wwtp_sim.files.flow import flow_column, flow_in_m3_per_h, is_flow
from wwtp_sim.files.numbers import read_amounts
from wwtp_sim.files.options import AmbiguityError, ReadOptions
from wwtp_sim.files.sewage import LABELS, Sewage
from wwtp_sim.files.source import Source, open_table, parse, select_rows
from wwtp_sim.files.table import Table, labels
from wwtp_sim.files.times import read_times, time_columns

_SPIKE = 50  # times the median; storms stay far below it


@dataclass(frozen=True)
class Reading:
    table: InfluentTable
    remarks: tuple[str, ...]
    start: datetime | None  # of time_h = 0, if the file has dates
    choices: ReadOptions  # the options given, and what the reader found for the others


def read_influent(data: bytes, name: str, options: ReadOptions = ReadOptions()) -> Reading:  # noqa: B008
    """Read a text file or a workbook. Raises `AmbiguityError` where an option must settle a choice."""
    return influent_of(parse(data, name, options.encoding), options)


def influent_of(source: Source, options: ReadOptions) -> Reading:
    account = Account()
    table = open_table(source, options, account, lambda sheet: has_flow(sheet, options))
    table = long_format.widen(layouts.annotate(select_rows(table, options, account), account), options)
    clock = time_columns(table, options)
    flow = flow_column(table, clock, options, account)
    times = read_times(clock, table, options, account)
    values = read_amounts(flow, table, options, account)
    timed = ~np.isnan(times.values[~np.isnan(values)])
    if not timed.any():
        raise InputError(f"The flow {quoted(flow.name)} has no usable number; choose a column with --flow.")
    if timed.mean() < 0.5 and not options.time:
        question = f"Most flows have no time in {quoted(clock[0].name)}"
        raise AmbiguityError(question, "time", (column.name for column in table.columns if column is not flow))
    sewage = Sewage(table, clock, flow, options, account)
    others = sewage.concentrations()
    long_format.check_one_series(table, [*clock, flow], times.values, [values, *others.values()], options)
    _tell_bad_quality(table, values, account)
    others |= sewage.temperature()
    columns = {"q_i": flow_in_m3_per_h(flow, values, times, table, options, account), **others}

    frame = series.tidy(times, columns, options, account).dropna(axis=1, how="all")
    if "q_i" not in frame:
        raise InputError(f"The flow {quoted(flow.name)} has no number in this period; change --from or --to.")
    time = frame.index.to_numpy()
    time_h = (time - time[0]) / times.per_hour
    start = series.as_date(time[0]) if times.dated else None
    influent = InfluentTable(time_h, {key: frame[key].to_numpy() for key in frame}, source.name[:200], start)
    _summarise(frame, time_h[-1], start, account)
    return Reading(influent, tuple(account.remarks), start, replace(options, **account.choices))


def has_flow(sheet: Table, options: ReadOptions) -> bool:
    if options.flow and sheet.find(options.flow):
        return True
    wide = long_format.widen(sheet, options)
    return any(is_flow(column, wide) for column in wide.columns)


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
        what = ", ".join(LABELS.get(key, key) for key in others)
        account.tell(f"{what}: {counted(missing, 'value')} missing; a run fills the gaps linearly.")
    if len(frame) >= 20 and (np.diff(frame["q_i"].dropna()) > 0).all():
        account.tell("The flow rises in every row, like a meter's running total; if it is, give --flow-unit m3.")
    if "s_i" not in frame:
        account.tell("No COD is read from the file.")
    since = f" from {start:%Y-%m-%d %H:%M}" if start else ""
    cod = f", mean COD {frame['s_i'].mean():.6g} mg/l" if "s_i" in frame else ""
    account.tell(
        f"Read {len(frame)} times over {series.duration(hours)}{since}: mean flow {frame['q_i'].mean():.6g} m3/h{cod}."
    )
