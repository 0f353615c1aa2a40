"""A run as a file. The worker keeps only recent samples, so a job replays the whole."""

from collections.abc import Iterator
from typing import Any

import flask
import tomli_w

from components.server.messages import attachment, reply
from components.server.visitor import visitor
from components.services import services
from wwtp_sim.analysis.exports import FORMATS, export_run
from wwtp_sim.core.codec import encode, pieces
from wwtp_sim.live import requests

routes = flask.Blueprint("downloads", __name__, url_prefix="/page")


@routes.route(f"/runs/<run>/download/<any({','.join(map(repr, FORMATS))}):form>", methods=["GET", "POST"])
def download(run: str, form: str) -> flask.Response:
    """GET waits for the file. POST names its job, for a page that shows the progress."""
    scenario, long = services().runs.ask(run, requests.export(form))
    job = services().jobs.start("long download" if long else "download", export_run, scenario, form)
    return reply({"job": job.id}) if flask.request.method == "POST" else file(job.id)


@routes.get("/downloads/<job_id>")
def progress(job_id: str) -> flask.Response:
    job = services().jobs.get(job_id)
    job.ended.wait(0.5)
    state = {"waiting": job.state == "waiting", "ended": job.ended.is_set()}
    return reply(state | {"share": job.share, "message": job.message})


@routes.post("/downloads/<job_id>/cancel")
def cancel(job_id: str) -> flask.Response:
    jobs = services().jobs
    jobs.discard(jobs.get(job_id))
    return reply({})


@routes.get("/downloads/<job_id>/file")
def file(job_id: str) -> flask.Response:
    jobs = services().jobs
    job = jobs.get(job_id)
    try:
        name = job.wait(None)  # its lane has a time limit
        if not isinstance(name, str):
            flask.abort(404)
        path = job.folder / name
        size, content = path.stat().st_size, path.open("rb")  # the open file outlasts its folder
    finally:
        jobs.discard(job)
    response = flask.send_file(content, as_attachment=True, download_name=path.name)
    response.content_length, response.headers["Cache-Control"] = size, "no-store"
    return response


@routes.get("/saved/<saved_id>/download")
def saved_scenario(saved_id: str) -> flask.Response:
    """It writes nothing, so it works on a full or read-only disk too."""
    snapshot = services().saved.open(visitor(), saved_id)
    scenario = snapshot["scenario"]
    return scenario_file(scenario | {"duration_h": snapshot["time_h"] or scenario["duration_h"]})


def scenario_file(scenario: dict[str, Any]) -> flask.Response:
    return attachment("scenario.toml", [part.encode() for part in _toml(scenario)], "application/toml; charset=utf-8")


def _toml(scenario: dict[str, Any]) -> Iterator[str]:
    """An influent's columns come last, and in pieces: tomli_w would hold up the polls for as long as it joins them."""
    rest = dict(scenario)
    columns = dict(rest.pop("influent_data", {}))
    about = {key: columns.pop(key) for key in ("name", "start") if key in columns}
    yield tomli_w.dumps(rest | ({"influent_data": about} if about else {}))
    for name, values in columns.items():
        yield f"{name} = [\n"
        for piece in pieces(values):
            yield "    " + encode(piece)[1:-1].decode().replace("null", "nan").replace(",", ",\n    ") + ",\n"
        yield "]\n"
