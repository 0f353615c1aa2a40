"""Finding the header among titles, unit rows and data."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice, takewhile

import numpy as np

from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.files import dates, names, units
from wwtp_sim.files.account import counted
from wwtp_sim.files.numbers import is_number
from wwtp_sim.files.table import Budget, Row, Table, check_width, pack

HEAD_ROWS = 300
_CELLS_JUDGED = 60  # of each row


def is_value(cell: str) -> bool:
    return is_number(cell) or dates.kind(cell[:80]) is not None


def build_table(rows: Iterator[Row], budget: Budget, sheet: str = "", separator: str | None = None) -> Table | None:
    """The table in these rows, or None if they hold no data."""
    head = []
    for row in islice(rows, HEAD_ROWS):
        check_width(len(row))
        head.append([" ".join(cell[:300].split()) for cell in row])
    start = _first_data_row(head)
    if start is None:
        return None
    width = max(map(len, head))
    at = _names_row(head[:start])
    if at is not None and separator and _lacks_first_name(head[at], head[start:]):
        head[at].insert(0, "")
    body = _Body(head[at] if at is not None else [], bool(separator), width, budget)
    between = head[at + 1 : start] if at is not None else []
    # Data without a time is counted later, not lost here.
    early = [row for row in between if _has_value(row) and not _is_numbered_units(row)]
    if at is None:
        titles = [(f"column {number}", "", "") for number in range(1, width + 1)]
    else:
        titles = _titles(_group_rows(head[:at]), head[at], [r for r in between if r not in early], width)
    columns, count = pack(body.rows(chain(early, head[start:], rows)), titles)
    above = [" ".join(row) for row in head[: start if at is None else at] if any(row)]
    remarks = [f"Skipped {counted(len(above), 'line')} above the column names."] if above else []
    remarks += body.remarks(count)
    if not count:
        return None
    return Table(columns, np.zeros(count, dtype=int), (sheet,), separator, at is not None, remarks, " ".join(above))


class _Body:
    """Passes on the data rows, and counts those that are empty or have slipped."""

    def __init__(self, header: list[str], may_slip: bool, width: int, budget: Budget) -> None:
        self.named, self.width, self.budget = len(header) if may_slip else 0, width, budget
        self.header = [(at, names.squeezed(cell)) for at, cell in enumerate(header) if cell]
        self.first_at, self.first = next(((at, cell) for at, cell in enumerate(header) if cell), (width, ""))
        self.empty = self.slipped = 0
        self.other_name = ""  # from a later header that differs

    def rows(self, rows: Iterator[Row]) -> Iterator[Row]:
        pending = 0
        for row in rows:
            self.budget.spend(1, max(len(row), self.width))
            if not "".join(row).strip():
                pending += 1
            elif self.named and len(row) > self.named and is_number(row[self.named].strip()):
                self.slipped += 1
            else:
                if self.other_name or (len(row) > self.first_at and row[self.first_at] == self.first):
                    self._check_second_table(row)
                self.empty, pending = self.empty + pending, 0
                yield row if len(row) <= self.width else row[: self.width]

    def _check_second_table(self, row: Row) -> None:
        """Exports that were pasted below each other may differ in their units or in the order of their columns."""
        if not _has_value(list(row)):
            cells = ((row[at], name) for at, name in self.header if at < len(row))
            self.other_name = self.other_name or next(
                (c for c, name in cells if names.squeezed(c) not in (name, "")), ""
            )
        elif self.other_name:
            raise InputError(
                f"The file holds a second table with other column names, such as {quoted(self.other_name)}; "
                "save each table as a file of its own."
            )

    def remarks(self, kept: int) -> list[str]:
        if self.slipped > max(1, kept / 10):
            raise InputError(
                f"{self.slipped} rows have more cells than the header's {self.named}; name every column, "
                "and put quotes around numbers that hold the separator."
            )
        dropped = {"empty row": self.empty, "overlong row": self.slipped}
        return [f"Dropped {counted(count, what)}." for what, count in dropped.items() if count]


def _lacks_first_name(header: list[str], data: list[list[str]]) -> bool:
    """R writes a row's number before its cells, and no name for it."""
    return header[0] in names.TIME and all(
        len(row) == len(header) + 1 and row[0].isdigit() and dates.kind(row[1][:80]) in ("date", "datetime")
        for row in data
        if any(row)
    )


def _first_data_row(head: list[list[str]]) -> int | None:
    """Data has a value in the column that is fullest of dates, or else of numbers; a title has none."""
    judged = [row[:_CELLS_JUDGED] for row in head]
    values = [{at for at, cell in enumerate(row) if cell and is_value(cell)} for row in judged]
    fullness = Counter(at for found in values for at in found)
    if not fullness:
        return None
    dated = Counter(at for row in judged for at, cell in enumerate(row) if cell and dates.kind(cell[:80]))
    most = max(fullness.values())
    keys = {at for at in dated if dated[at] >= most / 2} or {min(at for at in fullness if fullness[at] > most / 2)}
    data = [at for at, found in enumerate(values) if found & keys]
    data = [at for at in data if not _is_numbered_units(judged[at])] or data
    best = -1
    for at in range(min(len(head), data[len(data) // 2])):  # an export's details may hold dates too
        if not values[at] and _naming(head[at]) > (_naming(head[best]) if best >= 0 else (0, 1)):
            best = at
    return next(at for at in data if at > best)


def _naming(row: list[str]) -> tuple[int, int]:
    """How much a row looks like column names: the kinds of name it has, then its filled cells."""
    cells = [cell for cell in row if cell and not is_value(cell)]
    named = [cell for cell in cells[:_CELLS_JUDGED] if not units.is_unit(cell)]
    kinds = sum(any(cell in known for cell in named) for known in (names.TIME, names.FLOW, names.COD))
    is_title = sum(map(bool, row)) == 1 and bool(row[0])
    return (0, 0) if is_title else (kinds, len(named))


def _names_row(above: list[list[str]]) -> int | None:
    """Among the last rows before the data, the one with the best names."""
    worded = [at for at, row in enumerate(above) if any(row) and not _mostly_values(row)][-5:]
    widest = max((sum(map(bool, above[at])) for at in worded), default=0)
    wide = [at for at in worded if sum(map(bool, above[at])) >= widest / 2]
    best = max(wide, key=lambda at: (_naming(above[at]), at), default=None)
    return best if best is not None and _naming(above[best]) > (0, 0) else None


def _mostly_values(row: list[str]) -> bool:
    filled = [cell for cell in row[:_CELLS_JUDGED] if cell]
    return sum(map(is_value, filled)) >= len(filled) / 2 and (len(filled) < 2 or _naming(row)[0] == 0)


def _has_value(row: list[str]) -> bool:
    return any(map(is_value, row[:_CELLS_JUDGED]))


def _is_numbered_units(row: list[str]) -> bool:
    """A table that numbers its rows numbers the row of units too."""
    return len(row) > 2 and not _has_value(row[1:]) and sum(map(units.is_unit, row[1:])) >= len(row[1:]) / 2


def _group_rows(above: list[list[str]]) -> list[list[str]]:
    """The rows just above the names that head several columns each. A title stands in the first column alone."""
    before = [[], *above]  # an empty line does not end the header where a row of groups stands above it
    above = [row for row, up in zip(above, before, strict=False) if any(row) or any(up[:1]) or sum(map(bool, up)) < 2]
    rows = list(takewhile(lambda row: any(row[1:]), above[:-4:-1]))
    return [row for row in rows[:0:-1] if not _has_value(row) and (not row[0] or sum(map(bool, row)) > 2)] + rows[:1]


def _titles(uppers: list[list[str]], row: list[str], below: list[list[str]], width: int) -> list[tuple[str, str, str]]:
    """Each column's unique name, its note and its group."""
    row, *below = (cells + [""] * (width - len(cells)) for cells in (row, *below))
    notes = [" ".join(cells[index] for cells in below[:4] if cells[index].strip("-[]()")) for index in range(width)]
    notes[0] = "" if is_number(notes[0]) else notes[0]
    groups = [""] * width
    for upper in uppers:
        inherits = [index > 0 and groups[index] == groups[index - 1] for index in range(width)]
        spread = _spread(upper + [""] * (width - len(upper)), inherits)
        groups = [f"{outer} {inner}".strip() for outer, inner in zip(groups, spread, strict=False)]
    own = _spread(row, [bool(note) and not units.is_unit(note) for note in notes])
    repeats, seen, titles = Counter(own), set(), []
    for number, (name, note, group) in enumerate(zip(own, notes, groups, strict=True), 1):
        if name and repeats[name] > 1:
            name = f"{group} {name}" if group else f"{name} {note}".strip()
        name = name or note or f"column {number}"
        name = f"{name} (column {number})" if name in seen else name
        seen.add(name)
        titles.append((name, note, group))
    return titles


def _spread(cells: list[str], may_inherit: list[bool]) -> list[str]:
    """A merged cell is saved in its first column only."""
    spread = cells.copy()
    for index in range(1, len(cells)):
        if not cells[index] and may_inherit[index] and not units.is_unit(spread[index - 1]):
            spread[index] = spread[index - 1]
    return spread
