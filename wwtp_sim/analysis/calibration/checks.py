"""What is wrong or odd in measurements, found before any fit."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.core.measurement import FAULT_CODES, Measurement, Quantity
from wwtp_sim.core.table import InfluentTable

# In mg/l or °C. A probe near 0 may read a little below it.
_POSSIBLE: dict[Quantity, tuple[float, float]] = {
    "NH4": (-0.5, 300),
    "NO3": (-0.5, 200),
    "TN": (0, 500),
    "TKN": (0, 500),
    "TP": (0, 100),
    "PO4": (-0.2, 100),
    "COD": (0, 20_000),
    "BOD": (0, 10_000),
    "TSS": (0, 20_000),
    "MLSS": (100, 30_000),
    "DO": (-0.2, 15),
    "temperature": (0, 45),
}
_FAULT_CODES, _SPIKE = (999, *FAULT_CODES), 50  # a spike, in times the 90th percentile
_FROZEN_H, _FROZEN_READINGS = 24.0, 10
_GAP_H, _GAP_STEPS = 24.0, 10
_FAR_LEVEL, _FAR_TRACE = 8, 100  # times the unfitted model's: for flows and solids, and for what can be near 0
# Ratios of means in raw and in settled sewage, after Rieger et al. (2012).
_USUAL = {
    ("COD", "BOD"): (2.06, 1.87),
    ("TN", "COD"): (0.095, 0.134),
    ("NH4", "TN"): (0.68, 0.76),
    ("TP", "COD"): (0.016, 0.023),
    ("TSS", "COD"): (0.50, 0.38),
}
_UNUSUAL, _IMBALANCE = 0.25, 0.1
_OF_TABLE = {"COD": "s_i", "NH4": "S_NH", "TN": "TKN", "TSS": "TSS", "TP": "TP"}


class Screening(NamedTuple):
    column: str
    readings: int
    impossible: int
    frozen: int
    gaps: int
    longest_gap_h: float


class Ratio(NamedTuple):
    name: str
    found: float
    raw: float
    settled: float

    @property
    def unusual(self) -> bool:
        low, high = sorted((self.raw, self.settled))
        return not (1 - _UNUSUAL) * low <= self.found <= (1 + _UNUSUAL) * high


def screened(column: Measurement, quantity: Quantity, may_be_steady: bool) -> tuple[Measurement, Screening]:
    """Without its impossible and frozen readings."""
    values, (low, high) = column.values, _POSSIBLE.get(quantity, (0, np.inf))
    impossible = (values < low) | (values > high)
    if impossible.mean() > 0.5:
        allowed = f"from {max(low, 0):g} to {high:g} {column.unit}" if high < np.inf else "never negative"
        raise _wrong_unit(column, f"but {quantity or 'that'} is {allowed}")
    usual = np.percentile(values[~impossible], 90)
    impossible |= (np.isin(values, _FAULT_CODES) & (values > 3 * usual)) | (values > _SPIKE * max(usual, 1))
    frozen = _frozen(column.time_h, values) & ~impossible & ((values != 0) | (quantity != "air"))
    if may_be_steady and np.ptp(values) == 0:
        frozen[:] = False
    if not (kept := ~impossible & ~frozen).any():
        raise InputError(f"{quoted(column.name)} is frozen: its readings stay the same for a day or more at a time.")
    steps = np.diff(column.time_h)
    gaps = steps[steps > max(_GAP_H, _GAP_STEPS * np.median(steps))] if len(steps) else steps
    found = Screening(
        column.name, len(values), int(impossible.sum()), int(frozen.sum()), len(gaps), gaps.max(initial=0)
    )
    return replace(column, time_h=column.time_h[kept], values=values[kept]), found


def _frozen(time_h: Array, values: Array) -> np.ndarray:
    """A column's lowest value may be its limit of detection, which a good effluent stays below for weeks."""
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(values))
    stuck = (lengths >= _FROZEN_READINGS) & (time_h[starts + lengths - 1] - time_h[starts] >= _FROZEN_H)
    if len(starts) > 1:  # coarse rounding makes every run long
        stuck &= lengths >= _FROZEN_READINGS * np.median(np.delete(lengths, lengths.argmax()))
    if is_daily(time_h):
        stuck &= (values[starts] > values.min()) & (len(starts) > _FROZEN_READINGS)
    return np.repeat(stuck, lengths)


def is_daily(time_h: Array) -> bool:
    """Readings a day or more apart are the laboratory's, and so each is a day's composite."""
    return len(time_h) < 2 or bool(np.median(np.diff(time_h)) > 22)


def check_size(column: Measurement, modelled: float) -> None:
    """Against the mean of the unfitted model. Its ammonium may be a tenth of the true one; its air cannot."""
    measured, trace = float(np.mean(column.values)), column.unit == "mg/l" and modelled < 500
    low = measured * (_FAR_TRACE if trace else _FAR_LEVEL) < modelled and not (trace and measured > 0.03)
    high = measured > _FAR_TRACE * max(modelled, 1) if trace else 0 < _FAR_LEVEL * modelled < measured
    if low or high:
        raise _wrong_unit(
            column, f"where this plant has about {float(f'{modelled:.2g}'):g} {column.unit}, so check the plant"
        )


def _wrong_unit(column: Measurement, reason: str) -> InputError:
    example = {"mg/l": "g/l" if np.mean(column.values) < 100 else "µg/l", "°C": "°F"}.get(column.unit, "m3/d")
    return InputError(
        f"{quoted(column.name)} averages {np.mean(column.values):.4g} {column.unit} as read, {reason}; "
        f"correct its unit if the file states one, and otherwise give it, as in [{example}]."
    )


def ratios(measured: Iterable[Measurement], table: InfluentTable | None) -> list[Ratio]:
    """Of the influent's means."""
    means = {name: table.mean(column) for name, column in _OF_TABLE.items() if table and column in table.columns}
    for column in measured:
        if column.place == "inlet" and column.unit in ("mg/l", "") and column.quantity in _POSSIBLE:
            possible = column.values[(column.values > 0) & (column.values <= _POSSIBLE[column.quantity][1])]
            means |= {column.quantity.replace("TKN", "TN"): float(possible.mean())} if len(possible) else {}
    return [
        Ratio(f"{over} to {under}", means[over] / means[under], *usual)
        for (over, under), usual in _USUAL.items()
        if over in means and means.get(under)
    ]


def flow_balance(measured: Iterable[Measurement]) -> list[str]:
    """A sentence if the meters at the inlet and the outlet disagree."""
    flows = {column.place: column for column in measured if column.quantity == "flow" and column.unit}
    if not {"inlet", "outlet"} <= flows.keys():
        return []
    inlet, outlet = flows["inlet"], flows["outlet"]
    came, left = (
        one.values[np.isin(one.time_h, other.time_h)].sum() for one, other in ((inlet, outlet), (outlet, inlet))
    )
    if came <= 0 or abs(left / came - 1) <= _IMBALANCE:
        return []
    return [f"The outflow {quoted(outlet.name)} is {100 * left / came:.0f} % of the inflow; check both meters."]
