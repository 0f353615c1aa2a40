"""Parts of the status sentences that hold for any plant. They go by the true values, as the solid lines do."""

import math
from collections.abc import Collection, Mapping

from wwtp_sim.core.arrays import Row
from wwtp_sim.core.config import Config
from wwtp_sim.core.plant import Plant
from wwtp_sim.numerics.eigenvalues import read_eigenvalues

_NEAR_OF_SPAN, _NEAR_OF_SETPOINT = 0.01, 0.1


def unstable(row: Row, beyond: float = 1.002) -> bool:
    """The margin lets pass a mode that takes over 500 samples to grow threefold."""
    return max(map(abs, read_eigenvalues("applied", row)), default=0) > beyond


def actuator_fault(row: Row, plant: Plant) -> str | None:
    """A sentence on the first actuator that misses its command."""
    for name, actuator in plant.actuators.items():
        if abs(row.get(f"{name}_command", math.nan) - row[name]) > 1e-6:
            return f"The {actuator.label} does not deliver what it is asked for."
    return None


def limit_reached(row: Row, actuator: str) -> str | None:
    """The word for the limit that it rests on."""
    near = 1e-6 * (1 + row[f"{actuator}_max"])
    sides = (side for side in ("maximum", "minimum") if abs(row[actuator] - row[f"{actuator}_{side[:3]}"]) <= near)
    return next(sides, None)


def on_limit(row: Row, plant: Plant) -> str | None:
    """A clause on the first actuator that is."""
    for name, actuator in plant.actuators.items():
        if side := limit_reached(row, name):
            return f"the {actuator.label} is at its {side}"
        if actuator.supply and row[name] == row[actuator.supply]:
            return f"the {actuator.label} takes all that flows in"
        if abs(row.get(f"{name}_change", 0.0)) >= (1 - 1e-6) * row.get(f"{name}_rate", math.inf):
            return f"the {actuator.label} is changing as fast as its rate limit allows"
    return None


def off_setpoint(row: Row, plant: Plant, words: Mapping[str, str]) -> str | None:
    """A clause on the first of these signals that is not near its set-point. `words` names each."""
    for name, word in words.items():
        value, setpoint = row[name], row[f"{name}_setpoint"]
        if abs(value - setpoint) > min(_NEAR_OF_SPAN * plant.sensors[name], _NEAR_OF_SETPOINT * setpoint):
            signal, side = plant.signal[name], "above" if value > setpoint else "below"
            return f"the {word} is {value:z.{signal.digits}f} {signal.unit}, {side} its set-point of {setpoint:g}"
    return None


def misreading(row: Row, plant: Plant) -> str | None:
    """A sentence on the sensor that is furthest from the truth, if the plot would show the gap."""
    gaps = {name: abs(row.get(f"{name}_measured", row[name]) - row[name]) / s for name, s in plant.sensors.items()}
    name = max(gaps, key=gaps.__getitem__, default=None)
    if name is None or gaps[name] <= _NEAR_OF_SPAN:
        return None
    signal = plant.signal[name]
    reading, value = (f"{row[column]:z.{signal.digits}f}" for column in (f"{name}_measured", name))
    return f"{signal.label}: the sensor reads {reading} {signal.unit}, but the true value is {value}."


def roughly(value: float, digits: int = 2, beside: float | None = None) -> str:
    """Rounded to significant digits: 2128 reads 2100. More are kept if it would reach or pass `beside`."""
    rounded = float(f"{value:.{digits}g}")
    if beside is not None and digits < 9 and (rounded - beside) * (value - beside) <= 0:
        return roughly(value, digits + 1, beside)
    return f"{rounded:.9g}"


def stale_model_warning(config: Config, harmless: Collection[str]) -> list[str]:
    """For a model of the plant as the run began. `harmless` names the parameters that it does not keep."""
    declared = config.plant.declared().items()
    changed = [about.label for name, about in declared if name not in harmless and f"plant.{name}" in config.since_h]
    if not changed:
        return []
    return [f"The controller's model keeps the starting value of what was changed in mid-run: {', '.join(changed)}."]
