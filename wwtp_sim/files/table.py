"""A file's table as text cells, packed so that it takes about as much memory as the file."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, wraps
from itertools import zip_longest
from typing import Self, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from wwtp_sim.core.errors import InputError, unknown
from wwtp_sim.files.names import squeezed, words

MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 60_000_000
SAMPLE = 200
_CELLS_PER_BATCH = 50_000

Row = Sequence[str]
_Part = TypeVar("_Part")
_Fact = TypeVar("_Fact")


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    note: str  # from the header rows below the name, such as a unit
    group: str  # from the header row above it
    sample: list[str]  # filled cells from all over the column
    cells: Callable[[], np.ndarray]

    @property
    def label(self) -> str:
        return f"{self.name} {self.note}".strip()

    def is_called(self, name: str) -> bool:
        """Whether this is its name, apart from case, punctuation and a unit in brackets."""
        return squeezed(re.split(r"[(\[（［]", self.name)[0]) == squeezed(name)


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[Column]
    sheet_of_row: np.ndarray  # indices into `sheets`
    sheets: tuple[str, ...] = ("",)
    separator: str | None = None
    has_header: bool = True
    remarks: list[str] = field(default_factory=list)
    title: str = ""  # the lines above the header

    def __len__(self) -> int:
        return len(self.sheet_of_row)

    @property
    def layout(self) -> tuple[str, ...]:
        return tuple(squeezed(column.label) for column in self.columns)

    def find(self, name: str) -> Column | None:
        """The column with this name, however it is cased or spaced; or with this start; or this number.

        A column without a name also answers to its letter in a spreadsheet.
        """
        key, start = squeezed(name), words(name) + " "
        tests: list[Callable[[Column], bool]] = [
            lambda column: column.name == name.strip(),
            lambda column: bool(key) and key in (squeezed(column.name), squeezed(column.label)),
            lambda column: bool(key) and column.is_called(name),
            lambda column: not key.isdigit() and words(column.name).startswith(start),
            lambda column: bool(re.fullmatch("[a-z]", key)) and column.name == f"column {ord(key) - ord('a') + 1}",
        ]
        for test in tests:
            if len(found := list(filter(test, self.columns))) == 1:
                return found[0]
        return {str(number): column for number, column in enumerate(self.columns, 1)}.get(name.strip())

    def called(self, name: str) -> Column | None:
        """The first column that `is_called` so, unless one has exactly this name."""
        alike = [column for column in self.columns if column.is_called(name)]
        return next((column for column in alike if column.name == name), alike[0] if alike else None)

    def column(self, name: str, flag: str) -> Column:
        if found := self.find(name):
            return found
        raise unknown(f"{flag} column", name, (column.name[:60] for column in self.columns))

    def keep(self, rows: np.ndarray) -> Self:
        columns = [replace(column, cells=partial(_rows_of, column, rows)) for column in self.columns]
        return replace(self, columns=columns, sheet_of_row=self.sheet_of_row[rows])


@dataclass(frozen=True)
class Sheet:
    """A text file is one sheet without a name."""

    name: str
    visible: bool
    table: Table | None
    refusal: str = ""  # why it cannot be read


def remembered(find: Callable[[_Part], _Fact]) -> Callable[[_Part], _Fact]:
    """For a fact about a column or a table that is asked for again with every other column."""
    known: WeakKeyDictionary[_Part, _Fact] = WeakKeyDictionary()

    @wraps(find)
    def once(part: _Part) -> _Fact:
        if part not in known:
            known[part] = find(part)
        return known[part]

    return once


def labels(cells: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A code for each cell and the first spelling of each code; `North` and `NORTH.` share one."""
    codes, spellings = pd.factorize(cells)
    same, _ = pd.factorize(np.array([words(text) or text for text in spellings], dtype=object))
    return same[codes], list(spellings[np.unique(same, return_index=True)[1]])


def _rows_of(column: Column, rows: np.ndarray) -> np.ndarray:
    return column.cells()[rows]


def thinned(cells: Iterable[str]) -> list[str]:
    filled = list(filter(None, cells))
    return filled[:: len(filled) // SAMPLE + 1]


def stack(tables: list[Table]) -> Table:
    """Sheets with the same columns, one below the other."""
    columns = [
        replace(same[0], sample=thinned(c for part in same for c in part.sample), cells=partial(_joined, same))
        for same in zip(*(table.columns for table in tables), strict=True)
    ]
    return replace(
        tables[0],
        columns=columns,
        sheet_of_row=np.repeat(np.arange(len(tables)), [len(table) for table in tables]),
        sheets=tuple(table.sheets[0] for table in tables),
        remarks=[remark for table in tables for remark in table.remarks],
    )


def _joined(parts: Sequence[Column]) -> np.ndarray:
    return np.concatenate([part.cells() for part in parts])


@dataclass
class Budget:
    """Counts the rows and cells of one file, over all its sheets."""

    rows: int = 0
    cells: int = 0

    def spend(self, rows: int, cells: int) -> None:
        self.rows += rows
        self.cells += cells
        if self.rows > MAX_ROWS:
            raise InputError(f"The file has too many rows; the limit is {MAX_ROWS:,}.")
        if self.cells > MAX_CELLS:
            raise InputError(f"The file has too many cells; the limit is {MAX_CELLS:,}.")


def check_width(width: int) -> None:
    if width > MAX_COLUMNS:
        raise InputError(f"The file has too many columns; the limit is {MAX_COLUMNS:,}.")


def pack(rows: Iterator[Row], titles: Sequence[tuple[str, str, str]]) -> tuple[list[Column], int]:
    """A column for each title (name, note, group), and the number of rows."""
    packed: list[list[str]] = [[] for _ in titles]
    samples: list[list[str]] = [[] for _ in titles]
    count = 0
    while batch := [row for _, row in zip(range(_CELLS_PER_BATCH // len(titles)), rows, strict=False)]:
        count += len(batch)
        cut = zip_longest(*batch, fillvalue="")
        for parts, sample in zip(packed, samples, strict=True):
            cells = list(map(str.strip, next(cut, [""] * len(batch))))
            parts.append("\0".join(cells))
            filled = list(filter(None, cells))
            sample += filled[:: len(filled) // SAMPLE + 1 if count == len(batch) else len(batch) // 20 + 1]
    columns = [
        Column(*title, thinned(sample), partial(_unpack, parts))
        for title, parts, sample in zip(titles, packed, samples, strict=True)
    ]
    return columns, count


def packed_column(name: str, note: str, group: str, sample: list[str], cells: str) -> Column:
    """From its cells, joined by NUL."""
    return Column(name, note, group, sample, partial(_unpack, [cells]))


def _unpack(parts: list[str]) -> np.ndarray:
    return np.array("\0".join(parts).split("\0") if parts else [], dtype=object)
