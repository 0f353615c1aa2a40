"""A model against a record. A record has a value a sample of each variable, and NaN where it has a gap."""

import numpy as np

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.fuzzy.rules import signal_and_lag

_FARTHEST = 1e6  # mg/l: a free run that diverges is held here, so that its score stays a number


def lagged(record: Columns, names: tuple[str, ...]) -> Array:
    """A row a sample and a column a regressor; NaN where a lag reaches before the start."""
    columns = np.full((len(record["time_h"]), len(names)), np.nan)
    for column, (variable, lag) in zip(columns.T, map(signal_and_lag, names), strict=True):
        column[lag:] = record[variable][: max(len(column) - lag, 0)]
    return columns


def predict(model: FuzzyModel, record: Columns, free: bool) -> dict[str, Array]:
    """Each output one step ahead or, if `free`, from the model's own past outputs. NaN where none is made.

    A free run starts again from the record after each gap.
    """
    signals, outputs = model.signals, model.outputs
    known = np.column_stack([record[signal] for signal in signals])
    predicted = np.full((len(known), len(outputs)), np.nan)
    bases = list(outputs.values())
    columns = [np.array([signals.index(signal_and_lag(name)[0]) for name in base.regressors]) for base in bases]
    lags = [np.array([signal_and_lag(name)[1] for name in base.regressors]) for base in bases]
    depth, unbroken = max(each.max() for each in lags), 0
    for sample, total in enumerate(known.sum(axis=1)):
        unbroken = 0 if np.isnan(total) else unbroken + 1
        if unbroken > depth + 1:
            for output, base in enumerate(bases):
                value = base.predict(known[sample - 1 - lags[output], columns[output]])
                predicted[sample, output] = min(max(value, -_FARTHEST), _FARTHEST)
            if free:
                known[sample, : len(outputs)] = predicted[sample]
    return dict(zip(outputs, predicted.T, strict=True))


def vaf(measured: Array, predicted: Array) -> float:
    """The variance accounted for, in %: 100 is perfect, and below 0 is worse than the mean. 0 if nothing varies."""
    both = np.isfinite(measured) & np.isfinite(predicted)
    if not both.any() or not measured[both].var():
        return 0.0
    return float(100 * (1 - (measured - predicted)[both].var() / measured[both].var()))
