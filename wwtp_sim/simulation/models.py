"""The fuzzy models that a scenario leaves to be identified. They are found before the run, which then carries them."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from wwtp_sim.catalog import capability
from wwtp_sim.core.codec import encode
from wwtp_sim.core.config import Config
from wwtp_sim.fuzzy.identification import Design, Share, identify
from wwtp_sim.fuzzy.model import AUTO, FuzzyModel
from wwtp_sim.scenario.changes import changed
from wwtp_sim.scenario.events import Event, after_events, by_sample
from wwtp_sim.scenario.scenario import Scenario

MODEL = "controller.model"
# The keys that have no bearing on the experiment, and so none on the model.
_NO_BEARING = ("controller.horizon", "controller.a_r_", "controller.move_share", "setpoints.", "faults.", "alarms.")


def lacks_model(config: Config) -> bool:
    return config.description.controller(config.controller_kind).lacks_model(config)


def leaves_models(scenario: Scenario) -> bool:
    if not any(scenario.plant.controller(kind).identifies for kind in scenario.controller_kinds):
        return False
    return _asks(scenario.config) or any(_asks(config) for _, config in _course(scenario))


def with_models(scenario: Scenario) -> Scenario:
    """Wherever `controller.model` is "auto", a model of the plant as it is set then."""
    if not leaves_models(scenario):
        return scenario
    made, events, sample_h = scenario, [], scenario.plant.sample_h
    if _asks(scenario.config):
        made, name = made.carrying(model := model_for(scenario.config), model.name)
        made = replace(made, config=changed(made.config, [(MODEL, name)]))
    config = made.config  # names the models found so far, where `asked` still says "auto"
    for together, asked in _course(scenario):
        events += together
        if lacks_model(config := after_events(config, together, sample_h)) and _asks(asked):
            made, name = made.carrying(model := model_for(asked), model.name)
            events.append(Event(together[-1].at_h, MODEL, name))
            config = after_events(replace(config, models=made.config.models), events[-1:], sample_h)
    return made.with_events(events)


def design_for(config: Config) -> Design:
    return capability(config.plant_kind, "identification").design(config)


def model_for(config: Config, progress: Share = lambda share: None) -> FuzzyModel:
    """The last few are kept, since a study of tunings, or a class, asks for the same one again and again."""
    settings = {key: value for key, value in config.flat().items() if not key.startswith(_NO_BEARING)}
    kept = _kept(hashlib.sha256(encode([settings, config.table and config.table.to_dict()])).digest())
    if not kept:
        kept.append(identify(design_for(config), progress=progress).model)
    return kept[0]


@lru_cache(maxsize=16)
def _kept(digest: bytes) -> list[FuzzyModel]:
    return []


def _asks(config: Config) -> bool:
    return lacks_model(config) and getattr(config.controller, "model", None) == AUTO


def _course(scenario: Scenario) -> Iterator[tuple[list[Event], Config]]:
    """The events of each sample that has any, and the config after them."""
    config, sample_h = scenario.config, scenario.plant.sample_h
    for _, together in by_sample(scenario.events, sample_h):
        yield together, (config := after_events(config, together, sample_h))
