"""Dates and clock times in text."""

import re
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import quoted
from wwtp_sim.files.account import Account, counted
from wwtp_sim.files.names import plain
from wwtp_sim.files.options import DATE_ORDERS, AmbiguityError

DAY_S = 86400.0
_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = [
    re.compile(pattern)
    for pattern in (
        r"jan\w*|ene(ro)?|gen(naio)?", r"fe[bv]\w*", r"mar(ch|z|zo|s|co)?|mrz|mrt|maart|maerz", r"a[pbv]r\w*",
        r"ma[yi]o?|mei|mag(gio)?", r"jun\w*|juin|giu(gno)?", r"jul\w*|juil\w*|lug(lio)?", r"aug\w*|ago\w*|aout",
        r"sep\w*|set(\w+mbr.)?", r"o[ck]t\w*|ott(obre)?|out(ubro)?", r"nov\w*", r"(de[cz]|dic)(i?em\w*)?",
    )
]  # fmt: skip
_WEEKDAY = re.compile(
    r"mon|tues?|wed|thur?s?|fri|sat|sun|\w+(day|tag|dag|di)|mittwoch|dimanche|lun(es)?|martes|mie(rcoles)?"
    r"|jue(ves)?|vie(rnes)?|sab(ado)?|dom(ingo)?"
)
_ZONE = r"(?:z|utc|gmt)?(?:([-+]) ?(\d\d?):?(\d\d)?(?: [a-z]{3,4})?)?|([a-z]{3,4}|[ecmp]t|h)"
_CLOCK = re.compile(
    rf"(\d{{1,6}})(?:[:.h](\d\d?)(?:[:.](\d\d?)(?:[.,:](\d+))?)?)? ?(?:([ap])\.? ?m\.?)? ?(?:{_ZONE})", re.I
)
_CLOCK_START = re.compile(
    r"(?<![\d:+])\d+:\d|(?<=\d )\d\d?[.h]\d\d(?:\.\d\d)?$|(?<=\d )\d\d? ?[aApP][mM]$|(?<=\d{8}[T ])\d{4,6}Z?$"
    r"|^\d\d?(?:h\d\d| ?[aApP][mM]|(?:\.\d\d)? Uhr)$"
)
_WITHOUT_COLONS = re.compile(r"(\d{4}-\d\d-\d\d)[ T_]([0-2]\d)(?:-?(\d\d))?(?:-?(\d\d))?")
_HALF_BEFORE = {
    "AM": "am",
    "PM": "pm",
    "上午": "am",
    "下午": "pm",
    "午前": "am",
    "午後": "pm",
    "오전": "am",
    "오후": "pm",
}
_HALVES = tuple(mark + space for mark in _HALF_BEFORE for space in ("", " "))
_NO_DAY = ("1899-12-3", "1900-01-01", "12/30/1899", "30/12/1899", "30.12.1899")  # put before a bare clock time
_SUMMER = re.compile(r"\w+dt|[cew]est|bst|mesz", re.I)


def split(cell: str) -> tuple[str, str]:
    """The date and the clock time of a cell; either may be empty."""
    match = _CLOCK_START.search(cell, 0, 80)
    if not match:
        bare = _WITHOUT_COLONS.fullmatch(cell)
        return (bare[1], ":".join(bare.groups("00")[1:])) if bare else (cell, "")
    day, clock = cell[: match.start()], cell[match.start() :]
    if day.endswith(_HALVES):
        return day.rstrip()[:-2], clock + _HALF_BEFORE[day.rstrip()[-2:]]
    if not day and (late := re.search(r" (?=\d+[-/.]\w+[-/.]\d)", clock[:80])):
        return clock[late.end() :], clock[: late.start()]
    if clock[-5:-4] == " " and (late := re.search(r" (?:19|20)\d\d$", clock[-5:])):  # Sat Mar 30 12:00:00 2024
        return day + late[0], clock[:-5]
    if day.startswith(_NO_DAY):
        return "", clock
    if ":" not in clock and clock.rstrip("Z").isdigit():
        clock = f"{clock[:2]}:{clock[2:4]}:{clock[4:6] or '00'}"
    return day, clock


def clock_seconds(text: str) -> tuple[float, float]:
    """Seconds since midnight, and the zone's offset in seconds; NaN for what is missing."""
    match = _CLOCK.fullmatch(" ".join(text.replace("(", " ").replace(")", " ").split()))
    if not match:
        return np.nan, np.nan
    hour, minute, second, fraction, half, sign, zone_h, zone_min, zone = match.groups("")
    if int(minute or 0) > 59 or int(second or 0) > 60:
        return np.nan, np.nan
    hours = int(hour) % 12 + 12 * (half in "pP") if half else int(hour)
    offset = 3600.0 * bool(_SUMMER.fullmatch(zone)) if zone else np.nan  # only differences matter
    if sign:
        offset = float(sign + "1") * (3600 * int(zone_h) + 60 * int(zone_min or 0))
    return 3600 * hours + 60 * int(minute or 0) + float(f"{second or 0}.{fraction}"), offset


@lru_cache(maxsize=1024)
def month_of(word: str) -> int:
    return next((number for number, pattern in enumerate(_MONTHS, 1) if pattern.fullmatch(word)), 0)


def is_weekday(word: str) -> bool:
    return _WEEKDAY.fullmatch(plain(word)) is not None


def _day(year: str, month: str | int, day: str) -> float:
    if len(year) not in (2, 4) or len(day) > 2:
        return np.nan
    full = int(year) if len(year) == 4 else int(year) + (1900 if int(year) > 68 else 2000)
    try:
        return date(full, int(month), int(day)).toordinal() - _EPOCH if 1899 <= full < 2200 else np.nan
    except (ValueError, OverflowError):
        return np.nan


def readings(text: str) -> tuple[float, float, float]:
    """Days since 1970 when read as dmy, mdy and ymd. A date that shows its order has the same three."""
    text = text.lower() if text.isascii() else plain(text)
    numbers = re.findall(r"[0-9]+", text) if len(text) < 50 else []
    words = [word for word in re.findall(r"[a-z]{3,}", text[:50]) if not _WEEKDAY.fullmatch(word)]
    months = list(map(month_of, words))
    day = np.nan
    if not all(months):  # a name with numbers in it, such as FIT-10-01-02
        return day, day, day
    if months and len(numbers) == 2:
        year_first = len(numbers[0]) == 4
        day = _day(numbers[not year_first], months[-1], numbers[year_first])
    elif months and len(numbers) == 1 and len(numbers[0]) == 4:
        day = _day(numbers[0], months[-1], "1")
    elif re.fullmatch(r"[0-9]{4}-[0-9]{2}", text):
        day = _day(numbers[0], numbers[1], "1")
    elif re.fullmatch(r"[0-9]{8}[t ]", text):
        day = _day(text[:4], text[4:6], text[6:8])
    elif len(numbers) == 3 and not re.search(r"\d,\d", text):
        a, b, c = numbers
        if len(a) != 4:
            return _day(c, b, a), _day(c, a, b), _day(a, b, c)
        day = _day(a, b, c)
    return day, day, day


@lru_cache(maxsize=4096)
def kind(cell: str) -> str | None:
    """`date`, `datetime`, `clock` or None."""
    day, clock = split(cell)
    has_clock = bool(clock) and not np.isnan(clock_seconds(clock)[0])
    if not day:
        return "clock" if has_clock else None
    if np.isnan(readings(day)).all():
        return None
    return "datetime" if has_clock else "date"


def split_all(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    days, clocks = np.empty(len(cells), dtype=object), np.empty(len(cells), dtype=object)
    seen: dict[str, str] = {}  # a million stamps share a few thousand dates and clock times
    for index, cell in enumerate(cells):
        day, clock = split(cell)
        days[index], clocks[index] = seen.setdefault(day, day), seen.setdefault(clock, clock)
    return days, clocks


def read_clocks(texts: np.ndarray, account: Account) -> Array:
    """Seconds since midnight, in the first row's time zone. An empty text is midnight."""
    codes, distinct = pd.factorize(texts)
    seconds, offsets = np.array([clock_seconds(text) if text else (0, np.nan) for text in distinct]).T
    known = offsets[~np.isnan(offsets)]
    if len(set(known)) > 2 and known.max() <= 0:
        account.tell("Times such as 06:00-07:00 are read as periods, and each row is placed at its start.")
    elif len(set(known)) > 1:
        account.tell("The times are in several time zones; all are moved to the first row's.")
        seconds = seconds - np.nan_to_num(offsets - known[0])
    return seconds[codes]


def read_days(texts: np.ndarray, order: str | None, account: Account) -> Array:
    """Days since 1970, with one order of day, month and year for all rows."""
    codes, distinct = pd.factorize(texts)
    days = dict(zip(DATE_ORDERS, np.array([readings(text) for text in distinct]).T, strict=True))
    fixed = (days["dmy"] == days["ymd"]) & (days["dmy"] == days["mdy"])
    open_ = ~np.isnan(list(days.values())).all(axis=0) & ~fixed
    if open_.any() and not order:
        order = _order(days, distinct[open_], len(codes) / len(distinct), account)
    read = days[order or "ymd"]
    if (mended := _unswapped(read, fixed, open_)) is not None:
        account.tell(
            f"A spreadsheet has swapped day and month in {counted(fixed.sum(), 'date')}, such as "
            f"{quoted(distinct[fixed][-1].strip())}; they are swapped back, which puts the rows in order."
        )
        return mended[codes]
    if open_.any() and fixed.sum() > 1:
        account.tell("The dates are written in two ways; check that no spreadsheet swapped days and months.")
    return read[codes]


def _unswapped(days: Array, fixed: np.ndarray, open_: np.ndarray) -> Array | None:
    """A spreadsheet that expects the other order turns days up to the 12th into months, and leaves the rest as text."""
    known = ~np.isnan(days)
    stamps = pd.to_datetime(np.nan_to_num(days), unit="D")
    if not fixed.any() or (stamps.day[fixed] > 12).any() or (stamps.day[open_ & known] <= 12).any():
        return None
    mended = days.copy()
    mended[fixed] = [date(stamp.year, stamp.day, stamp.month).toordinal() - _EPOCH for stamp in stamps[fixed]]
    before, after = np.diff(days[known]), np.diff(mended[known])
    ordered = [(steps >= 0).all() or (steps <= 0).all() for steps in (before, after)]
    # Without a date that stayed text, it takes a long run of rows that only the swap puts in order.
    shown = not ordered[0] and (open_.any() or (ordered[1] and len(after) > 12))
    return mended if shown and np.abs(after).sum() < np.abs(before).sum() / 2 else None


def _order(days: dict[str, Array], texts: np.ndarray, rows_a_day: float, account: Account) -> str:
    valid = {order: ~np.isnan(read) for order, read in days.items()}
    most = max(found.sum() for found in valid.values())
    fitting = [order for order in days if valid[order].sum() == most]
    if (valid["dmy"] & ~valid["mdy"]).any() and (valid["mdy"] & ~valid["dmy"]).any():
        raise AmbiguityError("Some dates read only day-first, others only month-first", "date_order", DATE_ORDERS)
    span = {order: np.nanmax(days[order]) - np.nanmin(days[order]) for order in fitting}
    if "ymd" in span and len(span) > 1:  # days mistaken for years stretch a record over decades
        fitting = [order for order in fitting if span[order] <= 40 * min(span.values())]
    unbroken = [order for order in fitting if span[order] < len(np.unique(days[order][valid[order]]))]
    if len(fitting) == 1:
        order, reason = fitting[0], ""
    elif "dmy" in fitting and re.search(r"\d\.\d+\.\d", texts[0]):
        order, reason = "dmy", "as is usual with dots"
    elif unbroken and span[unbroken[0]] == 0:
        order, reason = unbroken[0], "which changes no duration"
    elif len(unbroken) == 1 and rows_a_day >= 3:
        order, reason = unbroken[0], "since only then do the days follow each other"
    else:
        question = f"Dates such as {quoted(texts[-1])} are ambiguous: they read both day-first and month-first"
        raise AmbiguityError(question, "date_order", fitting)
    account.choices["date_order"] = order
    if reason:
        first = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}[order]
        account.tell(
            f"Dates such as {quoted(texts[-1].strip())} read both day-first and month-first; they are taken "
            f"{first}, {reason}; --date-order ({', '.join(fitting)}) settles it."
        )
    return order
