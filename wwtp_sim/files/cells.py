"""A program: a workbook on standard input, its cells as lines of JSON on standard output.

calamine holds a sheet as a dense block, so one far cell can ask for any amount of memory, and Rust ends the whole
process when it is denied. It therefore runs here, within limits, and imports nothing of the package.
"""

import io
import sys
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import islice

import orjson
import python_calamine as calamine

_CELLS_PER_LINE = 50_000


def _text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.2340 has one reading
    if isinstance(value, date) and value.year <= 1900 and value.month in (1, 12):  # a clock time of 24:00 or more
        value = (value if isinstance(value, datetime) else datetime.combine(value, time())) - datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value).replace("\0", "")


def _send(content: object) -> None:
    sys.stdout.buffer.write(orjson.dumps(content, option=orjson.OPT_APPEND_NEWLINE))


def main(most_bytes: int, most_s: int, most_sheets: int, most_rows: int, most_columns: int, most_cells: int) -> None:
    """For each sheet an object, and then lists of rows. It stops after the object of a sheet that breaks a limit."""
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limits, and macOS not all
        import resource

        for limit, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_CPU, most_s), (resource.RLIMIT_AS, most_bytes)):
            resource.setrlimit(limit, (most, most))
    book = calamine.load_workbook(io.BytesIO(sys.stdin.buffer.read()))
    sheets = [
        (at, about) for at, about in enumerate(book.sheets_metadata) if about.typ == calamine.SheetTypeEnum.WorkSheet
    ]
    _send(len(sheets))
    for at, about in sheets if len(sheets) <= most_sheets else ():
        sheet = book.get_sheet_by_index(at)
        height, width = (sheet.end[0] + 1, sheet.end[1] + 1) if sheet.end else (0, 0)
        visible = about.visible == calamine.SheetVisibleEnum.Visible
        _send({"name": about.name, "visible": visible, "height": height, "width": width})
        most_rows, most_cells = most_rows - height, most_cells - height * width
        if min(most_rows, most_cells) < 0:
            return
        if sheet.start and width <= most_columns:
            rows, margin = sheet.iter_rows(), [""] * sheet.start[1]
            while batch := list(islice(rows, _CELLS_PER_LINE // width)):
                _send([_trimmed(margin + ["" if cell == "" else _text(cell) for cell in row]) for row in batch])


def _trimmed(row: list[str]) -> list[str]:
    while row and not row[-1]:
        row.pop()
    return row


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
