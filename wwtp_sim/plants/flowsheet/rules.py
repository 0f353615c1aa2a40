"""Whether a fuzzy model suits a user's plant, which of its rules not to trust, and how the Model page shows them."""

import math
from typing import Any

import numpy as np

from wwtp_sim.catalog import plant_of
from wwtp_sim.core.config import AnyConfig
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.core.plant import Plant
from wwtp_sim.fuzzy import frozen
from wwtp_sim.fuzzy.describe import Description, Position, RuleView, Samples, described, located
from wwtp_sim.fuzzy.flags import Flag, doubtful_rules
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.fuzzy.record import step_means
from wwtp_sim.fuzzy.rules import RuleBase
from wwtp_sim.plants.flowsheet import water
from wwtp_sim.plants.flowsheet.pairing import AMMONIUM, DO, sign
from wwtp_sim.plants.flowsheet.settings import SAMPLE_MIN

LONGEST_STEP = 48  # samples
# What a model notes of its plant: the words, the unit, and how far it may be off before the model is doubtful.
_NOTED = {"temperature": ("temperature", "°C", 0.2), "volume": ("tanks in service", "m³", 0.1)}
_NOTED |= {"q_i": ("mean inflow", "m³/h", 0.25), "nh4_load": ("mean ammonium load", "kg/d", 0.25)}


def check_model(model: FuzzyModel, plant: Plant) -> FuzzyModel:
    for name in model.signals:
        if name not in plant.sensors and (name in model.outputs or name not in plant.actuators):
            raise InputError(f"The fuzzy model was made for another plant: this one has no sensor {quoted(name)}.")
    if per_step(model) > LONGEST_STEP or not math.isclose(
        model.sample_time_h, per_step(model) * plant.sample_h, rel_tol=1e-3
    ):
        needed = f"a multiple of {SAMPLE_MIN} min, up to {LONGEST_STEP * plant.sample_h:g} h"
        raise InputError(f"This model has a sample time of {model.sample_time_h:g} h; this plant needs {needed}.")
    return model


def per_step(model: FuzzyModel) -> int:
    """The plant's samples in one step of the model."""
    return round(min(model.sample_time_h * 60 / SAMPLE_MIN, 1e6))


def misfit(model: FuzzyModel, config: AnyConfig) -> str:
    """A sentence, if the model cannot serve the chosen outputs and inputs."""
    for output, input in config.controller.chosen().values():
        if output not in model.outputs or input not in model.signals:
            return f"The fuzzy model does not say how {input} moves {output}."
    return ""


def layout_for(model: FuzzyModel, plant: Plant) -> frozen.Layout:
    others = [name for name in model.signals if name not in model.outputs]
    inputs = tuple(name for name in others if name in plant.actuators)
    return frozen.layout(model, tuple(name for name in others if name not in inputs), inputs)


def noted(config: AnyConfig) -> dict[str, float]:
    values = dict(zip(config.description.model.loads, water.mean_load(config).tolist(), strict=True))
    values["volume"] = sum(config.plant.volumes())
    return {name: float(f"{values[name]:.4g}") for name in _NOTED}


def other_plant_warnings(model: FuzzyModel, config: AnyConfig) -> list[str]:
    now = noted(config)
    parts = [
        f"{words} {model.plant[name]:g} {unit}, not {now[name]:g}"
        for name, (words, unit, share) in _NOTED.items()
        if abs(model.plant.get(name, now[name]) - now[name]) > share * model.plant.get(name, 0)
    ]
    return [f"The fuzzy model was made for another plant ({'; '.join(parts)})."] * bool(parts)


def rule_flags(model: FuzzyModel, plant: Plant) -> list[Flag]:
    def signs(output: str, base: RuleBase, rule: int) -> dict[str, int]:
        """Only the air has a sure sign on ammonium, and only the pumps have one on nitrate."""
        inputs = {name: sign(output, name) for name in model.signals if name in plant.actuators}
        air = {name: value for name, value in inputs.items() if name == DO or name.endswith(".air")}
        return air | {"nh4_load": 1} if output in AMMONIUM else {n: v for n, v in inputs.items() if n not in air}

    return doubtful_rules(model, signs, {name: name for name in model.signals} | {"nh4_load": "load"})


class View(RuleView):
    label = "Your plant's rules"

    def __init__(self, parameters: Any, model: Any) -> None:
        self.plant = plant_of("flowsheet", parameters.nested(parameters.plain()))
        self.model = check_model(FuzzyModel.from_dict(model), self.plant)

    def describe(self) -> Description:
        signals = {name: self.plant.signal[name] for name in self.model.signals}
        titles = {name: (signal.label, signal.colour) for name, signal in signals.items()}
        about = f"One step k is {per_step(self.model) * SAMPLE_MIN} min, and each value is its mean over a step."
        units = {name: signal.unit for name, signal in signals.items()}
        return described(self.model, titles, units, rule_flags(self.model, self.plant), about)

    def locate(self, samples: Samples) -> list[Position]:
        """At the last step. Its coming inputs play no part, so the last sample stands in for them."""
        inputs, size = layout_for(self.model, self.plant).inputs, per_step(self.model)
        first = -round(samples["time_h"][0] * 60 / SAMPLE_MIN) % size
        record = {
            name: np.pad(samples[name][first:], (0, size - 1), "edge") for name in ("time_h", *self.model.signals)
        }
        steps = step_means(record, size, inputs)
        return located(self.model, {name: values.tolist() for name, values in steps.items()}, inputs)
