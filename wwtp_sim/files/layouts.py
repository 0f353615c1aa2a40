"""Published layouts whose units are known, though their files do not state them."""

import re
from dataclasses import replace

from wwtp_sim.core.table import ASM1_COMPONENTS
from wwtp_sim.files.account import Account
from wwtp_sim.files.names import UNIT, squeezed, words
from wwtp_sim.files.numbers import parse, unit_in
from wwtp_sim.files.table import Column, Table
from wwtp_sim.files.units import flow_unit

_BSM_SHORT = ("t", "S_S", "X_BH", "X_S", "X_I", "S_NH", "S_I", "S_ND", "X_ND", "Q")
_UCI = ("dqo", "dbo", "ss")
_UCI_INLET = ("DAY", "Q-E", "ZN-E", "PH-E", "DBO-E", "DQO-E")


def components(table: Table) -> dict[str, Column]:
    """The ASM1 columns. `S_I` alone is total COD in capitals, and `SS` alone suspended solids."""
    found = {name: column for name in ASM1_COMPONENTS if (column := table.called(name))}
    return found if {"S_I", "S_S", "X_I", "X_S"} <= set(found) else {}


def annotate(table: Table, account: Account) -> Table:
    """Add the units and places that a known layout implies."""
    table = table if table.has_header else _named(table, account)
    present = {squeezed(column.name) for column in table.columns}
    is_ours = "timeh" in present or any(words(column.name) == "q i" for column in table.columns)
    notes = {"qi": "m3/h", "qr": "m3/h"} if is_ours else {}
    if components(table):
        notes |= {"t": "d", "time": "d", "q": "m3/d"}
    if {"qe", "dqoe"} <= present:  # the UCI plant records; E is "entrada", and S "salida"
        notes |= {"qe": "inlet m3/d"} | {f"{what}e": "inlet" for what in _UCI} | {f"{what}s": "outlet" for what in _UCI}
    return replace(table, columns=[_noted(column, notes, table) for column in table.columns])


def _noted(column: Column, notes: dict[str, str], table: Table) -> Column:
    """What the file itself says of a unit, wherever it says it, comes before what the layout implies."""
    note = notes.get(squeezed(column.name))
    if not note or column.note or flow_unit(column.group) or any(map(unit_in, column.sample)):
        return column
    said = {table.title, *(cell for other in table.columns if other.name in UNIT for cell in other.sample)}
    if flow_unit(note) and set(map(flow_unit, said)) - {None, flow_unit(note)}:
        return column
    return replace(column, note=note)


def _named(table: Table, account: Account) -> Table:
    if _is_bsm(table):
        layout, titles = "BSM1 files", ("t", *ASM1_COMPONENTS, *(["Q"] if len(table.columns) == 15 else ["TSS", "Q"]))
    elif _is_short_bsm(table):
        layout, titles = "BSM1 text files", _BSM_SHORT
    elif _is_uci(table):
        layout, titles = "UCI water treatment records", _UCI_INLET
    else:
        return table
    account.tell(f"The file has no header; its columns are taken in the order of the {layout}.")
    named = [replace(column, name=name) for column, name in zip(table.columns, titles, strict=False)]
    return replace(table, columns=named + table.columns[len(named) :])


def _is_bsm(table: Table) -> bool:
    """Time starts at 0, and alkalinity is a steady 7 mol/m³."""
    if len(table.columns) not in (15, 16, 21, 22):
        return False
    time, alkalinity = table.columns[0].sample, table.columns[13].sample
    return bool(time) and parse(time[0])[0] == 0 and {parse(cell)[0] for cell in alkalinity} == {7}


def _is_short_bsm(table: Table) -> bool:
    """Time starts at 0, the inert soluble COD is 30 mg/l unless rain thins it, and the flow is far the largest."""
    if len(table.columns) != len(_BSM_SHORT) or not all(column.sample for column in table.columns):
        return False
    time, *parts, flow = (parse(column.sample[0])[0] for column in table.columns)
    return time == 0 and parts[5] == 30 and flow > 5 * max(parts)


def _is_uci(table: Table) -> bool:
    days = table.columns[0].sample
    return len(table.columns) == 39 and bool(days) and all(re.fullmatch(r"D-\d+/\d+/9\d", day) for day in days)
