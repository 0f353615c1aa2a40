"""Text files: finding the separator and splitting the rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from wwtp_sim.core.errors import InputError
from wwtp_sim.files.header import HEAD_ROWS, build_table, is_value
from wwtp_sim.files.table import Budget, Row, Table

MAX_LINE = 100_000
_SEPARATORS = "\t;|,"  # the comma comes last, as it is also a decimal mark
_WRAPPED = re.compile(r'"((?:[^"]|"")*+)"[,;\t]*\n?')
_SPACES = (  # single spaces, but not before a unit; nor before a clock time; wide gaps only
    re.compile(r" +(?![ \[(])"),
    re.compile(r" +(?![ \[(]|\d\d?:\d\d|[AP]M\b)"),
    re.compile(r"  +"),
)


def read_text(text: str) -> Table | None:
    Budget().spend(text.count("\n"), 0)
    text = _unwrapped(text)
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    text = text[declared.end() if declared else 0 :].lstrip("\n")
    head = [line for line in islice(_lines(text), HEAD_ROWS) if line.strip()]
    separator = declared[1] if declared and declared[1] in _SEPARATORS else _separator(head)
    if separator is None:
        gap = max(_SPACES, key=lambda gap: _regularity([_split_spaces(line, gap) for line in head]))
        return build_table((_split_spaces(line, gap) for line in _lines(text)), Budget(), separator=" ")
    try:
        rows = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=True)
        return build_table(rows, Budget(), separator=separator)
    except csv.Error:  # a stray quote must not swallow the lines after it
        return build_table((_split(line, separator) for line in _lines(text)), Budget(), separator=separator)


def _unwrapped(text: str) -> str:
    """A spreadsheet that expects another separator takes each line as one cell, and saves it in quotes."""
    data = [line for line in islice(_lines(text), HEAD_ROWS) if re.search(r'\d"*[,;\t]', line)]
    if not data or not all(map(_WRAPPED.fullmatch, data)):
        return text
    return "".join(
        match[1].replace('""', '"') + "\n" if (match := _WRAPPED.fullmatch(line)) else line for line in _lines(text)
    )


def _lines(text: str) -> Iterator[str]:
    for match in re.finditer(r".*\n|.+", text):
        if match.end() - match.start() > MAX_LINE:
            raise InputError(f"The file has a line of more than {MAX_LINE:,} characters; it is no table.")
        yield match[0]


def _split(line: str, separator: str) -> Row:
    line = line.rstrip("\n")
    line = line.replace('"', "") if line.count('"') % 2 else line
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _split_spaces(line: str, gap: re.Pattern[str]) -> Row:
    line = line.strip().lstrip("#% ").replace("\t", "  ")
    return _split(line, " ") if '"' in line else gap.split(re.sub(" {3,}", "  ", line))


def _separator(lines: list[str]) -> str | None:
    """The separator that frees the most numbers and dates. None stands for spaces."""
    data = [line for line in lines if re.search(r"\d", line)][-30:]
    scores = {}
    for separator in _SEPARATORS:
        rows = [_split(line, separator) for line in data]
        if sum(len(row) > 1 for row in rows) >= len(rows) / 2:
            scores[separator] = _digits_in_values(rows)
    best = max(scores, key=scores.__getitem__, default=None)
    in_words = any(best in line for line in lines if re.search(r"[^\W\d_eE]", line)) if best else False
    if best and not in_words:
        spaced = _digits_in_values([line.split() for line in data])
        return best if scores[best] >= spaced else None
    return best


def _digits_in_values(rows: list[Row]) -> int:
    cells = (cell.strip() for row in rows for cell in row[:60])
    return sum(sum(map(str.isdigit, cell)) for cell in cells if is_value(cell))


def _regularity(rows: list[Row]) -> int:
    """How many rows have the commonest number of cells."""
    return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
