"""Numbers with either decimal mark, and with thousands marks."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.core.measurement import FAULT_CODES
from wwtp_sim.files.account import Account, counted
from wwtp_sim.files.options import DECIMAL_MARKS, AmbiguityError, ReadOptions, listed
from wwtp_sim.files.table import Column, Table

LARGEST = 1e15  # beyond this a value is a logger's mark for a fault
EITHER = "either"
_TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = (  # pattern, thousands marks, the decimal mark that it shows
    (re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?"), "", "comma"),
    (re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"), ",", "point"),
    (re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"), ".", "comma"),
)
_SAME_MARK_TWICE = re.compile(r"[1-9]\d{0,2}([.,])\d{3}\1\d\d?")  # for the thousands and the decimals
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?")
_WITH_UNIT = re.compile(r"([-+]?[\d.,' ]*\d) ?((?:[a-z]{1,2}3?/[a-z]{1,3}3?|mgd|gpm|ppm|h|d|s|min))", re.IGNORECASE)


def parse(cell: str) -> tuple[float, str | None]:
    """A cell's value, or NaN, and the decimal mark it shows. `1,234` gives 1.234 and `EITHER`."""
    if len(cell) > 60 or "_" in cell:
        return math.nan, None
    if cell[-4:-3] in ".," and _TWO_READINGS.fullmatch(cell):
        return float(cell.replace(",", ".")), EITHER
    try:
        return float(cell), "point" if "." in cell else None
    except ValueError:
        pass
    for pattern, thousands, mark in _FORMS:
        if pattern.fullmatch(cell):
            return float(cell.replace(thousands, "").replace(",", ".")), mark
    tidy = unicodedata.normalize("NFKC", cell).replace("−", "-").strip("='\" ")
    if _SPACED.fullmatch(tidy):
        tidy = re.sub("[ '’]", "", tidy)
    elif match := _WITH_UNIT.fullmatch(tidy):
        tidy = match[1]
    return parse(tidy) if tidy != cell else (math.nan, None)


def is_number(cell: str) -> bool:
    return math.isfinite(parse(cell)[0])


def is_numeric(column: Column) -> bool:
    return any(map(is_number, column.sample))


def unit_in(cell: str) -> str:
    """The unit typed after a number, if any."""
    match = _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", cell[:60]))
    return match[2] if match else ""


def read_numbers(column: Column, table: Table, options: ReadOptions, account: Account) -> Array:
    """A column's values. A cell that holds no number is NaN, and is counted."""
    codes, cells = pd.factorize(column.cells())
    parsed = np.fromiter(map(parse, cells), dtype=[("value", float), ("mark", object)], count=len(cells))
    values, marks = parsed["value"], parsed["mark"]
    values[~(np.abs(values) < LARGEST)] = np.nan
    if (marks == EITHER).any():
        _refuse_lost_marks(column, cells[np.isnan(values)])
        decimal = options.decimal or _decimal_mark(column, table, cells, values, marks, account)
        values = _settled(cells, values, marks, decimal)
    unread = np.isnan(values) & (cells != "")
    if unread.any():
        _tell_unread(column, cells, unread, np.bincount(codes), account)
    return values[codes]


def read_amounts(column: Column, table: Table, options: ReadOptions, account: Account) -> Array:
    """The values of a flow or a concentration, less those that none can have."""
    values = read_numbers(column, table, options, account)
    if negative := int((values < 0).sum()):
        account.tell(f"{quoted(column.name)}: {counted(negative, 'negative value')} left out.")
    faults = np.isin(values, FAULT_CODES)
    if faults.any():
        faults &= values > 3 * pd.Series(values[~faults]).median()
    if faults.any():
        example = values[faults][0]
        account.tell(f"{quoted(column.name)}: {counted(faults.sum(), 'fault code')} ({example:g}) left out.")
    return np.where((values < 0) | faults, np.nan, np.abs(values))


def _refuse_lost_marks(column: Column, unread: np.ndarray) -> None:
    """Beside `30.044.50`, nobody can tell what `21.477` is."""
    damaged = list(filter(_SAME_MARK_TWICE.fullmatch, unread))
    if len(damaged) > 2:  # fewer are slips of the hand
        raise InputError(
            f"{quoted(column.name)} uses one mark for both thousands and decimals, as in {quoted(damaged[0])}; "
            "write its numbers like 1234.5 or 1234,5."
        )


def _settled(cells: np.ndarray, values: Array, marks: np.ndarray, decimal: str) -> Array:
    thousands = "," if decimal == "point" else "."
    grouped = [index for index in np.flatnonzero(marks == EITHER) if thousands in cells[index]]
    values = values.copy()
    values[grouped] = np.round(values[grouped] * 1000)
    return values


def _shown(marks: Iterable[str | None]) -> set[str]:
    return {mark for mark in DECIMAL_MARKS if mark in marks}


def _decimal_mark(
    column: Column, table: Table, cells: np.ndarray, values: Array, marks: np.ndarray, account: Account
) -> str:
    """The mark that the column shows elsewhere, else the file's, if the column's other values agree."""
    open_ = marks == EITHER
    example = cells[open_][0]
    own = _shown(set(marks))
    if own == {"comma" if "," in example else "point"}:
        return own.pop()
    shown = own or _shown({parse(cell)[1] for other in table.columns for cell in other.sample})
    misfit = {mark: _misfit(_settled(cells, values, marks, mark), open_) for mark in DECIMAL_MARKS}
    if not shown and table.separator == ",":
        shown = {"point"}
    elif not shown and (values[~open_] > 0).sum() >= 3:  # 950, 987 and 1.038 are of one size in one reading only
        shown = {mark for mark in DECIMAL_MARKS if misfit[mark] < 0.7}
    if len(shown) == 1:
        decimal = shown.pop()
        other = "comma" if decimal == "point" else "point"
        if misfit[decimal] < 2 or misfit[other] > 1:
            if not own:
                value = _settled(cells, values, marks, decimal)[open_][0]
                account.tell(
                    f"In {quoted(column.name)}, {quoted(example)} is read as {value:g}; "
                    f"--decimal {other} reads it the other way."
                )
            return decimal
    question = f"In {quoted(column.name)}, {quoted(example)} may have a decimal or a thousands mark"
    raise AmbiguityError(question, "decimal", DECIMAL_MARKS)


def _misfit(values: Array, open_: np.ndarray) -> float:
    """How many powers of ten lie between the doubtful values and the others."""
    sure = values[~open_ & (values > 0)]
    return abs(math.log10(np.median(np.abs(values[open_]))) - math.log10(np.median(sure))) if len(sure) else 0.0


def _tell_unread(column: Column, cells: np.ndarray, unread: np.ndarray, counts: np.ndarray, account: Account) -> None:
    found = Counter(dict(zip(cells[unread], counts[unread].tolist(), strict=True)))
    garbled = [cell for cell in found if re.fullmatch(r"[\d.,' ]*\d", cell[:60])]
    if len(garbled) > max(2, len(cells) / 10):
        raise InputError(
            f"{quoted(column.name)} holds many cells such as {quoted(garbled[0])} that are no numbers; "
            "write them like 1234.5 or 1234,5."
        )
    examples = listed((cell for cell, _ in found.most_common(4)), 3)
    account.tell(f"{quoted(column.name)}: {counted(found.total(), 'cell')} without a number ({examples}).")
