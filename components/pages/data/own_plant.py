"""The place for a user's own plant, and its routes. assets/js/plant builds all that is in it."""

from typing import Any

import flask
from dash import html

from components.job_panel import collected
from components.pages.current_run import present_scenario
from components.pages.uploads import uploaded
from components.server.messages import body, reply
from components.services import services
from wwtp_sim.analysis import own_plant
from wwtp_sim.analysis.calibration import jobs as calibration
from wwtp_sim.core.codec import decode
from wwtp_sim.core.errors import InputError
from wwtp_sim.jobs.lanes import Lane
from wwtp_sim.live import requests

routes = flask.Blueprint("own_plant", __name__, url_prefix="/page")
_MOST_FILES = 10


def layout() -> Any:
    return html.Div(id="own-plant", disable_n_clicks=True)


@routes.get("/templates")
def templates() -> flask.Response:
    return reply(own_plant.templates() | {"kind": own_plant.KIND})


@routes.post("/runs/<run>/plant")
def build(run: str) -> flask.Response:
    """The form and the resting values after an order. With `apply`, the run starts anew on that plant."""
    order = _tables(body(optional=("template", "sizing", "settings", "edit", "apply")))
    built = collected(services().jobs.start("form", own_plant.build, present_scenario(run), order))
    if order.get("apply"):
        services().runs.ask(run, requests.load(built["scenario"]))
    return reply(built["view"])


@routes.post("/runs/<run>/question")
def question(run: str) -> flask.Response:
    """Without `questions`, the margins. The routes of a download follow the job, and cancel it."""
    asked = _tables(body(optional=("questions",))).get("questions")
    return reply({"job": services().jobs.start("short", own_plant.ask, present_scenario(run), asked).id})


@routes.get("/answers/<job_id>")
def answer(job_id: str) -> flask.Response:
    return reply(collected(services().jobs.get(job_id)))


@routes.get("/example")
def example() -> flask.Response:
    return flask.send_file(calibration.EXAMPLE, as_attachment=True)


@routes.post("/runs/<run>/measurements")
def measurements(run: str) -> flask.Response:
    """The columns of uploaded files, each with the signal that it seems to be."""
    files = _files(body("files"))
    return reply(collected(services().jobs.start("short", calibration.survey, present_scenario(run), files)))


@routes.post("/runs/<run>/calibration")
def calibrate(run: str) -> flask.Response:
    """Without `fit`, the plant is only compared. The routes of a download follow the job, and cancel it."""
    order = body("files", "matches", optional=("fit", "levels", "start"))
    files = _files(order)
    lane: Lane = "long" if "fit" in order else "short"
    return reply({"job": services().jobs.start(lane, calibration.calibrate, present_scenario(run), files, order).id})


@routes.get("/calibrations/<job_id>")
def calibration_result(job_id: str) -> flask.Response:
    """It is kept, as it took minutes."""
    return reply(services().jobs.get(job_id).wait())


@routes.post("/runs/<run>/fitted")
def use_fitted(run: str) -> flask.Response:
    """The run starts anew on the plant that a job fitted."""
    path = services().jobs.get(body("job")["job"]).folder / calibration.SCENARIO_FILE
    if not path.is_file():
        raise InputError("This job has no fitted plant.")
    services().runs.ask(run, requests.load(decode(path.read_bytes())))
    return reply({})


def _files(order: dict[str, Any]) -> list[dict[str, Any]]:
    files = order.pop("files")
    if not (isinstance(files, list) and 0 < len(files) <= _MOST_FILES):
        raise InputError(f"Choose 1 to {_MOST_FILES} files.")
    found = [uploaded(file) for file in files]
    return [
        {"path": str(path), "name": name, "options": file.get("options", {})}
        for file, (path, name) in zip(files, found, strict=True)
    ]


def _tables(content: dict[str, Any]) -> dict[str, Any]:
    for key in content.keys() - {"template", "apply"}:
        if not isinstance(content[key], dict):
            raise InputError(f"{key} must be an object.")
    return content
