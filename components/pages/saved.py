"""The visitor's saved runs, and opening a scenario file."""

from datetime import UTC, datetime
from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, Input, Output, State, ctx, dcc, html, no_update

from components.callbacks import MessageOutput, callback
from components.pages.current_run import ask_run, go_to_room, plant_time
from components.pages.uploads import drop_zone, uploaded
from components.server.visitor import visitor
from components.services import services
from components.widgets import panel, tagged
from wwtp_sim.catalog import plant_of
from wwtp_sim.live import requests
from wwtp_sim.storage.uploads import MOST_SCENARIO_BYTES, read_scenario

TITLE = "Saved"


def layout() -> Any:
    return html.Div(
        [
            panel(
                "Saved runs",
                html.P("They are kept on this server for this browser alone. Save one from the control room."),
                html.Div(id="saved-note"),
                html.Div(id="saved-list", className="table-responsive"),
                dcc.Store(id="saved-to-delete"),
                dcc.ConfirmDialog(id="saved-confirm"),
            ),
            panel(
                "Open a scenario file",
                html.P("A TOML file, as the control room downloads it. It takes the place of this tab's run."),
                drop_zone("scenario-upload", "Choose a scenario file", "Or drop one here.", MOST_SCENARIO_BYTES),
                html.Div(id="scenario-note"),
            ),
        ],
        className="narrow",
    )


@callback(
    MessageOutput("saved-list"),
    Input("page", "data"),
    Input("saved-confirm", "submit_n_clicks"),
    State("saved-to-delete", "data"),
    prevent_initial_call=False,
)
def listing(page: str, _confirmed: int, to_delete: str) -> Any:
    if page != "saved":
        return no_update
    if ctx.triggered_id == "saved-confirm":
        services().saved.delete(visitor(), to_delete)
    return _table(services().saved.entries(visitor()))


@callback(
    Output("saved-confirm", "displayed"),
    Output("saved-confirm", "message"),
    Output("saved-to-delete", "data"),
    Input({"delete-saved": ALL}, "n_clicks"),
)
def confirm(clicks: list[int | None]) -> Any:
    if not any(clicks):
        return no_update
    return True, "Delete this saved run for good?", ctx.triggered_id["delete-saved"]


@callback(MessageOutput("saved-note"), Input({"open-saved": ALL}, "n_clicks"), State("run", "data"))
def reopen(clicks: list[int | None], run: str | None) -> Any:
    if not any(clicks):
        return no_update
    saved = services().saved.open(visitor(), ctx.triggered_id["open-saved"])
    ask_run(run, requests.load(saved["scenario"], start_h=saved["time_h"], speed=saved["speed"], playing=False))
    go_to_room()
    return None


@callback(MessageOutput("scenario-note"), Input("scenario-upload", "data"), State("run", "data"))
def open_file(upload: Any, run: str | None) -> None:
    job = services().jobs.start("short", read_scenario, str(uploaded(upload)[0]))
    ask_run(run, requests.load(job.wait()))
    go_to_room()


def _table(entries: list[dict[str, Any]]) -> Any:
    if not entries:
        return html.P("Nothing is saved yet.", className="empty")
    head = html.Tr([html.Th(title) for title in ("Name", "Plant", "Stands at", "Saved (UTC)", "Actions")])
    return dbc.Table([html.Thead(head), html.Tbody([_row(entry) for entry in entries])], className="align-middle")


def _row(entry: dict[str, Any]) -> Any:
    def button(action: str) -> Any:
        attributes = {"aria-label": f"{action} {entry['name']}"}
        return tagged(
            html.Button, attributes, action, id={f"{action.lower()}-saved": entry["id"]}, className="btn tool"
        )

    saved_at = datetime.fromtimestamp(entry["saved_at"], UTC).strftime("%Y-%m-%d %H:%M")
    cells = [entry["name"], plant_of(entry["plant"]).label, plant_time(entry["time_h"]), saved_at]
    address = f"{services().options.prefix}page/saved/{entry['id']}/download"
    download = html.A("Download", href=address, className="btn tool", title="The scenario that replays it, as TOML")
    return html.Tr([*map(html.Td, cells), html.Td([button("Open"), download, button("Delete")], className="actions")])
