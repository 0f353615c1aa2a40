"""A drill is a timed shift: a scenario with trouble in it, the controls that the trainee may use, and a scale.

A shift's score comes from a replay of the drill's own scenario, with only what a trainee may do.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated, Self

from pydantic import Field, model_validator

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.metrics import Metric
from wwtp_sim.scenario.changes import changed, every_setting
from wwtp_sim.scenario.events import Event, by_sample, in_order, parse_event, with_made
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.batch import Result, as_far_as_it_goes
from wwtp_sim.teaching import schema
from wwtp_sim.teaching.schema import Items, Mistake, Prose, Stage, Table, Text, at, between, read_by

# What is scored, and the metric that every plant has for it.
ASPECTS = {"permit": "hours_over_limit", "energy": "energy_kwh", "wear": "effort"}
_OPERATORS_GROUPS = ("controller.", "setpoints.", "limits.")


class Scale(Table):
    """A shift starts with 100 points. Each unit beyond `allowed` takes `cost` of them."""

    allowed: Annotated[float, between(0, 1e9)]
    cost: Annotated[float, between(0, 1000)]

    def lost(self, value: float) -> float:
        return max(value - self.allowed, 0.0) * self.cost


class Score(Table):
    permit: Scale
    energy: Scale
    wear: Scale


class Rival(Table):
    label: Text
    settings: schema.Changes = Field(alias="set")  # they hand the shift to a controller


class Drill(Stage, schema.Listed):
    """It is scored from its `start_h`. The `solution` is a good shift, by the trainee's own means."""

    briefing: Prose
    debrief: Prose
    score: Score
    automatic: Items[Rival]
    solution: list[Annotated[Event, read_by(parse_event)]] = Field(default=[], max_length=schema.MOST_ITEMS)

    @property
    def scales(self) -> dict[str, Scale]:
        return dict(self.score)

    @model_validator(mode="after")
    def _check_shift(self) -> Self:
        self.scenario = scenario = replace(self.scenario, title=self.title[:200], score_from_h=self.start_h)
        end_h, sample_h = scenario.duration_h, scenario.plant.sample_h
        if scenario.samples > schema.MOST_SAMPLES:
            raise Mistake(f"Its duration_h may be {schema.MOST_SAMPLES * sample_h:g} h at most.", "scenario")
        if self.start_h > end_h - sample_h:
            raise Mistake(f"The shift must start before the scenario ends, at {end_h:g} h.", "start_h")
        declared = every_setting(scenario.plant)
        for key in self.controls:
            if not (key.startswith(_OPERATORS_GROUPS) or declared[key].operated) or key.endswith("_permit"):
                raise Mistake(f"A trainee sets controller, set-points and limits, but not {key}.", "controls")
            if any(event.key == key and event.at_h >= self.start_h for event in scenario.events):
                raise Mistake(f"{key} is the trainee's, so no event may set it during the shift.", "controls")
        for index, rival in enumerate(self.automatic):
            with at("automatic", index, "set"):
                self.with_changes(rival.settings)
        with at("solution"):
            scenario.with_events([*scenario.events, *self.solution])
            for event in self.solution:
                if not self.allows(event):
                    raise InputError(f"A trainee could not set {event.key} at {event.at_h:g} h.")
        return self

    def allows(self, event: Event) -> bool:
        return self.may_set(event.key) and self.start_h <= event.at_h < self.scenario.duration_h


@dataclass(frozen=True)
class Shift:
    label: str
    result: Result
    values: dict[str, float]  # by aspect
    lost: dict[str, float]  # points, by aspect
    stopped: str = ""  # why the plant did not last the shift

    @property
    def score(self) -> int:
        return 0 if self.stopped else round(max(100 - sum(self.lost.values()), 0))


def metrics_of(drill: Drill) -> dict[str, Metric]:
    """By aspect."""
    declared = {metric.name: metric for metric in drill.scenario.plant.metrics}
    return {aspect: declared[name] for aspect, name in ASPECTS.items()}


def permitted(drill: Drill, events: Iterable[Event]) -> list[Event]:
    """Those of a live run's events that the trainee had the right to make, and that stand without the others."""
    scenario, own = drill.scenario, filter(drill.allows, events)
    config, kept = scenario.config, []
    for _, together in by_sample(in_order([*scenario.events, *own]), scenario.plant.sample_h):
        scripted = [event for event in together if event in scenario.events]
        # Changes of one sample are checked together, as in the loop. If they fail, the drill's own go on alone.
        for attempt in (together, scripted):
            with suppress(InputError):
                config = changed(config, [(event.key, event.value) for event in attempt], together[0].at_h)
                kept += [event for event in attempt if event not in scripted]
                break
    return kept


def replay(drill: Drill, label: str, events: Iterable[Event]) -> Shift:
    given = drill.scenario
    return shift_of(drill, label, given.with_events(with_made(given.config, given.events, [*events])))


def shift_of(drill: Drill, label: str, run: Scenario) -> Shift:
    result, stopped = as_far_as_it_goes(run)
    values = {aspect: result.metrics.get(metric, 0.0) for aspect, metric in ASPECTS.items()}
    lost = {aspect: drill.scales[aspect].lost(value) for aspect, value in values.items()}
    return Shift(label, result, values, lost, stopped)


def yardsticks(drill: Drill) -> list[Shift]:
    """Doing nothing, and then the automatic controllers, the best first. All have the drill's seed."""
    rivals = {rival.label: rival.settings for rival in drill.automatic}
    automatic = [
        replay(drill, label, [Event(drill.start_h, key, value) for key, value in settings.items()])
        for label, settings in rivals.items()
    ]
    nothing, config = replay(drill, "Doing nothing", ()), drill.scenario.config_at(drill.start_h)
    if config.controller_kind != "manual":  # then the controller on duty is one of them
        label = config.description.controller(config.controller_kind).label
        automatic.append(replace(nothing, label=f"{label}, left alone"))
    automatic.sort(key=lambda shift: (bool(shift.stopped), sum(shift.lost.values())))
    return [nothing, *automatic]


def amounts(drill: Drill, columns: Columns, aspect: str) -> tuple[Array, Array]:
    """The times of the samples that lie in the shift, and what each adds to the aspect."""
    scenario, metric, times = drill.scenario, metrics_of(drill)[aspect], columns["time_h"]
    half = scenario.plant.sample_h / 2
    scored = (times > drill.start_h - half) & (times < scenario.samples * scenario.plant.sample_h - half)
    terms = metric.term(columns)[scored] if scored.any() else times[scored]
    return times[scored], terms * (scenario.plant.sample_h if metric.over == "integral" else 1)
