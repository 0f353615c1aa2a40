"""Tables as CSV and XLSX. No text in them can be taken for a formula."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from wwtp_sim.analysis.reports.table import Table
from wwtp_sim.core.errors import InputError

MOST_CELLS = 3_000_000  # about a minute's work
_CONTROLS = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
# Where the comma is the decimal sign, a spreadsheet starts a new cell after each semicolon, quoted or not.
_FORMULA_START = re.compile(r'(^|;)(?=[\s"]*[=+\-@＝＋－＠])')


def csv_line(cells: Iterable[Any]) -> str:
    """One row on one line. Text that could start a formula gets an apostrophe before it."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(_csv_cell, cells))
    return text.getvalue()


def csv_file(table: Table) -> bytes:
    """It starts with a byte-order mark, without which Excel misreads m³."""
    return "".join([csv_line(table.header), *map(csv_line, table.rows)]).encode("utf-8-sig")


def check_cells(cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"This has about {cells:,} cells, and a workbook holds at most {MOST_CELLS:,}; download the CSV instead."
        )


def xlsx_file(tables: Sequence[Table], progress: Callable[[float], None] = lambda share: None) -> bytes:
    """A sheet for each table, named by its title."""
    from openpyxl import Workbook  # slow to import

    cells, written = sum(len(table.header) * len(table.rows) for table in tables), 0
    check_cells(cells)
    book, content = Workbook(write_only=True), io.BytesIO()
    for table in tables:
        add_row = _add_sheet(book, table)
        for row in table.rows:
            add_row(row)
            written += len(table.header)
            progress(written / max(cells, 1))
    book.save(content)
    return content.getvalue()


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return _FORMULA_START.sub(r"\1'", _CONTROLS.sub(" ", value))
    if isinstance(value, bool):
        return str(value).lower()
    return _finite(value)


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _add_sheet(book: Any, table: Table) -> Callable[[Sequence[Any]], None]:
    """A sheet with its header. Returns the function that adds a row."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(re.sub(r"[^\w ]", " ", table.title)[:31].strip() or "Table")
    sheet.freeze_panes = "A2"
    for index, column in enumerate(zip(table.header, *table.rows[:200], strict=True), start=1):
        longest = max(len(cell) for cell in column if isinstance(cell, str))
        sheet.column_dimensions[get_column_letter(index)].width = min(max(longest + 2, 11), 60)

    def text(value: str) -> Any:
        cell = WriteOnlyCell(sheet, _CONTROLS.sub(" ", value))
        cell.data_type = "s"  # openpyxl would take a leading = for a formula
        cell.quotePrefix = bool(_FORMULA_START.match(value))  # and so would Excel, once the cell is edited
        return cell

    header = [text(label) for label in table.header]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    return lambda row: sheet.append([text(value) if isinstance(value, str) else _finite(value) for value in row])
