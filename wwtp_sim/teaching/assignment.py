"""An assignment: a lesson, a drill or a scenario, which each student gets with a seed of their own."""

import hashlib
import unicodedata
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import Field, model_validator

from wwtp_sim.analysis.reports.run import metrics_of as declared_metrics
from wwtp_sim.analysis.reports.table import with_unit
from wwtp_sim.analysis.workload import longest_h
from wwtp_sim.core.errors import InputError, is_text
from wwtp_sim.core.plant import Plant
from wwtp_sim.files.text import read_bytes
from wwtp_sim.files.toml import parse_toml
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.batch import as_far_as_it_goes
from wwtp_sim.teaching import library, schema
from wwtp_sim.teaching.drill import Drill, Scale, metrics_of, shift_of
from wwtp_sim.teaching.lesson import Lesson, Predict
from wwtp_sim.teaching.rules import check_run
from wwtp_sim.teaching.schema import Mistake, Named, Prose, Stage, Text, at, between, check_known, read_by

MOST_BYTES = 20_000_000  # of an assignment's or a hand-in's file
SEEDS = 2**32
_POINTS = "Score (of 100)"


class Mark(NamedTuple):
    figures: list[float | None]  # under the assignment's `columns`; the score is the first
    remark: str = ""


class Assignment(schema.Document):
    """What the three kinds share. `read` picks the kind."""

    kind: ClassVar[str]
    title: Text
    variation: Annotated[float, between(0.01, 20)] = 0.5  # the seed lowers the inflow by up to this, in %
    controllers: list[str] = Field(default=[], max_length=schema.MOST_ITEMS)  # left out, any

    @property
    @abstractmethod
    def stages(self) -> list[Stage]:
        """A student hands in a run for each."""

    @property
    @abstractmethod
    def columns(self) -> list[str]:
        """The headings of a mark's figures."""

    @property
    def questions(self) -> dict[int, Predict]:
        """By round, from 0."""
        return {}

    @abstractmethod
    def varied(self, vary: Callable[[Scenario], Scenario]) -> Self: ...

    @abstractmethod
    def mark(self, runs: Sequence[Scenario | None]) -> Mark:
        """By replay. Raises `InputError` for a run that changed what was not allowed."""

    def check_fair(self) -> None:
        """Raises `InputError` if some seeds would leave a student no way to do it."""

    def seed_of(self, name: str, namesake: int) -> int:
        """It follows from the name, so a run that is handed in under another is found out, with no list to consult."""
        spelt = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
        return int.from_bytes(hashlib.sha256(f"{self.title}\n{spelt}\n{namesake}".encode()).digest()[:4])

    def for_seed(self, seed: int) -> Self:
        return self.varied(partial(_personal, seed=seed, variation=self.variation))

    @model_validator(mode="after")
    def _check_shared(self) -> Self:
        if len(self.title) > 200 or not self.title.isprintable():
            raise Mistake("It must be one line of at most 200 characters.", "title")
        kinds = dict.fromkeys(kind for stage in self.stages for kind in stage.scenario.plant.controllers)
        check_known("controller", self.controllers, kinds, "controllers")
        with at("variation"):
            self.for_seed(SEEDS - 1)
        return self

    def _checked(self, runs: Sequence[Scenario | None]) -> Scenario:
        """The one run."""
        if runs[0] is None:
            raise InputError("There is no run in it.")
        check_run(self.stages[0], runs[0], self.controllers)
        return runs[0]


def _personal(scenario: Scenario, seed: int, variation: float) -> Scenario:
    """The seed alone moves only noise and random influent, which most scenarios lack. So it also draws the inflow.

    Only downward, so that an allowance which was set on the file's own run stays within everyone's reach. And by an
    event, which leaves the start the same for all: some plants take seconds to find another.
    """
    config, key = scenario.config, f"influent.{scenario.plant.model.loads[0]}"
    factor = 1 - variation / 100 * (seed + 1) / SEEDS

    def scaled(event: Event) -> Event:
        level = scenario.plant.automatic(config)[key] if isinstance(event.value, str) else event.value
        return event._replace(value=float(f"{level * factor:.11g}"))

    events = (scaled(e) if e.key == key else e for e in (Event(0.0, key, config.flat()[key]), *scenario.events))
    return replace(scenario, config=replace(config, seed=seed)).with_events(events)


def _inner(model: type[schema.Listed]) -> Any:
    def parse(data: object) -> schema.Listed:
        if not isinstance(data, dict):
            raise InputError("It must be a name, or a table laid out like such a file.")
        return model.parse({"version": schema.VERSION} | data, "In it")

    return read_by(parse)


class LessonAssignment(Assignment):
    """The score is the share of the rounds whose run shows what the round expects."""

    kind = "lesson"
    lesson: Annotated[Lesson, _inner(Lesson)]

    @property
    def stages(self) -> list[Stage]:
        return [round.stage for round in self.lesson.rounds]

    @property
    def columns(self) -> list[str]:
        return [_POINTS, f"Rounds shown (of {len(self.stages)})"]

    @property
    def questions(self) -> dict[int, Predict]:
        return {index: round.predict for index, round in enumerate(self.lesson.rounds) if round.predict}

    def varied(self, vary: Callable[[Scenario], Scenario]) -> Self:
        return self.model_copy(update={"lesson": self.lesson.varied(vary)})

    def mark(self, runs: Sequence[Scenario | None]) -> Mark:
        values: dict[str, float] = {}
        missed = []
        for count, (round, run) in enumerate(zip(self.lesson.rounds, runs, strict=True), 1):
            shown = False
            if run is not None:
                try:
                    check_run(round.stage, run, self.controllers)
                except InputError as error:
                    raise InputError(f"Round {count}: {error}") from None
                result, stopped = as_far_as_it_goes(run)
                if not stopped:
                    shown, taken, _ = round.judge(result.columns, values)
                    values |= taken
            missed += [str(count)] * (not shown)
        done = len(runs) - len(missed)
        return Mark([100 * done // len(runs), done], f"Not shown: round {', '.join(missed)}." * bool(missed))

    def check_fair(self) -> None:
        for share in (1, 0.5):
            for count, (_, verdict, _) in enumerate(self.for_seed(int(share * SEEDS) - 1).lesson.play(), 1):
                if not verdict.shown:
                    raise InputError(
                        f"With {share * self.variation:g} % less inflow, round {count} does not show what it expects; "
                        "give the assignment a smaller variation, or the round vary = false."
                    )


class DrillAssignment(Assignment):
    kind = "drill"
    drill: Annotated[Drill, _inner(Drill)]

    @property
    def stages(self) -> list[Stage]:
        return [self.drill]

    @property
    def columns(self) -> list[str]:
        return [_POINTS, *(with_unit(metric.label, metric.unit) for metric in metrics_of(self.drill).values())]

    def varied(self, vary: Callable[[Scenario], Scenario]) -> Self:
        return self.model_copy(update={"drill": self.drill.varied(vary)})

    def mark(self, runs: Sequence[Scenario | None]) -> Mark:
        shift = shift_of(self.drill, "", self._checked(runs))
        return Mark([shift.score, *shift.values.values()], shift.stopped)


class MetricScale(Scale):
    cost: Annotated[float, between(0, 1e12)]  # a metric's unit may be a large one


class ScenarioAssignment(Assignment, Stage):
    """The score is one `metric`, of which less is better; or 100 points, less what the scales of `score` take."""

    kind = "scenario"
    task: Prose
    controls: list[str] = Field(default=[], max_length=schema.MOST_ITEMS)
    metric: Text = ""
    score: Named[MetricScale] = Field(default={})

    @property
    def stages(self) -> list[Stage]:
        return [self]

    @property
    def scored(self) -> dict[str, str]:
        """The metrics that count, each with its heading."""
        return {name: scorable(self.scenario.plant)[name] for name in self.score or [self.metric]}

    @property
    def columns(self) -> list[str]:
        return [_POINTS, *self.scored.values()] if self.score else [*self.scored.values()]

    def varied(self, vary: Callable[[Scenario], Scenario]) -> Self:
        return Stage.varied(self, vary)

    def mark(self, runs: Sequence[Scenario | None]) -> Mark:
        result, stopped = as_far_as_it_goes(self._checked(runs))
        if stopped:  # half a run's sums would look good
            return Mark([0] * bool(self.score) + [None] * len(self.scored), stopped)
        lost = sum(scale.lost(result.metrics[name]) for name, scale in self.score.items())
        return Mark([round(max(100 - lost, 0))] * bool(self.score) + [result.metrics[name] for name in self.scored])

    @model_validator(mode="after")
    def _check_task(self) -> Self:
        scenario, plant = self.scenario, self.scenario.plant
        if not self.controls and scenario.config.controller_kind != "external":
            raise Mistake("Name at least one setting that may be changed.", "controls")
        if bool(self.metric) == bool(self.score):
            raise Mistake('Give either a metric, as in metric = "energy_kwh", or a table score.', "metric")
        check_known("metric", self.score or [self.metric], scorable(plant), "score" if self.score else "metric")
        if scenario.duration_h > longest_h(plant):
            raise Mistake(f"Its duration_h may be {longest_h(plant):g} h at most.", "scenario")
        if self.start_h > scenario.duration_h - plant.sample_h:
            raise Mistake(f"It must lie before the scenario ends, at {scenario.duration_h:g} h.", "start_h")
        self.scenario = replace(scenario, title=self.title, score_from_h=max(scenario.score_from_h, self.start_h))
        return self


def scorable(plant: Plant) -> dict[str, str]:
    """The headings of the metrics of which less is better."""
    declared = declared_metrics(plant).values()
    return {each.name: with_unit(each.label, each.unit) for each in declared if not getattr(each, "level", False)}


def read(data: Mapping[str, object], file_name: str) -> Assignment:
    """It opens no file. `with_material` has put the lesson or the drill inside."""
    kinds: dict[str, type[Assignment]] = {
        model.kind: model for model in (LessonAssignment, DrillAssignment, ScenarioAssignment)
    }
    named = [model for kind, model in kinds.items() if kind in data]
    if len(named) != 1:
        raise InputError(f"{file_name} is no assignment: it must have one of the keys lesson, drill and scenario.")
    return named[0].parse(data, file_name)


def with_material(data: dict[str, Any], data_dir: Path | None = None, beside: Path | None = None) -> dict[str, Any]:
    """With the lesson or drill that it names copied in, so that no later edit changes a mark.

    Only with `beside` may the name be a file's, in that folder.
    """
    for kind, collect in (("lesson", library.lessons), ("drill", library.drills)):
        if not is_text(name := data.get(kind), 1000):
            continue
        if beside and str(name).endswith(".toml"):
            path = beside / str(name)
        else:
            (collection := collect(data_dir)).get(str(name))
            path = collection.paths[str(name)]
        data = data | {kind: library.read_file(path)}
    return data


def read_file(path: Path) -> Assignment:
    return read(with_material(parse_toml(read_bytes(path, MOST_BYTES), path.name), beside=path.parent), path.name)
