"""A lesson is a series of rounds, each an experiment: predict, try, see, explain.

Every round knows the scenario that leads up to it, so a student who strays can always be put back.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from wwtp_sim.core.arrays import Columns
from wwtp_sim.core.errors import InputError, unknown
from wwtp_sim.scenario.changes import declared_settings
from wwtp_sim.scenario.events import Event, after_events, sample_at
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.teaching.glossary import prose
from wwtp_sim.teaching.measures import Expectation, Measure
from wwtp_sim.teaching.reading import MOST_SAMPLES, PANELS, Part, setting_keys

PLACEHOLDER = re.compile(r"\{\{(\w+)\}\}")
_STEP_KEYS = {
    "read": ("text",),
    "predict": ("text", "choices", "answer"),
    "try": ("text", "set", "slack", "hint"),
    "see": ("text", "hours", "measure", "expect"),
    "explain": ("text",),
}
_OPTIONAL_STEPS = ("read", "predict")


@dataclass(frozen=True)
class Stage:
    """What the control room holds when a round or a shift begins: the run is paused at `start_h`."""

    scenario: Scenario
    start_h: float
    speed: float
    controls: tuple[str, ...]
    panels: tuple[str, ...]

    KEYS = ("scenario", "start_h", "speed", "controls", "panels")

    @classmethod
    def parse(cls, part: Part, title: str) -> "Stage":
        scenario = replace(part.scenario("scenario"), title=title[:200], description="", endless=False)
        speed = part.number("speed", 0.001, 200, scenario.plant.speed)
        controls, panels = part.words("controls", setting_keys(scenario)), part.words("panels", PANELS, [])
        return cls(scenario, part.hours("start_h", scenario), speed, controls, panels)

    def with_changes(self, settings: Mapping[str, Any]) -> Scenario:
        """The run that follows if these settings are made at `start_h`."""
        made = (Event(self.start_h, key, value) for key, value in settings.items())
        return self.scenario.with_events([*self.scenario.events, *made])


class Verdict(NamedTuple):
    shown: bool  # the run shows all that the round expects
    values: dict[str, float]  # this round's measures
    unmet: list[int]  # the expectations that do not hold, from 1


@dataclass(frozen=True)
class Round:
    title: str
    stage: Stage  # its scenario ends when the round does
    texts: dict[str, str]  # by step, in order
    choices: tuple[str, ...]
    answer: int  # the right choice, from 1; 0 without a prediction
    settings: dict[str, Any]  # what the student is to set
    slack: float  # the share by which a number may differ from that
    hint: str
    measures: dict[str, Measure]
    expectations: tuple[Expectation, ...]

    def targets(self) -> list[dict[str, Any]]:
        """What to set, in order, with the words that each control shows."""
        scenario = self.stage.with_changes(self.settings)
        so_far = [event for event in scenario.events if event.at_h <= self.stage.start_h]
        config = after_events(scenario.config, so_far, scenario.plant.sample_h)
        about = declared_settings(config.description, config.controller_kind)
        return [
            {"key": key, "value": value, "label": about[key].label, "unit": about[key].unit}
            | {"choice": (about[key].choices or {}).get(value)}
            for key, value in self.settings.items()
        ]

    def judge(self, columns: Columns, earlier: Mapping[str, float]) -> Verdict:
        """`earlier` holds the measures of the rounds before."""
        scenario = self.stage.scenario
        sample_h = scenario.plant.sample_h
        values = {name: measure.value(columns, sample_h) for name, measure in self.measures.items()}
        finished = bool((columns["time_h"] > scenario.duration_h - 1.5 * sample_h).any())
        unmet = [count for count, each in enumerate(self.expectations, 1) if not each.holds({**earlier, **values})]
        return Verdict(finished and not unmet, values, unmet)


@dataclass(frozen=True)
class Lesson:
    title: str
    summary: str
    rounds: tuple[Round, ...]
    takeaway: str


def parse_lesson(data: Any, file_name: str) -> Lesson:
    top = Part.file(data, file_name, ("title", "summary", "takeaway", "setups", "rounds"))
    title, named = top.text("title"), top.part("setups")
    setups = {name: Stage.parse(named.part(name, Stage.KEYS), title) for name in named.data}
    rounds: list[Round] = []
    measured: list[str] = []
    for part in top.parts("rounds", "round", ("title", "setup", *_STEP_KEYS)):
        if "setup" in part or not rounds:
            if (name := part.text("setup")) not in setups:
                raise part.mistake("setup", unknown("setup", name, setups))
            stage = setups[name]
        else:
            last = rounds[-1]
            went_on = last.stage.with_changes(last.settings)
            stage = replace(last.stage, scenario=went_on, start_h=went_on.duration_h)
        rounds.append(_round(part, stage, measured))
        measured += rounds[-1].measures
    return Lesson(title, top.text("summary"), tuple(rounds), _text(top, "takeaway", measured))


def _round(part: Part, stage: Stage, earlier: list[str]) -> Round:
    steps = {
        name: part.part(name, keys, called=f"step {name}")
        for name, keys in _STEP_KEYS.items()
        if name in part or name not in _OPTIONAL_STEPS
    }
    trying, seeing = steps["try"], steps["see"]
    hours = seeing.hours("hours", stage.scenario, fewest=1)
    stage = _ending_after(stage, hours, seeing)
    measures = _measures(seeing.part("measure"), stage, hours, earlier)
    known = [*earlier, *measures]
    expected = seeing.parts("expect", "expect", ("value", "above", "below", "times"))
    choices = steps["predict"].words("choices") if "predict" in steps else ()
    return Round(
        title=part.text("title"),
        stage=stage,
        texts={name: _text(step, "text", known if name == "explain" else earlier) for name, step in steps.items()},
        choices=choices,
        answer=steps["predict"].whole("answer", 1, len(choices)) if choices else 0,
        settings=_settings(trying, stage),
        slack=trying.number("slack", 0, 0.5, 0),
        hint=trying.text("hint", ""),
        measures=measures,
        expectations=tuple(Expectation.parse(each, known) for each in expected),
    )


def _ending_after(stage: Stage, hours: float, seeing: Part) -> Stage:
    end_h, sample_h = round(stage.start_h + hours, 9), stage.scenario.plant.sample_h
    if sample_at(end_h, sample_h) > MOST_SAMPLES:
        raise seeing.mistake("hours", f"A run may last {MOST_SAMPLES * sample_h:g} h; name a setup to start afresh.")
    return replace(stage, scenario=replace(stage.scenario, duration_h=end_h))


def _measures(part: Part, stage: Stage, hours: float, earlier: Collection[str]) -> dict[str, Measure]:
    for name in part.data:
        if name in earlier or not re.fullmatch(r"[a-z]\w{0,39}", name, re.ASCII):
            raise part.mistake(name, "A measure needs a name of its own, of letters, digits and _, such as x_end.")
    return {name: Measure.parse(part, name, stage.scenario.plant, stage.start_h, hours) for name in part.data}


def _settings(trying: Part, stage: Stage) -> dict[str, Any]:
    settings = trying.settings("set")
    with trying.reading("set"):
        stage.with_changes(settings)
        for key in settings:
            if key not in stage.controls:
                raise InputError(f"{key} must be among the setup's controls, or the student cannot see it.")
    return settings


def _text(part: Part, key: str, measured: Collection[str]) -> str:
    text = prose(part, key)
    for name in PLACEHOLDER.findall(text):
        if name not in measured:
            raise part.mistake(key, unknown("measure, or one not yet taken:", name, measured))
    return text
