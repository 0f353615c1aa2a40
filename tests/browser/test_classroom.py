from playwright.sync_api import expect


def test_students_watch_without_steering_and_take_a_copy(open_room):
    lecturer = open_room()
    secret = lecturer.read("run.id")
    lecturer.page.click("#class")
    link = lecturer.page.get_by_label("Watch link", exact=True).input_value()
    assert lecturer.page.get_by_alt_text("QR code").evaluate("image => image.decode().then(() => image.naturalWidth)")
    lecturer.page.keyboard.press("Escape")

    student = open_room(link)
    lecturer.slide("setpoints.x", 1650)
    student.until("trace('x_setpoint')?.y.at(-1) === 1650")
    expect(student.control("setpoints.x").get_by_role("slider")).to_be_disabled()
    for steering in ("#pause", "#preset"):
        expect(student.page.locator(steering)).to_be_disabled()
    assert secret not in link + student.page.content() + student.read("JSON.stringify([run, sessionStorage])")

    student.page.get_by_role("button", name="Take my own copy").click()
    student.until("run.id && !run.watch")
    student.slide("setpoints.x", 2100)
    student.until("trace('x_setpoint').y.at(-1) === 2100 && trace('x_setpoint').y.includes(1650)")
    assert lecturer.read("run.setup.settings['setpoints.x']") == 1650


def test_tour_keys_and_projector(room):
    room.slide("setpoints.x", 1800)  # with the tour still open
    room.until_set("setpoints.x", 1800)
    for _ in range(5):
        room.page.locator("#tour").get_by_role("button", name="Next").click()
    room.page.locator("#tour").get_by_role("button", name="Done").click()
    room.page.reload()
    room.until("trace('s')")
    expect(room.page.locator("#tour")).to_be_hidden()

    room.page.keyboard.press("Space")
    room.until("!run.state.playing")
    samples = room.read("run.columns.s.length")
    room.page.keyboard.press("s")
    room.until(f"run.columns.s.length === {samples + 1}")
    room.page.keyboard.press("r")
    room.until(f"run.columns.s.length < {samples} && trace('s_earlier')")

    thin = room.read("trace('s').line.width")
    room.page.click("#class")
    room.page.get_by_label("Projector mode").check()
    room.page.locator("dialog").get_by_label("Biomass x").uncheck()
    room.page.keyboard.press("Escape")
    room.until(f"trace('s').line.width > 1.5 * {thin} && !trace('x') && trace('q_r')")
    expect(room.page.locator("#activation-panel")).to_be_hidden()
    assert room.read("document.getElementById('time-plot').layout.font.size") >= 16
