"""Where everything stands in the control room. Its scripts build the inputs, and alone write to them."""

from typing import Any

from dash import html

from components.room.explanations import explanation
from components.widgets import hint, icon, panel, tagged, tool_button

_DOWNLOADS = {
    "csv": "Data, CSV",
    "csv-units": "Data with units, CSV",
    "xlsx": "Data with units, XLSX",
    "html": "Report, HTML",
    "scenario": "Scenario that replays it, TOML",
}


def room() -> list[Any]:
    return [
        html.Div(id="coach", hidden=True),
        html.Div([_settings(), _plots(), _insight()], className="room"),
        html.Div([_faults(), _alarms(), _log(), _figures()], className="below"),
    ]


def _view(id: str, shows: str, label: str) -> Any:
    return tagged(html.Div, {"data-view": shows, "aria-label": label}, id=id, className="plot", role="img")


def _settings() -> Any:
    groups = html.Div(id="controls", className="groups steers")
    help_line = html.P(id="help-line", className="help-line")
    return tagged(
        html.Section,
        {"aria-label": "Settings"},
        [groups, help_line, explanation("settings")],
        className="panel settings",
    )


def _plots() -> Any:
    rewind = [
        tool_button("rewind", "rewind-fill", "Rewind to", "Go back to this time; a click on the plot picks it."),
        html.Span(id="rewind-time"),
        html.Span("h", className="unit"),
        tool_button("look-ahead", "binoculars", "Look ahead", "Draw the next two days under the present settings."),
    ]
    downloads = [
        tagged(html.Button, {"data-download": form}, label, className="dropdown-item")
        for form, label in _DOWNLOADS.items()
    ]
    keep = [
        tool_button("save", "bookmark", "Save", "Name this run, and keep it on the server."),
        tool_button("share", "link-45deg", "Share", "Get a link that gives someone their own copy."),
        tool_button("class", "easel", "Class", "A watch link for students, the projector mode, keys and the tour."),
        html.Details(
            [html.Summary([icon("download"), "Download"], className="btn tool"), html.Div(downloads)],
            id="downloads",
            className="drop-menu",
        ),
    ]
    follow = html.Button("Zoomed in: follow the run again", id="follow", className="btn tool follow", hidden=True)
    plot = _view("time-plot", "", "The plant's signals over time")
    parts = [
        tagged(html.Div, {"aria-label": "Tour"}, id="tour", role="group", hidden=True),
        tagged(html.Div, {"aria-label": "Plant diagram"}, id="diagram", role="group"),
        html.Div([html.Div(rewind), html.Div(keep, id="keep")], className="toolbar steers"),
        html.Div([plot, html.Div(id="strip-heads"), follow], className="strips"),
        html.Div(id="plot-key", className="key"),
        html.Div([html.Table(id="score-table"), html.P(id="score-note"), explanation("scores")], id="scores"),
    ]
    return tagged(html.Section, {"aria-label": "Plant and plots"}, parts, className="panel plots")


def _insight() -> Any:
    progress = tagged(html.Progress, {"aria-label": "Progress"}, max=1)
    status = panel(
        "What governs the plant now",
        html.P(id="status", className="status"),
        html.Div([progress, html.Span()], id="identifying", className="job-progress", hidden=True),
        html.Div(id="flags", className="flags"),
        explanation("status"),
        id="status-panel",
    )
    step = panel(
        "Step response",
        html.Div([html.Span(id="step-output-place"), html.Span(id="step-size")], className="step-choice"),
        _view("step-plot", "step-response", "What this tuning would do to a step in the set-point"),
        html.Div(id="step-key", className="key"),
        explanation("step"),
        id="step-panel",
    )
    eigenvalues = panel(
        "Eigenvalues, and a zoom",
        _view("eigenvalue-plot", "eigenvalues", "Eigenvalues on the unit circle"),
        html.Div(id="eigenvalue-key", className="key"),
        explanation("eigenvalues"),
        id="eigenvalue-panel",
    )
    activations = panel(
        "Rule activations, over time and now",
        _view("activation-plot", "activations", "The activation of each fuzzy rule"),
        html.P("This controller has no fuzzy rules.", hidden=True, id="no-rules", className="empty"),
        explanation("activations"),
        id="activation-panel",
    )
    board = panel(
        "The plant now",
        html.Dl(id="board", className="figures"),
        html.Table(id="permits"),
        html.Div(className="control choice units-place"),
        id="board-panel",
    )
    program = panel("Your own program", html.Div(id="program"), id="program-panel", hidden=True)
    return html.Div([status, program, board, step, eigenvalues, activations], className="insight")


def _faults() -> Any:
    return panel(
        "Break something", html.Div(id="fault-controls", className="steers"), explanation("faults"), id="faults"
    )


def _alarms() -> Any:
    acknowledge = tool_button("acknowledge", "check2", "Acknowledge", "Mark every alarm so far as seen.")
    return panel(
        "Alarms",
        html.Div(acknowledge, className="steers corner"),
        _list("alarm-list", "Alarms"),
        html.Details([html.Summary("Alarm limits"), html.Div(id="alarm-controls", className="steers")]),
        id="alarms",
    )


def _log() -> Any:
    return panel("Log of changes", html.P(id="about", className="about"), _list("event-list", "Changes"), id="log")


def _list(id: str, label: str) -> Any:
    return tagged(html.Ol, {"aria-label": label}, id=id, className="log", tabIndex=0)


def _figures() -> Any:
    return panel(
        "Operator's figures",
        html.Dl(id="figures", className="figures"),
        html.Div(className="control choice units-place"),
        hint("This is a model for learning and exploring. Unless you fit it, it is not your plant."),
        explanation("figures"),
        id="operator",
    )
