"""How the Manresa plant's fuzzy models are identified: their structure, and the experiment."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.config import AnyConfig
from wwtp_sim.core.errors import InputError
from wwtp_sim.fuzzy import identification
from wwtp_sim.fuzzy.identification import Design, Identification, random_holds
from wwtp_sim.fuzzy.record import on_grid
from wwtp_sim.plants.manresa.equations import EQUATIONS, MOST, SAMPLE_H, SLUDGE_STATES, at_rest, constants
from wwtp_sim.plants.manresa.frozen import VARIABLES
from wwtp_sim.plants.manresa.rules import input_ranges, rule_flags
from wwtp_sim.plants.manresa.settings import Parameters

_EXPERIMENT_SAMPLES = 8000


def design(config: AnyConfig) -> Design:
    return _design(config.plant)


def identify(
    record: Mapping[str, Any] | None = None, *, parameters: Parameters | None = None, **choices: Any
) -> Identification:
    """For the published plant, unless it has these `parameters`."""
    return identification.identify(_design(parameters or Parameters()), record, **choices)


def _design(plant: Parameters) -> Design:
    """The rules and regressors are those of the published FM1."""
    return Design(
        variables=VARIABLES,
        inputs={"q_r": "recycle"},
        rules={"s": 6, "x": 5},
        regressors={"s": ("s", "x", "q_i", "s_i", "q_r", "q_r_prev"), "x": ("x", "q_i", "q_r")},
        sample_h=SAMPLE_H,
        plant=plant.changed(),
        experiment=lambda seed, to_fit, progress: excite(plant, _EXPERIMENT_SAMPLES, seed),
        sampled=lambda record, remarks: on_grid(record, VARIABLES, SAMPLE_H, remarks),
        flags=rule_flags,
    )


def excite(parameters: Parameters, samples: int, seed: int) -> Columns:
    """A designed experiment from rest. The recycle holds for 2 to 16 h, the influent for 2 to 8 h."""
    random, p = np.random.RandomState(seed), constants(parameters)
    inputs = {
        name: _holds(random, samples, low, high, 16 if name == "q_r" else 8)
        for name, (low, high) in input_ranges(parameters).items()
    }
    states = np.empty((samples, 2))
    state = at_rest(p, parameters.start_q_r, parameters.start_q_i, parameters.start_s_i).state
    for sample, flows in enumerate(np.column_stack([*inputs.values(), np.ones(samples)])):
        if not 0 <= state[:SLUDGE_STATES].min() <= state.max() < MOST:
            raise InputError("With these parameters the plant leaves its physical range; check sizes and purge.")
        states[sample] = state[:2]
        EQUATIONS.advance(state, flows[:1], flows[1:], p, state)
    return {"time_h": np.arange(samples, dtype=float) * SAMPLE_H, "s": states[:, 0], "x": states[:, 1], **inputs}


def _holds(random: np.random.RandomState, samples: int, low: float, high: float, longest_h: float) -> Array:
    shortest, longest = round(2 / SAMPLE_H), round(longest_h / SAMPLE_H)
    return random_holds(random, samples, random.uniform(low, high, samples // shortest + 1), shortest, longest)
