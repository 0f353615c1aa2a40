"""The public routes, which keep working from release to release."""

import re
from urllib.parse import unquote_to_bytes

import flask

from components.server.downloads import scenario_file
from components.server.messages import body, cursor, relay, reply
from components.services import services
from wwtp_sim.live import program, requests

routes = flask.Blueprint("api", __name__)
_NOT_FINITE = re.compile(rb"(?<=:)\s*-?(?:NaN|Infinity|Inf)(?=\s*[,}])", re.IGNORECASE)


@routes.get("/healthz")
def health() -> flask.Response:
    if not services().runs.healthy():
        return reply({"error": "A simulation worker does not answer."}, 503)
    if cause := services().store.why_unwritable():
        return reply({"error": f"The store {cause}, so it cannot take a new run."}, 503)
    return reply({"status": "ok"})


@routes.post("/api/runs")
def create() -> flask.Response:
    return reply({"id": services().runs.create(requests.create(**body("scenario", optional=("speed", "start_h"))))})


@routes.post("/api/runs/<run>/events")
def event(run: str) -> flask.Response:
    content = body("set", "value")
    return reply({"at_h": services().runs.ask(run, requests.change([(content["set"], content["value"])]))})


@routes.get("/api/runs/<run>/samples")
def samples(run: str) -> flask.Response:
    if "view" in flask.request.args:  # the page asks for all that it shows in one go
        return relay(run, requests.poll(cursor(), flask.request.args["view"]))
    return relay(run, requests.samples(cursor()))


@routes.get("/api/runs/<run>/seen")
def seen(run: str) -> flask.Response:
    return relay(run, program.look())


@routes.post("/api/runs/<run>/step")
def step(run: str) -> flask.Response:
    text = flask.request.get_data()
    if text.startswith(b"inputs="):  # Octave can post only a form
        text = b'{"inputs": %b}' % unquote_to_bytes(text.removeprefix(b"inputs=").replace(b"+", b" "))
    # JSON has no NaN, but programs send it. As null it reaches the run, whose refusal names the sample.
    content = body(optional=("inputs",), text=_NOT_FINITE.sub(b"null", text))
    return relay(run, program.move(content.get("inputs")))


@routes.get("/page/access")
def access() -> flask.Response:
    """Whether the lines that connect a program must ask for the code."""
    return reply({"guarded": bool(services().options.access_code)})


@routes.get("/api/runs/<run>/scenario")
def scenario(run: str) -> flask.Response:
    return scenario_file(services().runs.ask(run, requests.replay()))
