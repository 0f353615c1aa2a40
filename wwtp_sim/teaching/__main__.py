"""`python -m wwtp_sim.teaching FILE...` plays lessons, drills and assignments, to check them before class."""

import sys
from pathlib import Path

from wwtp_sim.analysis.reports.table import shown
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.teaching import assignment
from wwtp_sim.teaching.drill import Drill, replay, yardsticks
from wwtp_sim.teaching.lesson import Lesson
from wwtp_sim.teaching.library import read_file


def check_lesson(lesson: Lesson) -> bool:
    sound = True
    for count, (round, verdict, _) in enumerate(lesson.play(), 1):
        print(f"Round {count}, {round.title}: {'shown' if verdict.shown else 'NOT SHOWN'}")
        print("  " + ", ".join(f"{name} {value:.4g}" for name, value in verdict.values.items()))
        for unmet in verdict.unmet:
            print(f"  step see, expect {unmet} does not hold")
        sound &= verdict.shown
    return sound


def check_drill(drill: Drill) -> bool:
    for shift in (replay(drill, "The file's solution", drill.solution), *yardsticks(drill)):
        print(f"{shift.label}: {shift.score} points; " + ", ".join(f"{a} {v:.4g}" for a, v in shift.values.items()))
    return True


def check_assignment(given: assignment.Assignment) -> bool:
    given.check_fair()
    for seed, less in ((0, 0), (assignment.SEEDS - 1, given.variation)):
        own = given.for_seed(seed)
        figures, remark = own.mark([stage.scenario for stage in own.stages])
        scored = ", ".join(f"{label} {shown(value)}" for label, value in zip(given.columns, figures, strict=True))
        print(f"Doing nothing, with {less:g} % less inflow: {scored}. {remark}".rstrip())
    return True


def check(path: Path) -> bool:
    data = read_file(path)
    if data.keys() & {"lesson", "drill", "task"}:
        return check_assignment(assignment.read_file(path))
    if "briefing" in data:
        return check_drill(Drill.parse(data, path.name))
    return check_lesson(Lesson.parse(data, path.name))


def main(names: list[str]) -> int:
    try:
        if not names:
            raise InputError("Name a lesson, drill or assignment file: python -m wwtp_sim.teaching FILE.toml")
        sound = [check(Path(name)) for name in names]
    except (InputError, SimulationError) as error:
        print(error, file=sys.stderr)
        return 2
    return 0 if all(sound) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
