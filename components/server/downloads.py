"""A run as a file. The worker keeps only recent samples, so a job replays the whole."""

import flask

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
        name = jobs.wait(job)
        content = (job.folder / name).read_bytes()
    finally:
        jobs.discard(job)
    headers = {"Content-Disposition": f"attachment; filename={name}", "Cache-Control": "no-store"}
    return flask.Response(content, headers=headers, mimetype=FORMATS[form])
