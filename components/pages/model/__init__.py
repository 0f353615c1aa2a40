"""Where a fuzzy model comes from, what its rules say, and what follows for the loop."""

from typing import Any

from dash import Input, Output, State, html, no_update

from components.callbacks import callback
from components.job_panel import finished
from components.pages.current_run import follower
from components.pages.model import identify, rules, selection, validation
from components.pages.refit import Refit
from components.widgets import caution, hint, panel, rendered

TITLE = "Model"
_REFIT = Refit("model")


def layout() -> Any:
    side = [panel("Model", *selection.layout()), panel("Identify a new model", *identify.layout())]
    main = [
        _REFIT.layout(),
        html.Div(_waiting(), id="model-head"),
        html.Div(id="model-evidence"),
        rules.layout(),
        html.Div(id="model-loop"),
    ]
    return html.Div(
        [
            follower("setup", "model-setup"),
            html.Div(side, className="model-side"),
            html.Div(main, className="model-main"),
        ],
        className="model-page",
    )


@callback(
    Output("model-head", "children"),
    Output("model-evidence", "children"),
    Output("model-rules", "children"),
    Output("model-loop", "children"),
    Output("model-subject", "data"),
    Input(selection.EXAMINING.ended, "data"),
    State("model-new", "data"),
    State("model-setup", "data"),
)
def show(job_id: str, new: dict[str, Any] | None, setup: dict[str, Any]) -> Any:
    if not (result := finished(job_id)):
        return _waiting(), None, None, None, no_update
    subject, sections = result["subject"], result.get("sections", {})
    origin = new.get("job") if new and new.get("model") == subject.get("model") else None
    identified = finished(origin)
    flags = identified["flags"] if identified else []
    return (
        _head(result, setup),
        validation.section(result, identified, origin) if sections else None,
        rules.section(result["rules"], [flag["text"] for flag in flags if flag["kind"] == "thin"]),
        [panel(title, rendered(markup)) for title, markup in sections.items()],
        subject,
    )


def _waiting() -> Any:
    words = "The chosen model appears here once it has been examined: its rules, its fit and the loop's stability."
    return panel("Shown", html.P(words, className="empty"))


def _head(result: dict[str, Any], setup: dict[str, Any]) -> Any:
    parts = [html.H3(result["rules"]["title"]), hint(result["rules"]["about"])]
    if result["subject"]["plant"]["kind"] != setup["settings"]["plant.kind"]:
        words = "This tab runs another plant, so this one has its published values, and no operating point is marked."
        parts.append(hint(words))
    if (warning := result.get("warning")) and warning not in setup["warnings"]:
        parts.append(caution(warning))
    return panel("Shown", *parts)
