"""Variants of a scenario: the same conditions under another controller, or the same plant started anew."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from wwtp_sim.core.errors import InputError
from wwtp_sim.scenario.changes import declared_settings
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.moves import Moves
from wwtp_sim.scenario.scenario import Scenario

_CONTROLLER = "controller."


def without_events(scenario: Scenario, prefixes: tuple[str, ...]) -> Scenario:
    """Unchecked, so follow it with one of the scenario's `with_` methods."""
    return replace(scenario, events=tuple(event for event in scenario.events if not event.key.startswith(prefixes)))


def without_controller_events(scenario: Scenario) -> Scenario:
    """And without a program's moves."""
    return replace(without_events(scenario, (_CONTROLLER,)), moves=Moves())


def with_tuning(conditions: Scenario, kind: str, tuning: Mapping[str, Any]) -> Scenario:
    """These conditions under one controller throughout. What `tuning` leaves out takes its default."""
    values = conditions.config.description.controller(kind).Tuning().plain() | dict(tuning)
    settings = {f"{_CONTROLLER}kind": kind} | {_CONTROLLER + name: value for name, value in values.items()}
    return without_controller_events(conditions).with_settings(settings)


def with_controller_of(conditions: Scenario, donor: Scenario) -> Scenario:
    """These conditions under another run's controller, with each change and each recorded move at its own time."""
    if donor.plant.kind != conditions.plant.kind:
        raise InputError(f"This is a run of the {donor.plant.label}, not of the {conditions.plant.label}.")
    carrying = replace(conditions, config=replace(conditions.config, models=donor.config.models))
    started = with_tuning(carrying, donor.config.controller_kind, donor.config.controller.plain())
    own = (event for event in donor.events if event.key.startswith(_CONTROLLER))
    return replace(started, moves=donor.moves).with_events([*started.events, *own])


def with_controller_at(scenario: Scenario, time_h: float) -> Scenario:
    """The scenario under the controller that is in force at this time, from start to end."""
    config = scenario.config_at(time_h)
    return with_tuning(scenario, config.controller_kind, config.controller.plain())


def differences(one: Scenario, other: Scenario) -> list[str]:
    """The keys in which the conditions of two runs of one plant differ."""
    first, second = (scenario.config.flat() | {"seed": scenario.config.seed} for scenario in (one, other))
    keys = [key for key in first if first[key] != second.get(key)]
    events: set[Event] = set(one.events) ^ set(other.events)
    keys += [event.key for event in sorted(events, key=lambda event: (event.at_h, event.key))]
    tables = [None if table is None else repr(table.to_dict()) for table in (one.config.table, other.config.table)]
    keys += ["the influent file"] * (tables[0] != tables[1])
    return [key for key in dict.fromkeys(keys) if not key.startswith((_CONTROLLER, "alarms."))]


def other_fits(scenario: Scenario) -> list[Scenario]:
    """The plant under each other fit that its measurements allowed; none if a fitted constant was changed since."""
    calibration, others = scenario.calibration, []
    for fit in calibration.fits[1:] if calibration and calibration.holds_for(scenario.config.flat()) else ():
        with suppress(InputError):  # other settings have changed, and no longer go with it
            others.append(scenario.with_settings(fit))
    return others


def trust(scenario: Scenario) -> str:
    """How far the model is that of the user's plant."""
    if not scenario.calibration:
        return "This model was never fitted to your plant: trust directions more than digits."
    if not scenario.calibration.holds_for(scenario.config.flat()):
        return "A fitted constant has been changed since the fit, so the fit no longer holds: fit the plant again."
    declared = declared_settings(scenario.plant, scenario.config.controller_kind)
    fitted = ", ".join(f"“{declared[key].label}”" for key in scenario.calibration.fits[0])
    return (
        f"{scenario.calibration.verdict} Fitted were {fitted}. A range leaves out the doubt in all else, such as how "
        "the sludge settles or takes the cold."
    )


def anew(present: Mapping[str, Any]) -> Scenario:
    """The settings in force, without the faults of the run so far."""
    return Scenario.from_dict({**present, "faults": {}, "events": [], "moves": []})


def with_parameters(present: Scenario, values: Mapping[str, Any]) -> Scenario:
    about = {"title": "Your parameters", "description": "The plant starts from the steady state of your parameters."}
    named = {} if present.config.influent.pattern == "file" else about
    return present.with_settings({f"plant.{name}": value for name, value in values.items()} | named)
