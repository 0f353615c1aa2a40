"""Tables that list several sites or quantities below each other."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import quoted
from wwtp_sim.files import names, times
from wwtp_sim.files.numbers import is_numeric
from wwtp_sim.files.options import AmbiguityError, ReadOptions
from wwtp_sim.files.table import Column, Table, labels, thinned

MAX_GROUPS = 200


def widen(table: Table, options: ReadOptions) -> Table:
    """Turn a column of results beside a column of parameters into a column for each parameter."""
    results = [column for column in table.columns if column.name in names.VALUE and is_numeric(column)]
    keys = [column for column in table.columns if column.name in names.PARAMETER and _is_label(column)]
    if len(results) != 1 or not keys or (options.flow and table.find(options.flow) is results[0]):
        return table
    result = results[0]
    if result.name in names.FLOW:
        return table
    key = max(keys, key=lambda column: any(cell in names.FLOW for cell in set(column.sample)))
    codes, parameters = labels(key.cells())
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
    return [f"{column.name}={value}" for value in labels(column.cells()[rows])[1][:MAX_GROUPS]]


def may_group(column: Column) -> bool:
    distinct = len(set(column.sample))
    return 0 < distinct <= max(1, 0.6 * len(column.sample)) and times.kind(column) in (None, "number")


def check_one_series(table: Table, used: list[Column], time: Array, series: list[Array], options: ReadOptions) -> None:
    """Refuse to mix sites, quantities or parallel sheets. The first of `series` is the flow."""
    measured = [~np.isnan(values) & ~np.isnan(time) for values in series]
    rows = measured[0]
    if len(table.sheets) > 1 and not options.sheet and _overlap(time[rows], table.sheet_of_row[rows]):
        raise AmbiguityError("Several sheets cover the same period", "sheet", table.sheets)
    settled = {table.find(condition.partition("=")[0]) for condition in options.where}
    others = [column for column in table.columns if column not in used and column not in settled]
    anything = np.logical_or.reduce(measured)
    for column in others:
        if _names_sites(column):
            _refuse_several(column, anything)
    for column in others:
        if column.name in names.PARAMETER and _is_label(column) and not names.DAY.is_all_of(column.name):
            _refuse_several(column, rows)
    repeats = pd.Series(time[rows]).duplicated().sum()
    if repeats > rows.sum() / 10:  # a column of any name that explains the repeated times
        for column in sorted(filter(may_group, others), key=is_numeric)[:20]:
            codes, values = pd.factorize(column.cells()[rows])
            if is_numeric(column) and (len(values) > 20 or not all(map(str.isdigit, values))):
                continue
            if pd.DataFrame({"time": time[rows], "code": codes}).duplicated().sum() < 0.7 * repeats:
                _refuse_several(column, rows)


def _is_label(column: Column) -> bool:
    return bool(column.sample) and times.kind(column) is None and column.name not in names.ABOUT_A_ROW


def _names_sites(column: Column) -> bool:
    if names.SITE.is_all_of(re.sub(r" (id|no|nr|number|code)$", "", names.words(column.name))):
        return may_group(column) or _is_label(column)
    return _is_label(column) and (
        column.name in names.SITE or {1, -1} <= {names.place(cell) for cell in column.sample if len(cell) < 20}
    )


def _refuse_several(column: Column, rows: np.ndarray) -> None:
    found = [condition for condition in conditions(column, rows) if not condition.endswith("=")]
    if len(found) > 1:
        raise AmbiguityError(f"The rows mix several series, told apart by {quoted(column.name)}", "where", found)


def _overlap(time: np.ndarray, sheet: np.ndarray) -> bool:
    spans = pd.Series(time).groupby(sheet).quantile([0.1, 0.9]).unstack().sort_values(0.1).to_numpy()
    return bool((spans[1:, 0] <= spans[:-1, 1]).any())
