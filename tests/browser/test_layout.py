"""Every page with its results, on every plant and screen: no text is cut off or overprinted."""

import re

import pytest
from playwright.sync_api import Error, Page, expect

from components.pages.study.form import offered_settings
from tests.support.browser import Room
from tests.support.layout import SIZES, faults_at_each_size, lasting_faults, layout_faults
from wwtp_sim import load_scenario
from wwtp_sim.analysis.study.plan import suggested_values
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.core.plant import Plant

SLOW = {"timeout": 240_000}  # jobs yield to everything else on the machine
LOAD = """async (request) => {
    const { command } = await import(new URL("run.js", document.querySelector("script[src$='js/main.js']").src));
    await command("load", request);
}"""


def control_room(room: Room, plant: Plant, settings: dict[str, object] | None = None) -> None:
    """Paused at a fixed time, so that the plots do not depend on the machine's pace."""
    scenario, first = load_scenario(plant.home).with_settings(settings or {}), plant.charts[0].signals[0]
    room.page.evaluate(LOAD, {"scenario": scenario.to_dict(), "start_h": plant.head_start_h, "playing": False})
    room.until(f"run.plant.kind === '{plant.kind}' && !run.state.playing && trace('{first}')", timeout_s=240)
    room.until(f"run.columns.time_h.at(-1) > {plant.head_start_h - 1.5 * plant.sample_h}", timeout_s=240)
    expect(room.page.locator(".strip-head b").first).to_have_attribute("data-signal", first)


def switch_projector(room: Room, *parts: str) -> None:
    room.page.click("#class")
    room.page.get_by_label("Projector mode").click()
    for part in parts:
        room.page.locator("dialog").get_by_label(part, exact=True).check()
    room.page.keyboard.press("Escape")


def projector(room: Room, _plant: Plant) -> None:
    switch_projector(room)


def projector_with_all_parts(room: Room, _plant: Plant) -> None:
    switch_projector(room)
    switch_projector(room, "Diagram", "Influent", "Scores", "Step response", "Activations")


def saved(room: Room, plant: Plant) -> None:
    switch_projector(room)
    room.page.click("#save")
    room.page.locator("#dialog input").press("Enter")
    expect(room.page.locator("#banner")).to_contain_text("Saved as")
    room.open_page("Saved")
    expect(room.page.locator("#saved-list")).to_contain_text(plant.label)


def shorten(page: Page, name: str, plant: Plant) -> str:
    expect(page.locator(f"#{name}-hours")).not_to_have_value("")
    page.fill(f"#{name}-hours", hours := f"{40 * plant.sample_h:.3g}")
    return hours


def compare(room: Room, plant: Plant) -> None:
    room.open_page("Compare")
    expect(room.page.get_by_text("Change its tuning").first).to_be_visible()
    shorten(room.page, "compare", plant)
    room.page.click("#compare-start")
    room.page.wait_for_selector("#compare-plot-1 .legend", **SLOW)


def study(room: Room, plant: Plant) -> None:
    """The longest name stands over the rows of a low heat map."""
    page, scenario = room.page, load_scenario(plant.home)
    numbers = {key: setting for key, setting in offered_settings(scenario).items() if setting.low is not None}
    key = max(numbers, key=lambda key: len(numbers[key].label + numbers[key].unit))
    room.open_page("Study")
    expect(page.locator("#study-start")).to_be_enabled()
    hours, values = shorten(page, "study", plant), page.get_by_label("Its values")
    page.get_by_label("Vary upward").select_option(key)
    expect(page.locator(".study-page .axis").last).to_contain_text(numbers[key].help)
    values.last.fill(str(suggested_values(scenario, key)[0]))
    columns = len(values.first.input_value().split(","))
    expect(page.locator("#study-size")).to_contain_text(re.compile(f"^{columns} runs of {hours} h"))
    page.click("#study-start")
    page.wait_for_selector("#study-band-0 .legend", **SLOW)


def model(room: Room, plant: Plant) -> None:
    room.open_page("Model")
    if plant.identifies:  # it has none yet
        room.page.click("#identify-start")
    room.page.wait_for_selector(".rules table", state="attached", **SLOW)
    room.page.locator(".model-main details").evaluate_all("folds => folds.forEach((fold) => (fold.open = true))")


def data(room: Room, _plant: Plant) -> None:
    room.open_page("My plant")
    room.page.wait_for_selector("#template:visible, #plant-form table", **SLOW)  # a user's plant folds the first
    room.page.click("#example-try")
    expect(room.page.locator("#influent-run")).to_be_enabled(**SLOW)
    room.page.wait_for_selector("#influent-plot .chart")
    room.page.evaluate("scrollTo({ top: 0, behavior: 'instant' })")  # the form scrolls under the resting values


def learn(room: Room, _plant: Plant) -> None:
    room.open_page("Learn")
    room.page.wait_for_selector("#drill-list .learn-card")


def study_report(room: Room, _plant: Plant) -> None:
    room.open_page("Study")
    with room.page.expect_download(**SLOW) as download:
        room.page.click("#study-html")
    room.page.goto("about:blank")
    room.page.set_content(download.value.path().read_text("utf-8"))


VIEWS = (control_room, projector, projector_with_all_parts, saved, compare, study, model, data, learn, study_report)


@pytest.mark.parametrize("kind", PLANTS)
def test_every_text_can_be_read(open_room, kind):
    room, wrong = open_room(size=SIZES[0]), []
    for show in VIEWS:
        show(room, plant_of(kind))
        wrong += faults_at_each_size(room.page, show.__name__)
    assert not wrong, "\n".join(wrong)


def test_a_six_digit_tick_fits_beside_an_alarm_and_a_long_title(room):
    # The nitrate's set-point is out of reach, so the recycle goes to its maximum.
    settings = {"setpoints.s_no": 8, "alarms.n_tot_e_high": 5, "title": "More recycle than the pump has"}
    control_room(room, plant_of("bsm1"), settings)
    expect(room.page.locator("#time-plot")).to_contain_text("100,000")
    expect(room.page.locator("#flags .alarm")).to_be_visible()
    wrong = faults_at_each_size(room.page, "room")
    switch_projector(room)
    wrong += faults_at_each_size(room.page, "projector")
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize("address", ["/?lesson=4-horizon-and-eigenvalues", "/?drill=1-storm"])
def test_a_lesson_and_a_drill_can_be_read(open_room, address):
    room = open_room(address)
    expect(room.page.locator("#coach-buttons .btn-primary")).to_be_enabled(**SLOW)
    wrong = faults_at_each_size(room.page, "room")
    room.page.set_viewport_size({"width": 1366, "height": 768})  # a drill has no toolbar on a phone
    switch_projector(room, "Diagram", "Influent")
    expect(room.page.locator("#alarms")).to_be_visible(visible="drill" in address)
    wrong += faults_at_each_size(room.page, "projector")
    assert not wrong, "\n".join(wrong)


def test_the_wait_follows_a_plot_that_moves_out_of_view_before_it_is_drawn(room):
    room.pause()
    room.page.evaluate("""() => {
        const plot = document.getElementById("activation-plot");
        plot.scrollIntoView = (how) => {
            delete plot.scrollIntoView;
            plot.scrollIntoView(how);
            scrollTo({ top: 0, behavior: "instant" });
        };
    }""")
    room.page.set_viewport_size({"width": 390, "height": 600})
    assert not lasting_faults(room.page, "room")


def test_the_wait_names_a_plot_that_is_never_drawn(browser):
    with browser.new_page() as page:
        page.set_content('<div id="poles" class="plot" style="width: 80px; height: 40px"></div>')
        with pytest.raises(Error, match=r"room: #poles is drawn at undefined x undefined, but measures 80 x 40"):
            lasting_faults(page, "room", patience_s=0)


@pytest.mark.parametrize(
    ("markup", "words"),
    [
        ('<p style="width: 30px; overflow: hidden">Nitrification</p>', "cut off by p"),
        ('<p style="width: 30px; border: 1px solid">Nitrification</p>', "cut off by p"),
        ('<svg width="30"><text y="20">Nitrification</text></svg>', "cut off by svg"),
        ('<p style="margin-left: -30px">Nitrification</p>', "cut off by html"),
        ('<select style="width: 40px"><option>Nitrification</select>', "does not fit"),
        ('<p style="height: 0; margin: 0">Nitrate</p><b>Ammonium</b>', "overlaps"),
        ('<div style="width: 200vw; height: 9px"></div>', "sideways"),
    ],
)
def test_the_check_finds(browser, markup, words):
    with browser.new_page() as page:
        page.set_content(f"<!DOCTYPE html>{markup}")
        (fault,) = layout_faults(page)
    assert words in fault
