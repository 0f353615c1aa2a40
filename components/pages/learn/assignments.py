"""An assignment's routes: the lecturer's, under the results link, and a student's, under their own.

A name travels only in a body, never in an address.
"""

import time
from dataclasses import replace
from functools import lru_cache
from typing import TypeVar

import flask

from components.job_panel import collected
from components.pages.base_scenario import load_source
from components.pages.current_run import ask_run
from components.pages.learn import routes as learn
from components.pages.uploads import uploaded
from components.server.messages import attachment, body, reply
from components.services import services
from wwtp_sim.analysis.workload import longest_h
from wwtp_sim.core.errors import InputError, Refusal
from wwtp_sim.live import requests
from wwtp_sim.scenario.events import number
from wwtp_sim.storage.assignments import Receipt, Student, Who, id_of
from wwtp_sim.teaching import jobs, library, marks
from wwtp_sim.teaching.assignment import (
    Assignment,
    DrillAssignment,
    LessonAssignment,
    ScenarioAssignment,
    read,
    scorable,
)
from wwtp_sim.teaching.schema import VERSION, glossary

A = TypeVar("A", bound=Assignment)
routes = flask.Blueprint("assignments", __name__, url_prefix="/page/assignments")
_RESULTS, _STUDENT = "/results/<token>", "/class/<assignment>/<token>"


@routes.get("/material")
def material() -> flask.Response:
    """The titles of what can be assigned, by name."""
    folder = services().options.data_dir
    lessons = {name: lesson.title for name, lesson in library.lessons(folder).found.items()}
    drills = {name: drill.title for name, drill in library.drills(folder).found.items()}
    return reply({"lesson": lessons, "drill": drills})


@routes.post("/scores")
def scores() -> flask.Response:
    """What a scenario of the run's plant can be scored on."""
    scenario = load_source("now", body("run")["run"]).scenario
    hours = min(scenario.duration_h, longest_h(scenario.plant))
    return reply({"metrics": scorable(scenario.plant), "tracking": scenario.plant.tracking, "hours": hours})


@routes.post("")
def create() -> flask.Response:
    """From an uploaded `file`, or from the form's `assignment`, whose scenario may be named by `source`."""
    sent, folder = body(optional=("file", "assignment", "source", "run", "hours")), str(services().options.data_dir)
    if "file" in sent:
        path, name = uploaded(sent["file"])
        job = services().jobs.start("short", jobs.prepare_file, str(path), folder, " ".join(name.split()))
    elif isinstance(sent.get("assignment"), dict):
        data = {"version": VERSION} | sent["assignment"]
        if "source" in sent:
            scenario = load_source(sent["source"], sent.get("run")).scenario.to_dict()
            data["scenario"] = scenario | {"duration_h": sent.get("hours", scenario["duration_h"])}
        job = services().jobs.start("short", jobs.prepare, data, folder)
    else:
        raise InputError("The body needs an assignment, laid out like its file, or an uploaded file.")
    token = services().assignments.create(collected(job))
    return reply({"results": token, "class": id_of(token)})


@routes.get(_RESULTS)
def results(token: str) -> flask.Response:
    given, students = _given(assignment := id_of(token)), _students(assignment)
    rows = [_row(given, who, student) for who, student in students.items()]
    table = marks.marks_table(given, rows, _more(given))
    handed_in = [who.student if student.receipts else None for who, student in students.items()]
    about = {"title": given.title, "class": assignment, "students": handed_in}
    rounds = [round.title for round in given.lesson.rounds] if isinstance(given, LessonAssignment) else []
    predictions = marks.predictions_table(given, rows).rows
    return reply(about | {"header": table.header, "rows": table.rows, "rounds": rounds, "predictions": predictions})


@routes.get(f"{_RESULTS}/download/<any(csv,xlsx,toml):form>")
def download(token: str, form: str) -> flask.Response:
    given = _given(assignment := id_of(token))
    if form == "toml":
        return attachment("assignment.toml", marks.toml_file(services().assignments.data(assignment)))
    rows = [_row(given, *each) for each in _students(assignment).items()]
    return attachment(f"marks.{form}", marks.marks_file(given, rows, _more(given), form))


@routes.post(f"{_RESULTS}/students/<student>/runs/<int:index>/load")
def open_run(token: str, student: str, index: int) -> flask.Response:
    """Put a run that was handed in into the lecturer's control room."""
    who, stored = Who(id_of(token), student), services().assignments
    receipt = stored.student(who).counted
    runs = stored.work(who, receipt["number"]) if receipt else []
    if index >= len(runs) or not runs[index]:
        raise Refusal(404, "This student has handed in no such run.")
    end_h = min(runs[index]["duration_h"], _given(who.assignment).stages[index].scenario.duration_h)
    ask_run(body("run")["run"], requests.load(runs[index], start_h=end_h, playing=False))
    return reply({})


@routes.post(f"{_RESULTS}/delete")
def delete(token: str) -> flask.Response:
    services().assignments.delete(id_of(token))
    services().marker.empty_log()
    return reply({})


@routes.get("/class/<assignment>")
def about(assignment: str) -> flask.Response:
    return reply({"title": _given(assignment).title})


@routes.post("/class/<assignment>")
def join(assignment: str) -> flask.Response:
    name = marks.student_name(body("name")["name"])
    return reply({"student": services().assignments.join(assignment, _given(assignment), name)})


@routes.get(_STUDENT)
def task(assignment: str, token: str) -> flask.Response:
    who, student = _student(assignment, token)
    own = _given(assignment).for_seed(student.seed)
    if isinstance(own, LessonAssignment):
        content = learn.lesson_content(own.lesson)
    elif isinstance(own, DrillAssignment):
        content = learn.drill_content(own.drill)
    else:
        scenario = _of_kind(own, ScenarioAssignment)
        scales = {scenario.scored[name]: scale.model_dump() for name, scale in scenario.score.items()}
        content = {"task": scenario.task, "stage": learn.stage_content(scenario), "scales": scales}
    controllers = own.controllers and [*own.controllers, *(s.scenario.config.controller_kind for s in own.stages)]
    shared = {"title": own.title, "kind": own.kind, "columns": own.columns, "controllers": controllers}
    return reply(content | shared | {"name": services().assignments.name(who), "glossary": glossary()})


@routes.post(f"{_STUDENT}/predictions/<int:index>")
def predict(assignment: str, token: str, index: int) -> flask.Response:
    (who, _), choice = _student(assignment, token), body("choice")["choice"]
    if not (question := _given(assignment).questions.get(index)):
        raise InputError("This round asks for no prediction.")
    if not number("choice", choice, 1, len(question.choices)).is_integer():
        raise InputError("choice must be a whole number.")
    return reply({"choice": services().assignments.predict(who, index, int(choice))})


@routes.post(f"{_STUDENT}/rounds/<int:index>")
def judge(assignment: str, token: str, index: int) -> flask.Response:
    """The next round takes the place of this run, so it is kept for the hand-in."""
    (who, student), sent = _student(assignment, token), body("columns", "earlier", "run")
    lesson = _of_kind(_given(assignment), LessonAssignment).for_seed(student.seed).lesson
    verdict = learn.judged(lesson, index, sent)
    services().assignments.keep_round(who, index, _finished(sent["run"]))
    return reply(verdict)


@routes.post(f"{_STUDENT}/load")
def load(assignment: str, token: str) -> flask.Response:
    who, student = _student(assignment, token)
    drill = _of_kind(_given(assignment), DrillAssignment).for_seed(student.seed).drill
    learn.start_shift(drill, body("run")["run"], who.student)
    services().assignments.start_shift(who)
    return reply({})


@routes.post(f"{_STUDENT}/tally")
def tally(assignment: str, token: str) -> flask.Response:
    _student(assignment, token)
    return reply(learn.tallied(_of_kind(_given(assignment), DrillAssignment).drill))


@routes.post(f"{_STUDENT}/score")
def score(assignment: str, token: str) -> flask.Response:
    (who, student), sent = _student(assignment, token), body("run", "practice")
    run, _ = ask_run(sent["run"], requests.finished_shift(who.student))
    data, practice = services().assignments.data(assignment), sent["practice"] is True
    return reply({"job": services().jobs.start("short", jobs.debrief, data, student.seed, run["events"], practice).id})


@routes.post(f"{_STUDENT}/hand_in")
def hand_in(assignment: str, token: str) -> flask.Response:
    """The answer comes once it is stored. Its mark follows, in `receipt`."""
    (who, _), run = _student(assignment, token), body("run")["run"]
    given, stored, rewinds = _given(assignment), services().assignments, 0
    if isinstance(given, LessonAssignment):
        runs = stored.rounds(who)
    elif isinstance(given, DrillAssignment):
        # Only the shift that the server set up: the refusal of any other would name the faults that it lacks.
        shift, rewinds = ask_run(run, requests.finished_shift(who.student))
        runs = [shift]
    else:
        runs = [_finished(run)]
    services().marker.mark(who, stored.hand_in(who, runs, rewinds))
    return receipt(assignment, token)


@routes.get(f"{_STUDENT}/receipt")
def receipt(assignment: str, token: str) -> flask.Response:
    _, student = _student(assignment, token)
    return reply({"last": student.last, "counted": student.counted})


@routes.get(f"{_STUDENT}/download")
def hand_in_file(assignment: str, token: str) -> flask.Response:
    (who, student), given = _student(assignment, token), _given(assignment)
    if not student.counted:
        raise InputError("Hand in first; the file holds what you handed in.")
    runs = services().assignments.work(who, student.counted["number"])
    return attachment(f"hand-in-{student.seed}.toml", marks.hand_in_file(given.title, _row(given, who, student), runs))


def _given(assignment: str) -> Assignment:
    services().assignments.roster(assignment)  # it may have been deleted since it was parsed
    return _parsed(assignment)


@lru_cache(maxsize=32)
def _parsed(assignment: str) -> Assignment:
    return read(services().assignments.data(assignment), jobs.STORED)


def _of_kind(given: Assignment, kind: type[A]) -> A:
    if not isinstance(given, kind):
        raise InputError(f"This assignment is a {given.kind}, not a {kind.kind}.")
    return given


def _student(assignment: str, token: str) -> tuple[Who, Student]:
    return (who := Who(assignment, id_of(token))), services().assignments.student(who)


def _students(assignment: str) -> dict[Who, Student]:
    stored = services().assignments
    return {who: stored.student(who) for who in (Who(assignment, student) for student in stored.roster(assignment))}


def _finished(run: object) -> marks.Run:
    snapshot = ask_run(run, requests.snapshot())
    if snapshot["time_h"] < snapshot["scenario"]["duration_h"] - 1e-6:
        raise InputError("This run has not reached its end; play it to its end first.")
    return snapshot["scenario"]


def _more(given: Assignment) -> list[str]:
    return ["Handed in (UTC)", "Hand-ins", *["Tries"] * isinstance(given, DrillAssignment)]


def _row(given: Assignment, who: Who, student: Student) -> marks.Row:
    name, counted, last = services().assignments.name(who), student.counted, student.last
    row = marks.Row(name, student.namesake, student.seed, "Working", predictions=student.predictions)
    if not (counted and last):
        return replace(row, more=[None] * len(_more(given)))
    more = [time.strftime("%Y-%m-%d %H:%M", time.gmtime(counted["at"])), last["number"], counted["tries"]]
    later = f" A later hand-in was refused. {last['remark']}" if last is not counted and last["figures"] == [] else ""
    state, remark = _state(student.receipts), f"{counted['remark']}{later}".strip()
    return replace(row, state=state, figures=counted["figures"] or (), remark=remark, more=more[: len(_more(given))])


def _state(receipts: list[Receipt]) -> str:
    if any(each["figures"] is None for each in receipts):
        return "Being marked"
    return marks.MARKED if any(each["figures"] for each in receipts) else marks.REFUSED
