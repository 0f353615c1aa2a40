"""Finding the time in a table, in one column or several."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.files import dates, names, units
from wwtp_sim.files.account import Account, counted
from wwtp_sim.files.dates import DAY_S
from wwtp_sim.files.numbers import is_number, is_numeric, parse, read_numbers, unit_in
from wwtp_sim.files.options import TIME_UNITS, AmbiguityError, ReadOptions, listed
from wwtp_sim.files.table import Column, Table

_SPREADSHEET_1970 = 25569
_CALENDAR = (names.YEAR, names.MONTH, names.DAY, names.HOUR, names.MINUTE, names.SECOND)


@dataclass(frozen=True)
class Times:
    """Seconds since 1970 if `dated`, else hours. NaN where a row has no time."""

    values: Array
    dated: bool

    @property
    def per_hour(self) -> float:
        return 3600.0 if self.dated else 1.0


def kind(column: Column) -> str | None:
    """`date`, `datetime`, `clock` or `number`, by what most cells hold."""
    if _has_dotted_clocks(column):
        return "clock"
    cells = column.sample[:: len(column.sample) // 40 + 1]
    kinds = Counter("number" if is_number(cell) else dates.kind(cell[:80]) for cell in cells)
    if kinds["date"] + kinds["datetime"] > len(cells) / 3:
        clocks = {dates.split(cell)[1].strip("0:") for cell in column.sample}
        return "datetime" if kinds["datetime"] and clocks != {""} else "date"
    return next((name for name in ("clock", "number") if kinds[name] > len(cells) / 3), None)


def time_columns(table: Table, options: ReadOptions) -> list[Column]:
    if not options.time:
        return _found(table)
    whole = table.find(options.time) if "+" in options.time or "," in options.time else None
    parts = options.time.replace(",", "+").split("+")
    given = [whole] if whole else [table.column(part, "--time") for part in parts]
    if len(given) == 1 and kind(given[0]) == "date":
        cells = given[0].cells()
        if len(set(cells)) < 0.6 * len(cells):  # many rows a day: the clock time is surely meant too
            return given + _clock_beside(given[0], table)
    return given


def _found(table: Table) -> list[Column]:
    kinds = {column: kind(column) for column in table.columns}
    numeric = [column for column in kinds if kinds[column] == "number"]
    dated = [column for column in kinds if kinds[column] in ("date", "datetime")]
    own = [column for column in numeric if names.squeezed(column.name) == "timeh"]
    if own and not (dated and all(parse(cell)[0] <= 24 for cell in own[0].sample if is_number(cell))):
        return own[:1]  # hours that stay within a day, beside a date, are the time of day
    dated = [column for column in dated if len(set(column.sample)) > 1] or dated
    dated = [column for column in dated if column.name not in names.SIDE_TIME] or dated
    if dated:
        if not all(_same_days(dated[0], other) for other in dated[1:]):
            raise AmbiguityError("Several columns hold dates", "time", (column.name for column in dated))
        stamped = [column for column in dated if kinds[column] == "datetime"]
        return stamped[:1] or dated[:1] + _clock_beside(dated[0], table)
    parts = [next((c for c in table.columns if part.is_all_of(c.name)), None) for part in _CALENDAR]
    if all(parts[:3]):
        calendar = [part for part in parts[: [*parts, None].index(None)] if part]
        return calendar + (_clock_beside(calendar[2], table) if len(calendar) == 3 else [])
    named = [column for column in numeric if _names_a_time(column)]
    if named and len(pair := named[:1] + _clock_beside(named[0], table)) == 2 and set(named) <= set(pair):
        return pair
    found = named or [column for column in kinds if kinds[column] == "clock"]
    if not found and numeric and numeric[0].name.startswith("column ") and _are_serials(numeric[0]):
        found = numeric[:1]
    if not found and numeric and numeric[-1].name.startswith("column ") and _are_serials(numeric[-1]):
        found = numeric[-1:]
    if len(found) == 1:
        return found
    question = "Several columns may hold the time" if found else "No column is recognised as the time"
    raise AmbiguityError(question, "time", (column.name for column in found or table.columns))


def _names_a_time(column: Column) -> bool:
    name = column.name
    return name in names.TIME and not (name in names.FLOW or name in names.NOT_WATER or "°" in column.label)


def _are_serials(column: Column) -> bool:
    values = pd.to_numeric(pd.Series(column.sample), errors="coerce").dropna()
    return bool(len(values) and values.between(20000, 80000).all() and values.is_monotonic_increasing)


def _same_days(one: Column, other: Column) -> bool:
    pairs = [(a, b) for a, b in zip(one.cells()[:500], other.cells()[:500], strict=True) if a and b]
    days = np.array([[dates.readings(dates.split(cell)[0].strip()) for cell in pair] for pair in pairs])
    return not pairs or bool((days[:, 0] == days[:, 1]).any(axis=1).mean() > 0.8)


def has_own_dates(column: Column, clock: list[Column], table: Table) -> bool:
    """Whether the column belongs to a second table, set beside the first with other dates."""
    between = table.columns[table.columns.index(clock[0]) + 1 : table.columns.index(column)]
    dated = [c for c in between if c.name not in names.SIDE_TIME and kind(c) in ("date", "datetime")]
    return bool(dated) and kind(clock[0]) != "number" and not _same_days(clock[0], dated[-1])


def _clock_beside(day: Column, table: Table) -> list[Column]:
    """The nearest column of clock times, the one to the right first."""
    at = table.columns.index(day)
    others = [c for c in table.columns[at + 1 :] + table.columns[:at][::-1] if c.name not in names.SIDE_TIME]
    for column in others:
        if kind(column) == "clock":
            return [column, *filter(_holds_am_or_pm, others)][:2]
    named = [c for c in others if is_numeric(c) and _names_an_hour(c.name)]
    named = [column for column in named if not names.DAY.is_all_of(column.name) and len(column.name) > 1]
    minutes = [column for column in others if names.MINUTE.is_all_of(column.name) and column not in named[:1]]
    return named[:1] + minutes[:1] if named and names.HOUR.is_all_of(named[0].name) else named[:1]


def _holds_am_or_pm(column: Column) -> bool:
    return bool(column.sample) and all(names.squeezed(cell) in ("am", "pm") for cell in column.sample)


def _names_an_hour(name: str) -> bool:
    bare = re.sub(r" (h|hrs?|hours?|hhmm|hh mm)$", "", names.words(name))
    return names.HOUR.is_all_of(bare) or names.TIME.is_all_of(bare)


def _has_dotted_clocks(column: Column) -> bool:
    """`6.30.00` looks like a date; a full hour, as month 0, gives it away."""
    dotted = all(re.fullmatch(r"[012]?\d\.[0-5]\d\.[0-5]\d", cell) for cell in column.sample)
    return dotted and any(".00." in cell for cell in column.sample)


def read_times(columns: list[Column], table: Table, options: ReadOptions, account: Account) -> Times:
    shown = " + ".join(quoted(column.name) for column in columns)
    account.tell(f"Time: {shown}.", time="+".join(column.name for column in columns))
    columns = sorted(columns, key=lambda column: (_holds_am_or_pm(column), kind(column) == "clock"))
    if len(columns) >= 3 and kind(columns[0]) == "number" and kind(columns[2]) == "number" and _has_year(columns):
        ordered = sorted(columns[:3], key=lambda c: [part.is_all_of(c.name) for part in _CALENDAR], reverse=True)
        texts = ordered[0].cells() + " " + ordered[1].cells() + " " + ordered[2].cells()
        times, rest = Times(dates.read_days(texts, "ymd", account) * DAY_S, True), columns[3:]
    else:
        times, rest = _read_one(columns[0], table, options, account, alone=len(columns) == 1), columns[1:]
    if rest:
        clock = _clock_seconds(rest, table, options, account)
        days = _dates_carried_down(times.values, columns[0], clock, account)
        times = Times(days + clock / 3600 * times.per_hour, times.dated)
    if np.isnan(times.values).mean() > 0.5 and len(set(columns[0].cells()[np.isnan(times.values)])) > 2:
        examples = listed(filter(None, columns[0].cells()[np.isnan(times.values)][:50]), 2)
        raise InputError(
            f"Most rows of {shown} hold no readable time ({examples}); write times like 2024-01-31 14:30, "
            "or choose another column with --time."
        )
    return times


def _has_year(columns: list[Column]) -> bool:
    return any(column.name in names.YEAR or len(column.sample[0]) == 4 for column in columns[:3] if column.sample)


def _read_one(column: Column, table: Table, options: ReadOptions, account: Account, alone: bool) -> Times:
    if kind(column) == "number":
        return _from_numbers(column, read_numbers(column, table, options, Account()), options, account)
    days, clocks = _days_and_clocks(column)
    seconds = dates.read_clocks(clocks, account) if alone else np.zeros(len(days))
    if kind(column) == "clock":
        return _from_clock_alone(np.where(clocks == "", np.nan, seconds), account)
    seconds[seconds > 2 * DAY_S] = np.nan
    return Times(dates.read_days(days, options.date_order, account) * DAY_S + seconds, True)


def _days_and_clocks(column: Column) -> tuple[np.ndarray, np.ndarray]:
    cells = column.cells()
    return (np.full(len(cells), ""), cells) if _has_dotted_clocks(column) else dates.split_all(cells)


def _from_clock_alone(seconds: Array, account: Account) -> Times:
    known = ~np.isnan(seconds)
    midnights = np.cumsum(np.diff(seconds[known], prepend=0) < -DAY_S / 2)
    if midnights.any() and np.nanmax(seconds) <= DAY_S:
        account.tell(f"The times have no date; they are taken to pass {counted(midnights[-1], 'midnight')}.")
        seconds[known] += midnights * DAY_S
    return Times(seconds / 3600, False)


def _from_numbers(column: Column, values: Array, options: ReadOptions, account: Account) -> Times:
    """Elapsed time, or one of the ways to write a date as a number."""
    known = np.unique(values[~np.isnan(values)])
    stated = units.time_unit(column.label) or units.time_unit(unit_in(column.sample[0]))
    if not options.time_unit and len(known) and (stated is None or names.DAY.is_all_of(column.name)):
        low, high = np.quantile(known, [0.05, 0.95], method="nearest")
        seconds, form = None, ""
        if low > 20000 and high < 80000 and np.median(np.diff(known, prepend=low)) <= 31:
            seconds, form = np.round((values - _SPREADSHEET_1970) * DAY_S), "a spreadsheet's day numbers"
        elif stamp := _digit_format(low, high):
            parsed = pd.to_datetime(column.cells(), format=stamp, errors="coerce")
            seconds, form = (
                ((parsed - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy(),
                "dates, year first",
            )
        elif low > 6e8 and high < 4e9:
            seconds, form = values, "Unix seconds"
        elif low > 6e11 and high < 4e12:
            seconds, form = values / 1000, "Unix milliseconds"
        if seconds is not None:
            account.tell(f"{quoted(column.name)} is read as {form}; --time-unit reads it as elapsed time.")
            return Times(np.where(np.abs(seconds) < 7e9, seconds, np.nan), True)
    unit = options.time_unit or stated
    if unit is None:
        raise AmbiguityError(f"The time {quoted(column.name)} states no unit", "time_unit", TIME_UNITS)
    if unit != "h":
        account.tell(f"The time is converted from {unit} to h.")
    account.choices["time_unit"] = unit
    return Times(values * TIME_UNITS[unit], False)


def _digit_format(low: float, high: float) -> str | None:
    for scale, clock in ((1, ""), (1e2, "%H"), (1e4, "%H%M"), (1e6, "%H%M%S")):
        if low / scale > 1.97e7 and high / scale < 2.1e7:
            return "%Y%m%d" + clock
    return None


def _clock_seconds(columns: list[Column], table: Table, options: ReadOptions, account: Account) -> Array:
    """The time of day: as text, as hours, minutes and seconds, as a share of the day, or as 1430."""
    if kind(columns[0]) != "number":
        clocks = _days_and_clocks(columns[0])[1]
        halves = columns[-1].cells() if _holds_am_or_pm(columns[-1]) else ""
        seconds = dates.read_clocks(clocks + halves, account)
        return np.where((clocks == "") & (columns[0].cells() != ""), np.nan, seconds)
    parts = [read_numbers(column, table, options, account) for column in columns]
    largest = np.nanmax(parts[0], initial=0)
    if len(parts) == 1 and largest <= 1 and np.nansum(parts[0] % 1):
        return np.round(parts[0] * DAY_S)
    if len(parts) == 1 and 100 <= largest <= 2400 and not (parts[0] % 100 >= 60).any():
        return parts[0] // 100 * 3600 + parts[0] % 100 * 60
    if largest > 24:
        raise InputError(f"{quoted(columns[0].name)} holds no time of day; name the time's columns with --time.")
    if len(parts) == 1 and set(np.round(parts[0] % 1, 2)) & {0.15, 0.3, 0.45} and not (parts[0] % 1 > 0.595).any():
        account.tell(f"In {quoted(columns[0].name)}, 14.30 is read as 14:30.")
        return parts[0] // 1 * 3600 + np.round(parts[0] % 1 * 100) * 60
    return np.sum([part * size for part, size in zip(parts, (3600, 60, 1), strict=False)], axis=0)


def _dates_carried_down(days: Array, column: Column, clock: Array, account: Account) -> Array:
    """Logbooks write the date on each day's first row only."""
    blank = (column.cells() == "") & (clock > 0)
    if not blank.any():
        return days
    account.tell(f"Filled in the date of {counted(blank.sum(), 'row')} from the row above.")
    return np.where(blank, pd.Series(days).ffill().to_numpy(), days)
