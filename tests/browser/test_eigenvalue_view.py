"""The eigenvalues' zoom, their key, and the enlarged view."""

import pytest
from playwright.sync_api import expect

from tests.support.layout import faults_at_each_size
from wwtp_sim import load_scenario, simulate
from wwtp_sim.numerics.eigenvalues import read_eigenvalues

PLOT = "document.getElementById('eigenvalue-plot')"
FRAMES = """async (paths) => {
    const main = document.querySelector("script[src$='js/main.js']").src;
    const { frameAround } = await import(new URL("room/eigenvalue-frame.js", main));
    let frame = null;
    return paths.map((points) => (frame = frameAround(points, frame)));
}"""


def until_framed(room, value):
    across, up = (f"{PLOT}.layout.{axis}axis2.range" for axis in "xy")
    drawn = f"{PLOT}.data?.some((t) => t.name !== 'trail' && t.x.some((x) => Math.abs(x - {value.real}) < 1e-4))"
    room.until(f"{drawn} && {across}[0] < {value.real} && {value.real} < {across}[1] && {abs(value.imag)} < {up}[1]")


def test_the_zoom_holds_lesson_fours_subject_and_stays_a_zoom(room):
    for horizon, widest in ((3, 0.6), (60, 0.3), (1, 1.4)):
        case = load_scenario("case-c").with_settings({"controller.horizon": horizon, "duration_h": 24})
        room.load(case, start_h=24)
        until_framed(room, simulate(case).columns["eig_published_1_re"].item(-1))
        left, right = room.read(f"{PLOT}.layout.xaxis2.range")
        assert 1 < right < left + widest
    expect(room.page.locator("#eigenvalue-key")).to_contain_text("published (the papers' formula)")


@pytest.mark.parametrize("name", ["bsm1", "reduced-asm1", "nitrogen"])
def test_the_zoom_holds_the_slowest_of_the_other_plants(room, name):
    case = load_scenario(name)
    room.load(case, start_h=10 * case.plant.sample_h)
    row = room.read("Object.fromEntries(Object.entries(run.columns).map(([name, values]) => [name, values.at(-1)]))")
    for value in [*read_eigenvalues("applied", row)[:2], read_eigenvalues("open", row)[0]]:
        until_framed(room, value)


def test_the_frame_stands_still_while_they_wander_and_follows_when_they_leave(room):
    wandering = [{"x": [0.78 + 0.03 * (-1) ** step], "y": [0.001 * step]} for step in range(20)]
    *still, far, back = room.page.evaluate(FRAMES, [*wandering, {"x": [-0.5, 1.4], "y": [0.6, 0]}, wandering[0]])
    assert all(frame == still[1] for frame in still[1:])
    assert still[1]["x0"] < 0.75
    assert (far["x0"] < -0.5, far["x1"] > 1.4, far["y0"] < -0.6, far["y1"] > 0.6) == (True,) * 4
    assert back == still[0]


def test_it_is_enlarged_by_key_or_mouse_and_answers_the_sliders(open_room):
    room = open_room(size=(1366, 768))
    page, plots = room.page, room.page.locator("#time-plot")
    room.load(load_scenario("case-c"), start_h=24)
    button = page.get_by_role("button", name="Enlarge the eigenvalues")
    button.press("Enter")
    expect(button).to_have_attribute("aria-pressed", "true")
    room.until(f"{PLOT}._fullLayout?.width > 900 && {PLOT}._fullLayout.height > 450")
    expect(page.locator("#eigenvalue-key")).to_contain_text("The papers' formula for the closed loop")
    room.slide("controller.horizon", 1)
    room.until_set("controller.horizon", 1)
    page.click("#step")
    room.until("trace('published', 'eigenvalue-plot').x[0] === 0")
    assert not faults_at_each_size(page, "enlarged")
    page.keyboard.press("Escape")
    expect(plots).to_be_visible()

    button.click()
    expect(plots).to_be_hidden()
    room.load(load_scenario("conventional"), start_h=1)  # a plant without this view
    expect(plots).to_be_visible()
