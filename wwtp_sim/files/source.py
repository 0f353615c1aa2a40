"""From a file's bytes to one table: its format, its sheets and the rows asked for."""

from collections.abc import Callable

import numpy as np

from wwtp_sim.core.errors import InputError, quoted, unknown
from wwtp_sim.files import names
from wwtp_sim.files.account import Account, counted
from wwtp_sim.files.delimited import read_text
from wwtp_sim.files.options import AmbiguityError, ReadOptions, listed
from wwtp_sim.files.table import Table, labels, stack
from wwtp_sim.files.text import check_size, decode, detect_encoding
from wwtp_sim.files.workbook import Workbook

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF",
    b"<": "HTML or XML",
    b"{": "JSON",
    b"[{": "JSON",
}


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def open_table(
    data: bytes, name: str, options: ReadOptions, account: Account, is_wanted: Callable[[Table], bool]
) -> Table:
    """The file's table. Of several sheets, those that `is_wanted` accepts come first."""
    check_size(len(data), quoted(name))
    if is_workbook(data):
        table = _from_workbook(Workbook(data), options, account, is_wanted)
    else:
        if options.sheet:
            account.tell("--sheet has no effect: a text file has no sheets.")
        table = _from_text(data, name, options, account)
    if table is None:
        raise InputError(f"The file {quoted(name)} has no rows of data; it needs column names, then numbers.")
    for remark in table.remarks:
        account.tell(remark)
    return table


def _from_text(data: bytes, name: str, options: ReadOptions, account: Account) -> Table | None:
    for start, format_ in _OTHER_FORMATS.items():
        if data.startswith(start) and not data.startswith(b"<\0"):
            raise InputError(f"The file {quoted(name)} is {format_}; save it as CSV or XLSX.")
    encoding = options.encoding or detect_encoding(data)
    if not options.encoding and not encoding.startswith("utf"):
        account.tell(f"The text is read as {encoding}; if names look wrong, set --encoding.", encoding=encoding)
    return read_text(decode(data, options.encoding))


def _from_workbook(
    book: Workbook, options: ReadOptions, account: Account, is_wanted: Callable[[Table], bool]
) -> Table | None:
    asked = _asked_sheets(book, options.sheet)
    tables = [table for name in asked or book.visible if (table := book.table(name))]
    if not asked:
        tables = list(filter(is_wanted, tables)) or tables
    if not options.sheet:
        best = max((names.place(table.sheets[0]) for table in tables), default=0)
        tables = [table for table in tables if names.place(table.sheets[0]) == best]
    if not tables:
        return None
    chosen = [table.sheets[0] for table in tables]
    if not options.sheet and names.place(chosen[0]) < 0 and any(names.place(name) > 0 for name in book.names):
        raise AmbiguityError("Only the outlet's sheet holds a flow", "sheet", book.names)
    if len({tuple(names.squeezed(column.label) for column in table.columns) for table in tables}) > 1:
        raise AmbiguityError("Several sheets hold data, under different columns", "sheet", chosen)
    account.choices["sheet"] = "+".join(chosen)
    if len(book.names) > 1:
        did = "Joined the sheets" if len(chosen) > 1 else "Read the sheet"
        account.tell(f"{did} {listed(chosen)}; --sheet chooses among {listed(book.names)}.")
    return stack(tables)


def _asked_sheets(book: Workbook, asked: str | None) -> list[str]:
    known = {str(number): name for number, name in enumerate(book.names, 1)}
    known |= {name.strip().casefold(): name for name in book.names}
    if not asked or (asked.casefold() == "all" and "all" not in known):
        return []
    parts = [asked] if asked.strip().casefold() in known else asked.split("+")
    for part in parts:
        if part.strip().casefold() not in known:
            raise unknown("sheet", part, book.names)
    return list(dict.fromkeys(known[part.strip().casefold()] for part in parts))


def select_rows(table: Table, options: ReadOptions, account: Account) -> Table:
    """The rows that `--where` asks for: any of the values given for a column, in every column given."""
    matches: dict[str, np.ndarray] = {}
    for condition in options.where:
        name, _, value = condition.partition("=")
        column = table.column(name, "--where")
        codes, distinct = labels(column.cells())
        found = np.array([(names.words(cell) or cell) == (names.words(value) or value) for cell in distinct])
        if not found.any():
            raise unknown(f"value of {quoted(column.name)}", value, (cell[:60] for cell in distinct[:200]))
        matches[column.name] = matches.get(column.name, False) | found[codes]
    if not matches:
        return table
    rows = np.logical_and.reduce(list(matches.values()))
    if not rows.any():
        raise InputError(f"No row has {listed(options.where)} together; leave out one --where.")
    account.tell(f"Kept {rows.sum()} of {counted(len(rows), 'row')}, where {listed(options.where)}.")
    return table.keep(rows)
