import csv
import re

import pytest
from playwright.sync_api import expect

from wwtp_sim import load_scenario, simulate

SLOW = {"timeout": 240_000}  # studies yield to everything else on the machine
OUTLINES_THE_LEAST = """(([outline, palest]) => ["x", "y"].every((a) => outline[a].value === palest[a].value))(
    [".outline", "[fill='#f3f7fb']"].map((part) => document.querySelector(`#study-heat-map ${part}`).attributes))"""


def test_a_map_opens_its_runs_and_a_cancelled_study_keeps_its_rows(room):
    page = room.page
    room.pause()
    room.open_page("Study")
    expect(page.locator("#study-size")).to_contain_text("48 runs of 166 h. The limit is 5,000")
    page.fill("#study-draws", "200")
    expect(page.locator("#study-size")).to_contain_text("9,600 runs are above this page's limit of 5,000")
    expect(page.locator("#study-start")).to_be_disabled()
    page.fill("#study-draws", "0")
    page.fill("#study-hours", "12")
    expect(page.locator("#study-size")).to_contain_text("48 runs of 12 h")
    page.click("#study-start")
    cell = page.locator(f"#study-heat-map [data-cell='{6 * 5 + 2}'] + text")  # the sixth column and the third row
    cell.wait_for(**SLOW)
    settings = {"duration_h": 12, "controller.horizon": 12, "controller.a_r_x": 0.8}
    expected = simulate(load_scenario("manresa").with_settings(settings))
    assert cell.text_content() == f"{expected.metrics['ise_x'] / 1000:.3g}k"

    for score, label in [("effort", "Pump effort"), ("mean_s", "Mean substrate")]:
        page.select_option("#study-score", score)
        expect(page.locator("#study-verdict")).to_contain_text(f"{label} is least", **SLOW)
        expect(page.locator("#study-trade-offs .y-title")).to_contain_text(label)
        room.until(OUTLINES_THE_LEAST)

    cell.click(force=True)
    room.until("run.setup.title === 'Study: Horizon H = 12, a_r of x = 0.8' && run.columns.x?.length === 60")
    assert room.read("run.columns.x") == pytest.approx(expected.columns["x"], rel=1e-12)
    expect(page.locator("#page-room")).to_be_visible()

    room.open_page("Study")
    page.select_option("#study-cell", label="Horizon H = 3, a_r of x = 0.9")
    expect(page.locator("#study-bands")).to_contain_text("Horizon H = 3, a_r of x = 0.9", **SLOW)
    page.locator("#study-open").press("Enter")
    room.until_set("controller.horizon", 3)

    room.open_page("Study")
    page.click("#study-example-safest")
    expect(page.locator("#study-size")).to_contain_text("240 runs")
    page.fill("#study-draws", "2")
    expect(page.locator("#study-size")).to_contain_text("16 runs")
    page.click("#study-start")
    expect(page.locator("#study-verdict")).to_contain_text("Chance of a violation is least", **SLOW)
    page.select_option("#study-score", "ise_x")
    expect(page.locator("#study-verdict")).to_contain_text("No cell had fewer violations", **SLOW)
    expect(page.locator("#study-against")).to_have_value("effort")

    page.click("#study-example-draws")
    expect(page.locator("#study-size")).to_contain_text("200 runs")
    page.fill("#study-draws", "5000")
    page.fill("#study-hours", "166")
    expect(page.locator("#study-size")).to_contain_text("5,000 runs of 166 h")
    page.click("#study-start")
    expect(page.locator("#study-progress")).to_contain_text(re.compile(r"\d\d of 5000"), **SLOW)
    page.click("#study-cancel")
    expect(page.locator("#study-verdict")).to_contain_text("The first", **SLOW)
    violations, done = map(int, re.search(r"(\d+) of (\d+) draws", page.inner_text("#study-verdict")).groups())
    with page.expect_download(**SLOW) as download:
        page.click("#study-csv")
    rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert 10 <= len(rows) == done < 5000
    assert sum(float(row["hours_over_limit (h)"]) > 0 for row in rows) == violations
    expect(page.locator("#study-band-0 .legend")).to_contain_text("5 to 95 %")


def test_a_ranking_chosen_while_another_is_on_its_way_is_not_lost(room):
    page, verdict = room.page, room.page.locator("#study-verdict")
    room.pause()
    room.open_page("Study")
    expect(page.locator("#study-start")).to_be_enabled()
    page.fill("#study-hours", "4")
    expect(page.locator("#study-size")).to_contain_text("of 4 h")
    page.click("#study-start")
    expect(verdict).to_contain_text("ISE of x is least", **SLOW)

    def choose_again(route):
        if "study-verdict" in route.request.post_data_json["output"] and page.input_value("#study-score") == "effort":
            page.select_option("#study-score", "mean_s")
        route.continue_()

    page.route("**/_dash-update-component*", choose_again)
    page.select_option("#study-score", "effort")
    expect(verdict).to_contain_text("Mean substrate is least")
    expect(page.locator("#study-score")).to_have_value("mean_s")
