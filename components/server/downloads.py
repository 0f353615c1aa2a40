"""A run as a file. The worker keeps only recent samples, so a job replays the whole."""

import math
from typing import Any

import flask
import tomli_w

from components.server.visitor import visitor
from components.services import services
from wwtp_sim.analysis.exports import FORMATS, export_run

routes = flask.Blueprint("downloads", __name__, url_prefix="/page")


@routes.get("/runs/<run>/download/<form>")
def download(run: str, form: str) -> flask.Response:
    if form not in FORMATS:
        flask.abort(404)
    scenario, jobs = services().worker.ask("replay", run=run)["scenario"], services().jobs
    job = jobs.start(export_run, {"scenario": scenario, "form": form})
    try:
        path = job.folder / jobs.wait(job)
        size, content = path.stat().st_size, path.open("rb")  # the open file outlasts its folder
    finally:
        jobs.discard(job)
    response = flask.send_file(content, FORMATS[form], as_attachment=True, download_name=path.name)
    response.content_length, response.headers["Cache-Control"] = size, "no-store"
    return response


@routes.get("/saved/<saved_id>/download")
def saved_scenario(saved_id: str) -> flask.Response:
    """It writes nothing, so it works on a full or read-only disk too."""
    snapshot = services().shelf.open(visitor(), saved_id)
    scenario = snapshot["scenario"]
    return scenario_file(scenario | {"duration_h": snapshot["time_h"] or scenario["duration_h"]})


def scenario_file(scenario: dict[str, Any]) -> flask.Response:
    if table := scenario.get("influent_data"):  # a gap is null in JSON, and nan in TOML
        gapped = {n: [math.nan if v is None else v for v in values] for n, values in table.items() if n != "name"}
        scenario = scenario | {"influent_data": table | gapped}
    headers = {"Content-Disposition": "attachment; filename=scenario.toml", "Cache-Control": "no-store"}
    return flask.Response(tomli_w.dumps(scenario), headers=headers, content_type="application/toml; charset=utf-8")
