"""From a file's bytes to one table: its format, its sheets and the rows asked for."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from secrets import token_hex
from typing import Any
from zlib import crc32

import numpy as np
import orjson

from wwtp_sim.core.errors import InputError, quoted, unknown
from wwtp_sim.files import names
from wwtp_sim.files.account import Account, counted
from wwtp_sim.files.delimited import read_text
from wwtp_sim.files.options import AmbiguityError, ReadOptions, listed
from wwtp_sim.files.table import Sheet, Table, labels, packed_column, stack
from wwtp_sim.files.text import check_size, decode, detect_encoding, read_bytes
from wwtp_sim.files.times import with_coded_dates
from wwtp_sim.files.workbook import is_workbook, read_workbook

_OTHER_FORMATS = {b"\x1f\x8b": "a compressed file", b"%PDF": "a PDF", b"<": "HTML or XML", b"{": "JSON", b"[{": "JSON"}


@dataclass(frozen=True)
class Source:
    """A file, split into cells. Of the options, only the encoding has a say in that."""

    name: str
    sheets: list[Sheet]
    encoding: str | None  # None for a workbook

    @property
    def sheet_names(self) -> list[str]:
        return [] if self.encoding else [sheet.name for sheet in self.sheets]


def parse(data: bytes, name: str, encoding: str | None = None) -> Source:
    check_size(len(data), quoted(name))
    if is_workbook(data):
        return Source(name, read_workbook(data), None)
    for start, format_ in _OTHER_FORMATS.items():
        if data.startswith(start) and not data.startswith(b"<\0"):
            raise InputError(f"The file {quoted(name)} is {format_}; save it as CSV or XLSX.")
    return Source(name, [Sheet("", True, read_text(decode(data, encoding)))], encoding or detect_encoding(data))


def parse_upload(path: Path, name: str, encoding: str | None = None) -> Source:
    """`parse`, once: the result is kept beside the file, for the jobs that read it again with other options."""
    size, changed = (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else (0, 0)
    stamp = repr((encoding, size, changed))
    kept = path.with_name(f"{path.name}.{crc32(stamp.encode()):08x}.json")
    with suppress(OSError, ValueError, TypeError, KeyError):
        found, sheets = orjson.loads(kept.read_bytes())
        return Source(name, [Sheet(**sheet | {"table": _restored(sheet["table"])}) for sheet in sheets], found)
    source = parse(read_bytes(path), name, encoding)
    room = 1_000_000 + 10 * size  # a small file of mostly empty cells must not crowd out others' uploads
    if sum(len(sheet.table) * len(sheet.table.columns) for sheet in source.sheets if sheet.table) < room / 6:
        sheets = [vars(sheet) | {"table": _stored(sheet.table)} for sheet in source.sheets]
        with suppress(OSError, TypeError):  # it only saves time
            if len(content := orjson.dumps([source.encoding, sheets])) < room:
                draft = kept.with_suffix(f".{token_hex(4)}")
                draft.write_bytes(content)
                draft.replace(kept)
    return source


def _stored(table: Table | None) -> dict[str, Any] | None:
    if table is None:
        return None
    columns = [(c.name, c.note, c.group, c.sample, "\0".join(c.cells())) for c in table.columns]
    return vars(table) | {"columns": columns, "sheet_of_row": len(table)}


def _restored(stored: dict[str, Any] | None) -> Table | None:
    if stored is None:
        return None
    columns, rows = [packed_column(*each) for each in stored["columns"]], np.zeros(stored["sheet_of_row"], dtype=int)
    return replace(Table(**stored), columns=columns, sheet_of_row=rows, sheets=tuple(stored["sheets"]))


def sheets_of(source: Source, options: ReadOptions, account: Account) -> list[Table]:
    """The tables of the sheets asked for, or else of all that are visible."""
    if source.encoding and options.sheet:
        account.tell("--sheet has no effect: a text file has no sheets.")
    if source.encoding and not options.encoding and not source.encoding.startswith("utf"):
        remark = f"The text is read as {source.encoding}; if names look wrong, set --encoding."
        account.tell(remark, encoding=source.encoding)
    by_name = {sheet.name: sheet for sheet in source.sheets}
    sheets = [by_name[name] for name in _asked_sheets(source, options.sheet)] or [s for s in source.sheets if s.visible]
    if refusal := next((sheet.refusal for sheet in sheets if sheet.refusal), ""):
        raise InputError(refusal + " Or choose another sheet with --sheet." * (len(sheets) > 1))
    if tables := [with_coded_dates(sheet.table) for sheet in sheets if sheet.table]:
        return tables
    raise InputError(f"The file {quoted(source.name)} has no rows of data; it needs column names, then numbers.")


def open_table(source: Source, options: ReadOptions, account: Account, is_wanted: Callable[[Table], bool]) -> Table:
    """The file's one table. Of several sheets, those that `is_wanted` accepts come first."""
    tables, every = sheets_of(source, options, account), source.sheet_names
    if len(tables) > 1 and not _asked_sheets(source, options.sheet):
        tables = list(filter(is_wanted, tables)) or tables
    if not options.sheet:
        best = max((names.place(table.sheets[0]) for table in tables), key=names.NEARNESS.__getitem__)
        tables = [table for table in tables if names.place(table.sheets[0]) == best]
        if best == "outlet" and "inlet" in map(names.place, every):
            raise AmbiguityError("Only the outlet's sheet holds a flow", "sheet", every)
    chosen = [table.sheets[0] for table in tables]
    if len({table.layout for table in tables}) > 1:
        raise AmbiguityError("Several sheets hold data, under different columns", "sheet", chosen)
    if every:
        account.choices["sheet"] = "+".join(chosen)
    if len(every) > 1:
        did = "Joined the sheets" if len(chosen) > 1 else "Read the sheet"
        account.tell(f"{did} {listed(chosen)}; --sheet chooses among {listed(every)}.")
    table = stack(tables) if len(tables) > 1 else tables[0]
    for remark in table.remarks:
        account.tell(remark)
    return table


def _asked_sheets(source: Source, asked: str | None) -> list[str]:
    known = {str(number): name for number, name in enumerate(source.sheet_names, 1)}
    known |= {name.strip().casefold(): name for name in source.sheet_names}
    if not asked or source.encoding or (asked.casefold() == "all" and "all" not in known):
        return []
    parts = [asked] if asked.strip().casefold() in known else asked.split("+")
    for part in parts:
        if part.strip().casefold() not in known:
            raise unknown("sheet", part, source.sheet_names)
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
