"""Published layouts whose units are known, though their files do not state them."""

from dataclasses import replace

from wwtp_sim.core.table import ASM1_COMPONENTS
from wwtp_sim.files.account import Account
from wwtp_sim.files.names import squeezed
from wwtp_sim.files.numbers import parse
from wwtp_sim.files.table import Column, Table

COD_COMPONENTS = ("S_I", "S_S", "X_I", "X_S", "X_BH", "X_BA", "X_P")


def components(table: Table) -> dict[str, Column]:
    """The ASM1 columns. `S_I` alone is total COD in capitals, and `SS` alone suspended solids."""
    found = {}
    for name in ASM1_COMPONENTS:
        alike = [column for column in table.columns if column.is_called(name)]
        if alike:
            found[name] = next((column for column in alike if column.name == name), alike[0])
    return found if {"S_I", "S_S", "X_I", "X_S"} <= set(found) else {}


def annotate(table: Table, account: Account) -> Table:
    """Add the units and places that a known layout implies."""
    if not table.has_header and len(table.columns) in (15, 16, 21, 22) and _is_bsm(table):
        account.tell("The file has no header; its columns are taken in the order of the BSM1 files.")
        titles = ["t", *ASM1_COMPONENTS, *(["Q"] if len(table.columns) == 15 else ["TSS", "Q"])]
        named = [replace(column, name=name) for column, name in zip(table.columns, titles, strict=False)]
        table = replace(table, columns=named)
    present = {squeezed(column.name) for column in table.columns}
    notes = {"qi": "m3/h", "qr": "m3/h"}
    if components(table):
        notes |= {"t": "d", "time": "d", "q": "m3/d"}
    if {"qe", "dqoe"} <= present:  # the UCI plant records; E is "entrada"
        notes |= {"qe": "inlet m3/d", "dqoe": "inlet"}
    return replace(table, columns=[_noted(column, notes) for column in table.columns])


def _noted(column: Column, notes: dict[str, str]) -> Column:
    note = notes.get(squeezed(column.name))
    return replace(column, note=note) if note and not column.note else column


def _is_bsm(table: Table) -> bool:
    """Time starts at 0, and alkalinity is a steady 7 mol/m³."""
    time, alkalinity = table.columns[0].sample, table.columns[13].sample
    return bool(time) and parse(time[0])[0] == 0 and {parse(cell)[0] for cell in alkalinity} == {7}
