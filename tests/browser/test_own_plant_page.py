import tomllib

import pytest
from playwright.sync_api import expect

from tests.support.layout import faults_at_each_size
from wwtp_sim import steady_state

SLOW = {"timeout": 120_000}


def started(room, flow="20000", template="pre-denitrification"):
    room.open_page("My plant")
    room.page.select_option("#template", template)
    room.page.fill('[data-field="flow"]', flow)
    room.page.click("#template-start")
    room.page.wait_for_selector("#plant-form table", **SLOW)
    return room.page


def enter(page, key, value):
    page.fill(f'[data-field="{key}"]', value)
    page.press(f'[data-field="{key}"]', "Enter")


def press(page, name):
    page.locator("#own-plant").get_by_role("button", name=name, exact=True).click()


def test_an_operator_gets_four_answers_and_the_margins(room):
    page, verdict = started(room), room.page.locator("#what-if:not(.stale) .verdict")
    press(page, "What if")
    for question, clause in [
        ("Waste more", "If you waste 20 % more, the effluent's"),
        ("A tank out", "If the tank “aeration 1” is out of service, the effluent's"),
        ("Another DO", "If you hold the DO at 1 mg/l, the effluent's"),
        ("Colder water", "If the water goes to 10 °C, the effluent's"),
    ]:
        press(page, question)
        expect(verdict).to_contain_text(clause, **SLOW)
    expect(verdict).to_contain_text("the permit is broken")
    page.get_by_label("Combine: Waste less").check()
    expect(verdict).to_contain_text("If you waste 20 % less and the water goes to 10 °C", **SLOW)
    wrong = faults_at_each_size(page, "what if")
    with page.expect_download() as download:
        page.locator("#own-plant a[download]:visible").click()
    assert "you waste 20 % less" in download.value.path().read_text("utf-8")

    press(page, "Margins")
    expect(page.locator("#margins .verdict")).to_have_count(3, **SLOW)
    wrong += faults_at_each_size(page, "margins")
    press(page, "Build")
    assert wrong + faults_at_each_size(page, "form") == []


@pytest.mark.every_browser
def test_the_form_follows_typing_refuses_beside_the_field_and_keeps_names_as_text(room):
    page, name = started(room, "5000"), "<img src=x>"
    srt, waste = page.locator('dd[data-resting="srt_d"]'), page.locator('[data-field="plant.sludge.waste"]')
    expect(srt).to_have_text("10.1 d")
    waste.press("ControlOrMeta+a")
    waste.press_sequentially("60")
    expect(srt).to_contain_text("14.")
    assert room.read("run.setup.settings['plant.sludge.waste']") == 90  # only a preview
    waste.press("Enter")
    room.until_set("plant.sludge.waste", 60)

    room.expected.append("400")
    waste.press("ControlOrMeta+a")
    waste.press_sequentially("6000")
    waste.press("Enter")
    beside = page.locator(".parameter", has=waste)
    expect(beside).to_contain_text("“WAS” draws 6000 m³/d, but only 5000 m³/d flows in. The plant stays as it was.")
    expect(srt).to_contain_text("14.")
    waste.press("ControlOrMeta+a")
    waste.press_sequentially("70")
    waste.press("Enter")
    room.until_set("plant.sludge.waste", 70)
    expect(beside).not_to_contain_text("stays as it was")

    for text in ("anoxic", name):
        box = page.get_by_label("Name of tank 4")
        box.press("ControlOrMeta+a")
        box.press_sequentially(text)
        box.press("Enter")
        expect(page.locator("#own-plant")).to_contain_text("Two parts have the name" if text == "anoxic" else name)
    room.until_set("plant.recycles.nitrate.from", name)
    press(page, "Add a tank")
    expect(page.locator("#resting svg:visible rect")).to_have_count(5)
    press(page, "Remove aeration 1")
    expect(page.locator("#resting svg:visible rect")).to_have_count(4)
    expect(page.locator("img")).to_have_count(0)


def test_the_plant_runs_in_the_control_room_in_us_units_and_downloads(room):
    page = started(room)
    page.locator(".rest select.units").select_option("us")
    expect(page.locator('[data-field="plant.temperature"]')).to_have_value("59")
    expect(page.locator('dd[data-resting="ras"]')).to_have_text("4.2268 MGD")
    enter(page, "plant.temperature", "68")
    room.until_set("plant.temperature", 20)
    with page.expect_download() as download:
        press(page, "Download")
    signals = steady_state(tomllib.loads(download.value.path().read_text("utf-8")))
    expect(page.locator('dd[data-resting="mlss"]')).to_have_text(f"{signals['mlss']:.0f} mg/l")
    press(page, "What if")
    press(page, "Colder water")
    expect(page.locator("#what-if .verdict")).to_contain_text("goes to 50 °F", **SLOW)

    page.get_by_role("link", name="Watch it run").click()
    expect(page.locator("#eigenvalue-panel")).to_be_hidden()
    expect(page.locator("#board dt")).to_have_text(["MLSS", "SRT", "RAS", "WAS", "DO", "Sludge blanket"])
    expect(page.locator('#diagram [data-signal="temperature"]')).to_have_text("68.0 °F")
    room.type("plant.temperature", 41)
    room.until_set("plant.temperature", 5)
    expect(page.locator("#permits .over").first).to_contain_text("Ammonium", **SLOW)
    room.open_page("My plant")
    expect(page.locator('[data-field="plant.temperature"]')).to_have_value("41")
