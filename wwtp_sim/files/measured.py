"""A plant's export, read as all that was measured: each column or parameter on its own times."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.core.measurement import Measurement
from wwtp_sim.files import flow, layouts, long_format, meaning, names, series, units
from wwtp_sim.files.account import Account, counted
from wwtp_sim.files.numbers import is_number, read_numbers
from wwtp_sim.files.options import AmbiguityError, ReadOptions, listed
from wwtp_sim.files.source import Source, parse, select_rows, sheets_of
from wwtp_sim.files.table import MAX_COLUMNS, Column, Table, stack
from wwtp_sim.files.times import Times, kind, own_dates, read_times, time_columns

_MOST_REMARKS = 8


def read_measurements(
    data: bytes,
    name: str,
    options: ReadOptions = ReadOptions(),  # noqa: B008
) -> tuple[list[Measurement], tuple[str, ...]]:
    """Every series of numbers in the file, and a few remarks. Impossible readings are kept."""
    return measurements_of(parse(data, name, options.encoding), options)


def measurements_of(source: Source, options: ReadOptions) -> tuple[list[Measurement], tuple[str, ...]]:
    account, read, refusals = Account(), {}, []
    tables = _joined(sheets_of(source, options, account), options, account)
    for table in tables:
        try:
            read[table.sheets[0]] = _of_table(table, options, account)
        except InputError as error:
            if isinstance(error, AmbiguityError) and error.option != "time":
                raise
            refusals.append(error)
            account.tell(f"The sheet {quoted(table.sheets[0])} is left out. {error}")
    read = {sheet: some for sheet, some in read.items() if some}
    if not read:
        raise refusals[0] if refusals else InputError(f"The file {quoted(source.name)} has no numbers beside the time.")
    found, seen = [], Counter[str]()
    for sheet, some in read.items():
        for each in some:
            name = f"{sheet}: {each.name}" if len(read) > 1 else each.name
            while seen[name]:
                seen[name] += 1
                name = f"{name} ({seen[name]})"
            seen[name] += 1
            found.append(replace(each, name=name))
    remarks = account.remarks[:_MOST_REMARKS]
    if more := len(account.remarks) - len(remarks):
        remarks.append(f"There {'is' if more == 1 else 'are'} {counted(more, 'more remark')} of this kind.")
    return found, tuple(remarks)


def _joined(tables: list[Table], options: ReadOptions, account: Account) -> list[Table]:
    """Sheets with the same columns and successive periods, such as one for each month, are one table."""
    alike: dict[object, list[Table]] = {}
    for table in tables:
        alike.setdefault((table.layout, names.place(table.sheets[0])), []).append(table)
    joined = []
    for same in alike.values():
        if len(same) > 1 and _follow_each_other(whole := stack(same), options):
            account.tell(f"Joined the sheets {listed(whole.sheets)}.")
            same = [whole]
        joined += same
    return joined


def _follow_each_other(table: Table, options: ReadOptions) -> bool:
    try:
        time = read_times(_clock(table, options), table, options, Account()).values
    except InputError:
        return False
    return not long_format.overlap(time, table.sheet_of_row)


def _clock(table: Table, options: ReadOptions) -> list[Column]:
    """Of tables that stand side by side, each with dates of its own, that of the first."""
    try:
        return time_columns(table, options)
    except AmbiguityError as error:
        at = [number for number, column in enumerate(table.columns) if column.name in error.candidates]
        if all(kind(table.columns[n]) in ("date", "datetime") for n in at) and len(at) > 1 and min(np.diff(at)) > 1:
            return time_columns(replace(table, columns=table.columns[: at[1]]), options)
        raise


def _of_table(table: Table, options: ReadOptions, account: Account) -> list[Measurement]:
    table = layouts.annotate(select_rows(table, options, account), account)
    clock = _clock(table, options)
    times = read_times(clock, table, options, account)
    if lost := int(np.isnan(times.values).sum()):
        account.tell(f"Dropped {counted(lost, 'row')} without a readable time.")
    if lost == len(table):
        raise InputError(f"{quoted(clock[0].name)} holds no readable time; choose another column with --time.")
    first = float(np.nanmin(times.values))
    found, unread, unclear = [], [], []
    for column, part, its_times in _series(table, clock, times, options):
        try:
            values = _numbers(column, part, options, account)
            measurement = _measurement(column, part, values, its_times, options, account)
        except InputError as error:
            if isinstance(error, AmbiguityError):
                raise
            account.tell(f"{quoted(column.name)} is left out. {error}")
            continue
        kept = series.is_in_period(its_times.values, first, its_times, options) & ~np.isnan(measurement.values)
        if kept.any():
            merged = series.merged(pd.DataFrame(measurement.values[kept], its_times.values[kept]), Account())
            time_h = merged.index.to_numpy(float) / its_times.per_hour
            found.append(replace(measurement, time_h=time_h, values=merged[0].to_numpy(float)))
            unread += [column.name] * (not all(is_number(cell.lstrip("< ")) for cell in column.sample))
            unclear += [column.name] * bool(measurement.quantity and units.is_unclear(column.label))
        if len(found) > MAX_COLUMNS:
            raise InputError(f"The file holds more than {MAX_COLUMNS:,} series; keep some with --where.")
    if not found and (options.start or options.end):
        raise InputError("The period of --from and --to holds no measurement.")
    if unread:
        account.tell(f"Cells without a plain number, such as 'Bad', are left out of {listed(unread, 4)}.")
    if unclear:
        account.tell(f"The unit is not understood, so the numbers stay as they are, in {listed(unclear, 4)}.")
    return found


def _numbers(column: Column, table: Table, options: ReadOptions, account: Account) -> Array:
    """To leave out what lies below a limit of detection would leave only an effluent's bad days."""
    cells = column.cells()
    below = cells.astype("U1") == "<"
    if below.any():
        account.tell("A result below a limit of detection, such as '<2', counts as half of that limit.")
        bare = np.array([cell.lstrip("< ") for cell in cells], dtype=object)
        column = replace(column, cells=lambda: bare)
    return read_numbers(column, table, options, Account()) / np.where(below, 2, 1)


def _series(
    table: Table, clock: list[Column], times: Times, options: ReadOptions
) -> Iterator[tuple[Column, Table, Times]]:
    """Each column of numbers, once for each site or parameter in its rows."""
    own: dict[Column, Times] = {}
    for rows, part, columns in long_format.apart(table, clock, times.values):
        for column, whole in columns:
            its_times = times
            if dated := own_dates(whole, clock, table):
                if dated not in own:
                    beside = time_columns(table, replace(options, time=dated.name))
                    own[dated] = read_times(beside, table, options, Account())
                its_times = own[dated]
            yield column, part, Times(its_times.values[rows], its_times.dated)


def _measurement(
    column: Column, table: Table, values: Array, times: Times, options: ReadOptions, account: Account
) -> Measurement:
    codes, texts = meaning.unit_texts(column, table, values)
    stated = [units.stated(text) for text in texts]
    quantity = meaning.quantity(column, table, stated[0])
    if column.name == "S_I":  # a part of the COD, where `s_i` is all of it
        quantity = ""
    if quantity == "temperature":
        stated = [meaning.degrees(text) for text in texts]
    elif quantity == "flow":
        stated = [unit or flow.given_unit(options) for unit in stated]
    elif quantity and quantity != "air" and any(map(units.is_unclear, texts)):
        quantity = ""  # it may be a load or a share
    known, base = [unit for unit in stated if unit], ""
    if len(known) == len(stated) and len({unit.base for unit in known}) == 1:
        base, metric = known[0].base, meaning.converted(values, codes, known)
        if base in (units.FLOW, units.VOLUME):
            is_rate = base == units.FLOW or quantity == "flow"
            rates = flow.as_rate(column, metric, known, times, False, account) if is_rate else None
            base, metric = ("", values) if rates is None else (units.FLOW, rates)
        values = metric
    elif len({names.squeezed(text) for text in texts}) > 1:
        raise InputError(f"Its rows are in {listed(texts, 4)}; keep one with --where.")
    place = meaning.place(column, table) if quantity else ""
    if place == "outlet" and f"{column.label} {column.group} {table.sheets[0]}" in names.PRIMARY:
        place = ""
    place = "tank" if quantity in ("MLSS", "air") else "inlet" if column.name == "s_i" else place
    return Measurement(column.name, times.values, values, times.dated, base, quantity, place)
