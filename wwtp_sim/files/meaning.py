"""What a column measures, where and in which unit, as far as the file gives evidence."""

import re

import numpy as np
import pandas as pd

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.measurement import Place, Quantity
from wwtp_sim.files import names, units
from wwtp_sim.files.numbers import unit_in
from wwtp_sim.files.table import Column, Table, remembered
from wwtp_sim.files.units import Unit

_TOTALS = ("COD", "BOD", "TKN", "TN", "TP", "TSS")
_MOST_UNITS = 50


def place(column: Column, table: Table) -> Place:
    return names.place(column.label) or names.place(column.group) or names.place(table.sheets[0])


def is_set_aside(column: Column, table: Table) -> bool:
    """Whether it holds a limit, a ratio, or something of a side stream."""
    around = f"{column.label} {column.group} {table.sheets[0]}"
    is_limit = f"{column.label} {column.group}" in names.NO_MEASUREMENT or names.NO_MEASUREMENT.is_all_of(
        table.sheets[0]
    )
    return is_limit or around in names.SIDE_STREAM or column.label in names.NO_AMOUNT


def substance(column: Column) -> Quantity | None:
    if names.MONTH.is_all_of(column.name) and not column.name.isupper():  # MES are solids, and Mes is a month
        return ""
    return "COD" if column.is_called("s_i") else names.substance(units.without_unit(column.label))


def quantity(column: Column, table: Table, unit: Unit | None = None) -> Quantity:
    """By its name and by its unit, which may be stated apart from the name. The two must agree."""
    label, named = column.label, substance(column)
    unit = unit or units.stated(label)
    base = unit and unit.base
    if is_set_aside(column, table) or named == "" or (label in names.LOAD and base != units.CONCENTRATION):
        return ""
    if named == "temperature" or (not named and base == units.CELSIUS):
        of_air = label in names.AIR or f"{label} {column.group} {table.sheets[0]}" in names.NOT_OF_WATER
        return "temperature" if not of_air and base in (None, units.CELSIUS) else ""
    if (named == "TSS" or (not named and label in names.DRY_SOLIDS)) and place(column, table) == "tank":
        named = "MLSS"
    if named:
        of_air = label in names.AIR or label in names.NOT_OF_WATER or _is_gas(column, table)
        is_other = of_air or (named in _TOTALS and label in names.A_PART)
        return "" if is_other or base not in (None, units.CONCENTRATION) else named
    if base not in (None, units.FLOW, units.VOLUME):
        return ""
    flows = label in names.FLOW or base == units.FLOW
    if label in names.AIR or (unit and unit.is_of_gas):
        return "air" if flows or names.AIR.is_all_of(column.name.rpartition(".")[2]) else ""
    passes = base == units.VOLUME and (names.place(label) in ("inlet", "outlet") or label in names.VOLUME)
    return "flow" if flows or passes or names.INLET.is_all_of(column.name) else ""


def _is_gas(column: Column, table: Table) -> bool:
    """Ammonia in ppm beside hydrogen sulphide is that of the air."""
    words = names.words(column.label)
    return "ppm" in words and "nh 4" not in words and substance(column) == "NH4" and _has_sulphide(table)


@remembered
def _has_sulphide(table: Table) -> bool:
    return any("h 2 s" in names.words(column.label) for column in table.columns)


def unit_texts(column: Column, table: Table, values: Array) -> tuple[np.ndarray, list[str]]:
    """The texts that may state the unit, and which of them holds for each row."""
    same = np.zeros(len(values), dtype=int)
    if units.stated(column.label):
        return same, [column.label]
    if any(map(unit_in, column.sample)):
        return _by_row(np.array([unit_in(cell) for cell in column.cells()], dtype=object), values)
    at = table.columns.index(column)
    for other in table.columns[at + 1 :] + table.columns[:at]:
        if is_unit_column(other):
            codes, texts = _by_row(other.cells(), values)
            own = column.label in names.VALUE or other is table.columns[(at + 1) % len(table.columns)]
            if any(_may_be_of(column, units.stated(text)) for text in texts) or (own and any(texts)):
                return codes, texts
    in_group = not units.is_unclear(column.label) and _may_be_of(column, units.stated(column.group))
    return same, [column.group if in_group else column.label]


def _may_be_of(column: Column, unit: Unit | None) -> bool:
    """A unit that stands apart in a wide table may be that of another column."""
    named = substance(column)
    bases = (units.CELSIUS,) if named == "temperature" else (units.CONCENTRATION, units.LOAD)
    return bool(unit and unit.base in (bases if named else (units.FLOW, units.VOLUME) if named is None else ()))


@remembered
def is_unit_column(column: Column) -> bool:
    if column.name in names.UNIT:
        return column.name not in names.NO_MEASUREMENT and not all(map(str.isdigit, column.sample))
    return (
        bool(column.sample)
        and all(map(units.is_unit, column.sample[:20]))
        and units.stated(column.sample[0]) is not None
    )


def _by_row(texts: np.ndarray, values: Array) -> tuple[np.ndarray, list[str]]:
    """A row without a unit has the unit of the row above."""
    stated = pd.Series(texts, dtype=object).where(~np.isnan(values) & (texts != "")).ffill().bfill().fillna("")
    codes, distinct = pd.factorize(stated.to_numpy())
    if len(distinct) > _MOST_UNITS:
        raise InputError(f"The rows state {len(distinct)} different units; keep one series with --where.")
    return codes, [text and f"({text})" for text in distinct]  # as in a header, where all in the brackets is the unit


def degrees(text: str) -> Unit | None:
    """Of a temperature, whose unit may be a bare letter."""
    letter = re.search(r"\b[cf]$", names.words(text))
    return units.stated(text) or (units.DEGREES[letter[0]] if letter else None)


def converted(values: Array, codes: np.ndarray, stated: list[Unit]) -> Array:
    factors, offsets = np.array([(unit.factor, unit.offset) for unit in stated]).T
    return values * factors[codes] + offsets[codes]
