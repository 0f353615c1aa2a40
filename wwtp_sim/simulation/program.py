"""A user's own controller in the loop: a Python function, or any program that moves one sample at a time."""

import traceback
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from wwtp_sim.core.arrays import Row
from wwtp_sim.core.controller import External
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.scenario.events import time_of
from wwtp_sim.scenario.moves import Moves, checked_move
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.loop import Simulation

Control = Callable[[Row], Mapping[str, Any]]


class ProgramFailed(SimulationError):
    """The run itself is sound, and stands before the sample that got no move."""


def under_program(scenario: Scenario) -> Scenario:
    """Without moves, and `external` from start to end, unless the scenario itself says when."""
    bare = replace(scenario, moves=Moves())
    if bare.external_spans():
        return bare
    events = tuple(event for event in bare.events if not event.key.startswith("controller."))
    return replace(bare, events=events).with_settings({"controller.kind": External.kind})


def with_move(simulation: Simulation, inputs: object) -> Moves:
    """The run's moves, with this one for the next sample."""
    try:
        move = checked_move(inputs, simulation.plant)
    except InputError as error:
        raise InputError(f"{_place(simulation)}: {error}") from None
    return simulation.scenario.moves.with_move(simulation.sample, move, simulation.plant)


def record(simulation: Simulation, inputs: object) -> None:
    simulation.scenario = replace(simulation.scenario, moves=with_move(simulation, inputs))


def consult(simulation: Simulation, control: Control) -> None:
    """Ask the function for the next sample's move, and record it."""
    seen = simulation.seen()
    try:
        inputs = control(dict(seen))
    except (Exception, SystemExit) as error:
        unseen = f" It sees {', '.join(seen)}." if isinstance(error, KeyError) else ""
        raise ProgramFailed(f"{_place(simulation)}: The controller raised {described(error)}.{unseen}") from error
    try:
        record(simulation, inputs)
    except InputError as error:
        raise ProgramFailed(str(error)) from None


def described(error: BaseException) -> str:
    """An exception of a user's code that has just been caught, with the last line of that code's own file."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return " ".join(traceback.format_exception_only(error)[0].split())[:300] + where


def moves_end_h(scenario: Scenario) -> float | None:
    """When the recorded moves end, if a program would still be needed after that."""
    if not (spans := _spans(scenario)) or scenario.moves.end >= spans[-1].stop:
        return None
    return time_of(max(scenario.moves.end, spans[0].start), scenario.plant.sample_h)


def replay_remark(scenario: Scenario) -> str:
    """On a run that has samples under `external`, and no program to ask."""
    if not _spans(scenario):
        return ""
    if not scenario.moves:
        return "No program is connected, so the external controller keeps the inputs where they are."
    said = "A program's recorded moves are replayed; they do not answer a change of the scenario."
    if (end_h := moves_end_h(scenario)) is not None:
        said += f" They end at {end_h:g} h, and the inputs then stay."
    return said


def _spans(scenario: Scenario) -> list[range]:
    """The program's samples within the scenario's duration."""
    spans = (range(span.start, min(span.stop, scenario.samples)) for span in scenario.external_spans())
    return [span for span in spans if span]


def _place(simulation: Simulation) -> str:
    return f"At sample {simulation.sample} ({simulation.time_h:g} h)"
