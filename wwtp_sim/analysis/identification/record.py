"""A user's record, brought to the plant's sample time and split for fitting and checking."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.errors import InputError
from wwtp_sim.fuzzy.model import OUTPUTS, VARIABLES
from wwtp_sim.plants.manresa.plant import Manresa

COLUMNS = ("time_h", *VARIABLES)
MOST_SAMPLES = 50_000
_HELD_OUT = 0.25
_LONGEST_STEP_H = 1.0  # the substrate settles in about an hour, so slower samples say nothing of it
_GAP = 2.5  # usual steps


def on_grid(record: Mapping[str, Any], remarks: list[str]) -> dict[str, Array]:
    """A row every 0.2 h, and one row of NaN for each gap. What was done is added to `remarks`."""
    table = _complete_rows(record, remarks)
    sample_h, steps = Manresa.sample_h, np.diff(table[:, 0])
    usual = float(np.median(steps))
    if usual > 1.01 * _LONGEST_STEP_H:
        raise InputError(f"The record has a row every {usual:.3g} h; it needs one at least every hour, best 0.2 h.")
    if abs(usual / sample_h - 1) > 0.01:
        remarks.append(f"Interpolated the record from a row every {usual:.3g} h to the plant's 0.2 h.")
    stretches = np.split(table, np.flatnonzero(steps > _GAP * max(usual, sample_h)) + 1)
    if len(stretches) > 1:
        remarks.append(f"Gaps in the record: {len(stretches) - 1}; no prediction is fitted or scored across one.")
    gap = np.full((1, len(COLUMNS)), np.nan)
    table = np.vstack([part for stretch in stretches for part in (gap, _resampled(stretch))][1:])
    if len(table) > MOST_SAMPLES:
        remarks.append(f"Used the last {MOST_SAMPLES} of the record's {len(table)} samples.")
    return dict(zip(COLUMNS, table[-MOST_SAMPLES:].T, strict=True))


def split(record: Columns) -> tuple[Columns, Columns]:
    """The part to fit, and the last quarter, which is held out."""
    cut = round(len(record["s"]) * (1 - _HELD_OUT))
    return {name: v[:cut] for name, v in record.items()}, {name: v[cut:] for name, v in record.items()}


def constant_variables(record: Columns) -> set[str]:
    """Those that hardly move, and so teach nothing. The outputs and the recycle must move."""
    known = {name: record[name][np.isfinite(record[name])] for name in VARIABLES}
    constant = {name for name, values in known.items() if np.ptp(values) <= 1e-6 * abs(values).max()}
    for name in ("q_r", *OUTPUTS):
        if name in constant:
            raise InputError(
                f"{name} is constant in the part of the record that is fitted (the first three quarters), "
                "so nothing can be learnt of it; use a record in which the recycle moves s and x."
            )
    return constant


def _complete_rows(record: Mapping[str, Any], remarks: list[str]) -> Array:
    if missing := [name for name in COLUMNS if name not in record]:
        raise InputError(f"The record has no column {', '.join(missing)}; it needs {', '.join(COLUMNS)}.")
    table = np.column_stack([np.asarray(record[name], dtype=float) for name in COLUMNS])
    usable = (abs(table) < 1e9).all(axis=1)
    if not usable.all():
        remarks.append(f"Rows left out for lack of a usable number: {(~usable).sum()}.")
    table = table[usable]
    if len(table) < 2 or not (np.diff(table[:, 0]) > 0).all():
        raise InputError("The record needs at least two complete rows, with time_h rising from row to row.")
    return table


def _resampled(stretch: Array) -> Array:
    times_h, sample_h = stretch[:, 0], Manresa.sample_h
    grid = times_h[0] + sample_h * np.arange(int((times_h[-1] - times_h[0]) / sample_h + 1e-3) + 1)
    return np.column_stack([np.interp(grid, times_h, column) for column in stretch.T])
