"""Parts of the status sentences that hold for any plant. They go by the true values, as the solid lines do."""

import math
from collections.abc import Mapping

from wwtp_sim.core.arrays import Row
from wwtp_sim.core.eigenvalues import read_eigenvalues
from wwtp_sim.core.plant import Plant
from wwtp_sim.core.signals import Signal

_NEAR_OF_SPAN, _NEAR_OF_SETPOINT = 0.01, 0.1


def unstable(row: Row, beyond: float = 1.002) -> bool:
    """The margin lets pass a mode that takes over 500 samples to grow threefold."""
    return max(map(abs, read_eigenvalues("applied", row)), default=0) > beyond


def machine_fault(row: Row, machines: Mapping[str, str]) -> str | None:
    """A sentence on the first machine that misses its command. `machines` names each input's."""
    for name, machine in machines.items():
        if abs(row.get(f"{name}_command", math.nan) - row[name]) > 1e-6:
            return f"The {machine} does not deliver what it is asked for."
    return None


def off_setpoint(row: Row, plant: type[Plant], words: Mapping[str, str]) -> str | None:
    """A clause on the first of these signals that is not near its set-point. `words` names each."""
    for name, word in words.items():
        value, setpoint = row[name], row[f"{name}_setpoint"]
        if abs(value - setpoint) > min(_NEAR_OF_SPAN * plant.sensors[name], _NEAR_OF_SETPOINT * setpoint):
            signal, side = _signal(plant, name), "above" if value > setpoint else "below"
            return f"the {word} is {value:z.{signal.digits}f} {signal.unit}, {side} its set-point of {setpoint:g}"
    return None


def misreading(row: Row, plant: type[Plant]) -> str | None:
    """A sentence on the sensor that is furthest from the truth, if the plot would show the gap."""
    gaps = {name: abs(row.get(f"{name}_measured", row[name]) - row[name]) / s for name, s in plant.sensors.items()}
    name = max(gaps, key=gaps.__getitem__, default=None)
    if name is None or gaps[name] <= _NEAR_OF_SPAN:
        return None
    signal = _signal(plant, name)
    reading, value = (f"{row[column]:z.{signal.digits}f}" for column in (f"{name}_measured", name))
    return f"{signal.label}: the sensor reads {reading} {signal.unit}, but the true value is {value}."


def roughly(value: float, digits: int = 2, beside: float | None = None) -> str:
    """Rounded to significant digits: 2128 reads 2100. More are kept if it would reach or pass `beside`."""
    rounded = float(f"{value:.{digits}g}")
    if beside is not None and digits < 9 and (rounded - beside) * (value - beside) <= 0:
        return roughly(value, digits + 1, beside)
    return f"{rounded:.9g}"


def unfollowed(*setpoints: str) -> dict[str, str]:
    """A manual controller's idle keys."""
    return {f"setpoints.{name}": "In manual, nothing follows it." for name in setpoints}


def _signal(plant: type[Plant], name: str) -> Signal:
    return next(signal for signal in plant.signals if signal.name == name)
