"""A teacher's files: the manual's examples work, and a mistake is named and harms nothing else."""

import copy
import math
import random
import re
from pathlib import Path

import numpy as np
import pytest

from components.pages.learn.routes import _recorded
from wwtp_sim import InputError
from wwtp_sim.teaching import library
from wwtp_sim.teaching.__main__ import main
from wwtp_sim.teaching.drill import Drill
from wwtp_sim.teaching.lesson import Lesson, Measure
from wwtp_sim.teaching.schema import Stage

MANUAL = (Path(__file__).parents[2] / "docs" / "lesson-format.md").read_text("utf-8")
LESSON, DRILL = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)


def write(folder, name, text):
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(text, "utf-8")
    return str(folder / name)


def test_the_examples_of_the_manual_play(tmp_path, capsys):
    assert main([write(tmp_path, "lesson.toml", LESSON), write(tmp_path, "drill.toml", DRILL)]) == 0
    printed = capsys.readouterr().out
    assert "Round 1, Less recycle: shown" in printed
    assert "Doing nothing" in printed
    assert main([write(tmp_path, "wrong.toml", LESSON.replace('below = "x_before"', 'above = "x_before"'))]) == 1
    assert "expect 1 does not hold" in capsys.readouterr().out
    assert main([str(tmp_path / "absent.toml")]) == 2


def test_a_dropped_file_appears_and_is_read_again_when_it_changes(tmp_path):
    write(tmp_path / "lessons", "9-mine.toml", "version = ")
    assert library.lessons(tmp_path).mistakes[0].startswith("9-mine.toml is not valid TOML")
    write(tmp_path / "lessons", "9-mine.toml", LESSON)
    write(tmp_path / "lessons", "2-pi-control.toml", LESSON)
    lessons = library.lessons(tmp_path)
    assert (len(lessons.found), list(lessons.found)[8], lessons.mistakes) == (10, "9-mine", [])
    assert lessons.found["2-pi-control"].title == "My lesson"


@pytest.mark.parametrize(
    ("folder", "old", "new", "message"),
    [
        ("lessons", "version = 1", "version = 2", "key version: The file must start"),
        ("lessons", "hours =", "huors =", "round 1, step see: Unknown key 'huors'; did you mean 'hours'?"),
        ("lessons", "hours = 24", "hours = 599", "round 1, step see, key hours: A run may last 600 h"),
        ("lessons", "answer = 1", "answer = 3", "round 1, step predict, key answer: It must be a number from 1 to 2"),
        ("lessons", '" = 300', '" = -5', "round 1, step try, key set: In the event at 6 h: controller.q_r must be"),
        ("lessons", '{ "controller.q_r"', '{ "influent.q_i"', "step try, key set: influent.q_i must be among"),
        ("lessons", 'x_after = { of = "x"', 'x_after = { of = "y"', "measure, x_after, key of: Unknown signal 'y'"),
        ("lessons", 'value = "x_after"', 'value = "__import__"', "step see, expect 1, key value: Unknown measure"),
        ("lessons", "{{x_after}}", "{{x_later}}", "round 1, step explain, key text: Unknown measure"),
        ("lessons", "(#biomass)", "(#biomas)", "step predict, key text: Unknown glossary term 'biomas'"),
        ("lessons", 'setup = "rest"', 'setup = "rests"', "round 1, key setup: Unknown setup 'rests'"),
        ("lessons", '"manual"', '"manuel"', "setups, rest, key scenario: Unknown controller.kind"),
        ("lessons", 'text = "Watch the second plot."', "", "round 1, step see, key text: It is missing."),
        ("lessons", "answer = 1", "answer = 1.5", "step predict, key answer: It must be a whole number, not 1.5."),
        ("lessons", "hours = 24", 'hours = "24"', "key hours: It must be a number, not the text '24'."),
        ("lessons", '"It rises"]', "2]", "step predict, key choices: Each item must be text in quotes, not 2."),
        ("lessons", "expect = [{", "expect = [3, {", "round 1, step see, expect 1: This must be a table"),
        ("lessons", 'below = "x_before", ', "", "step see, expect 1, key above: Give above, below or both."),
        ("lessons", "to_h = 0 }", "to_h = -1 }", "measure, x_before, key to_h: It must lie at least a sample after"),
        ("lessons", "measure.x_after", "measure.X", "round 1, step see, measure, key X: A measure needs a name"),
        ("lessons", 'setup = "rest"', "", "round 1, key setup: It is missing."),
        ("lessons", '["controller.q_r"]', "[]", "setups, rest, key controls: It must be a list of at least one item"),
        ("drills", "at_h = 13,", "at = 13,", "mine.toml, key solution: Unknown key in an event: 'at'"),
        ("drills", '["controller.q_r"]', '["faults.toxic"]', "key controls: A trainee sets controller"),
        ("drills", '["controller.q_r"]', '["limits.s_permit"]', "but not limits.s_permit"),
        ("drills", "start_h = 6", "start_h = 30", "key start_h: The shift must start before"),
        ("drills", "cost = 10 }", 'cost = "x" }', "score, permit, key cost: It must be a number"),
        ("drills", '"pi"', '"pid"', "automatic 1, key set: In the event at 6 h: Unknown controller.kind"),
        ("drills", "at_h = 13,", "at_h = 2,", "key solution: A trainee could not set controller.q_r at 2 h."),
    ],
)
def test_a_mistake_is_reported_by_file_step_and_key(tmp_path, folder, old, new, message):
    text, read = (LESSON, library.lessons) if folder == "lessons" else (DRILL, library.drills)
    assert old in text
    write(tmp_path / folder, "mine.toml", text.replace(old, new, 1))
    found = read(tmp_path)
    [mistake] = found.mistakes
    assert mistake.startswith("mine.toml, ")
    assert message in mistake
    assert found.found.keys() == read().found.keys()


@pytest.mark.parametrize(
    ("take", "expected"),
    {
        "last": 3, "mean": 0.5, "min": -2, "max": 3, "span": 5, "distance": 1.5,
        "travel": 8, "largest_move": 3, "hours_above": 0.4, "hours_below": 0.2,
    }.items(),
)  # fmt: skip
def test_measures_by_hand(take, expected):
    columns = {"time_h": 0.2 * np.arange(6), "s": np.array([99.0, 11, 8, 10, 13, 99]), "x": np.full(6, 12.0)}
    stage = Stage(scenario="manresa", start_h=0.4, controls=["setpoints.x"])
    measure = Measure(of="s", plus=2, minus="x", take=take, from_h=-0.2, to_h=0.6)
    assert measure.value(columns, stage) == pytest.approx(expected)
    assert math.isnan(measure.value({name: values[2:] for name, values in columns.items()}, stage))


def test_what_a_page_did_not_record_measures_nothing():
    columns, earlier = _recorded({"time_h": [0, 0.2], "x": [None, 5]}, {"lost": None, "kept": 2})
    np.testing.assert_array_equal(columns["x"], [math.nan, 5])
    assert earlier == {"kept": 2}
    for sent in (([], {}), ({"x": [1]}, {}), ({"time_h": [0], "x": []}, {}), ({"time_h": [0]}, {"a": "1"})):
        with pytest.raises(InputError, match="columns must"):
            _recorded(*sent)


ODD = [
    True, -1, 0, 1, 2.5, 10**400, 1e-320, math.nan, math.inf, "", "x", "manual", "controller.kind", "{{a}}", "](#)",
    "x" * 20_000, [], [[]], [{}], ["x", 1], {}, {"a": {"b": {}}}, {"controller": {"kind": "pi"}}, {"kind": "pi"},
]  # fmt: skip


def slots(data):
    for key in list(data) if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from slots(data[key])


@pytest.mark.parametrize(("parse", "collection"), [(Lesson.parse, library.lessons), (Drill.parse, library.drills)])
def test_damaged_files_are_only_ever_refused(parse, collection):
    draw, refusals = random.Random(6), []
    files = [library.read_file(path) for path in collection().paths.values()]
    for _ in range(700):
        data = copy.deepcopy(draw.choice(files))
        places = list(slots(data))
        (holder, key), (other, other_key) = draw.choice(places), draw.choice(places)
        damage = draw.random()
        if damage < 0.2:
            del holder[key]
        else:
            holder[key] = copy.deepcopy(other[other_key] if damage < 0.45 else draw.choice(ODD))
        try:
            parsed = parse(data, "f.toml")
        except InputError as error:
            refusals.append(str(error))
        else:
            assert all(round.targets() for round in getattr(parsed, "rounds", ()))
    assert len(refusals) > 400
    assert all(refusal.startswith("f.toml") and len(refusal) < 1200 for refusal in refusals)
