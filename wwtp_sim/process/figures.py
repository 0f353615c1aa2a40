"""What the plants declare and work out alike."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from wwtp_sim.core.arrays import Array, Columns, kernel
from wwtp_sim.core.metrics import Metric
from wwtp_sim.core.settings import setting
from wwtp_sim.core.signals import Signal

# BSM1's energy figures: kWh for a m³ of sludge returned or wasted, and g of oxygen transferred for a kWh.
RETURN_ENERGY, WASTE_ENERGY, OXYGEN_PER_KWH = 0.008, 0.05, 1800.0
RECYCLE_ENERGY = 0.004
MIXER_KW_PER_M3, MIXED_BELOW_KLA = 0.005, 20.0  # a tank with less air needs its mixer


def parameter(section: str, default: float, label: str, help: str, unit: str, low: float, high: float) -> Any:
    """A number that folds away under `section`. Those of the section "Start" are fixed once the run is under way."""
    return setting(default, label, help, unit=unit, low=low, high=high, section=section, fixed=section == "Start")


def figure(name: str, label: str, unit: str, help: str, digits: int = 1) -> Signal:
    """One of the operator's figures."""
    return Signal(name, label, unit, help, digits=digits, figure=True)


@kernel
def ratio(top: float, bottom: float) -> float:
    """A figure is left blank where it has no meaning, as the retention time is without a flow."""
    return top / bottom if bottom > 1e-9 else math.nan


def mean_error(signal: str, label: str, unit: str, name: str = "") -> Metric:
    """How well a set-point is held, in the signal's own unit. A loop without a set-point has no error."""

    def size(c: Columns) -> Array:
        return np.fmax(abs(c.get(f"{signal}_setpoint", c[signal]) - c[signal]), 0)  # 0 for NaN

    help = f"The mean distance of {label} from its set-point (MAE)."
    return Metric(name or f"mae_{signal}", f"Mean error of {label}", unit, help, size, live=True)


def effort(label: str, actuator: str, symbol: str, unit: str) -> Metric:
    """The plant must declare the signal `ACTUATOR_change`."""
    help = f"The sum of the sizes of all changes in {symbol}."
    return Metric("effort", f"{label} effort", unit, help, lambda c: abs(c[f"{actuator}_change"]), "sum")


def hours_over_limit(permits: Mapping[str, str], help: str) -> Metric:
    """The time with any of these signals above its permit. A permit that is off has no column."""

    def over(c: Columns) -> Array:
        return np.max([c[signal] > c.get(permit, np.inf) for signal, permit in permits.items()], axis=0).astype(float)

    return Metric("hours_over_limit", "Out of permit", "h", help, over, "integral", live=True)
