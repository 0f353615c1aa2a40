"""Recompute the states that BSM1 starts from when its settings are the defaults.

python scripts/bsm1_start_states.py
"""

import json

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.influent.weather import weather
from wwtp_sim.plants.bsm1 import PLANT, start
from wwtp_sim.plants.bsm1 import equations as eq
from wwtp_sim.plants.bsm1.influent import CONSTANT, LOADS
from wwtp_sim.plants.bsm1.settings import Parameters
from wwtp_sim.process import asm1


def seeded_plant() -> Array:
    """Tanks full of influent, with enough sludge in them to grow."""
    tank = CONSTANT[1:].copy()
    tank[[asm1.X_I, asm1.X_BH, asm1.X_BA]] = 1000, 2000, 100
    state = np.zeros(eq.SIZE)
    state[: eq.SOLIDS] = np.tile(tank, eq.TANKS)
    return state


def start_states() -> dict[str, Array]:
    p, states = eq.constants(Parameters()), {}
    dry = weather("dry", np.arange(7 * 1440) / 60)
    week = np.column_stack([dry[name] for name in LOADS])
    for name, loops in start.STORED_LOOPS.items():
        steady = states[f"{name}-steady"] = start.run_loops(
            PLANT, seeded_plant(), np.tile(CONSTANT, (200 * 1440, 1)), p, loops
        )
        states[f"{name}-warm"] = start.run_loops(PLANT, steady, np.tile(week, (2, 1)), p, loops)
    return states


if __name__ == "__main__":
    lines = [f'  "{name}": {json.dumps(state.tolist())}' for name, state in start_states().items()]
    text = f'{{"version": {start.STATES_VERSION}, "states": {{\n' + ",\n".join(lines) + "\n}}\n"
    start.STATES_FILE.write_text(text, encoding="utf-8")
