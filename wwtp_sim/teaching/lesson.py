"""A lesson is a series of rounds, each an experiment: predict, try, see, explain.

Every round knows the scenario that leads up to it, so a student who strays can always be put back.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.scenario.changes import declared_settings
from wwtp_sim.scenario.events import number, sample_at
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.batch import Result, simulate
from wwtp_sim.teaching import schema
from wwtp_sim.teaching.schema import Items, Mistake, Named, Prose, Stage, Table, Text, at, between, check_known

# Each gets the values in the window and the sample time.
TAKES: dict[str, Callable[[Array, float], float]] = {
    "last": lambda values, _: values[-1],
    "mean": lambda values, _: values.mean(),
    "min": lambda values, _: values.min(),
    "max": lambda values, _: values.max(),
    "span": lambda values, _: np.ptp(values),
    "distance": lambda values, _: abs(values).mean(),
    "travel": lambda values, _: abs(np.diff(values)).sum(),
    "largest_move": lambda values, _: abs(np.diff(values)).max(initial=0),
    "hours_above": lambda values, sample_h: (values > 0).sum() * sample_h,
    "hours_below": lambda values, sample_h: (values < 0).sum() * sample_h,
}
_CONTROLLER_COLUMN = re.compile(r"beta_\w+_\d+|eig_(open|published|applied)_\d+_(re|im)")
NameOrNumber = Annotated[
    str | float, schema.read_by(lambda v: schema.text(v) if isinstance(v, str) else number("It", v, -1e12, 1e12))
]


class Measure(Table):
    """`take` of `of` + `plus` − `minus`, over a window that is counted from the student's change."""

    of: Text
    plus: NameOrNumber = 0.0
    minus: NameOrNumber = 0.0
    take: Text
    from_h: float = 0.0
    to_h: float | None = None  # left out, the round's end
    digits: Annotated[schema.Whole, between(1, 8)] = 3

    @property
    def signals(self) -> dict[str, str]:
        """By the key that names each."""
        return {key: term for key in ("of", "plus", "minus") if isinstance(term := getattr(self, key), str)}

    def check(self, stage: Stage, hours: float) -> None:
        check_known("way to take a number:", [self.take], TAKES, "take")
        for key, offset_h in (("from_h", self.from_h), ("to_h", self.to_h or 0)):
            with at(key):
                number("It", offset_h, -stage.start_h, hours)
        if not self._window(stage):
            raise Mistake("It must lie at least a sample after from_h.", "to_h")
        plant = stage.scenario.plant
        known = [signal.name for signal in plant.signals]
        known += [f"{name}_measured" for name in plant.sensors] + [f"{name}_command" for name in plant.actuators]
        for key, name in self.signals.items():
            if not _CONTROLLER_COLUMN.fullmatch(name):
                check_known("signal", [name], known, key)

    def _window(self, stage: Stage) -> range:
        end_h = stage.scenario.duration_h if self.to_h is None else stage.start_h + self.to_h
        sample_h = stage.scenario.plant.sample_h
        return range(sample_at(stage.start_h + self.from_h, sample_h), sample_at(end_h, sample_h))

    def value(self, columns: Columns, stage: Stage) -> float:
        """NaN unless the run has recorded the whole window."""
        if any(name not in columns for name in ("time_h", *self.signals.values())):
            return math.nan
        window, sample_h = self._window(stage), stage.scenario.plant.sample_h
        with np.errstate(all="ignore"):
            samples = np.round(columns["time_h"] / sample_h)
            plus, minus = (columns[term] if isinstance(term, str) else term for term in (self.plus, self.minus))
            values = (columns[self.of] + plus - minus)[(samples >= window.start) & (samples < window.stop)]
            whole = len(values) == len(window) and np.isfinite(values).all()
            return float(TAKES[self.take](values, sample_h)) if whole else math.nan

    def written(self, value: float) -> str:
        if not math.isfinite(value):
            return "–"
        decimals = self.digits - 1 - math.floor(math.log10(max(abs(value), 1e-4)))
        return f"{value:.{min(max(decimals, 0), 6)}f}".replace("-", "−") if value else "0"


class Expectation(Table):
    """A measure lies above and below numbers or other measures, each multiplied by `times`."""

    value: Text
    above: NameOrNumber = -math.inf
    below: NameOrNumber = math.inf
    times: Annotated[float, between(1e-6, 1e6)] = 1.0

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if not self.model_fields_set & {"above", "below"}:
            raise Mistake("Give above, below or both.", "above")
        return self

    def holds(self, values: Mapping[str, float]) -> bool:
        low, value, high = (
            values.get(term, math.nan) if isinstance(term, str) else term
            for term in (self.above, self.value, self.below)
        )
        return self.times * low < value < self.times * high


class Step(Table):
    text: Prose


class Predict(Step):
    choices: Items[str]
    answer: schema.Whole  # the right choice, from 1


class Try(Step):
    settings: schema.Changes = Field(alias="set")
    slack: Annotated[float, between(0, 0.5)] = 0.0  # the share by which a number may differ from its setting
    hint: Text = ""


class See(Step):
    hours: float
    measures: Named[Measure] = Field(default={}, alias="measure")
    expect: Items[Expectation]


class Verdict(NamedTuple):
    shown: bool  # the run shows all that the round expects
    values: dict[str, float]  # this round's measures
    unmet: list[int]  # the expectations that do not hold, from 1


class Round(Table):
    title: Text
    setup: Text = ""  # left out, it goes on from the round before
    vary: bool = True  # false keeps it the same for all students of an assignment
    read: Step | None = None
    predict: Predict | None = None
    try_: Try = Field(alias="try")
    see: See
    explain: Step
    _stage: Stage

    @property
    def stage(self) -> Stage:
        """Its scenario ends when the round does."""
        return self._stage

    @property
    def texts(self) -> dict[str, str]:
        """By step, in order."""
        return {name.rstrip("_"): step.text for name, step in self if isinstance(step, Step)}

    def targets(self) -> list[dict[str, object]]:
        """What to set, in order, with the words that each control shows."""
        config = self.stage.with_changes(self.try_.settings).config_at(self.stage.start_h)
        about = declared_settings(config.description, config.controller_kind)
        return [
            {"key": key, "value": value, "label": about[key].label, "unit": about[key].unit}
            | {"choice": (about[key].choices or {}).get(str(value))}
            for key, value in self.try_.settings.items()
        ]

    def judge(self, columns: Columns, earlier: Mapping[str, float]) -> Verdict:
        """`earlier` holds the measures of the rounds before."""
        scenario = self.stage.scenario
        values = {name: measure.value(columns, self.stage) for name, measure in self.see.measures.items()}
        finished = bool((columns["time_h"] > scenario.duration_h - 1.5 * scenario.plant.sample_h).any())
        unmet = [count for count, each in enumerate(self.see.expect, 1) if not each.holds({**earlier, **values})]
        return Verdict(finished and not unmet, values, unmet)

    def _begin_on(self, stage: Stage, title: str, earlier: list[str]) -> None:
        """Take the stage, and check all that depends on it or on the measures of the rounds before."""
        with at("see", "hours"):
            hours = stage.whole_samples(self.see.hours, fewest=1)
        scenario = replace(stage.scenario, title=title[:200], duration_h=round(stage.start_h + hours, 9))
        if scenario.samples > schema.MOST_SAMPLES:
            longest_h = schema.MOST_SAMPLES * scenario.plant.sample_h
            raise Mistake(f"A run may last {longest_h:g} h; name a setup to start afresh.", "see", "hours")
        self._stage = stage.model_copy(update={"scenario": scenario})
        if self.predict:
            with at("predict", "answer"):
                number("It", self.predict.answer, 1, len(self.predict.choices))
        with at("try", "set"):
            stage.with_changes(self.try_.settings)
            for key in self.try_.settings:
                if key not in stage.controls:
                    raise Mistake(f"{key} must be among the setup's controls, or the student cannot see it.")
        for name, measure in self.see.measures.items():
            with at("see", "measure", name):
                if name in earlier or not re.fullmatch(r"[a-z]\w{0,39}", name, re.ASCII):
                    raise Mistake("A measure needs a name of its own, of letters, digits and _, such as x_end.")
                measure.check(self.stage, hours)
        known = [*earlier, *self.see.measures]
        for index, expectation in enumerate(self.see.expect):
            for key, term in expectation:
                check_known("measure", [term] if isinstance(term, str) else [], known, "see", "expect", index, key)
        for step, text in self.texts.items():
            _check_placeholders(text, known if step == "explain" else earlier, step, "text")


class Lesson(schema.Listed):
    takeaway: Prose
    setups: Named[Stage]
    rounds: Items[Round]

    @model_validator(mode="after")
    def _chain_rounds(self) -> Self:
        measured: list[str] = []
        for index, round in enumerate(self.rounds):
            with at("rounds", index):
                round._begin_on(self._stage_before(index), self.title, measured)
            measured += round.see.measures
        _check_placeholders(self.takeaway, measured, "takeaway")
        return self

    def varied(self, vary: Callable[[Scenario], Scenario]) -> Self:
        """The same lesson, with this done to the scenario of every round that may vary."""
        rounds = [round.model_copy() for round in self.rounds]
        for round in rounds:
            round._stage = round.stage.varied(vary) if round.vary else round.stage
        return self.model_copy(update={"rounds": rounds})

    def _stage_before(self, index: int) -> Stage:
        if name := self.rounds[index].setup:
            check_known("setup", [name], self.setups, "setup")
            return self.setups[name]
        if index == 0:
            raise Mistake("It is missing.", "setup")
        last = self.rounds[index - 1]
        went_on = last.stage.with_changes(last.try_.settings)
        return last.stage.model_copy(update={"scenario": went_on, "start_h": went_on.duration_h})

    def play(self) -> Iterator[tuple[Round, Verdict, Result]]:
        """Without a browser, as a student who does what each round asks."""
        values: dict[str, float] = {}
        for round in self.rounds:
            result = simulate(round.stage.with_changes(round.try_.settings))
            verdict = round.judge(result.columns, values)
            values |= verdict.values
            yield round, verdict, result


def _check_placeholders(text: str, measured: list[str], *path: str) -> None:
    check_known("measure, or one not yet taken:", re.findall(r"\{\{(\w+)\}\}", text), measured, *path)
