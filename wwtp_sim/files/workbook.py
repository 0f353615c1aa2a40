"""XLSX, XLS and ODS workbooks, read within limits."""

import io
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import orjson

from wwtp_sim.core.errors import InputError
from wwtp_sim.files.delimited import read_text
from wwtp_sim.files.header import HEAD_ROWS, build_table
from wwtp_sim.files.table import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Budget, Row, Sheet, Table, check_width

MAX_UNPACKED = 250_000_000
MAX_SHEETS = 250
_MAX_PACKING = 100  # real sheets shrink by a factor of 5 to 30
_MAX_SIDE_PART = 10_000_000  # styles and indexes
_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED = "The file is no readable XLSX, XLS or ODS workbook; open it, and save it as CSV or XLSX."
_REFUSED = (  # calamine does not always tell the two apart
    "The file is no readable XLSX, XLS or ODS workbook: it is damaged, or spans too many rows or columns, "
    "as when a stray cell lies far from the table; save it as CSV or XLSX with the table alone."
)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _XLS))


def read_workbook(data: bytes) -> list[Sheet]:
    count, *lines = _cells(data).splitlines()
    if int(count) > MAX_SHEETS:
        raise InputError(f"The workbook has too many sheets; the limit is {MAX_SHEETS}.")
    starts = [at for at, line in enumerate(lines) if line.startswith(b"{")]
    abouts, spanned = [orjson.loads(lines[at]) for at in starts], Budget()
    for about in abouts:
        spanned.spend(about["height"], about["height"] * about["width"])
    sheets, budget = [], Budget()
    for about, start, end in zip(abouts, starts, [*starts[1:], None], strict=False):
        try:
            check_width(about["width"])
            table = _table(chain.from_iterable(map(orjson.loads, lines[start + 1 : end])), about["name"], budget)
            sheets.append(Sheet(about["name"], about["visible"], table))
        except InputError as error:  # it matters only if this sheet is read
            sheets.append(Sheet(about["name"], about["visible"], None, str(error)))
    return sheets


def _table(rows: Iterator[Row], name: str, budget: Budget) -> Table | None:
    head = list(islice(rows, HEAD_ROWS))
    if any(len(row) > 1 for row in head):
        return build_table(chain(head, rows), budget, name)
    lines = []  # a CSV file that was opened with the wrong separator has its lines in the first column
    for row in chain(head, rows):
        budget.spend(1, len(row[0]) if row else 0)
        lines.append(" ".join(row[0].splitlines()) if row else "")
    table = read_text("\n".join(lines))
    return table and replace(table, sheets=(name,))


def _cells(data: bytes) -> bytes:
    """The output of `cells.py`, which gets memory and time in proportion to the file."""
    size = _unpacked_size(data) if data.startswith(_ZIP) else 3 * len(data)  # XLS is that much terser than XML
    most_bytes, most_s = 600_000_000 + 8 * min(size, MAX_UNPACKED), 10 + size // 1_000_000
    limits = (most_bytes, most_s, MAX_SHEETS, MAX_ROWS, MAX_COLUMNS, MAX_CELLS)
    command = [sys.executable, "-P", str(Path(__file__).with_name("cells.py")), *map(str, limits)]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=6 * most_s)
    except subprocess.TimeoutExpired:
        raise InputError(_DAMAGED) from None
    if not done.returncode:
        return done.stdout
    if b"ModuleNotFoundError" in done.stderr:
        raise ImportError(done.stderr.decode(errors="replace").splitlines()[-1])
    if b"PasswordError" in done.stderr:
        raise InputError("The workbook is protected by a password; save it without one.")
    raise InputError(_REFUSED)


def _unpacked_size(data: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.infolist()
            unpacked = sum(part.file_size for part in parts)
            if unpacked > MAX_UNPACKED:
                raise InputError(
                    f"The workbook is too large; the limit is {MAX_UNPACKED / 1e6:g} MB unpacked, "
                    "so save the sheet as CSV."
                )
            side = [part.file_size for part in parts if part.filename.endswith(("styles.xml", "workbook.xml", ".rels"))]
            if unpacked > max(1e6, _MAX_PACKING * len(data)) or max(side, default=0) > _MAX_SIDE_PART:
                raise InputError("The workbook unpacks to far more than a table needs; save the sheet as CSV.")
            if archive.testzip():  # a part that is larger than it is listed fails its checksum
                raise InputError(_DAMAGED)
    except InputError:
        raise
    except Exception:  # zipfile fails in many ways on a damaged file
        raise InputError(_DAMAGED) from None
    return unpacked
