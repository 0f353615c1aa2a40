"""Tables that list several sites or quantities below each other."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from wwtp_sim.core.errors import quoted
from wwtp_sim.files import names, times
from wwtp_sim.files.numbers import is_numeric
from wwtp_sim.files.options import AmbiguityError, ReadOptions
from wwtp_sim.files.table import Column, Table, thinned

MAX_GROUPS = 200


def widen(table: Table, options: ReadOptions) -> Table:
    """Turn a column of results beside a column of parameters into a column for each parameter."""
    results = [column for column in table.columns if column.name in names.VALUE and is_numeric(column)]
    keys = [
        column for column in table.columns if column.name in names.PARAMETER and times.kind(column) is None
    ]
    if len(results) != 1 or not keys or (options.flow and table.find(options.flow) is results[0]):
        return table
    result = results[0]
    if result.name in names.FLOW:
        return table
    key = max(keys, key=lambda column: any(cell in names.FLOW for cell in set(column.sample)))
    codes, parameters = pd.factorize(key.cells())
    if len(parameters) > MAX_GROUPS:
        return table
    cells = result.cells()
    wide = [
        Column(
            name,
            result.note or result.name,
            "",
            thinned(cells[codes == code]),
            partial(_only, cells, codes, code),
        )
        for code, name in enumerate(parameters)
        if name
    ]
    emptied = [replace(column, sample=[]) if column is result else column for column in table.columns]
    return replace(table, columns=emptied + wide)


def _only(cells: np.ndarray, codes: np.ndarray, code: int) -> np.ndarray:
    return np.where(codes == code, cells, "")


def conditions(column: Column, rows: np.ndarray | slice = slice(None)) -> list[str]:
    """A value of `--where` for each of the column's values."""
    return [f"{column.name}={value}" for value in pd.unique(column.cells()[rows])[:MAX_GROUPS]]


def may_group(column: Column) -> bool:
    distinct = len(set(column.sample))
    return 0 < distinct <= max(1, 0.6 * len(column.sample)) and times.kind(column) in (None, "number")


def check_one_series(
    table: Table, used: list[Column], time: np.ndarray, rows: np.ndarray, options: ReadOptions
) -> None:
    """Refuse to mix sites, quantities or parallel sheets. `rows` are those with a time and a value."""
    if len(table.sheets) > 1 and not options.sheet and _overlap(time[rows], table.sheet_of_row[rows]):
        raise AmbiguityError("Several sheets cover the same period", "sheet", table.sheets)
    settled = {table.find(condition.partition("=")[0]) for condition in options.where}
    repeats = pd.Series(time[rows]).duplicated().sum()
    others = [column for column in table.columns if column not in used and column not in settled]
    for column in sorted(others, key=lambda column: (not _names_a_series(column), is_numeric(column))):
        is_named = _names_a_series(column)
        if not (is_named or repeats > rows.sum() / 10) or not may_group(column):
            continue
        codes, values = pd.factorize(column.cells()[rows])
        if len(set(map(str.casefold, values)) - {""}) < 2:
            continue
        left = pd.DataFrame({"time": time[rows], "code": codes}).duplicated().sum()
        is_label = not is_numeric(column) or (len(values) <= 20 and all(map(str.isdigit, values)))
        if (is_named and not is_numeric(column)) or (is_label and left < 0.7 * repeats):
            question = f"The rows mix several series, told apart by {quoted(column.name)}"
            raise AmbiguityError(question, "where", conditions(column, rows))


def _names_a_series(column: Column) -> bool:
    if column.name in names.NOT_A_TOTAL or names.DAY.is_all_of(column.name):  # "sensor status"; German "Tag"
        return False
    return column.name in names.SITE or column.name in names.PARAMETER


def _overlap(time: np.ndarray, sheet: np.ndarray) -> bool:
    spans = pd.Series(time).groupby(sheet).quantile([0.1, 0.9]).unstack().sort_values(0.1).to_numpy()
    return bool((spans[1:, 0] <= spans[:-1, 1]).any())
