"""Choosing the columns of flow and concentration, and converting their units."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, quoted, unknown
from wwtp_sim.files import names, units
from wwtp_sim.files.account import Account, counted
from wwtp_sim.files.numbers import is_numeric, parse, unit_in
from wwtp_sim.files.options import FLOW_UNITS, AmbiguityError, ReadOptions, listed
from wwtp_sim.files.table import Column, Table


def _place(column: Column) -> int:
    return names.place(column.label) or names.place(column.group)


def _nearest_inlet(columns: list[Column]) -> list[Column]:
    best = max(map(_place, columns), default=0)
    return [column for column in columns if _place(column) == best]


def _is_other_quantity(column: Column) -> bool:
    label = column.label
    if any(label in known for known in (names.NOT_WATER, names.COD, names.AMMONIUM)):
        return True
    return column.is_called("s_i") or units.mg_per_l(label) is not None or units.is_load(label)


def is_flow(column: Column) -> bool:
    label = column.label
    named = label in names.FLOW or names.INLET.is_all_of(column.name) or units.flow_unit(label) is not None
    return named and not _is_other_quantity(column) and is_numeric(column)


def flow_column(table: Table, times: list[Column], options: ReadOptions, account: Account) -> Column:
    if options.flow:
        return table.column(options.flow, "--flow")
    free = [column for column in table.columns if column not in times]
    flows = [column for column in free if is_flow(column)]
    numeric = [column for column in free if is_numeric(column)]
    best = [column for column in free if column.is_called("q_i")] or _nearest_inlet(flows)
    best = best or [column for column in free if column.name in names.FLOW and not _is_other_quantity(column)]
    if not best:
        results = [column for column in numeric if column.name in names.VALUE] or numeric
        best = results if len(results) == 1 and not _is_other_quantity(results[0]) else []
    if len(best) == 1:
        if others := [column.name for column in flows if column is not best[0]]:
            account.tell(f"Other flows are left out ({listed(others, 4)}); --flow chooses one.")
        if _place(best[0]) < 0:
            account.tell(f"{quoted(best[0].name)} seems to be an outflow; it stands in for the inflow.")
        return best[0]
    if not numeric:
        raise InputError("The file has no column of numbers beside the time; it needs a flow, such as q_i.")
    question = "Several columns hold a flow" if best else "No column is recognised as the flow"
    raise AmbiguityError(question, "flow", (column.name for column in best or numeric))


def _concentrations(table: Table, known: names.Vocabulary) -> list[Column]:
    """Live sensors and lab results of this quantity."""
    return [
        column
        for column in table.columns
        if column.label in known
        and column.label not in names.NOT_A_TOTAL
        and not units.is_load(column.label)
        and any(parse(cell)[0] > 0 for cell in column.sample)
    ]


def cod_column(table: Table, taken: list[Column], options: ReadOptions, account: Account) -> Column | None:
    if options.cod:
        return None if options.cod.casefold() == "none" else table.column(options.cod, "--cod")
    own = [column for column in table.columns if column.is_called("s_i") and column not in taken]
    every = [column for column in own or _concentrations(table, names.COD) if column not in taken]
    best = _nearest_inlet(every)
    if len(best) == 1 and _place(best[0]) >= 0:
        if others := [column.name for column in every if column is not best[0]]:
            account.tell(f"Other COD columns are left out ({listed(others, 4)}); --cod chooses one.")
        return best[0]
    if best:
        found = listed(column.name for column in best)
        account.tell(f"No column is clearly the inlet's COD, so none is used; choose with --cod: {found}.")
    return None


def ammonium_column(table: Table, taken: list[Column | None]) -> Column | None:
    best = _nearest_inlet([c for c in _concentrations(table, names.AMMONIUM) if c not in taken])
    return best[0] if len(best) == 1 and _place(best[0]) >= 0 else None


def temperature_column(table: Table, taken: list[Column]) -> Column | None:
    named = [c for c in table.columns if c.label in names.TEMPERATURE or re.search(r"°\s?[CF]\b", c.label)]
    best = _nearest_inlet([c for c in named if c.label not in names.NOT_OF_WATER and c not in taken and is_numeric(c)])
    return best[0] if len(best) == 1 else None


def in_celsius(column: Column, values: Array, account: Account) -> Array | None:
    """None unless they can be those of sewage."""
    fahrenheit = re.search(r"\b(f|degf|fahrenheit)\b", names.words(column.label))
    celsius = (values - 32) / 1.8 if fahrenheit else values
    known = celsius[~np.isnan(celsius)]
    plausible = (celsius > 0) & (celsius <= 45)
    if not len(known) or plausible.sum() < 0.95 * len(known):
        account.tell(f"{quoted(column.name)} is left out: it is no water temperature from 0 to 45 °C.")
        return None
    odd = f", without {counted(count, 'value')} outside 0 to 45" if (count := len(known) - plausible.sum()) else ""
    account.tell(f"Water temperature: {quoted(column.name)}, {'converted to' if fahrenheit else 'in'} °C{odd}.")
    return np.where(plausible, celsius, np.nan)


def _stated_units(
    column: Column, table: Table, values: Array, is_known: Callable[[str], object]
) -> tuple[np.ndarray, list[str]]:
    """The texts that may state the unit, and which of them holds for each row."""
    same = np.zeros(len(values), dtype=int)
    if is_known(column.label):
        return same, [column.label]
    if any(map(unit_in, column.sample)):
        return _by_row(np.array([unit_in(cell) for cell in column.cells()], dtype=object), values)
    at = table.columns.index(column)
    for other in table.columns[at + 1 :] + table.columns[:at]:
        if other.name in names.UNIT and not is_numeric(other):
            codes, texts = _by_row(other.cells(), values)
            if any(map(is_known, texts[:50])):
                return codes, texts
    return same, [column.group if is_known(column.group) else column.label]


def _by_row(texts: np.ndarray, values: Array) -> tuple[np.ndarray, list[str]]:
    """A row without a unit has the unit of the row above."""
    stated = pd.Series(texts, dtype=object).where(~np.isnan(values) & (texts != "")).ffill().bfill().fillna("")
    codes, distinct = pd.factorize(stated.to_numpy())
    if len(distinct) > 50:
        raise InputError(f"The rows state {len(distinct)} different units; keep one series with --where.")
    return codes, list(distinct)


def flow_in_m3_per_h(column: Column, values: Array, table: Table, options: ReadOptions, account: Account) -> Array:
    codes, texts = _stated_units(column, table, values, units.flow_unit)
    stated = [units.flow_unit(text) for text in texts]
    given = units.flow_unit(options.flow_unit) if options.flow_unit else None
    if options.flow_unit and not given:
        raise unknown("--flow-unit", options.flow_unit, FLOW_UNITS)
    if given and len(stated) == 1:
        if stated[0] and units.m3_per_h(stated[0]) != units.m3_per_h(given):
            account.tell(f"--flow-unit {given} overrides the file's {stated[0]}.")
        stated = [given]
    used = [known for unit in stated if (known := unit or given)]
    if len(used) < len(stated):
        text = texts[stated.index(None)]
        problem = "states no known unit" if text == column.name else f"has no known unit in {quoted(text)}"
        raise AmbiguityError(f"The flow {quoted(column.name)} {problem}", "flow_unit", FLOW_UNITS)
    converted = "" if set(used) == {"m3/h"} else ", converted to m3/h"
    account.tell(f"Flow: {quoted(column.name)}, in {' and '.join(dict.fromkeys(used))}{converted}.")
    account.choices.update(flow=column.name, flow_unit=used[0] if len(used) == 1 else options.flow_unit)
    return values * np.array([units.m3_per_h(unit) for unit in used])[codes]


def in_mg_per_l(what: str, column: Column, values: Array, table: Table, account: Account) -> Array:
    codes, texts = _stated_units(column, table, values, lambda text: units.mg_per_l(text) or units.is_load(text))
    if any(units.is_load(text) and not units.mg_per_l(text) for text in texts):
        raise InputError(f"{quoted(column.name)} is a load; choose a concentration with --cod, or 'none'.")
    factors = [units.mg_per_l(text) for text in texts]
    how = "taken as mg/l" if None in factors else "in mg/l" if set(factors) == {1} else "converted to mg/l"
    account.tell(f"{what}: {quoted(column.name)}, {how}.")
    return values * np.array([factor or 1.0 for factor in factors])[codes]
