"""A shift's score. It comes from a replay of the drill's own scenario, with only what a trainee may do."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.metrics import Metric
from wwtp_sim.scenario.changes import changed
from wwtp_sim.scenario.events import Event, after_events, in_order, sample_at
from wwtp_sim.simulation.batch import Result, RunStopped, simulate
from wwtp_sim.teaching.drill import ASPECTS, Drill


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
    declared = {metric.name: metric for metric in drill.stage.scenario.plant.metrics}
    return {aspect: declared[name] for aspect, name in ASPECTS.items()}


def permitted(drill: Drill, events: Iterable[Event]) -> list[Event]:
    """Those of a live run's events that the trainee had the right to make, and that stand without the others."""
    stage, scenario = drill.stage, drill.stage.scenario
    own = [e for e in events if e.key in stage.controls and stage.start_h <= e.at_h < scenario.duration_h]
    config, kept = scenario.config, []
    for _, group in groupby(in_order([*scenario.events, *own]), lambda e: sample_at(e.at_h, scenario.plant.sample_h)):
        together = list(group)
        scripted = [event for event in together if event in scenario.events]
        # Changes of one sample are checked together, as in the loop. If they fail, the drill's own go on alone.
        for attempt in (together, scripted):
            with suppress(InputError):
                config = changed(config, [(event.key, event.value) for event in attempt], together[0].at_h)
                kept += [event for event in attempt if event not in scripted]
                break
    return kept


def replay(drill: Drill, label: str, events: Iterable[Event]) -> Shift:
    scenario, stopped = drill.stage.scenario, ""
    try:
        result = simulate(scenario.with_events([*scenario.events, *events]))
    except RunStopped as error:
        result, stopped = error.result, str(error)
    values = {aspect: result.metrics.get(metric, 0.0) for aspect, metric in ASPECTS.items()}
    lost = {aspect: drill.scales[aspect].lost(value) for aspect, value in values.items()}
    return Shift(label, result, values, lost, stopped)


def yardsticks(drill: Drill) -> list[Shift]:
    """Doing nothing, and then the automatic controllers, the best first. All have the drill's seed."""
    automatic = [
        replay(drill, label, [Event(drill.stage.start_h, key, value) for key, value in settings.items()])
        for label, settings in drill.automatic.items()
    ]
    nothing, scenario = replay(drill, "Doing nothing", ()), drill.stage.scenario
    before = [event for event in scenario.events if event.at_h <= drill.stage.start_h]
    config = after_events(scenario.config, before, scenario.plant.sample_h)
    if config.controller_kind != "manual":  # then the controller on duty is one of them
        label = config.description.controller(config.controller_kind).label
        automatic.append(replace(nothing, label=f"{label}, left alone"))
    automatic.sort(key=lambda shift: (bool(shift.stopped), sum(shift.lost.values())))
    return [nothing, *automatic]


def amounts(drill: Drill, columns: Columns, aspect: str) -> tuple[Array, Array]:
    """The times of the samples that lie in the shift, and what each adds to the aspect."""
    scenario, metric, times = drill.stage.scenario, metrics_of(drill)[aspect], columns["time_h"]
    half = scenario.plant.sample_h / 2
    scored = (times > drill.stage.start_h - half) & (times < scenario.samples * scenario.plant.sample_h - half)
    terms = metric.term(columns)[scored] if scored.any() else times[scored]
    return times[scored], terms * (scenario.plant.sample_h if metric.over == "integral" else 1)
