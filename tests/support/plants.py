"""Short ways into any plant's equations and loop."""

from unittest.mock import patch

import numpy as np

from wwtp_sim.catalog import PLANTS, plant_of

LAWS = [(kind, law) for kind in PLANTS for law in plant_of(kind).controllers]


def _arrays(point):
    return [np.array(part, dtype=float) for part in point]


def slope_at(equations, *point):
    out = np.empty(len(point[0]))
    equations.slope(*_arrays(point), out)
    return out


def advanced(equations, *point, samples=1):
    state, *held = _arrays(point)
    for _ in range(samples):
        equations.advance(state, *held, state)
    return state


def step_misled(simulation, readings):
    """One sample in which the controller is shown these readings."""
    read = simulation.sensors.read
    with patch.object(simulation.sensors, "read", lambda *arguments: read(*arguments) | readings):
        return simulation.step()
