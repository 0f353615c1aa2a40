"""The list of lessons and drills, and the glossary. assets/js/learn has the assignments, and the room's panel."""

from typing import Any

from dash import Input, Output, html, no_update

from components.callbacks import callback
from components.services import services
from components.widgets import panel, refusal, tagged
from wwtp_sim.teaching import library
from wwtp_sim.teaching.drill import Drill
from wwtp_sim.teaching.lesson import Lesson
from wwtp_sim.teaching.schema import glossary

TITLE = "Learn"
_MINUTES_A_ROUND = 2.2


def layout() -> Any:
    terms = [html.Div([html.Dt(term["title"]), html.Dd(term["text"])]) for term in glossary().values()]
    lessons = (
        "New to the subject? Start with the first. In each round you predict, try it in the control room, see what "
        "happens, and read why. A lesson or a drill takes the place of this tab's run, so save that if you need it."
    )
    drills = (
        "A shift against the clock, with trouble on the way. You are scored on permit, energy and wear, "
        "beside doing nothing and the best automatic controller."
    )
    return html.Div(
        [
            panel("Lessons", html.P(lessons), html.Div(id="lesson-list")),
            panel("Drills", html.P(drills), html.Div(id="drill-list")),
            panel("Assignments", html.Div(id="assignments", disable_n_clicks=True)),
            panel("Glossary", html.Dl(terms, className="terms")),
        ],
        className="learn",
    )


@callback(
    Output("lesson-list", "children"),
    Output("drill-list", "children"),
    Input("page", "data"),
    prevent_initial_call=False,
)
def listing(page: str) -> tuple[Any, Any]:
    """Read anew at each visit, so that a teacher's file shows without a restart."""
    if page != "learn":
        return no_update, no_update
    folder = services().options.data_dir
    lessons, drills = library.lessons(folder), library.drills(folder)
    return (
        _list([_lesson_card(*entry) for entry in enumerate(lessons.found.items(), 1)], lessons.mistakes),
        _list([_drill_card(name, drill) for name, drill in drills.found.items()], drills.mistakes),
    )


def _list(cards: list[Any], mistakes: list[str]) -> list[Any]:
    return [*(refusal(f"A file was left out. {mistake}") for mistake in mistakes), html.Div(cards, className="cards")]


def _lesson_card(count: int, entry: tuple[str, Lesson]) -> Any:
    name, lesson = entry
    rounds = len(lesson.rounds)
    facts = f"{rounds} round{'s' * (rounds > 1)}, about {max(5, 5 * round(rounds * _MINUTES_A_ROUND / 5))} min"
    return _card("lesson", name, f"{count}. {lesson.title}", lesson.summary, facts)


def _drill_card(name: str, drill: Drill) -> Any:
    hours = drill.scenario.duration_h - drill.start_h
    facts = f"{drill.scenario.plant.label}, {hours:g} h in {max(1, round(hours / drill.speed / 60))} min"
    return _card("drill", name, drill.title, drill.summary, facts)


def _card(kind: str, name: str, title: str, summary: str, facts: str) -> Any:
    done = html.Span("✓ Done", className="done")
    parts = [html.B(title), html.Span(summary), html.Span([facts, done], className="facts")]
    return tagged(html.Button, {f"data-{kind}": name}, parts, className="learn-card")
