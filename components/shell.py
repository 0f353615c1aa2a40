"""The frame around every page. The control room stays mounted, so the run goes on while another page is open."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Dash, Input, Output, dcc, html, no_update

from components.pages import PAGES
from components.room import layout
from components.widgets import icon_button, script_menu, tagged
from wwtp_sim.analysis.reports import svg
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.live.session import FASTEST, SLOWEST

INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>{%favicon%}{%css%}<style>CHARTS</style></head>
<body>{%app_entry%}<div hidden>{%config%}{%scripts%}{%renderer%}</div></body>
</html>""".replace("CHARTS", svg.STYLE)


def install(app: Dash, prefix: str) -> None:
    links = {"": "Control room"} | {name: page.TITLE for name, page in PAGES.items()}
    navigation = [dbc.NavLink(title, href=prefix + name, active="exact") for name, title in links.items()]
    pages = tagged(html.Nav, {"aria-label": "Pages"}, dbc.Nav(navigation))
    theme = icon_button("theme", "circle-half", "Switch between light and dark")
    app.layout = html.Div(
        [
            dcc.Location(id="url", refresh=False),
            dcc.Store(id="page"),  # the name of the page in view; "" is the control room
            dcc.Store(id="run"),  # the id of this tab's run, or None while it watches another's
            dcc.Store(id="go-to"),  # writing {"page": name} here opens that page
            dcc.Store(id="download"),  # the page shows the progress of the job named here, and saves its file
            html.A("Skip to the content", href="#content", className="visually-hidden-focusable skip"),
            html.Header(
                [
                    html.H1([html.I(className="bi bi-droplet-half"), html.Span("wwtp-sim")], className="brand"),
                    *_run_controls(),
                    html.Div([pages, theme], className="top-end"),
                ],
                className="top",
            ),
            html.Main(
                [
                    html.Div(id="banner", className="banner", role="alert", hidden=True),
                    html.Div(layout.room(), id="page-room"),
                    *(html.Div(id=f"page-{name}", className="page", hidden=True) for name in PAGES),
                ],
                id="content",
                tabIndex=-1,
            ),
            tagged(html.Dialog, {"aria-labelledby": "dialog-title"}, id="dialog"),
            *(dcc.Store(id=f"opened-{name}") for name in PAGES),
        ]
    )
    app.clientside_callback(
        ClientsideFunction("wwtp", "showPage"),
        Output("page", "data"),
        Input("url", "pathname"),
        prevent_initial_call=False,
    )
    app.clientside_callback(ClientsideFunction("wwtp", "goTo"), Input("go-to", "data"))
    app.clientside_callback(ClientsideFunction("wwtp", "download"), Input("download", "data"))
    for name, page in PAGES.items():
        _build_when_opened(app, name, page)


def _build_when_opened(app: Dash, name: str, page: Any) -> None:
    """Once built, a page keeps its state for as long as the tab lives."""

    @app.callback(Output(f"page-{name}", "children"), Input(f"opened-{name}", "data"))
    def build(opened: bool) -> Any:
        return page.layout() if opened else no_update


def _run_controls() -> list[Any]:
    """They pick and pace the run. A new visitor's run is of the first plant in the menu."""
    plants = [tagged(html.Option, {"data-home": p.home}, p.label, value=p.kind) for p in map(plant_of, PLANTS)]
    speed = {"data-setting": "speed", "data-slowest": SLOWEST, "data-fastest": FASTEST}
    speed_help = "Plant hours for each second; at the far left the plant runs in real time."
    return [
        _menu("plant", "Plant", "plant.kind", plants),
        _menu("scenario", "Scenario", "scenario", []),
        html.Div(
            [
                icon_button("play", "play-fill", "Play"),
                icon_button("pause", "pause-fill", "Pause"),
                icon_button("step", "skip-end-fill", "Step one sample"),
                icon_button("reset", "arrow-counterclockwise", "Reset the scenario"),
            ],
            className="transport steers",
        ),
        tagged(html.Div, speed, id="speed", className="speed steers", title=speed_help),
        html.Div(id="clock", className="clock", role="timer"),
    ]


def _menu(id: str, label: str, key: str, options: list[Any]) -> Any:
    parts = [html.Label(label, htmlFor=id, className="visually-hidden"), script_menu(id, options)]
    return tagged(html.Div, {"data-setting": key}, parts, className=f"menu {id} steers")
