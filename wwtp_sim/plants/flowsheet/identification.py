"""How a fuzzy model of a user's plant is identified: its structure, and the experiment."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from wwtp_sim.control.fmbpc import Pair
from wwtp_sim.control.pid import by_hand
from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.config import AnyConfig
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.core.plant import Point, limits_of
from wwtp_sim.fuzzy.identification import Design, Share, random_holds
from wwtp_sim.fuzzy.model import NO_MODEL
from wwtp_sim.fuzzy.record import on_grid, step_means
from wwtp_sim.plants.flowsheet import equations, steady, water
from wwtp_sim.plants.flowsheet.controllers import loops_in_force
from wwtp_sim.plants.flowsheet.fmbpc import Fmbpc
from wwtp_sim.plants.flowsheet.pairing import DO, pairs
from wwtp_sim.plants.flowsheet.rules import LONGEST_STEP, noted, rule_flags
from wwtp_sim.plants.flowsheet.settings import layout_of
from wwtp_sim.scenario.changes import changed
from wwtp_sim.scenario.events import time_of, times_of
from wwtp_sim.simulation.models import MODEL
from wwtp_sim.simulation.stretch import run_stretch

_USUAL_STEP = 6  # samples
_RULES, _DISTURBANCES = 4, ("q_i", "nh4_load")
# Each trial starts from rest: in one long one, the low DO would thin the nitrifiers out.
_TRIALS, _CHECKED_TRIALS, _TRIAL_STEPS = 12, 4, 288
_ROUGHNESS = (1.0, 0.5, 1.0, 0.0)  # of the influent, trial by trial
_INPUT_HOLDS, _INFLUENT_HOLDS = (4, 28), (2, 8)  # steps
_FLOW, _LOAD = (-0.9, -0.1, 1.25), (-1.4, 0.0, 1.15)  # the least, likeliest and most: logarithms of times the mean


def design(config: AnyConfig) -> Design:
    """For the outputs and inputs that FMBPC has, or would have at first."""
    config = under_fmbpc(config)
    chosen, plant, step = pairs(config), config.description, _step(config)
    regressors, inputs = _regressors(config, chosen), [pair.input for pair in chosen]
    variables = (*regressors, *_DISTURBANCES, *inputs)

    def sampled(record: Mapping[str, Any], remarks: list[str]) -> Columns:
        return step_means(on_grid(record, variables, plant.sample_h, remarks, step), step, inputs)

    return Design(
        variables=variables,
        inputs={name: plant.actuators[name].label for name in inputs},
        rules=dict.fromkeys(regressors, _RULES),
        regressors=regressors,
        sample_h=time_of(step, plant.sample_h),
        plant=noted(config),
        experiment=partial(experiment, config, variables, step),
        sampled=sampled,
        flags=partial(rule_flags, plant=plant),
    )


def under_fmbpc(config: AnyConfig) -> AnyConfig:
    return changed(config, {"controller.kind": Fmbpc.kind, MODEL: NO_MODEL, "controller.cascade": False}.items())


def _step(config: AnyConfig) -> int:
    """In samples. With timers it holds whole cycles, whose swings the model could not explain."""
    cycle = steady.cycle_samples(loops_in_force(config).values())
    return cycle * math.ceil(_USUAL_STEP / cycle) if cycle <= LONGEST_STEP else _USUAL_STEP


def _regressors(config: AnyConfig, chosen: list[Pair]) -> dict[str, tuple[str, ...]]:
    """A settler delays the effluent by hours, which a fit one step ahead misses unless it goes by way of the tank."""
    layout, air = layout_of(config), tuple(pair.input for pair in chosen if pair.name == "nh4")
    made: dict[str, tuple[str, ...]] = {}
    for name, output, input, *_ in chosen:
        delayed = layout.layered and output.startswith("effluent.")
        if name == "no3":
            made[output] = (output, *[f"{output}_prev"] * delayed, input, *air, "nh4_load")
        elif delayed:
            later = layout.probed < len(layout.tanks) - 1
            made[output] = (output, "nh4", "q_i", *["nh4_load"] * later)
            made["nh4"] = ("nh4", input, *_DISTURBANCES)
        else:
            made[output] = (output, input, *_DISTURBANCES)
    return made


def experiment(
    config: AnyConfig, variables: tuple[str, ...], step: int, seed: int, to_fit: bool, progress: Share
) -> Columns:
    """Random steps of the inputs and the influent, with the other loops at work. A row of NaN parts the trials."""
    random, count, tables = np.random.RandomState(seed), _TRIALS if to_fit else _CHECKED_TRIALS, []
    for trial in range(count):
        progress(trial / count)
        try:
            record = _trial(config, random, step, _ROUGHNESS[trial % len(_ROUGHNESS)], ("time_h", *variables))
        except SimulationError as error:
            raise InputError(
                f"No model can be identified, as the plant does not stand the experiment: {error}."
            ) from None
        steps = step_means(record, step, config.description.actuators)
        tables += [np.column_stack([steps[name] for name in variables]), np.full((1, len(variables)), np.nan)]
    table = np.vstack(tables)
    times_h = np.arange(len(table), dtype=float) * step * config.description.sample_h
    return {"time_h": times_h} | dict(zip(variables, table.T, strict=True))


def _trial(
    config: AnyConfig, random: np.random.RandomState, step: int, roughness: float, names: tuple[str, ...]
) -> Columns:
    plant, chosen, (state, inputs, _) = config.description, pairs(config), steady.start(config)
    loops, constants = loops_in_force(config, config.controller.leads_oxygen()), equations.constants(config.plant)
    running = {name: (pid, pid.started(at, True)) for (name, pid), at in zip(loops.items(), inputs, strict=True)}
    limits = {name: limits_of(name, config) for name in loops} | {pair.input: (*pair.span, np.inf) for pair in chosen}
    loads = np.repeat(_influent(config, random, roughness), step, axis=0)
    moves = np.column_stack([_moves(pair, random) for pair in chosen])
    starts, parts = [0, *np.flatnonzero(np.diff(moves, axis=0).any(axis=1)) + 1], []
    for first, end in zip(starts, [*starts[1:], _TRIAL_STEPS], strict=True):
        for pair, value in zip(chosen, moves[first].tolist(), strict=True):
            running[pair.input] = by_hand(value), by_hand(value).started(value)
        point = Point(state, inputs, loads[first * step : end * step], constants)
        times_h = times_of(first * step, len(point.load), plant.sample_h)
        parts.append(run_stretch(plant, point, running, limits, times_h) | {"time_h": times_h})
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def _moves(pair: Pair, random: np.random.RandomState) -> Array:
    """Low values are drawn more often, since the plant is most sensitive there."""
    (low, high), shares = pair.span, random.uniform(size=_TRIAL_STEPS)
    levels = low * (high / low) ** shares if pair.input == DO else low + (high - low) * shares**1.5
    return random_holds(random, _TRIAL_STEPS, levels, *_INPUT_HOLDS)


def _influent(config: AnyConfig, random: np.random.RandomState, roughness: float) -> Array:
    """The flow and the load vary apart, as rain moves the one and the day both."""
    flow, load = (
        np.exp(roughness * random_holds(random, _TRIAL_STEPS, random.triangular(*each, _TRIAL_STEPS), *_INFLUENT_HOLDS))
        for each in (_FLOW, _LOAD)
    )
    model = config.description.model
    scales = {"q_i": flow, "nh4_load": load} | {
        name: load / flow for name in model.loads[1:] if name not in model.undiluted
    }
    table = np.column_stack([scales.get(name, np.ones(_TRIAL_STEPS)) for name in model.loads])
    return table * water.mean_load(config)
