"""The assignment file, each student's own run, the rules, and `wwtp-sim grade`."""

import copy
import csv
import random
import subprocess
import sys
import tomllib
from dataclasses import replace

import numpy as np
import pytest
import tomli_w
from openpyxl import load_workbook

from tests.support.assignments import TUNING
from tests.support.flowsheets import one_tank
from tests.support.server import ROOT
from wwtp_sim import InputError, simulate
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.fuzzy.model import built_in_model
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.models import with_models
from wwtp_sim.teaching import __main__ as checker
from wwtp_sim.teaching import library, marks
from wwtp_sim.teaching.assignment import SEEDS, read, with_material
from wwtp_sim.teaching.drill import replay

WATER = {"time_h": [0, 10, 20, 30], "q_i": [1300, 1400, float("nan"), 1250]}


def assignment(base=TUNING, **changes):
    return read(with_material({key: v for key, v in (base | changes).items() if v is not None}), "a.toml")


def named(kind, name):
    return assignment({"version": 1, "title": "Work", kind: name})


def event(at_h, key, value):
    return {"at_h": at_h, "set": key, "value": value}


def marked(given, edit=lambda run: None, seed=7):
    own = given.for_seed(seed)
    edit(run := own.stages[0].scenario.to_dict())
    return marks.mark_runs(own, [run])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 2}, "key version"),
        ({"title": "two\nlines"}, "key title: It must be one line"),
        ({"scenario": None}, "one of the keys lesson, drill and scenario"),
        ({"drill": "1-storm"}, "one of the keys lesson, drill and scenario"),
        ({"controls": ["controller.horizont"]}, "did you mean 'controller.horizon'"),
        ({"controls": []}, "key controls: Name at least one"),
        ({"controllers": ["pid"]}, "key controllers: Unknown controller 'pid'"),
        ({"metric": None}, "Give either a metric"),
        ({"score": {"effort": {"allowed": 1, "cost": 1}}}, "Give either a metric"),
        ({"metric": "mean_q_i"}, "key metric: Unknown metric"),
        ({"variation": 0}, "key variation: It must be a number from 0.01 to 20"),
        ({"start_h": 24}, "key start_h: It must lie before the scenario ends"),
        ({"scenario": {"duration_h": 1e5}}, "key scenario: Its duration_h may be"),
        ({"scenario": "../secret.toml"}, "Unknown scenario"),
    ],
)
def test_a_mistake_in_the_file_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        assignment(**changes)


def test_the_manuals_example_rewards_a_good_horizon_alone():
    manual = (ROOT / "docs/assignments.md").read_text(encoding="utf-8")
    given = assignment(tomllib.loads(manual.split("```toml")[1].split("```")[0]))
    short, good, long = (marked(given, changing("controller", "horizon", h)).figures[0] for h in (6, 11, 20))
    assert max(short, long) < 70 < 95 < good


def test_only_a_file_on_the_command_line_may_name_another(tmp_path):
    (tmp_path / "own.toml").write_bytes(library.drills().paths["1-storm"].read_bytes())
    data = {"version": 1, "title": "Work", "drill": "own.toml"}
    assert read(with_material(data, beside=tmp_path), "a").drill.title == "A storm"
    with pytest.raises(InputError, match="Unknown lesson or drill"):
        with_material(data | {"drill": str(tmp_path / "own.toml")}, tmp_path)
    with pytest.raises(InputError, match=r"key drill: In it, key start_h"):
        assignment(data, drill=library.read_file(tmp_path / "own.toml") | {"start_h": 99})


def test_a_seed_follows_from_the_name_however_it_is_spelt():
    given = assignment()
    assert given.seed_of("José  García", 1) == given.seed_of("JOSE\u0301 garcía", 1)
    seeds = [given.seed_of("Ann", 1), given.seed_of("Ann", 2), given.seed_of("Bo", 1)]
    assert len({*seeds, assignment(title="Another").seed_of("Ann", 1)}) == 4


@pytest.mark.parametrize("kind", PLANTS)
def test_each_seed_gives_a_run_of_its_own_on_every_plant(kind):
    plant = plant_of(kind)
    scenario = replace(built_in(plant.home), duration_h=8 * plant.sample_h, score_from_h=0)
    given = assignment(scenario=scenario.to_dict(), controls=["controller.kind"], metric="energy_kwh", variation=2)
    flow, shares = plant.model.loads[0], {SEEDS // 2: 0.99, SEEDS - 1: 0.98}
    runs = [simulate(given.for_seed(seed).scenario).columns for seed in shares]
    for run, (seed, share) in zip(runs, shares.items(), strict=True):
        assert run[flow] == pytest.approx(share * simulate(scenario.with_settings({"seed": seed})).columns[flow])
    assert any(runs[0][name][-1] != runs[1][name][-1] for name in scenario.plant.model.recorded)


def test_a_scripted_change_of_the_inflow_stays_the_students_own():
    scenario = {"duration_h": 3, "influent": {"pattern": "constant"}}
    events = [event(1, "influent.q_i", 2000), event(2, "influent.q_i", "auto")]
    own = assignment(scenario=scenario | {"events": events}, variation=10).for_seed(SEEDS - 1)
    assert simulate(own.scenario).columns["q_i"][::5] == pytest.approx([1170, 1800, 1170])


@pytest.mark.parametrize("name", library.lessons().found)
def test_every_shipped_lesson_can_be_assigned(name):
    own = named("lesson", name).for_seed(SEEDS - 1)
    runs = [round.stage.with_changes(round.try_.settings) for round in own.lesson.rounds]
    assert own.mark(runs) == ([100, len(runs)], "")


def test_a_lesson_that_some_seeds_would_spoil_is_refused():
    lesson = library.read_file(library.lessons().paths["1-the-plant-by-hand"])
    lesson["rounds"][0]["see"]["measure"]["flow"] = {"of": "q_i", "take": "mean"}
    lesson["rounds"][0]["see"]["expect"] = [{"value": "flow", "above": 1200}]
    lesson["rounds"][1:], lesson["takeaway"] = [], "That was it."
    data = {"version": 1, "title": "Work", "lesson": lesson, "variation": 20}
    with pytest.raises(InputError, match="With 20 % less inflow, round 1 does not show"):
        assignment(data).check_fair()
    lesson["rounds"][0]["vary"] = False
    assignment(data).check_fair()


@pytest.mark.parametrize("name", library.drills().found)
def test_no_seed_puts_a_drills_good_score_out_of_reach(name):
    own = named("drill", name).for_seed(SEEDS - 1)
    assert replay(own.drill, "", own.drill.solution).score >= 95
    assert own.mark([own.drill.scenario]).figures[0] <= 40


def test_a_lesson_scores_the_rounds_that_show():
    own = named("lesson", "1-the-plant-by-hand").for_seed(5)
    done = [round.stage.with_changes(round.try_.settings) for round in own.lesson.rounds]
    assert own.mark([done[0], done[1], None, own.stages[3].scenario]) == ([50, 2], "Not shown: round 3, 4.")
    cheat = done[1].with_events([*done[1].events, Event(60, "faults.toxic", 5)])
    with pytest.raises(InputError, match=r"Round 2: The run sets faults\.toxic to 5 at 60 h"):
        own.mark([done[0], cheat, *done[2:]])


def test_the_score_follows_from_the_plant_by_hand():
    def tune(run):
        run["controller"]["horizon"] = 12
        run["events"].append(event(15, "controller.a_r_x", 0.5))

    flow = 1300 * (1 - 0.005 * 8 / 2**32)
    by_hand = copy.deepcopy(TUNING["scenario"]) | {"influent": {"q_i": flow}}
    tune(by_hand)
    columns = simulate(by_hand).columns
    ise, effort = ((columns["x"] - columns["x_setpoint"]) ** 2).sum(), abs(columns["q_r_change"]).sum()
    assert simulate(by_hand).metrics["ise_x"] == pytest.approx(ise)
    assert marked(assignment(), tune).figures == pytest.approx([ise], rel=1e-6)
    scales = {"ise_x": {"allowed": ise / 2, "cost": 40 / ise}, "effort": {"allowed": effort - 10, "cost": 1}}
    assert marked(assignment(metric=None, score=scales), tune).figures == pytest.approx([70, ise, effort], rel=1e-6)


def changing(*path):
    def edit(run):
        for part in path[:-2]:
            run = run[part]
        run[path[-2]] = path[-1]

    return edit


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (changing("seed", 8), "changed the seed from 7 to 8"),
        (changing("duration_h", 12), "changed duration_h from 24.0 to 12.0"),
        (changing("score_from_h", 20), "changed score_from_h"),
        (changing("plant", "volume", 9000), "the start's plant.volume"),
        (changing("limits", "q_r_max", 3000), "the start's limits.q_r_max"),
        (changing("controller", {"kind": "pi"}), "the start's controller.kind from 'fmbpc' to 'pi'"),
        (changing("events", 0, "value", 1000), "the event that sets influent.q_i"),
        (changing("events", 1, "at_h", 23), "moved or changed the event that sets setpoints.x to 2100 at 6 h"),
        (lambda run: run["events"].pop(), "removed, moved or changed the event that sets setpoints.x"),
        (lambda run: run["events"].append(event(6, "setpoints.x", 2000)), "setpoints.x may not be changed"),
        (lambda run: run["events"].append(run["events"][1]), "setpoints.x may not be changed"),
        (lambda run: run["events"].append(event(3, "influent.s_i", 99)), "sets influent.s_i to 99 at 3 h"),
        (changing("influent_data", "q_i", 1, 1399), "the influent's data"),
        (changing("influent_data", "q_i", 2, 1300), "the influent's data"),
        (changing("models", {}), "the model 'mine'"),
        (changing("models", "mine", built_in_model("fm2").to_dict()), "the model 'mine'"),
        (changing("models", "yours", built_in_model("fm2").to_dict()), "the model 'yours'"),
        (lambda run: run.clear() or run.update(built_in("nitrogen").to_dict()), "changed the plant from 'manresa'"),
        (changing("controller", "horizon", -1), "controller.horizon must be"),
    ],
)
def test_a_change_that_was_not_allowed_is_refused_by_name(edit, words):
    carried = {"influent_data": WATER, "models": {"mine": built_in_model("fm1").to_dict()}}
    given = assignment(scenario=TUNING["scenario"] | carried)
    assert marked(given).figures
    figures, remark = marked(given, edit)
    assert (figures, words in remark) == ([], True), remark


def test_no_other_setting_can_be_changed_at_the_start_or_later():
    given, chance = assignment(), random.Random(0)
    numbers = {k: v for k, v in given.scenario.config.flat().items() if isinstance(v, float) and v > 0}
    for key in numbers.keys() - set(given.controls):
        value = numbers[key] * chance.uniform(0.99, 0.999)
        for edit in (changing(*key.split("."), value), lambda r, e=event(9, key, value): r["events"].append(e)):  # noqa: B008
            figures, remark = marked(given, edit)
            assert (figures, key in remark) == ([], True), remark
    assert len(numbers) > 20


def test_what_does_not_act_on_the_run_is_no_offence():
    def edit(run):
        run |= {"title": "Mine", "description": "At last", "endless": True}
        run["events"].append(event(24, "faults.toxic", 50))

    assert marked(assignment(), edit) == marked(assignment())


def test_nothing_may_be_changed_before_the_students_turn():
    given = assignment(start_h=4)
    assert marked(given, lambda run: run["events"].append(event(4, "controller.horizon", 9))).figures
    early = marked(given, lambda run: run["events"].append(event(3.8, "controller.horizon", 9)))
    assert "nothing may be changed before 4 h" in early.remark
    assert "the start's controller.horizon" in marked(given, changing("controller", "horizon", 9)).remark


def test_a_programs_moves_are_marked_from_the_students_turn():
    given = assignment(scenario={"duration_h": 8, "controller": {"kind": "external"}}, controls=None, start_h=4)

    def moving(at_h):
        return lambda run: run.update(moves=[{"at_h": at_h, "inputs": {"q_r": [900]}}])

    by_hand = given.for_seed(7).scenario.with_settings({"controller.kind": "manual"})
    by_hand = by_hand.with_events([*by_hand.events, Event(4, "controller.q_r", 900)])
    assert marked(given, moving(4)).figures == [pytest.approx(simulate(by_hand).metrics["ise_x"])]
    assert "a program's moves before 4 h" in marked(given, moving(3.8)).remark


def test_only_the_listed_controllers_and_a_model_of_ones_own():
    given = assignment(controls=["controller.kind", "controller.kp", "controller.model"], controllers=["pi"])
    assert marked(given, changing("controller", {"kind": "pi", "kp": 2})).figures
    assert "controller.ki" in marked(given, changing("controller", {"kind": "pi", "ki": 0.77})).remark
    by_hand = marked(given, lambda run: run["events"].append(event(2, "controller.kind", "manual")))
    assert by_hand == ([], "The run uses the controller manual, and may use only pi.")

    def bring(run):
        run["models"], run["controller"]["model"] = {"mine": built_in_model("fm2").to_dict()}, "mine"

    assert marked(given, bring).figures == marked(given, changing("controller", "model", "fm2")).figures != []


def test_a_model_that_is_identified_is_no_change_of_the_students():
    scenario = one_tank(14) | {"controller": {"kind": "fmbpc"}, "duration_h": 4}
    given = assignment(scenario=scenario, controls=["controller.nh4_output"], metric="energy_kwh")
    assert given.mark([given.scenario]) == given.mark([with_models(given.scenario)])
    other = given.scenario.with_events([Event(1, "controller.nh4_output", "nh4")])
    assert given.mark([with_models(other)]).figures == [simulate(other).metrics["energy_kwh"]]


def test_a_change_that_is_set_as_a_surprise_cannot_be_made_a_planned_one():
    surprise = event(5, "setpoints.x", 1800) | {"planned": False}
    given = assignment(scenario={"duration_h": 8, "events": [surprise]})
    assert marked(given).figures
    assert "changed the event that sets setpoints.x" in marked(given, changing("events", -1, "planned", True)).remark


def test_the_tanks_keep_their_order():
    scenario = built_in("conventional").with_settings({"duration_h": 1, "score_from_h": 0}).to_dict()
    given = assignment(scenario=scenario, controls=["plant.sludge.return"], metric="energy_kwh")
    assert marked(given, changing("plant", "sludge", "return", 15_000)).figures
    swapped = marked(given, lambda run: run["plant"]["tanks"].insert(1, run["plant"]["tanks"].pop(2)))
    assert "the order of the plant's parts" in swapped.remark


def test_a_plant_that_does_not_last_earns_nothing():
    scenario = {"plant": {"kind": "nitrogen"}, "duration_h": 48, "controller": {"kind": "manual"}}
    starved = {"scenario": scenario | {"influent": {"nh_in": 1, "s_in": 400}}, "controls": ["controller.kla"]}
    figures, remark = marked(assignment(**starved, metric="effort"))
    assert (figures, "left its physical range" in remark) == ([None], True)
    assert marked(assignment(**starved, metric=None, score={"effort": {"allowed": 9, "cost": 1}})).figures == [0, None]


@pytest.mark.parametrize("name", ["", " \t", "a" * 101, "a\0b", "\ud800", "\u200b", 17, None, ["Ann"]])
def test_what_is_no_name_is_refused(name):
    with pytest.raises(InputError, match="Give a name or a number"):
        marks.student_name(name)


def grade(folder, *arguments):
    command = [sys.executable, "-m", "wwtp_sim", "grade", *(str(folder / a) if "." in a else a for a in arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, encoding="utf-8", errors="replace")


def test_grade_gives_every_file_its_row(tmp_path):
    given, formula = assignment(), '=HYPERLINK("x")'
    (tmp_path / "work.toml").write_text(tomli_w.dumps(TUNING))

    def hand_in(name, namesake=1, made_by=None, **changes):
        run = given.for_seed(given.seed_of(made_by or name, namesake)).scenario.with_settings(changes)
        return marks.hand_in_file(given.title, marks.Row(name, namesake), [run.to_dict()]), run

    files = {
        "ann.toml": hand_in("Ann", **{"controller.horizon": 3}),
        "empty.toml": (b"", None),
        "other-ann.toml": hand_in("Ann", 2),
        "copied.toml": hand_in("Bo", made_by="Ann"),
        "binary.toml": (bytes(range(256)), None),
        "formula.toml": hand_in(formula),
        "roomy.toml": hand_in("Cy", **{"plant.volume": 9000}),
        "elsewhere.toml": (hand_in("Di")[0].replace(given.title.encode(), b"Last year", 1), None),
        "s123.toml": (given.scenario.to_toml().encode(), given.scenario),
    }
    for name, (content, _) in files.items():
        (tmp_path / name).write_bytes(content)
    ended = grade(tmp_path, "work.toml", *files, "missing.toml", "--out", "marks.csv")
    assert (ended.returncode, ended.stdout.partition(";")[0]) == (0, "4 marked and 6 refused")
    with (tmp_path / "marks.csv").open(encoding="utf-8-sig") as file:
        rows = {row["File"]: row for row in csv.DictReader(file)}
    assert list(rows) == [*files, "missing.toml"]
    students = {"ann.toml": "Ann", "other-ann.toml": "Ann (2)", "formula.toml": f"'{formula}", "s123.toml": "s123"}
    for name, student in students.items():
        assert (rows[name]["Student"], rows[name]["State"]) == (student, "Marked")
        assert float(rows[name][given.columns[0]]) == pytest.approx(simulate(files[name][1]).metrics["ise_x"])
    reasons = {"empty": "is empty", "copied": "the seed", "binary": "", "roomy": "plant.volume"}
    for name, words in (reasons | {"elsewhere": "another assignment, 'Last year'", "missing": "not exist"}).items():
        row = rows[f"{name}.toml"]
        assert (row["State"], row[given.columns[0]], words in row["Remark"]) == ("Refused", "", True)
        assert f"Refused {name}.toml: " in ended.stderr

    assert grade(tmp_path, "work.toml", "formula.toml", "--out", "marks.xlsx").returncode == 0
    cell = load_workbook(tmp_path / "marks.xlsx")["Marks"]["A2"]
    assert (cell.value, cell.data_type) == (formula, "s")
    for arguments, words in (
        (("ann.toml", "work.toml", "--out", "x.csv"), "ann.toml is no assignment"),
        (("work.toml", "ann.toml", "--out", "ann.toml"), "it is an input"),
    ):
        ended = grade(tmp_path, *arguments)
        assert (ended.returncode, words in ended.stderr) == (2, True)


def test_predictions_are_counted():
    given = named("lesson", "1-the-plant-by-hand")
    answers = [round.predict.answer for round in given.lesson.rounds]
    rows = [
        marks.Row("A", predictions=answers),
        marks.Row("B", predictions=[answers[0] % 2 + 1, 0, 99]),
        marks.Row("C"),
    ]
    table = marks.marks_table(given, rows, [])
    assert [row[table.header.index("Predicted right (of 4)")] for row in table.rows] == [4, 0, None]
    counts = np.array([(row[0], row[3], row[4]) for row in marks.predictions_table(given, rows).rows])
    assert counts[counts[:, 1] == 1, 2].tolist() == [1] * 4
    assert [counts[counts[:, 0] == round, 2].sum() for round in (1, 2, 3, 4)] == [2, 1, 1, 1]


def test_an_assignment_can_be_checked_before_class(tmp_path, capsys):
    (path := tmp_path / "work.toml").write_text('version = 1\ntitle = "Work"\ndrill = "1-storm"')
    assert checker.main([str(path)]) == 0
    assert "Doing nothing, with 0.5 % less inflow: Score (of 100) " in capsys.readouterr().out
