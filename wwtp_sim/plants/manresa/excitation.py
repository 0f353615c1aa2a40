"""A designed experiment: the plant under random holds of its three inputs."""

import numpy as np

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError
from wwtp_sim.plants.manresa.equations import advance, constants
from wwtp_sim.plants.manresa.plant import Manresa
from wwtp_sim.plants.manresa.settings import Parameters
from wwtp_sim.plants.manresa.steady import steady_state


def input_ranges(parameters: Parameters) -> dict[str, tuple[float, float]]:
    """The lowest and highest value of each input, in proportion to the plant's usual flows and load."""
    published = Parameters()
    size, load = parameters.start_q_i / published.start_q_i, parameters.start_s_i / published.start_s_i
    pump = max(size, parameters.start_q_r / 1200)  # the usual recycle lies well inside, however large it is
    return {"q_r": (50 * pump, 1600 * pump), "q_i": (900 * size, 1800 * size), "s_i": (180 * load, 520 * load)}


def excite(parameters: Parameters, samples: int, seed: int) -> dict[str, Array]:
    """A record that starts from the steady state. The recycle holds for 2 to 16 h, the influent for 2 to 8 h."""
    random, p = np.random.RandomState(seed), constants(parameters)
    inputs = {
        name: _holds(random, samples, low, high, 16 if name == "q_r" else 8)
        for name, (low, high) in input_ranges(parameters).items()
    }
    states = np.empty((samples, 6))
    state = steady_state(p, parameters.start_q_r, parameters.start_q_i, parameters.start_s_i)
    for sample, flows in enumerate(np.column_stack([*inputs.values(), np.zeros(samples)])):
        if not 0 <= state.min() <= state.max() < 1e6:
            raise InputError("With these parameters the plant leaves its physical range; check sizes and purge.")
        states[sample], state = state, advance(state, flows, p, Manresa.sample_h)
    return {
        "time_h": np.arange(samples, dtype=np.float64) * Manresa.sample_h,
        "s": states[:, 0],
        "x": states[:, 1],
        **inputs,
    }


def _holds(random: np.random.RandomState, samples: int, low: float, high: float, longest_h: float) -> Array:
    shortest, longest = round(2 / Manresa.sample_h), round(longest_h / Manresa.sample_h)
    count = samples // shortest + 1
    return np.repeat(random.uniform(low, high, count), random.randint(shortest, longest + 1, count))[:samples]
