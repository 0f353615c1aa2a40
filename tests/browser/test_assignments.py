"""A lecturer and two students, from making an assignment to deleting it."""

import csv
import re

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from tests.support.coach import assert_accessible, button, finish_round, hurry, predict, press, shown_controls
from wwtp_sim.teaching import marks
from wwtp_sim.teaching.assignment import read_file

MARKUP = "=1+1 <img src=x onerror=alert(1)>"


def click(room, name):
    room.page.get_by_role("button", name=name, exact=True).click()


def new_assignment(lecturer, title, what):
    lecturer.open_page("Learn")
    click(lecturer, "New assignment")
    lecturer.page.get_by_label("Title").fill(title)
    lecturer.page.get_by_label("What to do").select_option(label=what)


def class_link(lecturer):
    return lecturer.page.get_by_label("Link for the class").input_value()


def join(open_room, link, name, **options):
    student = open_room(link, **options)
    student.page.get_by_label("Your name or student number").fill(name)
    click(student, "Start")
    expect(student.page.locator("#receipt")).to_contain_text(f"{name}: not handed in yet")
    assert "assignment" not in student.page.url
    return student


def hand_in(student, outcome="Score|ISE"):
    press(student, "Hand in")
    expect(student.page.locator("#receipt")).to_contain_text(re.compile(outcome), timeout=120_000)


def cells(lecturer, row):
    return lecturer.page.locator("#marks tbody tr").nth(row).locator("td")


def downloaded(room, name, path):
    with room.page.expect_download() as downloading:
        click(room, name)
    downloading.value.save_as(path)
    return path


def test_a_scenario_from_the_form_to_its_deletion(open_room, tmp_path):
    lecturer = open_room(size=(1366, 768), opening="case-c")
    page = lecturer.page
    new_assignment(lecturer, "Tune <b>H</b>", "The control room's run from its start, with its events")
    page.get_by_label("The task, in your words").fill("Hold the *biomass* on its set-point with $H$.")
    page.get_by_label("Length (h)").fill("40")
    click(lecturer, "Make the assignment")
    expect(page.locator("#assign")).to_contain_text("Tick at least one setting")
    page.locator("#assign").get_by_role("checkbox", name="Horizon H").check()
    page.locator("#assign").get_by_role("checkbox", name="PI", exact=True).check()
    assert_accessible(lecturer)
    click(lecturer, "Make the assignment")
    expect(page.locator("#results h3")).to_have_text("Tune <b>H</b>")
    expect(page.locator("#marks-summary")).to_contain_text("Nobody has started")

    ann = join(open_room, class_link(lecturer), "Ann", size=(1366, 768))
    bo = join(open_room, class_link(lecturer), MARKUP, size=(390, 800), dark=True)
    expect(cells(lecturer, 1).nth(0)).to_have_text(MARKUP)
    expect(cells(lecturer, 0).nth(1)).to_have_text("Working")
    expect(button(ann, "Run")).to_be_enabled()
    assert shown_controls(ann) == ["controller.kind", "controller.horizon"]
    offered = "all => all.filter(o => getComputedStyle(o).display !== 'none').map(o => o.value)"
    assert ann.control("controller.kind").locator("option").evaluate_all(offered) == ["fmbpc", "pi"]
    ann.type("controller.horizon", 20)
    ann.until_set("controller.horizon", 20)
    press(ann, "Run to the end", "Back to the start")
    expect(button(ann, "Run")).to_be_enabled()
    assert ann.read("run.setup.settings['controller.horizon']") == 20
    press(ann, "Run to the end")
    hand_in(ann)
    assert_accessible(ann)
    ise = ann.read("run.columns.x.reduce((sum, x, row) => sum + (x - run.columns.x_setpoint[row]) ** 2, 0)")

    expect(button(bo, "Run")).to_be_enabled()
    thinner = {"set": "influent.s_i", "value": 100}
    assert bo.page.request.post(f"{bo.page.url}api/runs/{bo.read('run.id')}/events", data=thinner).ok
    press(bo, "Run to the end")
    hand_in(bo, "refused.*influent.s_i may not be changed")
    assert bo.read("document.documentElement.scrollWidth") == 390
    expect(cells(lecturer, 1).nth(1)).to_have_text("Refused")
    press(bo, "Back to the start")
    expect(button(bo, "Run")).to_be_enabled()
    press(bo, "Run to the end", "Hand in again")
    expect(cells(lecturer, 1).nth(1)).to_have_text("Marked", timeout=120_000)
    assert_accessible(lecturer)

    # The files, and the same marks from them.
    with downloaded(lecturer, "CSV", tmp_path / "marks.csv").open(encoding="utf-8-sig") as file:
        _, first, second = csv.reader(file)
    assert (first[0], float(first[2]), second[0]) == ("Ann", pytest.approx(ise), f"'{MARKUP}")
    assert load_workbook(downloaded(lecturer, "XLSX", tmp_path / "marks.xlsx")).active["A3"].value == MARKUP
    given = read_file(downloaded(lecturer, "Assignment file", tmp_path / "work.toml"))
    row = marks.grade_file(given, downloaded(ann, "Download my hand-in", tmp_path / "ann.toml"))
    assert (row.name, row.figures) == ("Ann", [float(first[2])])

    # Her own link brings Ann back on another computer. The class's link, even in her browser, leads to nothing of hers.
    press(ann, "Leave")
    own_link = ann.page.get_by_label("Your own link").last.input_value()
    click(ann, "Leave the assignment")
    ann.page.goto(class_link(lecturer))
    expect(ann.page.get_by_label("Your name or student number")).to_be_empty()
    ann.page.goto(own_link)
    expect(ann.page.locator("#receipt")).to_contain_text("Ann: ✓ handed in")

    private = page.get_by_label("Private link to the results").input_value()
    click(lecturer, "Open the run of Ann")
    lecturer.until("run.setup.title === 'Tune <b>H</b>' && run.setup.settings['controller.horizon'] === 20")
    expect(page.locator("#time-plot")).to_be_visible()
    page.goto(private)
    expect(cells(lecturer, 0).nth(0)).to_have_text("Ann")
    assert "results" not in page.url
    for room in (lecturer, bo):
        room.expected.append("404")
    click(lecturer, "Delete…")
    click(lecturer, "Delete the assignment")
    expect(page.locator("#assignments").get_by_role("button")).to_have_text(["New assignment"])
    bo.page.reload()
    expect(bo.page.locator("#banner")).to_contain_text("the assignment deleted")


def test_a_drill_from_a_file_keeps_its_storm_from_the_browser(open_room, tmp_path):
    lecturer = open_room()
    lecturer.open_page("Learn")
    click(lecturer, "New assignment")
    (path := tmp_path / "shift.toml").write_text('version = 1\ntitle = "Night shift"\ndrill = "1-storm"')
    lecturer.page.set_input_files("#assign [type=file]", path)
    ann, bo = (join(open_room, class_link(lecturer), "Sam", size=(1366, 768)) for _ in range(2))
    answers, address = [], ann.page.url
    ann.page.goto("about:blank")  # an answer to the page before could no longer be read
    ann.page.on(
        "response", lambda answer: re.search("/(page|api)/|_dash-update", answer.url) and answers.append(answer)
    )
    ann.page.goto(address)
    expect(button(ann, "Start the shift")).to_be_enabled()
    assert shown_controls(ann) == ["controller.q_r"]
    for title in ("Model", "Study", "My plant", "Saved"):
        ann.open_page(title)
    ann.open_page("Compare")
    expect(ann.page.locator("#page-compare")).to_contain_text("keeps its scenario to itself")
    ann.open_page("Control room")
    told = "".join(answer.text() for answer in list(answers))
    assert ("Heavy rain is forecast" in told, '"faults.storm":0' in told) == (True, True)
    assert not re.search(r'faults\.storm"\W+(value\W+)?250', told)

    ann.type("controller.q_r", 800)
    ann.until_set("controller.q_r", 800)
    for row, student in enumerate((ann, bo)):
        expect(button(student, "Start the shift")).to_be_enabled()
        hurry(student)
        press(student, "Start the shift")
        hand_in(student)
        points = re.search(r"\d+", student.page.locator("#coach-title").inner_text())[0]
        expect(student.page.locator("#receipt")).to_contain_text(f"Score (of 100): {points}.")
        expect(cells(lecturer, row).nth(2)).to_have_text(points)
    expect(cells(lecturer, 1).nth(0)).to_have_text("Sam (2)")
    assert ann.read("run.columns.q_i[0]") != bo.read("run.columns.q_i[0]")

    # To leave in mid-shift is no way to look inside it.
    press(bo, "New shift")
    bo.until("run.setup.secret")
    press(bo, "Leave")
    click(bo, "Leave the assignment")
    bo.until("!run.setup.secret && run.setup.name")


def test_a_lessons_predictions_are_counted_as_they_are_made(open_room):
    lecturer = open_room(size=(1366, 768), dark=True)
    new_assignment(lecturer, "Week 1", "The plant by hand")
    click(lecturer, "Make the assignment")
    ann, bo = (join(open_room, class_link(lecturer), name) for name in ("Ann", "1234"))
    for student, choice in ((ann, 0), (bo, 1)):
        press(student, "Next")
        predict(student, choice)
    counts = lecturer.page.locator("#predictions ul").first.locator("li > b")
    expect(counts).to_have_text(["1", "1", "0"])
    for round in range(4):
        if round:
            predict(ann, 1)
        press(ann, "Do it for me")
        finish_round(ann)
        press(ann, "Next")
    hand_in(ann, r"Score \(of 100\): 100")
    expect(cells(lecturer, 0).nth(2)).to_have_text("100")
    expect(lecturer.page.locator("#marks-summary")).to_have_text("2 started, and 1 handed in.")
    click(lecturer, "Open the run of Ann, round 2")
    lecturer.until("run.setup.settings['controller.q_r'] === 1000")
