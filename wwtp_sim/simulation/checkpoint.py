"""A run in progress as plain data, fit for JSON. Each part names in `memory` the attributes that it carries on."""

import sys
from collections import deque
from dataclasses import is_dataclass, replace
from typing import Any

import numpy as np

from wwtp_sim.core.plant import Start
from wwtp_sim.scenario.changes import changed
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.loop import Simulation


def checkpoint(simulation: Simulation) -> dict[str, Any]:
    config = simulation.config
    settings = {k: v for k, v in config.flat().items() if k in config.since_h or k.startswith("controller.")}
    return {"settings": settings, "since_h": dict(config.since_h), "simulation": remembered(simulation)}


def resumed(scenario: Scenario, data: dict[str, Any]) -> Simulation:
    """It goes on bit for bit. Its status and prediction are there after the next step."""
    plant = scenario.plant
    blank = Start(np.zeros(len(plant.model.states)), np.zeros(len(plant.actuators)))
    simulation = Simulation(scenario, start=blank)
    config = changed(scenario.config, data["settings"].items(), at_h=0.0)
    simulation.configure(replace(config, since_h=data["since_h"]))
    recall(simulation, data["simulation"])
    return simulation


def remembered(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if hasattr(value, "memory"):
        return {name: remembered(getattr(value, name)) for name in value.memory}
    if isinstance(value, dict):
        return {"dict": {key: remembered(each) for key, each in value.items()}}
    if isinstance(value, np.ndarray):
        return {"array": value.tolist()}
    if isinstance(value, np.random.RandomState):
        return {"random": [part.tolist() if isinstance(part, np.ndarray) else part for part in value.get_state()]}
    if hasattr(value, "_fields") or is_dataclass(value):
        parts = vars(value).values() if is_dataclass(value) else value
        return {"record": type(value).__name__, "fields": [remembered(each) for each in parts]}
    return [remembered(each) for each in value]


def recall(owner: Any, data: dict[str, Any]) -> None:
    """The inverse of `remembered`, into an object that was made from the same settings."""
    for name in owner.memory:
        present = getattr(owner, name, None)
        if hasattr(present, "memory"):
            recall(present, data[name])
        else:
            value = _rebuilt(data[name], vars(sys.modules[type(owner).__module__]))
            setattr(owner, name, deque(value, present.maxlen) if isinstance(present, deque) else value)


def _rebuilt(data: Any, known: dict[str, Any]) -> Any:
    """A record's class must be one of `known`, so the data can name no code."""
    if isinstance(data, list):
        return [_rebuilt(each, known) for each in data]
    if not isinstance(data, dict):
        return data
    if "array" in data:
        return np.array(data["array"], dtype=float)
    if "random" in data:
        (stream := np.random.RandomState(0)).set_state(tuple(data["random"]))
        return stream
    if "dict" in data:
        return {key: _rebuilt(each, known) for key, each in data["dict"].items()}
    record: Any = known[data["record"]]
    if not (hasattr(record, "_fields") or is_dataclass(record)):
        raise KeyError(data["record"])
    return known[data["record"]](*_rebuilt(data["fields"], known))
