"""Assignments on a real server: a lecturer, students, a kill, a backup, and a deletion."""

import csv
import io
import json
import re
import sqlite3
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from openpyxl import load_workbook

from tests.support.assignments import TUNING, Lecturer, Student
from tests.support.server import Server, wait_for
from wwtp_sim import simulate
from wwtp_sim.analysis.exports import FORMATS
from wwtp_sim.storage.backup import back_up, restore
from wwtp_sim.teaching import library, marks
from wwtp_sim.teaching.assignment import read

SCORE = "ISE of x [(mg/l)²]"
# Each figure is found nowhere else.
SECRETS = ("137.0625", "31.8125", "2.40625", "1234.5625")
STORM_EVENT = r'\[[\d.]+, "faults.storm"'  # the key alone is in every plant's description


def secret_drill():
    drill = library.read_file(library.drills().paths["1-storm"])
    drill["scenario"]["influent"] = {"pattern": "shock", "onset_h": 31.8125, "amplitude": 2.40625}
    drill["scenario"]["events"] = [
        {"at_h": 25, "set": "faults.storm", "value": 137.0625},
        {"at_h": 40, "set": "limits.q_r_max", "value": 1234.5625},
    ]
    return {"title": "Night shift", "drill": drill}


def refusal(server, path, body=None, status=400):
    found, content = server.request(path, body)
    assert found == status, content
    return content["error"]


def test_two_students_of_one_name_each_get_their_own_run_and_mark(server):
    lecturer = Lecturer(server)
    first, second = (Student(lecturer, "Ann").begin() for _ in range(2))
    assert "play it to its end" in refusal(server, f"{first.path}/hand_in", {"run": first.run})
    assert [row["State"] for row in lecturer.table()] == ["Working"] * 2
    for student in (first, second):
        student.finish({"controller.horizon": 9}).hand_in()
    rows = lecturer.marked_table()
    assert [(row["Student"], row["State"]) for row in rows] == [("Ann", "Marked"), ("Ann (2)", "Marked")]
    assert rows[0][SCORE] != rows[1][SCORE]
    for student, row in zip((first, second), rows, strict=True):
        live = server.samples(student.run)["columns"]
        ise = sum((x - wanted) ** 2 for x, wanted in zip(live["x"], live["x_setpoint"], strict=True))
        assert row[SCORE] == pytest.approx(ise)
        assert student.receipts()["last"]["figures"] == [row[SCORE]]

    # Another's run is refused, and the refusal costs no mark.
    server.ok(f"{second.path}/hand_in", {"run": first.run})
    assert "changed the seed" in second.receipts()["last"]["remark"]
    after = lecturer.marked_table()
    assert (after[0], after[1][SCORE], after[1]["Hand-ins"]) == (rows[0], rows[1][SCORE], 2)
    assert "A later hand-in was refused" in after[1]["Remark"]
    second.begin().finish({"controller.horizon": 3}).hand_in()
    assert [row[SCORE] in (rows[0][SCORE], rows[1][SCORE]) for row in lecturer.marked_table()] == [True, False]

    # Nothing that a student holds, or that the table shows, opens what is another's.
    ids, for_class = server.ok(lecturer.path)["students"], lecturer.links["class"]
    for token in (for_class, first.token, ids[0]):
        for path, body in (("", None), ("/download/csv", None), ("/delete", {})):
            refusal(server, f"/page/assignments/results/{token}{path}", body, 404)
    for token in (ids[1], "Ann", for_class):
        refusal(server, f"/page/assignments/class/{for_class}/{token}/download", None, 404)
    refusal(server, f"/page/assignments/class/{Lecturer(server).links['class']}/{first.token}", None, 404)
    assert server.ok(f"/page/assignments/class/{for_class}") == {"title": TUNING["title"]}

    own = server.start_run()
    server.ok(f"{lecturer.path}/students/{ids[0]}/runs/0/load", {"run": own})
    assert server.samples(own)["columns"]["x"] == server.samples(first.run)["columns"]["x"]


def test_the_downloads_keep_names_as_text_and_grade_agrees(server):
    water = {"time_h": [0, 10, 20, 30], "q_i": [1300, 1400, None, 1250]}
    lecturer = Lecturer(server, TUNING | {"scenario": TUNING["scenario"] | {"influent_data": water}})
    student = Student(lecturer, name := '=1+1;@x "Zoë" <b>').begin()
    assert "Hand in first" in refusal(server, f"{student.path}/download")
    student.finish().hand_in()
    [row] = lecturer.marked_table()
    [line] = csv.DictReader(io.StringIO(server.ok(f"{lecturer.path}/download/csv").decode("utf-8-sig")))
    assert (line["Student"], float(line[SCORE])) == ("'=1+1;'@x \"Zoë\" <b>", row[SCORE])
    sheet = load_workbook(io.BytesIO(server.ok(f"{lecturer.path}/download/xlsx")))["Marks"]
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["C2"].value) == (name, "s", pytest.approx(row[SCORE]))
    given = read(tomllib.loads(server.ok(f"{lecturer.path}/download/toml").decode()), "assignment.toml")
    graded = marks.grade(given, server.ok(f"{student.path}/download"), "hand-in.toml")
    assert (graded.name, graded.figures, graded.seed) == (name, [row[SCORE]], row["Seed"])


def test_an_assignment_from_a_file_or_from_the_run(server):
    def upload(text):
        return {"file": {"token": server.ok("/page/uploads", text.encode())["token"], "name": "work.toml"}}

    links = server.ok("/page/assignments", upload('version = 1\ntitle = "Mine"\ndrill = "1-storm"'))
    assert server.ok(f"/page/assignments/class/{links['class']}") == {"title": "Mine"}
    named_file = upload(f"version = 1\ntitle = 'Mine'\ndrill = '{library.drills().paths['1-storm']}'")
    assert "Unknown lesson or drill" in refusal(server, "/page/assignments", named_file)
    assert "work.toml is not valid TOML" in refusal(server, "/page/assignments", upload("title: Mine"))

    run = server.start_run("case-c")
    order = {"assignment": {key: TUNING[key] for key in ("title", "task", "controls", "metric")}}
    links = server.ok("/page/assignments", order | {"source": "run", "run": run, "hours": 40})
    made = tomllib.loads(server.ok(f"/page/assignments/results/{links['results']}/download/toml").decode())
    assert simulate(made["scenario"]).table.equals(simulate("case-c").table[:200])


def test_a_lessons_first_predictions_are_counted_and_its_rounds_replayed(server):
    lecturer = Lecturer(server, {"title": "Lesson one", "lesson": "1-the-plant-by-hand"})
    ann, bo = Student(lecturer, "Ann"), Student(lecturer, "Bo")
    right = ann.task["rounds"][0]["answer"]
    for student, choice in ((ann, right), (bo, wrong := right % 2 + 1), (bo, right)):
        server.ok(f"{student.path}/predictions/0", {"choice": choice})
    assert "from 1 to" in refusal(server, f"{ann.path}/predictions/1", {"choice": 9})
    counts = {(row[0], row[2]): row[4] for row in server.ok(lecturer.path)["predictions"] if row[4]}
    assert counts == {(1, right): 1, (1, wrong): 1}

    for index, round in enumerate(ann.task["rounds"][:2]):
        ann.begin(round["stage"]).finish({target["key"]: target["value"] for target in round["targets"][: 1 - index]})
        # What the page claims of its run counts for nothing.
        server.ok(f"{ann.path}/rounds/{index}", {"columns": {"time_h": []}, "earlier": {}, "run": ann.run})
    ann.hand_in()
    row = lecturer.marked_table()[0]
    assert (row["Score (of 100)"], row["Predicted right (of 4)"], row["Remark"]) == (25, 1, "Not shown: round 2, 3, 4.")
    assert load_workbook(io.BytesIO(server.ok(f"{lecturer.path}/download/xlsx"))).sheetnames == ["Marks", "Predictions"]


def test_no_route_tells_what_a_drill_will_bring(server):
    student = Student(lecturer := Lecturer(server, secret_drill()), "Ann").begin()
    run, other = student.run, server.start_run({"title": "A storm", "duration_h": 44}, start_h=44)
    watch = server.ok(f"/page/runs/{run}/watch_link", {})["token"]
    allowed = [
        (student.path, None),
        (f"/api/runs/{run}/events", {"set": "controller.q_r", "value": 500}),
        (f"/page/runs/{run}/step", {}),
        (f"/page/runs/{run}/rewind", {"to_h": 20}),
        (f"/page/runs/{run}/load", {"start_h": 20, "playing": False}),
        (f"/api/runs/{run}/samples?after=0", None),
        (f"/api/runs/{run}/samples?after=0&view=", None),
        (f"/page/watch/{watch}/samples?after=0", None),
        (f"/page/runs/{run}/step_response?output=x", None),
        (f"{student.path}/tally", {"run": run, "after": 0}),
    ]
    refused = [
        (f"/api/runs/{run}/scenario", None),
        (f"/api/runs/{run}/events", {"set": "limits.q_r_min", "value": 1300}),  # it clashes with an event to come
        *((f"/page/runs/{run}/download/{form}", {}) for form in FORMATS),
        *((f"/page/runs/{run}/{name}", {}) for name in ("link", "look_ahead")),
        (f"/page/runs/{run}/save", {"name": "Mine"}),
        (f"/page/copies/run/{run}", {}),
        (f"/page/copies/watch/{watch}", {}),
        *(("/page/assignments", {"assignment": TUNING, "source": source, "run": run}) for source in ("run", "now")),
        *((f"{student.path}/score", {"run": each, "practice": False}) for each in (run, other)),
        *((f"{student.path}/hand_in", {"run": each}) for each in (run, other)),
        ("/page/learn/drills/1-storm/score", {"run": other, "practice": False}),
        (f"{student.path}/download", None),
    ]
    told = json.dumps([server.ok(*each) for each in allowed] + [refusal(server, *each) for each in refused])
    assert not [secret for secret in (*SECRETS, "1234.56", '"influent.pattern": "shock"') if secret in told]
    assert not re.search(STORM_EVENT, told)
    assert "must be a number" in refusal(server, f"/api/runs/{run}/events", {"set": "controller.q_r", "value": -1})

    student.finish({"controller.q_r": 900}).hand_in()
    assert all(secret in server.ok(f"/api/runs/{run}/scenario").decode() for secret in SECRETS)
    assert all(secret in json.dumps(student.poll()["setup"]) for secret in SECRETS)
    assert re.search(STORM_EVENT, json.dumps(student.poll()["setup"]))
    [row] = lecturer.marked_table()
    assert (row["State"], row["Tries"]) == ("Marked", 3)
    job = server.ok(f"{student.path}/score", {"run": run, "practice": False})["job"]
    debrief = wait_for(lambda: server.ok(f"/page/learn/debriefs/{job}")["debrief"])
    assert list(debrief["shifts"][0]["values"].values()) == list(row.values())[3:6]

    student.begin().finish({"influent.s_i": 100}).hand_in()
    assert "influent.s_i may not be changed" in student.receipts()["last"]["remark"]
    assert "faults.storm" not in json.dumps(server.ok("/page/learn/drills/1-storm"))


def test_a_hundred_hand_ins_at_once_are_all_marked(server):
    lecturer = Lecturer(server)
    with ThreadPoolExecutor(20) as threads:
        shared = server.start_run()  # a hundred runs would take the places that other tests need
        students = list(threads.map(lambda n: Student(lecturer, f"Student {n % 50}", shared), range(100)))
    assert len({row["Seed"] for row in lecturer.table()}) == 100
    for student in students:
        start = {"scenario": student.task["stage"]["scenario"], "start_h": 24, "playing": False}
        server.ok(f"/page/runs/{shared}/load", start)
        student.hand_in()
    rows = lecturer.marked_table()
    assert {row["State"] for row in rows} == {"Marked"}
    assert len({row[SCORE] for row in rows}) == 100


def stored_bytes(data_dir):
    return b"".join(path.read_bytes() for path in data_dir.rglob("*") if path.is_file())


@pytest.mark.slow
def test_a_hand_in_outlives_a_kill_and_a_restore_and_a_name_does_not_outlive_its_assignment(tmp_path):
    data_dir, name, options = tmp_path / "data", "Zebedee Quux", {"WWTP_WORKERS": "1"}
    with Server(data_dir, **options) as server:
        lecturer, kept = Lecturer(server), Lecturer(server)
        student, drilling = Student(lecturer, name).begin().finish(), Student(Lecturer(server, secret_drill()), "Di")
        Student(kept, "Bo")
        drilling.begin()
        assert student.hand_in()["last"]["number"] == 1
        server.process.kill()  # sooner than a job's process can start
        logs = server.log()
    back_up(data_dir, tmp_path / "backup.db")
    restore(data_dir := tmp_path / "restored", tmp_path / "backup.db")

    with Server(data_dir, **options) as server:
        lecturer.server = kept.server = drilling.lecturer.server = server
        [row] = lecturer.marked_table()
        assert (row["Student"], row["State"]) == (name, "Marked")
        assert "play it to its end" in refusal(server, f"/api/runs/{drilling.run}/scenario")
        student.hand_in()
        Student(lecturer, name)
        with closing(sqlite3.connect(data_dir / "store/cache.db")) as database:
            rows = database.execute(
                "SELECT key, value FROM Cache WHERE key LIKE ?", (f"name:{lecturer.links['class']}%",)
            )
            ends = [bytes(value)[-24:] for _, value in rows]  # a record is compressed, and the name is at its end
            assert len(ends) == 2
            assert all(end[:12] in stored_bytes(data_dir) or end[12:] in stored_bytes(data_dir) for end in ends)
            server.ok(f"{lecturer.path}/delete", {})
            wait_for(
                lambda: (
                    not any(end[:12] in stored_bytes(data_dir) or end[12:] in stored_bytes(data_dir) for end in ends)
                )
            )
            assert not [key for (key,) in database.execute("SELECT key FROM Cache") if lecturer.links["class"] in key]
        for path in (lecturer.path, student.path, f"{student.path}/receipt"):
            assert "deleted" in refusal(server, path, None, 404)
        assert [row["Student"] for row in kept.table()] == ["Bo"]
        assert b"Quux" not in server.ok(f"/api/runs/{student.run}/scenario") + stored_bytes(data_dir)
    assert not re.search("Quux|Traceback", logs + server.log())
