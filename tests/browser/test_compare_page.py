import csv
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.server import wait_for
from wwtp_sim import load_scenario, simulate


def scores(page):
    rows = page.locator("#compare-table tbody tr").evaluate_all(
        "rows => rows.map(r => [...r.cells].map(c => c.textContent))"
    )
    return {name: [float(cell.replace("\u202f", "")) for cell in cells] for name, *cells in rows}


def test_rivals_a_tuning_and_a_saved_run_meet_the_same_conditions(room):
    page, name = room.page, "=<b>mine</b>"
    room.pause()
    page.click("#save")
    page.locator("#dialog input").fill(name)
    page.locator("#dialog input").press("Enter")
    expect(page.locator("#banner")).to_contain_text("Saved as")
    room.open_page("Compare")
    expect(page.get_by_text("Change its tuning")).to_have_count(4)
    page.select_option("#compare-basis", "scenario:case-c")
    page.click("#compare-start")
    page.wait_for_selector("#compare-plot-1 .series-0", timeout=180_000)
    found = scores(page)
    running, *rivals = found
    assert running.endswith("(running)")
    assert rivals[-4:] == ["Published PI on x", "Fair PI on x", "NMPC", "Foresight"]
    assert found["Published PI on x"][:2] == pytest.approx([2.268e6, 2.268e6 / 1.16e4], rel=0.02)

    page.fill("#compare-hours", "0")
    page.click("#compare-start")
    expect(page.locator("#compare-note")).to_contain_text("The length, in hours, must be")
    page.fill("#compare-hours", "24")
    page.get_by_label("Controller 1").select_option("none")
    page.get_by_text("Change its tuning").first.click()
    page.locator(".slots").get_by_label("Horizon H").fill("2")
    page.get_by_label("Controller 5").select_option(label=f"Saved: {name}")
    page.click("#compare-start")
    expect(page.locator("#compare-table")).to_contain_text(name, timeout=120_000)
    settings = {"duration_h": 24, "controller.horizon": 2, "controller.model": "identified", "controller.priority": 0}
    expected = simulate(load_scenario("case-c").with_settings(settings))
    assert scores(page)["FMBPC on x with Horizon H = 2"][0] == pytest.approx(expected.metrics["ise_x"], rel=1e-3)
    expect(page.locator("#compare-plot-1 .legend")).to_contain_text(name)
    readings = [text.splitlines()[:2] for text in page.locator("#compare-plot-1 .reading").all_text_contents()]
    assert ["Time (h): 12", f"FMBPC on x with Horizon H = 2: {expected.columns['x'][60]:.4g}"] in readings
    drawn = page.locator("#compare-plot-1 .series-0 path")
    heights = [float(y) for y in re.findall(r" ([\d.]+)", drawn.get_attribute("d"))]
    ticks = page.locator("#compare-plot-1 .end").evaluate_all(
        "ticks => ticks.map((tick) => [Number(tick.textContent), tick.getAttribute('y') - 4])"
    )
    assert heights == pytest.approx(np.polyval(np.polyfit(*np.transpose(ticks), 1), expected.columns["x"]), abs=0.11)
    page.locator("#compare-plot-1").get_by_label("Horizon H = 2").uncheck()
    expect(drawn).to_be_hidden()

    with page.expect_download() as download:
        page.click("#compare-csv")
    rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert sum(row["controller"] == f"'{name}" for row in rows) == 120

    expect(page.locator("#compare-meanings")).to_contain_text("Pump effort")
    expect(page.locator("#compare-outdated")).to_be_empty()
    room.choose("plant.kind", "reduced-asm1")
    expect(page.locator("#compare-outdated")).to_contain_text("but of: Manresa plant", timeout=180_000)


def test_one_click_compares_the_running_controller_as_it_is_tuned_now(open_room):
    room = open_room()
    page, case = room.page, load_scenario("case-c").with_settings({"duration_h": 24})
    room.load(case, start_h=10)
    room.type("controller.horizon", 40)
    room.until_set("controller.horizon", 40)
    room.open_page("Compare")
    expect(page.get_by_text("Change its tuning")).to_have_count(4)
    expect(page.locator("#compare-hours")).to_have_value("24")
    page.click("#compare-start")
    label = "Published FMBPC with Horizon H = 40 (running)"
    expect(page.locator("#compare-verdict")).to_contain_text(f"below “{label}”", timeout=180_000)
    expected = simulate(case.with_settings({"controller.horizon": 40})).metrics["ise_x"]
    assert scores(page)[label][0] == pytest.approx(expected, rel=1e-3)
    expect(page.locator("#compare-retuned")).to_be_empty()

    room.open_page("Control room")
    room.type("controller.horizon", 5)
    room.until_set("controller.horizon", 5)
    room.open_page("Compare")
    expect(page.locator("#compare-retuned")).to_contain_text("changed since this comparison")


def test_a_long_download_shows_progress_and_an_oversized_one_is_refused(room, server):
    page, banner = room.page, room.page.locator("#banner")
    room.pause()
    room.open_page("Compare")
    expect(page.get_by_text("Change its tuning")).to_have_count(4)
    page.get_by_label("Controller 1").select_option("none")
    page.get_by_label("Controller 5").select_option("none")
    page.fill("#compare-hours", "12000")
    page.click("#compare-start")
    page.wait_for_selector("#compare-plot-1 .series-0", timeout=300_000)
    page.click("#compare-xlsx")
    expect(page.locator("#compare-download-note")).to_contain_text("a workbook holds at most 3,000,000")
    expect(banner).to_be_hidden()

    with page.expect_request("**/page/downloads/*") as progress:
        page.click("#compare-csv")
    expect(banner).to_contain_text(re.compile(r"Preparing the download: [1-9]\d? %"))
    expect(page.locator("#compare-download-note")).to_be_empty()
    room.expected.append("404")
    banner.get_by_role("button", name="Cancel").click()
    expect(banner).to_be_hidden()
    wait_for(lambda: server.request(progress.value.url.removeprefix(server.url))[0] == 404)
