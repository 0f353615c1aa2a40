"""A drill is a timed shift: a scenario with trouble in it, the controls that the trainee may use, and a scale."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from wwtp_sim.scenario.events import Event, parse_event
from wwtp_sim.teaching.glossary import prose
from wwtp_sim.teaching.lesson import Stage
from wwtp_sim.teaching.reading import MOST_SAMPLES, Part

# What is scored, and the metric that every plant has for it.
ASPECTS = {"permit": "hours_over_limit", "energy": "energy_kwh", "wear": "effort"}
_OPERATORS_GROUPS = ("controller.", "setpoints.", "limits.")


class Scale(NamedTuple):
    """A shift starts with 100 points. Each unit beyond `allowed` takes `cost` of them."""

    allowed: float
    cost: float

    def lost(self, value: float) -> float:
        return max(value - self.allowed, 0.0) * self.cost


@dataclass(frozen=True)
class Drill:
    title: str
    summary: str
    briefing: str
    debrief: str
    stage: Stage  # scored from its `start_h`
    scales: dict[str, Scale]
    automatic: dict[str, dict[str, Any]]  # by label: the settings that hand the shift to a controller
    solution: tuple[Event, ...]  # a good shift, by the trainee's own means


def parse_drill(data: Any, file_name: str) -> Drill:
    keys = ("title", "summary", "briefing", "debrief", "score", "automatic", "solution", *Stage.KEYS)
    top = Part.file(data, file_name, keys)
    stage = _stage(top)
    return Drill(
        title=top.text("title"),
        summary=top.text("summary"),
        briefing=prose(top, "briefing"),
        debrief=prose(top, "debrief"),
        stage=stage,
        scales=_scales(top),
        automatic=_automatic(top, stage),
        solution=_solution(top, stage),
    )


def _stage(top: Part) -> Stage:
    stage = Stage.parse(top, top.text("title"))
    scenario = replace(stage.scenario, score_from_h=stage.start_h)
    if scenario.samples > MOST_SAMPLES:
        raise top.mistake("scenario", f"Its duration_h may be {MOST_SAMPLES * scenario.plant.sample_h:g} h at most.")
    if stage.start_h > scenario.duration_h - scenario.plant.sample_h:
        raise top.mistake("start_h", f"The shift must start before the scenario ends, at {scenario.duration_h:g} h.")
    for key in stage.controls:
        if not key.startswith(_OPERATORS_GROUPS) or key.endswith("_permit"):
            raise top.mistake("controls", f"A trainee sets controller, set-points and limits, but not {key}.")
        if any(event.key == key and event.at_h >= stage.start_h for event in scenario.events):
            raise top.mistake("controls", f"{key} is the trainee's, so no event may set it during the shift.")
    return replace(stage, scenario=scenario)


def _scales(top: Part) -> dict[str, Scale]:
    score = top.part("score", ASPECTS)
    parts = {aspect: score.part(aspect, Scale._fields) for aspect in ASPECTS}
    return {name: Scale(part.number("allowed", 0, 1e9), part.number("cost", 0, 1000)) for name, part in parts.items()}


def _automatic(top: Part, stage: Stage) -> dict[str, dict[str, Any]]:
    rivals = {}
    for part in top.parts("automatic", "automatic", ("label", "set")):
        settings = rivals[part.text("label")] = part.settings("set")
        with part.reading("set"):
            stage.with_changes(settings)
    return rivals


def _solution(top: Part, stage: Stage) -> tuple[Event, ...]:
    items = top.items("solution", [])
    with top.reading("solution", []):
        events = tuple(map(parse_event, items))
        stage.scenario.with_events(stage.scenario.events + events)
    for event in events:
        if event.key not in stage.controls or not stage.start_h <= event.at_h < stage.scenario.duration_h:
            raise top.mistake("solution", f"A trainee could not set {event.key} at {event.at_h:g} h.")
    return events
