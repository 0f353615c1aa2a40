"""A first visit: each slider shows what it does."""

import re

import pytest
from playwright.sync_api import expect

from wwtp_sim.catalog import PLANTS, plant_of


def settling_h(room, row):
    return float(room.page.locator("#step-key tr", has_text=row).locator("td").first.inner_text().split()[0])


@pytest.mark.every_browser
def test_a_first_visit_sees_what_a_r_and_the_horizon_do(open_room):
    room = open_room(size=(1366, 768), opening=None)
    page, view = room.page, room.page.locator('[data-view~="step-response"]')
    room.until("trace('now', 'step-plot')")
    room.pause()
    expect(view).to_be_in_viewport(ratio=1)
    for words in ("The horizon H is", "a_r is how slowly"):
        page.locator("#tour").get_by_role("button", name="Next").click()
        expect(page.locator("#tour")).to_contain_text(words)

    room.slide("controller.a_r_x", 0.97)
    room.until("trace('before', 'step-plot')")
    assert settling_h(room, "Now") > 2 * settling_h(room, "Before")
    room.slide("controller.horizon", 20)
    room.until("Math.abs(trace('coincidence', 'step-plot').x[0] - 4) < 1e-9")
    point, step = room.read("[trace('coincidence', 'step-plot').y[0], trace('set-point', 'step-plot').y.at(-1)]")
    assert point == pytest.approx(step * (1 - 0.97**20))
    expect(page.locator("#step-key")).to_contain_text("H = 20")

    room.slide("controller.a_r_s", 0.5)
    expect(page.locator("#step-output")).to_have_value("s")
    expect(page.locator("#step-size")).to_have_text("+3 mg/l")
    room.choose("controller.kind", "manual")
    expect(view).to_be_hidden()


@pytest.mark.parametrize("kind", PLANTS)
def test_a_change_leaves_a_faint_line_and_a_difference(open_room, kind):
    room, signal = open_room(opening=plant_of(kind).home), plant_of(kind).charts[0].signals[0]
    expect(room.page.locator('[data-view~="baseline"]')).to_have_count(0)
    room.type("faults.toxic", 70)
    room.page.locator("#time-plot").scroll_into_view_if_needed()
    room.until(f"trace('{signal}_baseline') && trace('{signal}_baseline').y.at(-1) !== trace('{signal}').y.at(-1)")
    expect(room.page.locator('[data-view~="baseline"]')).to_be_visible()
    expect(room.page.locator("#plot-key")).to_contain_text("without the last change")
    expect(room.page.locator("#scores")).to_contain_text(re.compile(r"\([+−]\d.*without the change of Toxic"))
    assert room.read(f"trace('{signal}_baseline').x[0] - run.state.baseline.from_h") == pytest.approx(0, abs=1e-6)
