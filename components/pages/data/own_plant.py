"""The place for a user's own plant, and its routes. assets/js/plant builds all that is in it."""

from typing import Any

import flask
from dash import html

from components.pages.current_run import present_scenario
from components.server.messages import body, reply
from components.services import services
from wwtp_sim.analysis import own_plant
from wwtp_sim.core.errors import InputError
from wwtp_sim.jobs.lanes import Job
from wwtp_sim.live import requests

routes = flask.Blueprint("own_plant", __name__, url_prefix="/page")


def layout() -> Any:
    return html.Div(id="own-plant", disable_n_clicks=True)


@routes.get("/templates")
def templates() -> flask.Response:
    return reply(own_plant.templates() | {"kind": own_plant.KIND})


@routes.post("/runs/<run>/plant")
def build(run: str) -> flask.Response:
    """The form and the resting values after an order. With `apply`, the run starts anew on that plant."""
    order = _tables(body(optional=("template", "sizing", "settings", "edit", "apply")))
    built = _collected(services().jobs.start("form", own_plant.build, present_scenario(run), order))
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
    return reply(_collected(services().jobs.get(job_id)))


def _collected(job: Job[dict[str, Any]]) -> dict[str, Any]:
    try:
        return job.wait()
    finally:
        services().jobs.discard(job)


def _tables(content: dict[str, Any]) -> dict[str, Any]:
    for key in content.keys() - {"template", "apply"}:
        if not isinstance(content[key], dict):
            raise InputError(f"{key} must be an object.")
    return content
