"""The inflow's concentrations and temperature: choosing their columns, and checking that they can be sewage's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.core.measurement import Quantity
from wwtp_sim.core.table import COD_PARTS
from wwtp_sim.files import layouts, meaning, names, units
from wwtp_sim.files.account import Account, counted
from wwtp_sim.files.numbers import is_numeric, parse, read_amounts, read_numbers
from wwtp_sim.files.options import ReadOptions, listed
from wwtp_sim.files.table import Column, Table
from wwtp_sim.files.times import own_dates

_MG_PER_L = units.Unit("mg/l", units.CONCENTRATION, 1.0)


@dataclass(frozen=True)
class _Wanted:
    key: str  # in an `InfluentTable`
    label: str
    least: float  # of the median in sewage, in mg/l
    most: float


_WANTED: dict[Quantity, _Wanted] = {
    "COD": _Wanted("s_i", "COD", 60, 5000),
    "NH4": _Wanted("S_NH", "Ammonium nitrogen", 5, 400),
    "TKN": _Wanted("TKN", "TKN", 8, 500),
    "TN": _Wanted("TKN", "Total nitrogen", 15, 500),
    "TSS": _Wanted("TSS", "TSS", 30, 1500),
    "TP": _Wanted("TP", "Total phosphorus", 1.5, 100),
}
LABELS = {wanted.key: wanted.label for wanted in reversed(_WANTED.values())} | {"temperature": "Water temperature"}


@dataclass(frozen=True)
class Sewage:
    """Reads what the table says of the water, beside its time and its flow."""

    table: Table
    clock: list[Column]
    flow: Column
    options: ReadOptions
    account: Account

    def concentrations(self) -> dict[str, Array]:
        parts = layouts.components(self.table)
        found = {name: read_amounts(column, self.table, self.options, self.account) for name, column in parts.items()}
        if "S_ALK" in found:
            found["S_ALK"] = self._in_moles(found["S_ALK"])
        if parts and not self.options.cod:
            self.account.tell("COD: the sum of the file's ASM1 fractions.")
            found = {"s_i": np.sum([found[name] for name in COD_PARTS if name in found], axis=0), **found}
        for quantity, wanted in _WANTED.items():
            if wanted.key in found or (parts and quantity != "COD" and wanted.key != "S_NH"):  # they follow from those
                continue
            column = self._given_cod() if quantity == "COD" and self.options.cod else self._column(quantity)
            if column and (values := self._in_mg_per_l(column, wanted)) is not None:
                found[wanted.key] = values
                if quantity == "COD":
                    self.account.choices["cod"] = column.name
                if quantity == "TN":
                    self.account.tell("Total nitrogen stands in for TKN, as raw sewage holds hardly any nitrate.")
        return found

    def temperature(self) -> dict[str, Array]:
        best = self._nearest_inlet([c for c in self._free() if meaning.quantity(c, self.table) == "temperature"])
        if len(best) != 1 or own_dates(best[0], self.clock, self.table):
            return {}
        column = best[0]
        try:
            values = read_numbers(column, self.table, self.options, self.account)
            codes, texts = meaning.unit_texts(column, self.table, values)
        except InputError:  # the file serves without it
            self._leave_out(column, "its numbers cannot be read")
            return {}
        stated = [meaning.degrees(text) or units.DEGREES["c"] for text in texts]
        celsius = meaning.converted(values, codes, stated)
        known, plausible = int((~np.isnan(celsius)).sum()), (celsius > 0) & (celsius <= 45)
        if not known or plausible.sum() < 0.95 * known:
            self._leave_out(column, "it is no water temperature from 0 to 45 °C")
            return {}
        odd = f", without {counted(count, 'value')} outside 0 to 45" if (count := known - plausible.sum()) else ""
        how = "converted to" if any(unit.offset for unit in stated) else "in"
        self.account.tell(f"Water temperature: {quoted(column.name)}, {how} °C{odd}.")
        return {"temperature": np.where(plausible, celsius, np.nan)}

    def _free(self) -> list[Column]:
        return [c for c in self.table.columns if c not in (*self.clock, self.flow) and is_numeric(c)]

    def _nearest_inlet(self, columns: list[Column]) -> list[Column]:
        def evidence(column: Column) -> tuple[int, bool]:
            nearness = names.NEARNESS[meaning.place(column, self.table)]
            return nearness, units.without_unit(column.label) not in names.EXTREME

        most = max(map(evidence, columns), default=None)
        return [column for column in columns if evidence(column) == most]

    def _given_cod(self) -> Column | None:
        asked = str(self.options.cod)
        column = None if asked.casefold() == "none" else self.table.column(asked, "--cod")
        if column in (self.flow, *self.clock):
            raise InputError(f"{quoted(asked)} is the time or the flow; choose another column with --cod, or 'none'.")
        return column

    def _column(self, quantity: Quantity) -> Column | None:
        """The one live sensor or laboratory result that is clearly the inlet's."""
        named = [c for c in self._free() if meaning.substance(c) == quantity]
        every = [c for c in named if c.is_called("s_i")] or [
            c for c in named if meaning.quantity(c, self.table) == quantity and any(parse(x)[0] > 0 for x in c.sample)
        ]
        best = self._nearest_inlet([column for column in every if not units.is_unclear(column.label)] or every)
        if len(best) == 1 and meaning.place(best[0], self.table) in ("inlet", ""):
            if quantity == "COD" and (others := [column.name for column in every if column is not best[0]]):
                self.account.tell(f"Other COD columns are left out ({listed(others, 4)}); --cod chooses one.")
            return best[0]
        found = listed(column.name for column in best or named)
        if best and quantity == "COD":
            self.account.tell(f"No column is clearly the inlet's COD, so none is used; choose with --cod: {found}.")
        elif len(best) > 1 or (named and not best):
            self.account.tell(f"Left out, as not clearly the inlet's concentration: {found}.")
        return None

    def _in_mg_per_l(self, column: Column, wanted: _Wanted) -> Array | None:
        is_cod = wanted.key == "s_i"
        chosen = is_cod and bool(self.options.cod or column.is_called("s_i"))
        if own_dates(column, self.clock, self.table):
            self._leave_out(column, "it has dates of its own")
            return None
        try:
            values = read_amounts(column, self.table, self.options, self.account)
            codes, texts = meaning.unit_texts(column, self.table, values)
        except InputError:
            if is_cod:
                raise
            self._leave_out(column, "its numbers cannot be read")
            return None
        stated = [units.stated(text) for text in texts]
        others = {unit.base for unit in stated if unit} - {units.CONCENTRATION}
        if others and chosen:
            what = "a load" if units.LOAD in others else "no concentration"
            raise InputError(f"{quoted(column.name)} is {what}; choose a concentration with --cod, or 'none'.")
        if others or (any(map(units.is_unclear, texts)) and not chosen):
            self._leave_out(column, "its unit is no known concentration, such as mg/l")
            return None
        values = meaning.converted(values, codes, [unit or _MG_PER_L for unit in stated])
        usual = pd.Series(values[values > 0]).median()
        if (usual < wanted.least or usual > wanted.most) and not column.is_called("s_i"):
            odd = f"about {usual:.4g} mg/l, and sewage has {wanted.least:g} to {wanted.most:g}"
            # Treated water or a load would look like this, so the file must rule out whichever it may be.
            at_inlet = meaning.place(column, self.table) == "inlet"
            if not chosen and (None in stated or (usual < wanted.least and not at_inlet)):
                self._leave_out(column, f"it would be {odd}" + "; --cod takes it anyway" * is_cod)
                return None
            self.account.tell(f"Check {quoted(column.name)}: it is {odd}.")
        same = all(unit and unit.factor == 1 for unit in stated)
        how = "taken as mg/l" if None in stated else "in mg/l" if same else "converted to mg/l"
        self.account.tell(f"{wanted.label}: {quoted(column.name)}, {how}.")
        return values

    def _in_moles(self, alkalinity: Array) -> Array:
        """Sewage has up to some 20 mol/m³. Simulators also write it as carbon, and laboratories as CaCO₃."""
        usual = pd.Series(alkalinity).median()
        if not usual > 40:
            return alkalinity
        of, grams = ("carbon", 12) if usual < 150 else ("CaCO₃", 50)
        self.account.tell(
            f"The alkalinity of {usual:.4g} is taken as mg/l of {of}, which is {usual / grams:.3g} mol/m³."
        )
        return alkalinity / grams

    def _leave_out(self, column: Column, why: str) -> None:
        self.account.tell(f"{quoted(column.name)} is left out: {why}.")
