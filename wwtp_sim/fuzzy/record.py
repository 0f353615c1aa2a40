"""A user's record, brought to the plant's sample time and split for fitting and checking."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.errors import InputError

MOST_SAMPLES = 50_000
_HELD_OUT = 0.25
_LONGEST_STEP = 5  # samples: a plant is sampled about as fast as it settles, so slower rows say nothing of it
_GAP = 2.5  # usual steps


def on_grid(
    record: Mapping[str, Any], signals: Sequence[str], sample_h: float, remarks: list[str], per_step: int = 1
) -> dict[str, Array]:
    """A row each sample, and one row of NaN for each gap. What was done is added to `remarks`.

    `per_step` samples make one step of the model.
    """
    names, longest_h = ("time_h", *signals), _LONGEST_STEP * per_step * sample_h
    table = _complete_rows(record, names, remarks)
    steps = np.diff(table[:, 0])
    usual = float(np.median(steps))
    if usual > 1.01 * longest_h:
        needed = f"at least every {longest_h:g} h, best {sample_h:.3g} h"
        raise InputError(f"The record has a row every {usual:.3g} h; it needs one {needed}.")
    if abs(usual / sample_h - 1) > 0.01:
        remarks.append(f"Interpolated the record from a row every {usual:.3g} h to the plant's {sample_h:.3g} h.")
    stretches = np.split(table, np.flatnonzero(steps > _GAP * max(usual, sample_h)) + 1)
    if len(stretches) > 1:
        remarks.append(f"Gaps in the record: {len(stretches) - 1}; no prediction is fitted or scored across one.")
    gap = np.full((1, len(names)), np.nan)
    table = np.vstack([part for stretch in stretches for part in (gap, _resampled(stretch, sample_h))][1:])
    if len(table) > MOST_SAMPLES:
        remarks.append(f"Used the last {MOST_SAMPLES} of the record's {len(table)} samples.")
    return dict(zip(names, table[-MOST_SAMPLES:].T, strict=True))


def step_means(record: Columns, per_step: int, inputs: Collection[str]) -> dict[str, Array]:
    """A row a step of the model, in means: the inputs' over the coming step, and the others' over the last."""
    steps = len(record["time_h"]) // per_step - 1
    means = {}
    for name, values in record.items():
        first = per_step if name in inputs else 1
        means[name] = values[first : first + steps * per_step].reshape(-1, per_step).mean(axis=1)
    broken = np.isnan(sum(means.values()))
    means["time_h"] = record["time_h"][per_step::per_step][:steps]
    return {name: np.where(broken, np.nan, values) for name, values in means.items()}


def split(record: Columns) -> tuple[Columns, Columns]:
    """The part to fit, and the last quarter, which is held out."""
    cut = round(len(record["time_h"]) * (1 - _HELD_OUT))
    return {name: v[:cut] for name, v in record.items()}, {name: v[cut:] for name, v in record.items()}


def constant_signals(record: Columns, inputs: Collection[str], outputs: Collection[str]) -> set[str]:
    """Those that hardly move, and so teach nothing. The inputs and the outputs must move."""
    known = {name: values[np.isfinite(values)] for name, values in record.items()}
    constant = {name for name, values in known.items() if np.ptp(values) <= 1e-6 * abs(values).max()}
    for name in (*inputs, *outputs):
        if name in constant:
            moving = f"{' and '.join(inputs)} move{'s' * (len(inputs) == 1)} {' and '.join(outputs)}"
            raise InputError(
                f"{name} is constant in the part of the record that is fitted (the first three quarters), "
                f"so nothing can be learnt of it; use a record in which {moving}."
            )
    return constant


def _complete_rows(record: Mapping[str, Any], names: Sequence[str], remarks: list[str]) -> Array:
    if missing := [name for name in names if name not in record]:
        raise InputError(f"The record has no column {', '.join(missing)}; it needs {', '.join(names)}.")
    table = np.column_stack([np.asarray(record[name], dtype=float) for name in names])
    usable = (abs(table) < 1e9).all(axis=1)
    if not usable.all():
        remarks.append(f"Rows left out for lack of a usable number: {(~usable).sum()}.")
    table = table[usable]
    if len(table) < 2 or not (np.diff(table[:, 0]) > 0).all():
        raise InputError("The record needs at least two complete rows, with time_h rising from row to row.")
    return table


def _resampled(stretch: Array, sample_h: float) -> Array:
    times_h = stretch[:, 0]
    grid = times_h[0] + sample_h * np.arange(int((times_h[-1] - times_h[0]) / sample_h + 1e-3) + 1)
    return np.column_stack([np.interp(grid, times_h, column) for column in stretch.T])
