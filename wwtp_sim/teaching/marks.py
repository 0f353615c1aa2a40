"""A student's hand-in, as a file too, and the tables of a class's marks."""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import tomli_w
from pydantic import Field

from wwtp_sim.analysis.reports.sheets import csv_file, xlsx_file
from wwtp_sim.analysis.reports.table import Table
from wwtp_sim.core.errors import InputError, SimulationError, is_text, quoted
from wwtp_sim.files.text import read_bytes
from wwtp_sim.files.toml import parse_toml
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.scenario.typed import read_scenario_file
from wwtp_sim.teaching import schema
from wwtp_sim.teaching.assignment import MOST_BYTES, Assignment, Mark
from wwtp_sim.teaching.schema import Items, Text, between, read_by

LONGEST_NAME = 100
MOST_STUDENTS = 2000
MARKED, REFUSED = "Marked", "Refused"
Run = dict[str, Any]  # a scenario, laid out as in its file; empty for a round that was not run


def student_name(given: object) -> str:
    """The refusal does not repeat it."""
    name = " ".join(str(given).split()) if is_text(given, LONGEST_NAME) else ""
    kinds = {unicodedata.category(sign) for sign in name}
    if not any(kind[0] in "LNS" for kind in kinds) or "Cc" in kinds:
        raise InputError(f"Give a name or a number, of 1 to {LONGEST_NAME} characters on one line.")
    return name


class HandIn(schema.Document):
    """The file."""

    assignment: Text  # its title
    student: Annotated[str, read_by(student_name)]
    namesake: Annotated[schema.Whole, between(1, MOST_STUDENTS)] = 1  # 2 for the second student of this name
    predictions: list[schema.Whole] = Field(default=[], max_length=schema.MOST_ITEMS)  # by round; 0 is none
    runs: Items[Run]


@dataclass(frozen=True)
class Row:
    """A student in the table."""

    name: str
    namesake: int = 1
    seed: int | None = None
    state: str = REFUSED
    figures: Sequence[float | None] = ()
    remark: str = ""
    predictions: Sequence[int] = ()
    more: Sequence[Any] = ()  # what only a server, or only a folder of files, can tell


def mark_runs(assignment: Assignment, runs: Sequence[Run]) -> Mark:
    """`assignment` is the student's own. A refusal is a mark without figures, whose remark names the cause."""
    try:
        if len(runs) != len(assignment.stages):
            raise InputError(f"The assignment takes {len(assignment.stages)} runs, and this has {len(runs)}.")
        return assignment.mark([Scenario.from_dict(run) if run else None for run in runs])
    except (InputError, SimulationError) as error:
        return Mark([], str(error))


def grade_file(assignment: Assignment, path: Path) -> Row:
    """Whatever is wrong with the file becomes its row's remark."""
    try:
        return grade(assignment, read_bytes(path, MOST_BYTES), path.name)
    except InputError as error:
        return Row("", remark=str(error), more=[path.name])


def grade(assignment: Assignment, content: bytes, file_name: str) -> Row:
    data = parse_toml(content, file_name)
    if not data.keys() & HandIn.model_fields.keys() - {"version"}:
        return _grade_scenario(assignment, read_scenario_file(content, file_name), file_name)
    work = HandIn.parse(data, file_name)
    seed, predictions = assignment.seed_of(work.student, work.namesake), work.predictions
    if work.assignment != assignment.title:
        mark, predictions = Mark([], f"It was made for another assignment, {quoted(work.assignment)}."), []
    else:
        mark = mark_runs(assignment.for_seed(seed), work.runs)
    state = MARKED if mark.figures else REFUSED
    return Row(work.student, work.namesake, seed, state, *mark, predictions, [file_name])


def _grade_scenario(assignment: Assignment, run: Scenario, file_name: str) -> Row:
    """A bare scenario has no name in it, so its seed has to be taken on trust."""
    seed = run.config.seed
    own = assignment if seed == assignment.stages[0].scenario.config.seed else assignment.for_seed(seed)
    figures, remark = mark_runs(own, [run.to_dict()])
    remark = f"{remark} The file has no name in it, so its seed was not checked.".lstrip() if figures else remark
    return Row(Path(file_name).stem, 1, seed, MARKED if figures else REFUSED, figures, remark, more=[file_name])


def marks_table(assignment: Assignment, rows: Sequence[Row], more: Sequence[str]) -> Table:
    """`more` are the headings of each row's `more`."""
    columns, questions = assignment.columns, assignment.questions
    asked = [f"Predicted right (of {len(questions)})", *(f"Prediction {n + 1}" for n in questions)] * bool(questions)

    def cells(row: Row) -> list[Any]:
        chosen = {n: _choice(assignment, row, n) for n in questions}
        right = sum(chosen[n] == question.answer for n, question in questions.items())
        predicted = [right, *chosen.values()] if any(chosen.values()) else [None] * len(asked)
        name = row.name if row.namesake == 1 else f"{row.name} ({row.namesake})"
        return [name, row.state, *(row.figures or [None] * len(columns)), *predicted, *row.more, row.seed, row.remark]

    return Table("Marks", ["Student", "State", *columns, *asked, *more, "Seed", "Remark"], [*map(cells, rows)])


def predictions_table(assignment: Assignment, rows: Sequence[Row]) -> Table:
    counts = [
        (n + 1, text, choice, choice == question.answer, sum(_choice(assignment, row, n) == choice for row in rows))
        for n, question in assignment.questions.items()
        for choice, text in enumerate(question.choices, 1)
    ]
    return Table("Predictions", ["Round", "Prediction", "Choice", "Right", "Students"], counts)


def _choice(assignment: Assignment, row: Row, round: int) -> int | None:
    choice = row.predictions[round] if round < len(row.predictions) else 0
    return choice if 1 <= choice <= len(assignment.questions[round].choices) else None


def marks_file(assignment: Assignment, rows: Sequence[Row], more: Sequence[str], form: str) -> bytes:
    """`form` is csv or xlsx. A workbook has the counted predictions as a second sheet."""
    marks = marks_table(assignment, rows, more)
    if form == "csv":
        return csv_file(marks)
    return xlsx_file([marks, predictions_table(assignment, rows)] if assignment.questions else [marks])


def hand_in_file(title: str, row: Row, runs: Sequence[Run]) -> bytes:
    who = {"version": schema.VERSION, "assignment": title, "student": row.name, "namesake": row.namesake}
    return toml_file(who | {"predictions": row.predictions, "runs": runs})


def toml_file(stored: dict[str, Any]) -> bytes:
    return tomli_w.dumps(_with_gaps(stored)).encode()


def _with_gaps(stored: Any) -> Any:
    """JSON has made null of an influent's NaN."""
    if isinstance(stored, dict):
        return {key: _with_gaps(value) for key, value in stored.items()}
    if isinstance(stored, list):
        return [_with_gaps(value) for value in stored]
    return math.nan if stored is None else stored
