"""How the file that was read suits the present plant, and the run on it."""

from typing import Any

import orjson
from dash import Input, Output, State, html

from components.callbacks import MessageOutput, callback
from components.job_panel import finished
from components.pages.current_run import ask_run, go_to_room, present_scenario
from components.pages.data.influent import READING
from components.pages.read_options import remarks
from components.services import services
from components.widgets import button, caution, field, hint, select
from wwtp_sim.analysis.conditions import anew
from wwtp_sim.analysis.influent import SCALINGS, TABLE_FILE, Fit, fit
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.live import requests
from wwtp_sim.scenario.scenario import Scenario

_UNREAD = "A run can start once the file is read."


def layout() -> Any:
    scaling = select("influent-scaling", SCALINGS, "none")
    return html.Div(
        [
            field("Scaling", scaling, "Scaling keeps the file's shape, and brings its means to the plant's own."),
            html.Div(id="influent-fit"),
            button("influent-run", "Run", main=True, disabled=True),
            hint(
                "This tab's run starts anew, with its present settings. The data stays in the scenario, "
                "so a download or a link replays it."
            ),
            html.Div(id="influent-run-note"),
        ],
        className="start",
    )


@callback(
    Output("influent-fit", "children"),
    Output("influent-run", "disabled"),
    Input(READING.job, "data"),
    Input(READING.ended, "data"),
    Input("influent-scaling", "value"),
    Input("data-setup", "data"),
    State("run", "data"),
)
def preview(job_id: str, _ended: str, scaling: str, _setup: Any, run: str | None) -> Any:
    try:
        present, suited = _fit(run, job_id, scaling)
    except InputError as error:
        return hint(str(error)), True
    if not suited.scenario:
        return caution(suited.refusal), True
    return remarks([f"{present.plant.label}: a run of {suited.scenario.duration_h:.6g} h.", *suited.remarks]), False


@callback(
    MessageOutput("influent-run-note"),
    Input("influent-run", "n_clicks"),
    State(READING.job, "data"),
    State("influent-scaling", "value"),
    State("run", "data"),
)
def start(_clicks: int, job_id: str, scaling: str, run: str | None) -> None:
    suited = _fit(run, job_id, scaling)[1]
    if not suited.scenario:
        raise InputError(suited.refusal)
    ask_run(run, requests.load(suited.scenario.to_dict()))
    go_to_room()


def _fit(run: str | None, job_id: str, scaling: str) -> tuple[Scenario, Fit]:
    if job_id:
        services().jobs.get(job_id)  # says so if it is forgotten
    result = finished(job_id)
    if not isinstance(result, dict) or "reading" not in result:
        raise InputError(_UNREAD)
    present = anew(present_scenario(run))
    try:
        table = InfluentTable.from_dict(orjson.loads((services().jobs.get(job_id).folder / TABLE_FILE).read_bytes()))
    except FileNotFoundError:  # a newer reading has just replaced this one
        raise InputError(_UNREAD) from None
    return present, fit(present, table, str(scaling))
