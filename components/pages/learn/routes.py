"""What the panel beside the control room asks of the server."""

from typing import Any

import flask
import numpy as np
from pydantic import TypeAdapter, ValidationError

from components.pages.current_run import ask_run
from components.server.messages import attachment, body, reply
from components.services import services
from wwtp_sim.core.arrays import Columns
from wwtp_sim.core.errors import InputError, Refusal
from wwtp_sim.jobs.lanes import Job
from wwtp_sim.live import requests
from wwtp_sim.scenario.events import number
from wwtp_sim.teaching import library
from wwtp_sim.teaching.debrief import REPORT_FILE, debrief
from wwtp_sim.teaching.drill import Drill, amounts, metrics_of
from wwtp_sim.teaching.lesson import Lesson, Round
from wwtp_sim.teaching.schema import Stage, glossary

routes = flask.Blueprint("learn", __name__, url_prefix="/page/learn")
_RECORDED = TypeAdapter(tuple[dict[str, list[float | None]], dict[str, float | None]])


@routes.get("/lessons/<name>")
def lesson(name: str) -> flask.Response:
    return reply(lesson_content(_lesson(name)))


@routes.post("/lessons/<name>/rounds/<int:index>")
def judge(name: str, index: int) -> flask.Response:
    return reply(judged(_lesson(name), index, body("columns", "earlier", optional=("run",))))


@routes.get("/drills/<name>")
def drill(name: str) -> flask.Response:
    return reply(drill_content(_drill(name)))


@routes.post("/drills/<name>/load")
def load(name: str) -> flask.Response:
    start_shift(_drill(name), body("run")["run"], name)
    return reply({})


@routes.post("/drills/<name>/tally")
def tally(name: str) -> flask.Response:
    return reply(tallied(_drill(name)))


@routes.post("/drills/<name>/score")
def score(name: str) -> flask.Response:
    """Only the run's changes are taken. The job replays them on the drill's own scenario."""
    drills, sent = library.drills(services().options.data_dir), body("run", "practice")
    drills.get(name)
    path, (run, _) = str(drills.paths[name].resolve()), ask_run(sent["run"], requests.finished_shift(name))
    return reply({"job": services().jobs.start("short", debrief, path, run["events"], sent["practice"] is True).id})


@routes.get("/debriefs/<job_id>")
def outcome(job_id: str) -> flask.Response:
    job = services().jobs.get(job_id)
    return reply({"debrief": _finished(job).result() if job.ended.is_set() else None})


@routes.get("/debriefs/<job_id>/report")
def report(job_id: str) -> flask.Response:
    content = (_finished(services().jobs.get(job_id)).folder / REPORT_FILE).read_bytes()
    return attachment(REPORT_FILE, content, "text/html")


def lesson_content(lesson: Lesson) -> dict[str, Any]:
    rounds = [_round(round) for round in lesson.rounds]
    return {"title": lesson.title, "takeaway": lesson.takeaway, "rounds": rounds, "glossary": glossary()}


def judged(lesson: Lesson, index: int, sent: dict[str, Any]) -> dict[str, Any]:
    """The page sends the few columns of its run that the round measures. Nothing rests on them but its own text."""
    if index >= len(lesson.rounds):
        raise InputError("This lesson has changed on the server; please start it again.")
    round = lesson.rounds[index]
    verdict = round.judge(*_recorded(sent["columns"], sent["earlier"]))
    written = {name: round.see.measures[name].written(value) for name, value in verdict.values.items()}
    return {"shown": verdict.shown, "values": verdict.values, "written": written}


def drill_content(drill: Drill) -> dict[str, Any]:
    """Its scenario stays on the server."""
    scales = {
        aspect: {"label": metric.label, "unit": metric.unit, **drill.scales[aspect].model_dump()}
        for aspect, metric in metrics_of(drill).items()
    }
    stage = stage_content(drill, {"title": drill.scenario.title, "duration_h": drill.scenario.duration_h})
    return {"title": drill.title, "briefing": drill.briefing, "scales": scales, "stage": stage, "glossary": glossary()}


def start_shift(drill: Drill, run: object, shift: str) -> None:
    ask_run(run, requests.load(drill.scenario.to_dict(), drill.speed, drill.start_h, playing=False, shift=shift))


def tallied(drill: Drill) -> dict[str, Any]:
    """What the run's samples from `after` on add to each aspect, for the running totals."""
    sent = body("run", "after")
    samples = ask_run(sent["run"], requests.samples(int(number("after", sent["after"], 0, 1e15))))
    columns = {name: np.array(values, dtype=float) for name, values in samples["columns"].items()}
    try:
        added = {aspect: float(amounts(drill, columns, aspect)[1].sum()) for aspect in drill.scales}
    except KeyError:
        raise InputError("This run is of another plant than the drill.") from None
    return {"cursor": samples["cursor"], "added": added}


def stage_content(stage: Stage, scenario: dict[str, Any] | None = None) -> dict[str, Any]:
    return {key: getattr(stage, key) for key in Stage.model_fields} | {"scenario": scenario or stage.scenario.to_dict()}


def _recorded(*sent: object) -> tuple[Columns, dict[str, float]]:
    """A run's columns and the earlier measures as a page holds them, with null where nothing was recorded."""
    try:
        columns, earlier = _RECORDED.validate_python(sent, strict=True)
    except ValidationError:
        raise InputError("columns must be an object of lists of numbers, and earlier an object of numbers.") from None
    if "time_h" not in columns or len({len(column) for column in columns.values()}) != 1:
        raise InputError("columns must include time_h, and be of one length.")
    arrays = {name: np.array(column, dtype=float) for name, column in columns.items()}
    return arrays, {name: value for name, value in earlier.items() if value is not None}


def _finished(job: Job) -> Job:
    if job.state != "done" or not (job.folder / REPORT_FILE).is_file():
        raise Refusal(400, job.message if job.state == "failed" else "There is no debrief here; score the shift again.")
    return job


def _lesson(name: str) -> Lesson:
    return library.lessons(services().options.data_dir).get(name)


def _drill(name: str) -> Drill:
    return library.drills(services().options.data_dir).get(name)


def _round(round: Round) -> dict[str, Any]:
    signals = {"time_h", *(signal for measure in round.see.measures.values() for signal in measure.signals.values())}
    return {
        "title": round.title,
        "texts": round.texts,
        "choices": round.predict.choices if round.predict else [],
        "answer": round.predict.answer if round.predict else 0,
        "slack": round.try_.slack,
        "hint": round.try_.hint,
        "stage": stage_content(round.stage),
        "targets": round.targets(),
        "signals": sorted(signals),
    }
