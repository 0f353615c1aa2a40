"""Tables that list several sites or quantities below each other."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.files import meaning, names, times, units
from wwtp_sim.files.numbers import is_numeric
from wwtp_sim.files.options import AmbiguityError, ReadOptions
from wwtp_sim.files.table import MAX_COLUMNS, Column, Table, labels, remembered, thinned

MAX_GROUPS = 200
_MOST_LABELS, _MOST_PARTS = 5, 50_000  # that tell a series apart; and series times columns


def widen(table: Table, options: ReadOptions) -> Table:
    """Turn a column of results beside a column of parameters into a column for each parameter."""
    if not (form := _long_form(table)) or (options.flow and table.find(options.flow) is form[1]):
        return table
    key, result = form
    codes, parameters = labels(key.cells())
    if len(parameters) > MAX_GROUPS:
        return table
    cells, note, wide = result.cells(), _result_note(result), []
    statistics = [labels(c.cells()) for c in table.columns if c is not key and _lists_statistics(c)][:1]
    sites = [labels(column.cells()) for column in table.columns if column is not key and _names_sites(column)]
    loads = np.zeros(len(table), dtype=bool)  # a permit report lists a parameter as a concentration and as a load
    for at, spelt in [labels(column.cells()) for column in table.columns if meaning.is_unit_column(column)][:1]:
        loads = np.array([bool((unit := units.stated(text)) and unit.base == units.LOAD) for text in spelt])[at]
    for code, name in enumerate(parameters):
        own = codes == code
        parts = {name: np.flatnonzero(own & ~loads if (own & ~loads).any() else own)}
        for kinds, spelt in statistics:  # a mean and a maximum are two series
            if 1 < len(found := np.unique(kinds[parts[name]])) <= 10:
                parts = {f"{name} {spelt[kind]}": parts[name][kinds[parts[name]] == kind] for kind in found}
        for title, rows in parts.items() if name else ():
            site = " ".join(spelt[at[rows[0]]] for at, spelt in sites if (at[rows] == at[rows[0]]).all())
            wide.append(Column(title, note, _place_in(site), thinned(cells[rows]), partial(_only, cells, rows)))
    emptied = [replace(column, sample=[]) if column is result else column for column in table.columns]
    return replace(table, columns=emptied + wide)


def _long_form(table: Table) -> tuple[Column, Column] | None:
    """The column of parameters, known by its name or by its cells, and that of their results."""
    keys = {column: _quantities_in(column) for column in table.columns if _is_label(column)}
    keys = {column: count for column, count in keys.items() if count or column.name in names.PARAMETER}
    if not keys:
        return None
    numeric = [c for c in table.columns if times.kind(c) == "number" or (c.name in names.VALUE and is_numeric(c))]
    numeric = [column for column in numeric if column.name not in names.NO_MEASUREMENT]
    results = [column for column in numeric if column.name in names.VALUE]
    if not results and max(keys.values()):
        results = [column for column in numeric if column.name not in names.TIME]
    if len(results) != 1 or results[0] in keys or results[0].name in names.FLOW or meaning.substance(results[0]):
        return None
    return max(keys, key=lambda column: (keys[column], column.name in names.PARAMETER)), results[0]


@remembered
def _quantities_in(column: Column) -> int:
    """How many quantities its cells name, if it lists parameters. Notes such as `high flow` and `low flow` do not."""
    named = column.name in names.PARAMETER
    if meaning.is_unit_column(column) or not (named or may_group(column)):
        return 0
    cells = [units.without_unit(cell) for cell in pd.unique(column.cells())[:MAX_GROUPS] if 0 < len(cell) < 80]
    found = {names.substance(cell) or ("flow" if cell in names.FLOW else "") for cell in cells} - {""}
    return len(found) if named or len(found) > 1 or (len(cells) > 1 and any(map(names.FLOW.is_all_of, cells))) else 0


def _lists_statistics(column: Column) -> bool:
    shown = all(any(cell in known for cell in set(column.sample)) for known in (names.AVERAGE, names.EXTREME))
    return _is_label(column) and (column.name in names.STATISTIC or (shown and len(set(column.sample)) <= 10))


def _only(cells: np.ndarray, rows: np.ndarray) -> np.ndarray:
    only = np.full(len(cells), "", dtype=object)
    only[rows] = cells[rows]
    return only


def _place_in(site: str) -> str:
    """A site's name is evidence only if it names a place in the plant: `Mill River WWTP` is no river."""
    return site if names.place(site) or (site in names.SIDE_STREAM and site not in names.WHOLE_PLANT) else ""


def apart(
    table: Table, clock: list[Column], time: Array
) -> Iterator[tuple[np.ndarray, Table, list[tuple[Column, Column]]]]:
    """For each site or parameter: its rows, their table, and its columns of numbers beside those they come from."""
    form = _long_form(table)
    key, result = form if form and not set(form) & set(clock) else (None, None)
    numeric = [result] if result else [c for c in table.columns if c not in clock and _holds_amounts(c)]
    telling = [column for column in table.columns if column not in clock and column is not result]
    sites = [column for column in telling if column is not key and _names_sites(column)]
    # Each part asks for these again. The numbers of a wide table would take too much memory.
    cached = [c if c in numeric and not result else replace(c, cells=cache(c.cells)) for c in table.columns]
    whole, pending, count = replace(table, columns=cached), [(np.arange(len(table)), dict[Column, str]())], 1
    while pending:
        rows, by = pending.pop()
        part, everywhere = whole.keep(rows), np.ones(len(rows), dtype=bool)
        cut = dict(zip(table.columns, part.columns, strict=True))
        left = {cut[column]: column for column in telling if column not in by}
        if label := cut[key] if key and not by else _telling(list(left), time[rows], everywhere, everywhere):
            codes, values = labels(label.cells())
            count += len(values)
            if count * len(numeric) > 2 * MAX_COLUMNS or count * len(cut) > _MOST_PARTS or len(by) == _MOST_LABELS:
                raise InputError(f"With {quoted(label.name)}, the rows hold too many series; keep some with --where.")
            groups = np.split(rows[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
            pending += [(some, by | {left[label]: value}) for some, value in zip(groups, values, strict=True)][::-1]
        else:
            site = _place_in(" ".join(cut[c].cells()[0] for c in sites if len(set(cut[c].cells())) == 1))
            named = {c: _of_series(cut[c], by, site, c is result) for c in numeric if c not in by}
            yield rows, replace(part, columns=list((cut | named).values())), [(named[c], c) for c in named]


def _of_series(column: Column, by: dict[Column, str], site: str, is_result: bool) -> Column:
    """Named after the labels that its rows share."""
    said = [f"{label.name} {value}" if value.isdigit() else value for label, value in by.items()]
    return replace(
        column,
        name=" ".join(filter(None, said if is_result else [*said, column.name])) or column.name,
        note=_result_note(column) if is_result else column.note,
        group=f"{column.group} {site}".strip(),
        sample=thinned(column.cells()) if by else column.sample,
    )


def _result_note(result: Column) -> str:
    """What still holds of the column of results, once it is named after a parameter."""
    return result.label if units.stated(result.label) else result.note or "value"


def _holds_amounts(column: Column) -> bool:
    is_index = column.name == "column 1" and all(map(str.isdigit, column.sample))
    return is_numeric(column) and times.kind(column) in ("number", None) and not is_index


def conditions(column: Column, rows: np.ndarray | slice = slice(None)) -> list[str]:
    """A value of `--where` for each of the column's values."""
    return [f"{column.name}={value}" for value in labels(column.cells()[rows])[1][:MAX_GROUPS]]


def may_group(column: Column) -> bool:
    distinct = len(set(column.sample))
    return 0 < distinct <= max(1, 0.6 * len(column.sample)) and times.kind(column) in (None, "number")


def check_one_series(table: Table, used: list[Column], time: Array, series: list[Array], options: ReadOptions) -> None:
    """Refuse to mix sites, quantities or parallel sheets. The first of `series` is the flow."""
    measured = [~np.isnan(values) & ~np.isnan(time) for values in series]
    rows, anything = measured[0], np.logical_or.reduce(measured)
    if len(table.sheets) > 1 and not options.sheet and overlap(time[rows], table.sheet_of_row[rows]):
        raise AmbiguityError("Several sheets cover the same period", "sheet", table.sheets)
    settled = {table.find(condition.partition("=")[0]) for condition in options.where}
    others = [column for column in table.columns if column not in used and column not in settled]
    if column := _telling(others, time, rows, anything):
        found = [c for c in conditions(column, anything if _names_sites(column) else rows) if not c.endswith("=")]
        raise AmbiguityError(f"The rows mix several series, told apart by {quoted(column.name)}", "where", found)


def _telling(columns: list[Column], time: Array, rows: np.ndarray, site_rows: np.ndarray) -> Column | None:
    """The column that tells several series apart in these rows, if any does."""
    for column in filter(_names_sites, columns):
        if _has_several(column, time, site_rows):
            return column
    for column in filter(_is_label, columns):
        named = column.name in names.PARAMETER or _lists_statistics(column) or _quantities_in(column)
        if named and not names.DAY.is_all_of(column.name) and _has_several(column, time, rows):
            return column
    rows = rows & ~np.isnan(time)
    moments = pd.Series(time[rows])
    repeats, shared = moments.duplicated().sum(), moments.duplicated(keep=False)
    many = repeats > len(moments) / 10
    for column in sorted(filter(may_group, columns), key=is_numeric)[:20] if repeats else ():  # of any name
        codes, values = pd.factorize(column.cells()[rows])
        if is_numeric(column) and (len(values) > 20 or not all(map(str.isdigit, values)) or _is_measured(column)):
            continue
        explains = pd.DataFrame({"time": moments, "code": codes}).duplicated().sum() < 0.7 * repeats
        # Few repeats may be a rare second series, which has most of its rows on the other's times.
        rare = _is_label(column) and shared.groupby(codes).mean().max() > 0.5
        if explains and (many or rare) and _has_several(column, time, rows):
            return column
    return None


def _is_measured(column: Column) -> bool:
    return column.label in names.FLOW or meaning.substance(column) is not None or bool(units.stated(column.label))


def _has_several(column: Column, time: Array, rows: np.ndarray) -> bool:
    """Values that each belong to a single time, of many, number the samples and are no series."""
    cells = column.cells()
    filled = rows & (cells != "")
    codes, values = labels(cells[filled])
    if len(values) < 2:
        return False
    pairs = len(pd.DataFrame({"time": time[filled], "code": codes}).drop_duplicates())
    return len(values) <= 0.8 * pairs or len(set(time[filled])) <= 2


def _is_label(column: Column) -> bool:
    return bool(column.sample) and times.kind(column) is None and column.name not in names.ABOUT_A_ROW


def _names_sites(column: Column) -> bool:
    if names.SITE.is_all_of(re.sub(r" (id|no|nr|number|code)$", "", names.words(column.name))):
        return may_group(column) or _is_label(column)
    if not _is_label(column) or is_numeric(column):
        return _is_label(column) and column.name in names.SITE
    return column.name in names.SITE or {"inlet", "outlet"} <= {names.place(c) for c in column.sample if len(c) < 20}


def overlap(time: np.ndarray, sheet: np.ndarray) -> bool:
    spans = pd.Series(time).groupby(sheet).quantile([0.1, 0.9]).unstack().sort_values(0.1).to_numpy()
    return bool((spans[1:, 0] <= spans[:-1, 1]).any())
