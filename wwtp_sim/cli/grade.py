"""`wwtp-sim grade`."""

from pathlib import Path
from typing import Annotated

import typer

from wwtp_sim.cli.common import check_output, open_output, progress_bar, say


def grade(
    assignment: Annotated[Path, typer.Argument(metavar="ASSIGNMENT", help="The assignment's TOML file.")],
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="The students' hand-in files.")],
    out: Annotated[Path, typer.Option(metavar="MARKS.csv", help="Write a row for each file; .xlsx gives a workbook.")],
) -> None:
    """Mark hand-in files by replaying them. A file that is refused gets its row, with the reason."""
    from wwtp_sim.teaching import marks
    from wwtp_sim.teaching.assignment import read_file

    check_output(out, assignment, *files)
    given, rows = read_file(assignment), []
    with progress_bar("Marking") as progress:
        for path in files:
            rows.append(marks.grade_file(given, path))
            progress(len(rows) / len(files))
    with open_output(out) as file:
        file.write(marks.marks_file(given, rows, ["File"], "xlsx" if out.suffix.lower() == ".xlsx" else "csv"))
    refused = [row for row in rows if not row.figures]
    say(*(f"Refused {row.more[0]}: {row.remark}" for row in refused))
    print(f"{len(rows) - len(refused)} marked and {len(refused)} refused; see {out}.")
    for round, text, _, right, students in marks.predictions_table(given, rows).rows:
        print(f"Round {round}: {students} predicted “{text}”{', which is right' * right}.")
