import re
import tomllib

import pytest
from playwright.sync_api import expect

from tests.browser.test_own_plant_page import SLOW, press, started
from tests.support.layout import faults_at_each_size

VERDICT = "#calibration:not(.stale) .verdict"


def fit(page, *constants):
    page.get_by_text("What to fit, and what the files do not say").click()
    for label in constants:
        page.locator(".constants").get_by_label(label, exact=True).check()
    press(page, "Fit the plant")


def downloaded(page):
    with page.expect_download() as download:
        press(page, "Download")
    return tomllib.loads(download.value.path().read_text("utf-8"))


def test_the_example_is_compared_fitted_and_asked_a_question(room):
    page = started(room)
    press(page, "Fit")
    press(page, "Try a synthetic example")
    expect(page.locator(VERDICT)).to_contain_text("the present model", **SLOW)
    expect(page.locator("#calibration")).to_contain_text("1 impossible and 36 frozen of 756 readings")
    expect(page.locator("#calibration figure")).to_have_count(4)
    page.get_by_label("What Effluent NO3-N (mg/l) is").select_option("")
    expect(page.locator("#calibration:not(.stale) figure")).to_have_count(3, **SLOW)

    press(page, "Fit the plant")
    press(page, "Cancel")
    expect(page.locator(".fit .refused")).to_have_text("Cancelled. Your plant is unchanged.", **SLOW)
    fit(page, "Nitrifier growth", "Inert solids")
    expect(page.locator(".fit .working")).to_contain_text(re.compile("Sludge|Nitri|together|other fits"), **SLOW)
    page.reload()
    press(page, "Fit")
    expect(page.locator(VERDICT)).to_contain_text("that the fit never saw", **SLOW)
    wrong = faults_at_each_size(page, "fit")
    assert "calibration" not in downloaded(page)
    with page.expect_download() as report:
        page.locator("#own-plant a[download]:visible").click()
    assert "RMSE of the mean" in report.value.path().read_text("utf-8")

    press(page, "Use the fitted plant")
    expect(page.locator("#resting")).not_to_contain_text("15.0 °C", **SLOW)
    press(page, "Colder water")
    expect(page.locator("#what-if:not(.stale)")).to_contain_text("fits that your data allow", **SLOW)
    wrong += faults_at_each_size(page, "a range")
    fitted = downloaded(page)
    assert fitted["plant"]["mu_a"] == pytest.approx(0.4, rel=0.05)  # as in scripts/write_example.py
    assert fitted["influent_data"]["start"] == "2024-09-30T00:00:00"
    assert not wrong


def test_a_file_that_cannot_serve_is_explained(room, tmp_path):
    page = started(room)
    press(page, "Fit")
    rows = "".join(f"0{day}/03/2024,{day}.5\n" for day in range(1, 5))
    (tmp_path / "<b>.csv").write_text(f"Date,Effluent NH4 (mg/l)\n{rows}")
    page.set_input_files("#fit-files input", tmp_path / "<b>.csv")
    press(page, "Day first")
    expect(page.locator(".fit .note.refused")).to_contain_text("has too few measurements", **SLOW)
    room.problems.clear()  # the refusal
    press(page, "Remove <b>.csv")
    expect(page.locator("#fit-start")).to_be_hidden()


def test_a_german_export_goes_from_upload_to_a_what_if(room, reference_data):
    room.open_page("My plant")
    for field, value in (("cod", "754"), ("tkn", "70")):
        room.page.fill(f'[data-field="{field}"]', value)
    page = started(room, flow="9220")
    press(page, "Fit")
    page.set_input_files("#fit-files input", reference_data / "exports" / "germany-daily-2016.csv")
    expect(page.locator(VERDICT)).to_contain_text("effluent COD", **SLOW)
    wrong = faults_at_each_size(page, "columns")
    fit(page, "Soluble inert")
    page.click("#fit-use", timeout=300_000)
    expect(page.locator('dd[data-resting="effluent.COD"]')).to_contain_text(re.compile(r"^3[5-9]"), **SLOW)
    press(page, "Waste more")
    expect(page.locator("#what-if:not(.stale)")).to_contain_text("fits that your data allow", **SLOW)
    assert not wrong
