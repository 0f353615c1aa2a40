"""A student copies the page's lines, runs them, and watches."""

import os
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.support.assignments import Lecturer
from tests.support.browser import Room
from tests.support.coach import press
from tests.support.server import Server

OCTAVE = shutil.which("octave-cli")
CODE = "open sesame"
# Names with spaces, dots and quotes must reach the run as they are.
OWN_PLANT = {"kind": "flowsheet", "tanks": [{"name": 'Ann\'s "big" tank & más', "volume": 6000, "oxygen": 2}]}


def run_lines(room, language, folder, change=("", ""), **environment):
    """What the page shows, with one change, as a file on the student's machine."""
    if language != "Python" and not OCTAVE:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no octave-cli on the PATH")
    room.page.select_option("#program-language", language)
    lines = room.page.locator("#program-lines")
    expect(lines).to_contain_text("import json" if language == "Python" else "weboptions")
    assert change[0] in lines.text_content()
    name, command = ("mine.py", [sys.executable, "-I"]) if language == "Python" else ("mine.m", [OCTAVE, "--norc"])
    (folder / name).write_text(lines.text_content().replace(*change), encoding="utf-8")
    environment = os.environ | {"no_proxy": "*"} | environment
    return subprocess.run([*command, name], cwd=folder, env=environment, capture_output=True, text=True, timeout=180)


def load(room, scenario):
    epoch = room.read("run.state.epoch")
    path = f"page/runs/{room.read('run.id')}/load"
    room.page.evaluate("([path, body]) => fetch(path, {method: 'POST', body: JSON.stringify(body)})", [path, scenario])
    room.until(f"run.state.epoch !== {epoch!r}", timeout_s=180)


def test_the_run_waits_is_drawn_as_the_program_moves_it_and_starts_again(room, open_room, tmp_path):
    panel, stage = room.page.locator("#program-panel"), room.page.locator("#program-stage")
    expect(panel).to_be_hidden()
    load(room, {"scenario": {"duration_h": 8}, "start_h": 2, "playing": False})
    room.choose("controller.kind", "external")
    expect(stage).to_contain_text("waiting for your program, at day 1, 02:00")
    expect(room.page.locator("#pause")).to_be_disabled()

    refused = run_lines(room, "Python", tmp_path, ('return {"q_r"', 'return {"qr"'))
    assert "At sample 10 (2 h): Unknown actuator 'qr'" in refused.stderr
    expect(room.page.locator("#program-refused")).to_contain_text("Unknown actuator 'qr'")

    ramp = ("    return {", '    return {"q_r": 100 * seen["time_h"]} or {')
    assert run_lines(room, "Python", tmp_path, ramp).stderr == ""
    expect(stage).to_have_text("The run has ended.")
    expect(room.page.locator("#program-refused")).to_be_hidden()
    room.until("trace('q_r').y.at(-1) === 780")
    assert room.read("run.columns.q_r.slice(10)") == pytest.approx([20 * sample for sample in range(10, 40)])

    token = room.page.request.post(f"{room.read('location.origin')}/page/runs/{room.read('run.id')}/watch_link")
    watcher = open_room(f"/?watch={token.json()['token']}")
    expect(watcher.page.locator("#program-stage")).to_have_text("The run has ended.")
    expect(watcher.page.locator("#program-lines")).to_be_hidden()

    room.page.click("#program-again")
    expect(stage).to_contain_text("waiting for your program, at day 1, 00:00")
    room.until("run.state.playing")
    room.choose("controller.kind", "pi")
    expect(panel).to_be_hidden()
    room.until("run.state.clock_h > 1")


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    options = {"WWTP_ACCESS_CODE": CODE, "WWTP_WORKERS": "1"}
    with Server(tmp_path_factory.mktemp("guarded") / "data", **options) as server:
        yield server


@pytest.mark.parametrize("language", ["Python", "MATLAB or Octave"])
def test_the_lines_move_a_plant_of_ones_own_under_an_access_code(browser, guarded, language, tmp_path):
    with browser.new_context() as context:
        context.request.post(guarded.url, form={"code": CODE})
        room = Room(context.new_page(), guarded.url)
        load(room, {"scenario": {"plant": OWN_PLANT, "controller": {"kind": "external"}, "duration_h": 1}})
        expect(room.page.locator("#program-lines")).to_contain_text("big")
        assert CODE not in room.page.content()
        assert run_lines(room, language, tmp_path, WWTP_ACCESS_CODE="wrong").returncode
        changes = ('"was": ', '"was": 1 + 0 * ') if language == "Python" else ("('was') = ", "('was') = 1 + 0 * ")
        done = run_lines(room, language, tmp_path, changes, WWTP_ACCESS_CODE=CODE)
        assert done.returncode == 0, done.stderr
        expect(room.page.locator("#program-stage")).to_have_text("The run has ended.")
        assert room.read("run.columns.was") == [1] * 12
        assert not room.problems


def test_a_student_hands_in_the_run_of_their_program(open_room, server, tmp_path):
    scenario = {"duration_h": 4, "controller": {"kind": "external"}}
    lecturer = Lecturer(server, {"title": "Yours", "task": "Hold x.", "scenario": scenario, "metric": "ise_x"})
    room = open_room(f"/?assignment={lecturer.links['class']}")
    room.page.get_by_label("Your name or student number").fill("Ann")
    room.page.keyboard.press("Enter")
    expect(room.page.locator("#coach-note")).to_contain_text("Your program moves this run")
    assert run_lines(room, "Python", tmp_path, ('"q_r": ', '"q_r": 300 + ')).stderr == ""
    press(room, "Hand in")
    expect(room.page.locator("#receipt")).to_contain_text("ISE of x", timeout=120_000)
    ise = room.read("run.columns.x.reduce((sum, x) => sum + (x - run.columns.x_setpoint[0]) ** 2, 0)")
    assert lecturer.table()[0]["ISE of x [(mg/l)²]"] == pytest.approx(ise)
    assert ise > 1000


def test_octave_needs_no_more_than_the_lines_on_an_open_server(room, tmp_path):
    load(room, {"scenario": {"controller": {"kind": "external"}, "duration_h": 2}})
    law = ("inputs('q_r') = 570", "inputs('q_r') = 570 + 5 * (seen.x_setpoint - seen.x)")
    done = run_lines(room, "MATLAB or Octave", tmp_path, law)
    assert done.returncode == 0, done.stderr
    room.until("run.columns.x.length === 10")
    x, wanted, flows = room.read("[run.columns.x, run.columns.x_setpoint[0], run.columns.q_r]")
    assert flows == pytest.approx([min(max(570 + 5 * (wanted - each), 0), 1600) for each in x])
