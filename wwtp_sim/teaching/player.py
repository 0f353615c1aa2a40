"""A lesson played without a browser, under the same conditions as in the control room."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from wwtp_sim.simulation.batch import Result, simulate
from wwtp_sim.teaching.lesson import Lesson, Round, Verdict

Student = Callable[[Round], Mapping[str, Any]]  # what is set in a round


def play_round(round: Round, settings: Mapping[str, Any], earlier: Mapping[str, float]) -> tuple[Verdict, Result]:
    result = simulate(round.stage.with_changes(settings))
    return round.judge(result.columns, earlier), result


def play(lesson: Lesson, student: Student = lambda round: round.settings) -> Iterator[tuple[Round, Verdict, Result]]:
    values: dict[str, float] = {}
    for round in lesson.rounds:
        verdict, result = play_round(round, student(round), values)
        values |= verdict.values
        yield round, verdict, result
