"""What the control room says beside its plots, and whether its diagrams can be read."""

import re

import pytest
from playwright.sync_api import expect

from wwtp_sim.catalog import PLANTS, plant_of

# Each text that is cut off, lies on another or on a pipe, or crosses the wall of a tank.
FLAWS = """() => {
  const frame = document.getElementById("diagram"), svg = frame.querySelector("svg"), flaws = [];
  const box = (part) => part.getBoundingClientRect();
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
  const within = (a, b) =>
    a.left >= b.left - 0.5 && a.right <= b.right + 0.5 && a.top >= b.top - 1 && a.bottom <= b.bottom + 1;
  if (frame.scrollWidth > frame.clientWidth || box(frame).right > innerWidth) flaws.push("it is cut off");
  const texts = [...svg.querySelectorAll("text")], tanks = [...svg.querySelectorAll(".water")].map(box);
  for (const shape of svg.querySelectorAll("path, rect, circle"))
    if (!within(box(shape), box(frame))) flaws.push("a shape is cut off");
  for (const text of texts) {
    const own = box(text), say = (what) => flaws.push(`${text.textContent} ${what}`);
    if (!within(own, box(svg))) say("is cut off");
    if (texts.some((other) => other !== text && meet(own, box(other)))) say("lies on a text");
    if (tanks.some((tank) => meet(own, tank) && !within(own, tank))) say("crosses a wall");
    if ([...svg.querySelectorAll("circle")].some((circle) => meet(own, box(circle)))) say("lies on a circle");
    if (text.matches(".on-pipe") || tanks.some((tank) => within(own, tank))) continue;
    const { x, y, width, height } = text.getBBox();
    const points = Array.from({ length: width }, (_, step) => new DOMPoint(x + step, y + height / 2));
    const pipes = [...svg.querySelectorAll(".pipe")];
    if (pipes.some((pipe) => points.some((point) => pipe.isPointInStroke(point)))) say("lies on a pipe");
  }
  if (13 * svg.getScreenCTM().a < 8.5) flaws.push("its type is too small");
  return flaws;
}"""


def load(room, scenario, **arguments):
    """Put this scenario into the tab, paused unless told otherwise."""
    epoch = room.read("run.state.epoch")
    room.page.evaluate(
        """async (body) => {
            const main = document.querySelector("script[src$='js/main.js']").src;
            const { command } = await import(new URL("run.js", main));
            await command("load", body);
        }""",
        {"scenario": scenario, "playing": False} | arguments,
    )
    room.until(f"run.state.epoch !== {epoch!r} && run.columns.time_h.length")


def assert_readable(room, size):
    room.page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
    expect(room.page.locator("#diagram .narrow")).to_have_count(int(size[0] == 390))
    room.until("[...document.querySelectorAll('#diagram tspan')].every((place) => /\\w/.test(place.textContent))")
    assert room.page.evaluate(FLAWS) == [], size


@pytest.mark.parametrize("kind", PLANTS)
def test_no_diagram_is_cut_off_or_overprinted(room, kind):
    # Near real time the values have the most digits.
    load(room, plant_of(kind).home, start_h=12, speed=0.001, playing=True)
    for unit in ("own", "m³/d", "MGD"):
        room.page.select_option("#flow-unit", unit)
        for size in ((390, 844), (1920, 1080), (1366, 768)):
            assert_readable(room, size)
    room.page.click("#class")
    room.page.get_by_label("Projector mode").check()
    room.page.locator("dialog").get_by_label("Diagram").check()
    room.page.keyboard.press("Escape")
    for size in ((1366, 768), (1920, 1080)):
        assert_readable(room, size)


def test_bsm1s_diagram_gives_flows_as_flows_and_its_ammonium_has_an_axis(room):
    load(room, {"plant": {"kind": "bsm1", "q_w": 300}}, start_h=1)
    diagram = room.page.locator("#diagram")
    expect(diagram).to_contain_text(re.compile(r"return sludge \(RAS\) 18446 m³/d TSS \d+ mg/l"))
    expect(diagram).to_contain_text("WAS 300 m³/d")
    expect(room.page.locator("#figures")).to_contain_text("Internal recycle ratio")
    room.until("trace('n_tot_e')")
    assert room.read("trace('s_nh_e').yaxis !== trace('n_tot_e').yaxis")


def test_a_warning_offers_a_new_model_only_where_the_model_page_makes_one(room):
    warning = room.page.locator("#flags .warning", has_text="model")
    changes = [
        ("bsm1", "fuzzy-mpc", "plant.volume_5", 2000),
        ("nitrogen", "two-layer", "plant.x_ba", 140),
        ("reduced-asm1", "ts-gpc", "plant.volume", 6000),
        ("manresa", "fmbpc", "plant.volume", 9000),
    ]
    for kind, controller, key, value in changes:
        events = [{"at_h": 0.5, "set": key, "value": value}]
        load(room, {"plant": {"kind": kind}, "controller": {"kind": controller}, "events": events}, start_h=1)
        expect(warning).to_have_text(room.read("run.setup.warnings[0]") + " Identify a new one…" * (kind == "manresa"))
        assert warning.evaluate("flag => flag.matches('a')") == (kind == "manresa")
    warning.click()
    expect(room.page.get_by_role("button", name="Identify a new one and put it in")).to_be_enabled()


def test_hours_out_of_permit_are_explained_in_the_alarm_list(room):
    alarms = room.page.locator("#alarm-list")
    load(room, "nitrogen-free", start_h=6, speed=20)
    expect(alarms).to_have_text("No alarm so far.")
    room.page.click("#play")
    expect(alarms).to_contain_text(
        "Effluent ammonium went out of permit, above 4 mg/l. Its alarm needs a reading above 5 mg/l."
    )
    assert room.read("run.state.totals.hours_over_limit") > 0


def test_the_failing_sensor_drill_as_its_debrief_advises(open_room):
    room = open_room("/?drill=3-failing-sensor", size=(1366, 768))
    page, coach = room.page, room.page.locator("#coach")

    def hurry(speed):
        page.fill("#speed-number", str(speed))
        page.press("#speed-number", "Enter")

    expect(coach.get_by_role("button", name="Start the shift")).to_be_enabled()
    hurry(1)
    coach.get_by_role("button", name="Start the shift").click()
    room.until("run.state.clock_h > 12")
    room.pause()
    expect(page.locator("#status")).to_contain_text("Oxygen, tank 5: the sensor reads")
    expect(page.locator("#status")).not_to_contain_text("holds the oxygen")
    room.choose("controller.kind", "manual")
    for key, value in (("controller.kla", 190), ("controller.q_a", 23_000)):
        room.slide(key, value)
        room.until_set(key, value)
    hurry(200)
    coach.get_by_role("button", name="Go on").click()
    scores = page.locator("#shift-scores tr").nth(1).locator("td")
    expect(scores).to_have_count(3)
    _, nothing, automatic = map(int, scores.all_inner_texts())
    assert automatic >= nothing
    assert room.read("run.columns.q_a.at(-1)") == 23_000
    expect(page.locator("#coach-lead")).not_to_contain_text("did not count")
