"""XLSX workbooks, read as a stream and within limits."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain, islice
from typing import Any

from wwtp_sim.core.errors import InputError
from wwtp_sim.files.delimited import read_text
from wwtp_sim.files.header import HEAD_ROWS, build_table
from wwtp_sim.files.table import Budget, Row, Table

MAX_UNPACKED = 250_000_000
MAX_SHEETS = 250
_MAX_PACKING = 100  # real sheets shrink by a factor of 5 to 30
_MAX_ROW = 4_000_000
_MAX_SIDE_PART = 10_000_000  # openpyxl holds styles and indexes whole, at many times their size


class Workbook:
    def __init__(self, data: bytes) -> None:
        import openpyxl

        with _as_input_error():
            _check_archive(data)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            self._sheets = {str(sheet.title): sheet for sheet in book.worksheets}
        self.names = list(self._sheets)
        self.visible = [name for name, sheet in self._sheets.items() if sheet.sheet_state == "visible"]
        self._budget = Budget()

    def table(self, name: str) -> Table | None:
        rows = self._rows(self._sheets[name])
        head = list(islice(rows, HEAD_ROWS))
        if any(len(row) > 1 for row in head):
            return build_table(chain(head, rows), self._budget, name)
        lines = []  # a CSV file that was opened with the wrong separator has its lines in the first column
        for row in chain(head, rows):
            self._budget.spend(1, len(row[0]) if row else 0)
            lines.append(" ".join(row[0].splitlines()) if row else "")
        table = read_text("\n".join(lines))
        return table and replace(table, sheets=(name,))

    def _rows(self, sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # the declared size is often wrong
        with _as_input_error():
            for values in sheet.iter_rows(values_only=True):
                self._budget.spend(0, len(values) if len(values) > 1000 else 0)
                row = ["" if value is None else _text(value) for value in values]
                while row and not row[-1]:
                    row.pop()
                yield row


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception:  # zipfile, the XML parser and openpyxl each fail in many ways on a damaged file
        raise InputError("The file is no readable XLSX workbook; save it again as XLSX or CSV.") from None


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()  # zipfile never unpacks more than the sizes listed here
        unpacked = sum(part.file_size for part in parts)
        if unpacked > MAX_UNPACKED:
            raise InputError(
                f"The workbook is too large; the limit is {MAX_UNPACKED / 1e6:g} MB unpacked, so save the sheet as CSV."
            )
        side = [part for part in parts if re.search(r"(styles|workbook|Types\]|core)\.xml$|\.rels$", part.filename)]
        if unpacked > max(1e6, _MAX_PACKING * len(data)) or any(p.file_size > _MAX_SIDE_PART for p in side):
            raise InputError("The workbook unpacks to far more than a table needs; save the sheet as CSV.")
        if len(re.findall(rb"<(?:\w+:)?sheet\s", archive.read("xl/workbook.xml"))) > MAX_SHEETS:
            raise InputError(f"The workbook has too many sheets; the limit is {MAX_SHEETS}.")
        budget = Budget()
        for part in parts:
            if re.fullmatch(r"xl/worksheets/[^/]+", part.filename):
                _count_rows(archive, part, budget)


def _count_rows(archive: zipfile.ZipFile, part: zipfile.ZipInfo, budget: Budget) -> None:
    """A quick look ahead: openpyxl is slow to reach the limit on rows, and holds a whole row in memory."""
    with archive.open(part) as stream:
        while block := stream.read(_MAX_ROW):
            rows = block.count(b"<row") + block.count(b":row ")
            budget.spend(rows, 0)
            if not rows and len(block) == _MAX_ROW:
                raise InputError("The workbook holds a row far longer than a table's; save the sheet as CSV.")


def _text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.2340 has one reading
    if isinstance(value, datetime) and value < datetime(1900, 2, 1):  # a clock time of 24:00 or more
        value -= datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)


# openpyxl warns of every style and extension that it leaves out; only values matter here.
warnings.filterwarnings("ignore", module=r"openpyxl\.")
