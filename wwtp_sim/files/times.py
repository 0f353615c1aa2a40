"""Finding the time in a table, in one column or several."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.files import dates, names, units
from wwtp_sim.files.account import Account, counted
from wwtp_sim.files.dates import DAY_S
from wwtp_sim.files.numbers import is_number, is_numeric, parse, read_numbers, unit_in
from wwtp_sim.files.options import TIME_UNITS, AmbiguityError, ReadOptions, listed
from wwtp_sim.files.table import Column, Table, remembered, thinned

_SPREADSHEET_1970 = 25569
_HOTTEST = 120  # °F
_CALENDAR = (names.YEAR, names.MONTH, names.DAY, names.HOUR, names.MINUTE, names.SECOND)
_CODED_DATE = re.compile(  # as in WFEN-2022-05-02
    r"(?<!\d)((?:19|20)\d\d)([-_./]?)([01]\d)\2([0-3]\d)(?!\d)|(?<!\d)\d\d([-_./])\d\d\5(?:19|20)\d\d(?!\d)"
    r"|(?<!\d)\d\d-?[A-Za-z]{3}-?(?:19|20)\d\d(?!\d)"
)
_YEAR_AFTER = re.compile(r"[-/. ]+(?:\d\d){1,2}$")  # as in January 2017
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


@dataclass(frozen=True)
class Times:
    """Seconds since 1970 if `dated`, else hours. NaN where a row has no time."""

    values: Array
    dated: bool

    @property
    def per_hour(self) -> float:
        return 3600.0 if self.dated else 1.0


@remembered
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


def with_coded_dates(table: Table) -> Table:
    """Without a column of dates, a sample's code may hold one. The rest of the code may name a site."""
    coded = [column for column in table.columns if _is_coded(column)]
    if not coded or any(kind(column) in ("date", "datetime") for column in table.columns if column not in coded):
        return table
    code, at = coded[0], table.columns.index(coded[0])
    parts = [
        replace(code, name=name, sample=thinned(map(part, code.sample)), cells=partial(_each, part, code))
        for name, part in ((code.name, _date_in), (f"{code.name} site", _letters_in))
    ]
    return replace(table, columns=[*table.columns[:at], parts[0], *table.columns[at + 1 :], parts[1]])


def _is_coded(column: Column) -> bool:
    cells = column.sample[:20]
    coded = (
        re.match(r"[A-Za-z]+\w*[-_/ ]?$|\S*[A-Za-z]{2}", _CODED_DATE.sub("", c[:80])) for c in cells if _date_in(c)
    )
    return sum(map(bool, coded)) > 0.8 * len(cells) and kind(column) != "datetime"


def _date_in(code: str) -> str:
    found = _CODED_DATE.search(code, 0, 80)
    return "" if not found else f"{found[1]}-{found[3]}-{found[4]}" if found[1] else found[0].replace("_", "-")


def _letters_in(code: str) -> str:
    """What stands before the date, or else the letters after it."""
    before, *_, after = _CODED_DATE.split(code[:80], 1) if _date_in(code) else ("", "")
    letters = before.strip("-_./ ") or re.sub(r"[\W\d_]+", "", after)
    return "" if dates.is_weekday(letters.strip(",")) else letters


def _each(part: Callable[[str], str], column: Column) -> np.ndarray:
    return np.array(list(map(part, column.cells())), dtype=object)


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
    filled = {column: np.count_nonzero(column.cells()) / len(table) for column in dated}
    calendar, named = _calendar(table), [column for column in numeric if _names_a_time(column, table)]
    # A nearly empty column dates something else, unless it is a logbook's, which dates each day's first row.
    least = 0.5 * max([*filled.values(), bool(calendar or named)])
    dated = [c for c in dated if filled[c] >= least or (c.name not in names.SIDE_TIME and _is_logbook(c, table))]
    for lesser in (names.SIDE_TIME, names.MONTH, names.END_TIME):
        dated = [column for column in dated if column.name not in lesser] or dated
    if dated:
        if not all(_same_days(dated[0], other) for other in dated[1:]):
            raise AmbiguityError("Several columns hold dates", "time", (column.name for column in dated))
        stamped = [column for column in dated if kinds[column] == "datetime"]
        return stamped[:1] or dated[:1] + _clock_beside(dated[0], table)
    if calendar:
        return calendar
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


def _is_logbook(column: Column, table: Table) -> bool:
    return bool(column.cells()[0]) and kind(column) == "date" and bool(_clock_beside(column, table))


def _calendar(table: Table) -> list[Column]:
    """Year, month, day and so on, or year and day of the year, each in a column of its own."""
    year, month, day, *clock = (next((c for c in table.columns if p.is_all_of(c.name)), None) for p in _CALENDAR)
    of_year = next((column for column in table.columns if column.name in names.DAY_OF_YEAR), None if month else day)
    if year and month and day:
        date = [year, month, day]
    elif year and (second := of_year or month):
        date = [year, second]
    else:
        return []
    return date + ([part for part in clock[: [*clock, None].index(None)] if part] or _clock_beside(date[-1], table))


def _names_a_time(column: Column, table: Table) -> bool:
    """`T` may be a temperature and `Retention time` is no clock, so such a name needs numbers that run one way."""
    name, label = column.name, column.label
    if name not in names.TIME or name in names.FLOW or names.substance(name) is not None or units.stated(label):
        return False
    first, *rest = names.words(name).split()
    only_time = all(word in names.TIME or units.time_unit(word) for word in rest) and first in names.TIME
    if first in ("t", "ts") and not only_time:
        return False
    values = [parse(cell)[0] for cell in column.cells()[:200] if is_number(cell)]
    if names.words(name) == "t min" and max(values, default=0) < _HOTTEST:  # minutes, or a day's lowest temperature
        if any(names.squeezed(other.name).startswith(("tmax", "tmean", "tav")) for other in table.columns):
            return False
    elif only_time and (first not in ("t", "ts") or units.time_unit(label)):
        return True
    steps = np.diff(values)
    return bool(steps.any()) and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.85


def _are_serials(column: Column) -> bool:
    values = pd.to_numeric(pd.Series(column.sample), errors="coerce").dropna()
    return bool(len(values) and values.between(20000, 80000).all() and values.is_monotonic_increasing)


def _same_days(one: Column, other: Column) -> bool:
    pairs = [(a, b) for a, b in zip(one.cells()[:500], other.cells()[:500], strict=True) if a and b]
    days = np.array([[dates.readings(dates.split(cell)[0].strip()) for cell in pair] for pair in pairs])
    return not pairs or bool((days[:, 0] == days[:, 1]).any(axis=1).mean() > 0.8)


def own_dates(column: Column, clock: list[Column], table: Table) -> Column | None:
    """The dates of a second table, set beside the first, if the column belongs to one."""
    between = table.columns[table.columns.index(clock[0]) + 1 : table.columns.index(column)]
    dated = [c for c in between if kind(c) in ("date", "datetime") and c not in clock and not _is_side_time(c)]
    if not dated or kind(clock[0]) == "number":
        return None
    own, cells = dated[-1], dated[-1].cells()
    if (cells[column.cells() != ""] == "").sum() > (cells != "").sum():
        return None  # most of its values have no such date
    after_values = any(map(is_numeric, between[: between.index(own)]))
    other_clock = after_values and kind(own) == kind(clock[0]) == "datetime" and (cells != clock[0].cells()).any()
    return own if other_clock or not _same_days(clock[0], own) else None


@remembered
def _is_side_time(column: Column) -> bool:
    return column.name in names.SIDE_TIME or column.name in names.END_TIME


def _clock_beside(day: Column, table: Table) -> list[Column]:
    """The nearest column of clock times, the one to the right first."""
    at = table.columns.index(day)
    others = [c for c in table.columns[at + 1 :] + table.columns[:at][::-1] if not _is_side_time(c)]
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
    named = [next((column for column in columns if part.is_all_of(column.name)), None) for part in _CALENDAR[:3]]
    year, month, day = named
    if year and not (month and day) and (month or day or any(c.name in names.DAY_OF_YEAR for c in columns)):
        part, *rest = (column for column in columns if column is not year)
        times = Times(_days_of(year, part, table, options, account) * DAY_S, True)
    elif len(columns) >= 3 and kind(columns[0]) == "number" and kind(columns[2]) == "number" and _has_year(columns):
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


def _days_of(year: Column, part: Column, table: Table, options: ReadOptions, account: Account) -> Array:
    """From the year, and either the month or the day of the year."""
    if names.MONTH.is_all_of(part.name):
        return dates.read_days(year.cells() + " " + part.cells() + " 1", "ymd", account)
    day = read_numbers(part, table, options, account)
    return dates.read_days(year.cells() + " 1 1", "ymd", account) + np.where((day >= 1) & (day < 367), day - 1, np.nan)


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
    order = options.date_order or _order_shown(days, table, account)
    return Times(dates.read_days(days, order, account) * DAY_S + seconds, True)


def _order_shown(days: np.ndarray, table: Table, account: Account) -> str | None:
    """The one order of day and month that a column of months, days or weekdays agrees with."""
    rows = slice(None, None, len(days) // 300 + 1)
    for column in table.columns:
        if not (part := _calendar_part(column)):
            continue
        said = np.array([_part_in(cell, part) for cell in column.cells()[rows]])
        read = np.array([dates.readings(text) for text in days[rows]]).T[:2]
        known = ~np.isnan(said) & ~np.isnan(read).all(axis=0)
        agree = [(getattr(pd.to_datetime(each[known], unit="D"), part) == said[known]).all() for each in read]
        if sum(agree) == 1:
            order, first = ("dmy", "day") if agree[0] else ("mdy", "month")
            account.tell(f"The dates are read {first}-first, as {quoted(column.name)} shows.", date_order=order)
            return order
    return None


@remembered
def _calendar_part(column: Column) -> str:
    """By its name in pandas."""
    cells = set(map(names.plain, column.sample))
    if cells and all(cell[:3] in _WEEKDAYS and dates.is_weekday(cell) for cell in cells):
        return "day_of_week"
    if column.name in names.MONTH or (cells and all(dates.month_of(_YEAR_AFTER.sub("", cell)) for cell in cells)):
        return "month"
    return "day" if names.DAY.is_all_of(column.name) else ""


def _part_in(cell: str, part: str) -> float:
    if part == "day_of_week":
        return _WEEKDAYS.index(cell[:3].lower()) if cell[:3].lower() in _WEEKDAYS else np.nan
    if part == "month" and (beside_year := re.fullmatch(r"\d{4}[-/.](\d\d?)|(\d\d?)[-/.]\d{4}", cell)):
        return int(beside_year[1] or beside_year[2])
    named = (dates.month_of(word) for word in names.words(cell).split())
    return next(filter(None, named), parse(cell)[0]) if part == "month" else parse(cell)[0]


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
            seconds, form = ((parsed - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy(), "dates, year first"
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
