"""One lesson and one drill, played to the end by a student who strays on the way."""

import re

from playwright.sync_api import expect

from tests.support.coach import (
    assert_accessible,
    button,
    finish_round,
    hurry,
    predict,
    press,
    shown_controls,
    until_step,
)


def test_a_lesson_to_its_end(open_room, server):
    (server.data_dir / "lessons").mkdir(exist_ok=True)
    broken = server.data_dir / "lessons" / "broken.toml"
    broken.write_text('version = 1\ntitle = "<b>Mine</b>"\nrounds = [{ tilte = "x" }]')
    room = open_room(size=(1366, 768))
    page, text, note = room.page, room.page.locator("#coach-text"), room.page.locator("#coach-note")
    room.open_page("Learn")
    expect(page.locator("#lesson-list")).to_contain_text("broken.toml, round 1: Unknown key 'tilte'")
    broken.unlink()
    expect(page.locator("[data-lesson]")).to_have_count(9)
    page.click('[data-lesson="1-the-plant-by-hand"]')

    expect(text.locator("mjx-container[display] svg")).to_be_visible()
    text.get_by_role("link", name="settler").click()
    expect(page.locator("#coach-term")).to_contain_text("The sludge sinks")
    press(room, "Next")
    expect(button(room, "Next")).to_be_disabled()
    predict(room, 1)
    expect(room.control("controller.q_r")).to_be_visible()
    assert shown_controls(room) == ["controller.q_r", "influent.s_i"]
    for part in ("#coach-buttons", '[data-setting="controller.q_r"]', "#time-plot"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
    assert_accessible(room)

    # Playing on without the change completes nothing, and the experiment then still starts where it should.
    page.click("#play")
    hurry(room)
    room.until("!run.state.playing && run.state.clock_h > 53")
    expect(button(room, "Run it")).to_be_disabled()
    room.type("controller.q_r", 205)
    press(room, "Run it")
    finish_round(room)
    assert room.read("run.setup.events") == [[6, "controller.q_r", 205]]
    expect(text).to_contain_text(f"from 2000 to {room.read('run.columns.x.at(-1)'):.0f} mg/l")
    expect(page.locator(".verdict")).to_contain_text("A surprise")
    press(room, "Next")

    # The change is undone half-way, so the run does not show the thing.
    predict(room, 1)
    room.type("controller.q_r", 1000)
    press(room, "Run it")
    room.until("run.state.clock_h > 6")
    room.pause()
    room.type("controller.q_r", 300)
    hurry(room)
    press(room, "Go on")
    expect(note).to_contain_text("does not show it")
    press(room, "Do it for me")
    room.until("run.setup.events.length === 1")
    finish_round(room)
    expect(page.locator(".verdict")).to_contain_text("As you predicted")
    biomass = f"{room.read('run.columns.x.at(-1)'):.0f}"
    press(room, "Next")

    # A reload resumes, with the numbers of the rounds before. A reset leads back to the try.
    until_step(room, "predict")
    page.reload()
    expect(text).to_contain_text(f"left {biomass} mg/l")
    predict(room, 2)
    press(room, "Do it for me")
    until_step(room, "see")
    room.pause()
    page.click("#reset")
    expect(note).to_contain_text("it is set up again")
    press(room, "Do it for me")
    finish_round(room)
    press(room, "Next")

    # On a phone, and with the control room's own play button.
    page.set_viewport_size({"width": 390, "height": 800})
    predict(room, 2)
    expect(room.control("influent.s_i")).to_be_in_viewport(ratio=0.99)
    assert room.read("document.documentElement.scrollWidth") == 390
    press(room, "Hint")
    expect(page.locator("#coach-work")).to_contain_text("under Influent")
    room.type("influent.s_i", 550)
    expect(note).to_have_text("Ready.")
    page.click("#play")
    finish_round(room)
    press(room, "Next")
    expect(text).to_contain_text(f"left {biomass} mg/l")
    press(room, "More lessons")
    expect(page.locator(".learn-card .done:visible")).to_have_count(1)
    room.open_page("Control room")
    expect(room.control("limits.q_r_max")).to_be_visible()
    expect(page.locator("#coach")).to_be_hidden()


def test_a_drill_to_its_end(open_room, server):
    room = open_room("/?drill=1-storm", size=(1366, 768), dark=True)
    page = room.page
    scores = page.locator("#coach-lead table tr").nth(1).locator("td")
    expect(button(room, "Start the shift")).to_be_enabled()
    expect(room.control("controller.q_r")).to_be_visible()
    assert shown_controls(room) == ["controller.q_r"]
    for secret in ("#faults", "#event-list", "#look-ahead", "#rewind", "#downloads"):
        expect(page.locator(secret)).to_be_hidden()
    run = room.read("run.id")
    early = page.request.post(f"{server.url}/page/learn/drills/1-storm/score", data={"run": run, "practice": False})
    assert (early.status, "play it to its end" in early.json()["error"]) == (400, True)

    # Thinning the sewage helps the live run, and earns nothing.
    assert page.request.post(f"{server.url}/api/runs/{run}/events", data={"set": "influent.s_i", "value": 100}).ok
    hurry(room)
    press(room, "Start the shift")
    expect(scores).to_have_count(3)
    assert room.read("Math.max(...run.columns.s)") < 75
    own, nothing, automatic = map(int, scores.all_inner_texts())
    assert own == nothing <= 35
    assert automatic >= 95
    expect(page.locator("#coach-lead")).to_contain_text("1 of your changes lay outside")
    assert not room.read("document.body.classList.contains('drilling')")
    room.until("trace('events')?.x.includes(25)")
    assert_accessible(room)

    # An honest shift with no action, then back to before the trouble to do better.
    press(room, "New shift")
    expect(button(room, "Start the shift")).to_be_enabled()
    hurry(room)
    press(room, "Start the shift")
    expect(scores).to_have_count(3)
    broke = room.read("run.columns.time_h.find((time, row) => time >= 20 && run.columns.s[row] > 75)")
    expect(page.locator("#moments li").nth(1)).to_contain_text(f"{broke:g} hThe effluent went out of permit")
    press(room, f"Rewind to {broke - 3:g} h")
    until_step(room, "shift")
    page.reload()
    expect(button(room, "Go on")).to_be_enabled()
    energy = room.read(
        "run.columns.power.reduce((sum, kw, row) => sum + 0.2 * kw * (run.columns.time_h[row] >= 20), 0)"
    )
    expect(page.locator("#allowances tr").nth(2).locator("td").first).to_have_text(f"{energy:.3g}")
    room.until("trace('s')?.x.at(-1) > 25")
    assert not room.read("trace('events')?.x.length")  # the storm is not given away, even once it has begun
    room.type("controller.q_r", 1000)
    room.until_set("controller.q_r", 1000)
    press(room, "Go on")
    expect(page.locator("#coach-title")).to_have_text(re.compile(r"Debrief: (9\d|100) of 100"))
    with page.expect_download() as downloading:
        press(room, "Download report")
    report = downloading.value.path().read_text("utf-8")
    assert all(words in report for words in ("Debrief: A storm", "This was practice", "Recycle q_r", "<svg"))
