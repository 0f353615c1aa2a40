"""Whether a student's run is the one that was set, but for the changes that were allowed."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from wwtp_sim.core.codec import encode
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.scenario.events import Event, sample_at
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.models import MODEL, with_models
from wwtp_sim.teaching.schema import Stage


def check_run(stage: Stage, run: Scenario, controllers: Collection[str] = ()) -> None:
    """Raises `InputError`, naming the first change that was not allowed. No `controllers` means any."""
    if run.config.models.keys() - stage.scenario.config.models.keys():  # or else it still leaves them to be identified
        stage = stage.varied(with_models)
    given = stage.scenario
    _same("the plant", run.plant.kind, given.plant.kind)
    _same("the seed", run.config.seed, given.config.seed)
    if run.samples != given.samples:
        _same("duration_h", run.duration_h, given.duration_h)
    _same("score_from_h", run.score_from_h, given.score_from_h)
    _check_carried(stage, run)
    _check_start(stage, run)
    turn = sample_at(stage.start_h, given.plant.sample_h)
    if run.moves.before(turn).to_list(run.plant) != given.moves.before(turn).to_list(given.plant):
        raise InputError(f"The run has a program's moves before {stage.start_h:g} h, when nothing may be changed.")
    kinds = [run.config.controller_kind]
    for event in _added(given, run):
        if not stage.may_set(event.key):
            raise InputError(f"The run sets {_told(event)}, and {event.key} may not be changed.")
        if sample_at(event.at_h, given.plant.sample_h) < turn:
            raise InputError(f"The run sets {_told(event)}, and nothing may be changed before {stage.start_h:g} h.")
        kinds += [event.value] * (event.key == "controller.kind")
    for kind in kinds:
        if controllers and kind not in (*controllers, given.config.controller_kind):
            raise InputError(f"The run uses the controller {kind}, and may use only {', '.join(controllers)}.")


def _same(what: str, found: object, given: object) -> None:
    if found != given:
        raise InputError(f"The run has changed {what} from {quoted(given)} to {quoted(found)}, which is not allowed.")


def _check_carried(stage: Stage, run: Scenario) -> None:
    """The influent's data and the fuzzy models."""
    given, found = stage.scenario.config, run.config
    if _content(found.table) != _content(given.table):
        raise InputError("The run has changed the influent's data, which is not allowed.")
    for name in dict.fromkeys([*given.models, *found.models]):
        may_bring = name not in given.models and stage.may_set(MODEL)
        if not may_bring and _content(found.models.get(name)) != _content(given.models.get(name)):
            raise InputError(f"The run has added, changed or removed the model {quoted(name)}, which is not allowed.")


def _content(carried: Any) -> bytes:
    """As JSON, in which a gap equals a gap."""
    return encode(None if carried is None else carried.to_dict())


def _check_start(stage: Stage, run: Scenario) -> None:
    """The start is the student's only if no history lies before their turn."""
    found = run.config.flat()
    own = {key: value for key, value in found.items() if stage.start_h == 0 and stage.may_set(key)}
    carrying = replace(stage.scenario, config=replace(stage.scenario.config, models=run.config.models), events=())
    given = carrying.with_settings(own).config.flat()
    for key in dict.fromkeys([*given, *found]):
        _same(f"the start's {key}", found.get(key), given.get(key))
    if list(found) != list(given):
        raise InputError("The run has changed the order of the plant's parts, which is not allowed.")


def _added(given: Scenario, run: Scenario) -> list[Event]:
    """The run's events beyond the given ones, which must all be there, in their order. None acts after the end."""
    sample_h = given.plant.sample_h
    due, found = ([e for e in each.events if sample_at(e.at_h, sample_h) < given.samples] for each in (given, run))
    added, kept = [], 0
    for event in found:
        # An unplanned event equals its planned twin, but must stay hidden from a preview.
        if kept < len(due) and event == due[kept] and isinstance(event, type(due[kept])):
            kept += 1
        else:
            added.append(event)
    if kept < len(due):
        raise InputError(f"The run has removed, moved or changed the event that sets {_told(due[kept])}.")
    return added


def _told(event: Event) -> str:
    return f"{event.key} to {quoted(event.value)} at {event.at_h:g} h"
