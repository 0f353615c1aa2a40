"""The progress bar and the cancel button of a background job."""

from contextlib import suppress
from typing import Any

from dash import Input, Output, State, ctx, dcc, html, no_update

from components.callbacks import callback
from components.services import services
from components.widgets import button, refusal, tagged
from wwtp_sim.core.errors import Refusal
from wwtp_sim.jobs.lanes import Job


class JobPanel:
    """Write a job's id to the store `job`. When the job ends, in any way, its id appears in the store `ended`."""

    def __init__(self, name: str) -> None:
        self.name, self.job, self.ended = name, f"{name}-job", f"{name}-ended"

        @callback(
            Output(f"{name}-progress", "children"),
            Output(f"{name}-running", "hidden"),
            Output(f"{name}-timer", "disabled"),
            Output(self.ended, "data"),
            Input(self.job, "data"),
            Input(f"{name}-timer", "n_intervals"),
            Input(f"{name}-cancel", "n_clicks"),
            State(self.ended, "data"),
        )
        def poll(job_id: str | None, _ticks: int, _clicks: int, ended: str | None) -> tuple[Any, ...]:
            if not job_id:
                return None, True, True, no_update
            try:
                job = services().jobs.get(job_id)
            except Refusal as error:
                return refusal(error), True, True, no_update
            if f"{name}-cancel" in ctx.triggered_prop_ids.values():
                job.stop()
            if job.state in ("waiting", "running"):
                words = "Waiting for its turn" if job.state == "waiting" else job.message or "Working"
                bar = tagged(html.Progress, {"aria-label": "Progress"}, value=f"{job.share:.3f}", max=1)
                return [bar, html.Span(f"{words}…")], False, False, no_update
            outcome = {"done": None, "failed": refusal(job.message), "cancelled": "Cancelled."}[job.state]
            return outcome, True, True, no_update if ended == job.id else job.id

    def layout(self) -> Any:
        cancel = button(f"{self.name}-cancel", "Cancel")
        return html.Div(
            [
                dcc.Store(id=self.job),
                dcc.Store(id=self.ended),
                dcc.Interval(id=f"{self.name}-timer", interval=500, disabled=True),
                html.Div(id=f"{self.name}-progress", className="job-progress"),
                html.Div(cancel, id=f"{self.name}-running", hidden=True),
            ],
            className="job",
        )


def finished(job_id: object) -> Any:
    """A job's result, or None if it failed, was cancelled or is forgotten."""
    with suppress(Refusal, OSError):
        job = services().jobs.get(job_id)
        return job.result() if job.state == "done" else None
    return None


def collected(job: Job[dict[str, Any]]) -> dict[str, Any]:
    """Wait for a job's result, and forget the job."""
    try:
        return job.wait()
    finally:
        services().jobs.discard(job)


def discard(job_id: object) -> None:
    """Stop and forget a job that a newer one replaces."""
    with suppress(Refusal):
        services().jobs.discard(services().jobs.get(job_id))
