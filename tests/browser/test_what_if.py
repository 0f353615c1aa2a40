import re

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.every_browser


def test_rewind_branch_and_look_ahead(room):
    room.pause()
    room.until("trace('x')?.y.length === run.columns.x.length")
    before = room.read("trace('x').y")
    room.page.fill("#rewind-to", "10")
    room.page.click("#rewind")
    room.until("trace('x_earlier')")
    assert room.read("trace('x').y") == before[:50]
    assert room.read("trace('x_earlier').y") == before[50:]

    room.slide("setpoints.x", 1600)
    room.page.click("#look-ahead")
    room.until("trace('x_ahead')?.y.at(-1) < 1750")
    ahead = room.read("trace('x_ahead').y")
    assert len(ahead) == 240
    assert room.read("run.columns.x.length") == 50

    room.page.click("#play")
    room.until("run.columns.x.length > 70")
    assert room.read("run.columns.x.slice(0, 70)") == before[:50] + ahead[:20]
    expect(room.page.locator("#scores")).to_contain_text(re.compile(r"Since rewind.*Mean error of x.*\([+−]\d"))


def test_faults_alarms_and_flow_units(room):
    room.page.get_by_text("Sensor: Substrate s").click()
    room.type("faults.s_bias", 60)
    room.until("run.columns.s_measured?.at(-1)")
    expect(room.page.locator("#alarm-list")).to_contain_text("ACTIVE")
    expect(room.page.locator("#flags")).to_contain_text("1 fault")
    room.page.click("#acknowledge")
    expect(room.page.locator("#alarm-list")).to_contain_text("acknowledged")
    expect(room.page.locator("#event-list")).to_contain_text("bias → 60 mg/l")

    room.page.select_option("#flow-unit", "l/s")
    room.pause()
    room.page.locator("#time-plot").scroll_into_view_if_needed()
    room.until("trace('s_measured')?.x.at(-1) === run.columns.time_h.at(-1)")
    assert room.read("trace('s_measured').y.at(-1) - trace('s').y.at(-1)") == pytest.approx(60)
    assert room.read("run.columns.q_r.at(-1) / trace('q_r').y.at(-1)") == pytest.approx(3.6)
    room.type("limits.q_r_max", 250)
    room.until_set("limits.q_r_max", 900)
    room.page.click("#step")
    room.until("run.columns.q_r_max.at(-1) === 900")
    room.type("limits.q_r_max", 200)
    expect(room.page.locator("#event-list li").first).to_contain_text("Maximum q_r → 200 l/s (in 2 moves)")


def test_save_reopen_share_and_delete(open_room, tmp_path):
    room, name = open_room(), "<img src=x onerror=alert(1)> storm"
    room.slide("setpoints.x", 1750)
    room.until_set("setpoints.x", 1750)
    room.pause()
    kept = room.read("run.columns.x")
    room.page.click("#save")
    room.page.get_by_label("Name", exact=True).fill(name)
    room.page.keyboard.press("Enter")
    expect(room.page.locator("#banner")).to_contain_text(name)
    room.page.click("#share")
    link = room.page.get_by_label("Link to a copy").input_value()
    room.page.keyboard.press("Escape")

    stranger = open_room(link)
    assert stranger.read("run.id") != room.read("run.id")
    assert stranger.read("run.columns.x")[: len(kept)] == kept
    stranger.open_page("Saved")
    expect(stranger.page.locator("#saved-list")).to_contain_text("Nothing is saved")
    expect(stranger.page.locator("#scenario-note")).to_be_empty()
    stranger.page.close()

    room.choose("scenario", "case-c")
    room.until("run.setup.name === 'case-c'")
    room.open_page("Saved")
    room.page.get_by_role("button", name=f"Open {name}").click()
    room.until_set("setpoints.x", 1750)
    assert room.read("run.columns.x") == kept
    expect(room.page.locator("#time-plot")).to_be_visible()

    room.open_page("Saved")
    room.page.once("dialog", lambda dialog: dialog.accept())
    room.page.get_by_role("button", name=f"Delete {name}").click()
    expect(room.page.locator("#saved-list")).to_contain_text("Nothing is saved")

    for text, note in [('controller = { model = "/etc/hostname" }', "Unknown controller.model"), ("[[", "not valid")]:
        (tmp_path / f"{note}.toml").write_text(text)
        room.upload("scenario-upload", tmp_path / f"{note}.toml")
        expect(room.page.locator("#scenario-note")).to_contain_text(note)
    (tmp_path / "good.toml").write_text("version = 1\r\nsetpoints = { x = 1234 }\r\n", encoding="utf-16")
    room.upload("scenario-upload", tmp_path / "good.toml")
    room.until("trace('x_setpoint')?.y.at(-1) === 1234")
