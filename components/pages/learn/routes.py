"""What the panel beside the control room asks of the server."""

from typing import Any

import flask
import numpy as np
from pydantic import TypeAdapter, ValidationError

from components.pages.current_run import ask_run
from components.server.messages import body, reply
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
    found = _lesson(name)
    rounds = [_round(round) for round in found.rounds]
    return reply({"title": found.title, "takeaway": found.takeaway, "rounds": rounds, "glossary": glossary()})


@routes.post("/lessons/<name>/rounds/<int:index>")
def judge(name: str, index: int) -> flask.Response:
    """The page sends the few columns of its run that the round measures. Nothing rests on them but its own text."""
    rounds, sent = _lesson(name).rounds, body("columns", "earlier")
    if index >= len(rounds):
        raise InputError("This lesson has changed on the server; please start it again.")
    round = rounds[index]
    verdict = round.judge(*_recorded(sent["columns"], sent["earlier"]))
    written = {name: round.see.measures[name].written(value) for name, value in verdict.values.items()}
    return reply({"shown": verdict.shown, "values": verdict.values, "written": written})


@routes.get("/drills/<name>")
def drill(name: str) -> flask.Response:
    found = _drill(name)
    scales = {
        aspect: {"label": metric.label, "unit": metric.unit, **found.scales[aspect].model_dump()}
        for aspect, metric in metrics_of(found).items()
    }
    about = {"title": found.title, "briefing": found.briefing, "scales": scales}
    return reply(about | {"stage": _stage(found), "glossary": glossary()})


@routes.post("/drills/<name>/tally")
def tally(name: str) -> flask.Response:
    """What the run's samples from `after` on add to each aspect, for the running totals."""
    found, sent = _drill(name), body("run", "after")
    samples = ask_run(sent["run"], requests.samples(int(number("after", sent["after"], 0, 1e15))))
    columns = {name: np.array(values, dtype=float) for name, values in samples["columns"].items()}
    try:
        added = {aspect: float(amounts(found, columns, aspect)[1].sum()) for aspect in found.scales}
    except KeyError:
        raise InputError("This run is of another plant than the drill.") from None
    return reply({"cursor": samples["cursor"], "added": added})


@routes.post("/drills/<name>/score")
def score(name: str) -> flask.Response:
    """Only the run's events are taken. The job replays them on the drill's own scenario."""
    drills, sent = library.drills(services().options.data_dir), body("run", "practice")
    scenario, snapshot = drills.get(name).scenario, ask_run(sent["run"], requests.snapshot())
    if snapshot["scenario"]["title"] != scenario.title or snapshot["time_h"] < scenario.duration_h - 1e-6:
        raise InputError("This run has not been through the whole shift; play it to its end first.")
    path, events = str(drills.paths[name].resolve()), snapshot["scenario"]["events"]
    return reply({"job": services().jobs.start("short", debrief, path, events, sent["practice"] is True).id})


@routes.get("/debriefs/<job_id>")
def outcome(job_id: str) -> flask.Response:
    job = services().jobs.get(job_id)
    return reply({"debrief": _finished(job).result() if job.ended.is_set() else None})


@routes.get("/debriefs/<job_id>/report")
def report(job_id: str) -> flask.Response:
    content = (_finished(services().jobs.get(job_id)).folder / REPORT_FILE).read_bytes()
    headers = {"Content-Disposition": f"attachment; filename={REPORT_FILE}", "Cache-Control": "no-store"}
    return flask.Response(content, headers=headers, mimetype="text/html")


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


def _stage(stage: Stage) -> dict[str, Any]:
    return {key: getattr(stage, key) for key in Stage.model_fields} | {"scenario": stage.scenario.to_dict()}


def _round(round: Round) -> dict[str, Any]:
    signals = {"time_h", *(signal for measure in round.see.measures.values() for signal in measure.signals.values())}
    return {
        "title": round.title,
        "texts": round.texts,
        "choices": round.predict.choices if round.predict else [],
        "answer": round.predict.answer if round.predict else 0,
        "slack": round.try_.slack,
        "hint": round.try_.hint,
        "stage": _stage(round.stage),
        "targets": round.targets(),
        "signals": sorted(signals),
    }
