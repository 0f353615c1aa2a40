"""Where a fuzzy model comes from, what its rules say, and what follows for the loop."""

from typing import Any

from dash import Input, Output, State, html, no_update

from components.callbacks import callback
from components.job_panel import finished
from components.pages.current_run import follower
from components.pages.model import identify, rules, selection, summary, validation
from components.pages.refit import Refit
from components.widgets import panel, rendered

TITLE = "Model"
_REFIT = Refit("model")
_WAITING = "The chosen model appears here once it has been examined: its rules, its fit and the loop's stability."
_NONE_YET = (
    "This plant has no fuzzy model yet. Press Identify, which takes a few seconds; or choose FMBPC in the control "
    "room, which identifies one by itself."
)


def layout() -> Any:
    side = [panel("Model", *selection.layout()), panel("Identify a new model", *identify.layout())]
    main = [
        _REFIT.layout(),
        html.Div(_empty(_WAITING), id="model-head"),
        _fold("rules", "Rules, with their sets and equations"),
        _fold("loop", "Steady states and stability"),
        _fold("evidence", "Model against plant", open=True),
        follower("samples", "model-samples"),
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
    Output("model-rules-fold", "open"),
    Output("model-subject", "data"),
    Input(selection.EXAMINING.ended, "data"),
    State("model-new", "data"),
    State("model-setup", "data"),
)
def show(job_id: str, new: dict[str, Any] | None, setup: dict[str, Any]) -> Any:
    if not (result := finished(job_id)):
        return _empty(_WAITING), None, None, None, no_update, no_update
    if "rules" not in result:
        return _empty(_NONE_YET), None, None, None, no_update, None
    subject, sections = result["subject"], result.get("sections", {})
    origin = new.get("job") if new and new.get("model") == subject.get("model") else None
    identified = finished(origin)
    flags = identified["flags"] if identified else []
    return (
        summary.section(result, identified, setup),
        validation.section(result, identified, origin) if sections else None,
        rules.section(result["rules"], [flag["text"] for flag in flags if flag["kind"] == "thin"]),
        [html.Div([html.H3(title), rendered(markup)]) for title, markup in sections.items()],
        no_update if sections else True,  # the rules are then all that there is
        subject,
    )


def _fold(name: str, title: str, open: bool = False) -> Any:
    """It outlasts its content, so that what the visitor has unfolded stays so."""
    parts = [html.Summary(html.H2(title)), html.Div(id=f"model-{name}")]
    return html.Details(parts, id=f"model-{name}-fold", className="panel fold", open=open)


def _empty(words: str) -> Any:
    return panel("Summary", html.P(words, className="empty"))
