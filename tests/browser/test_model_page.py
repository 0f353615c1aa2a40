import json
import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.layout import lasting_faults
from tests.support.uploads import choose_file, plotted
from wwtp_sim.plants.manresa.identification import excite
from wwtp_sim.plants.manresa.settings import Parameters


def expect_the_controllers_activations(room, outputs):
    """Those that the page works out for the paused plant are the ones that the controller recorded."""
    room.pause()
    recorded = []
    for output, count in outputs.items():
        recorded += room.read(
            f"Array.from({{length: {count}}}, (_, i) => run.columns[`beta_{output}_${{i + 1}}`].at(-1))"
        )
    expect(room.page.locator(".rules .activation")).to_have_text([f"{beta:.2f}" for beta in recorded])


def test_a_paused_plants_activations_are_right_after_a_lost_reply(open_room):
    room, lost = open_room("/model"), []
    expect(room.page.locator(".rules .activation").first).to_have_text(re.compile(r"\d"))
    room.pause()
    last_h = room.read("run.columns.time_h.at(-1)") + 1.1  # only the sixth step of 0.2 h passes it

    def lose_one(route):
        inputs = {each["id"]: each.get("value") for each in route.request.post_data_json["inputs"]}
        samples = inputs.get("model-samples")
        if lost or not samples or samples["columns"]["time_h"][-1] < last_h:
            return route.continue_()
        lost.append(samples)
        return route.fulfill(status=204)

    room.page.route(re.compile("_dash-update-component"), lose_one)
    with room.page.expect_response(lambda _: bool(lost)):
        for _ in range(6):
            room.page.click("#step")
    expect_the_controllers_activations(room, {"s": 6, "x": 5})


def test_the_page_opens_with_a_summary_and_folds_the_rest(open_room):
    room = open_room("/model", size=(1366, 768))
    page, summary = room.page, room.page.locator(".model-summary")
    expect(summary.locator("dt")).to_have_text(["Rules", "Fit", "Doubts", "Set-points", "Stability"], timeout=120_000)
    room.pause()
    for output, count in {"s": 6, "x": 5}.items():
        betas = [room.read(f"run.columns.beta_{output}_{rule + 1}.at(-1)") for rule in range(count)]
        strongest = f"Rule {np.argmax(betas) + 1} is the strongest now, at {100 * max(betas):.0f} %"
        expect(summary.locator("dd > div", has_text=f" {output}: {count} rules")).to_contain_text(strongest)
    free_run = [float(row.split()[-2]) for row in page.locator("#model-vaf tbody tr").all_inner_texts()]
    told = re.findall(r"([\d.]+) % of the variance", summary.inner_text())
    assert list(map(float, told)) == pytest.approx(free_run, abs=0.06)
    assert page.evaluate("document.documentElement.scrollHeight") < 1.5 * 768

    expect(page.locator(".rules table").first).to_be_hidden()
    page.locator("#model-rules-fold > summary").press("Enter")
    expect(page.locator(".rules table").first).to_be_visible()


def test_a_model_is_identified_examined_put_in_and_carried_off(open_room):
    room = open_room("/model")
    page = room.page
    expect_the_controllers_activations(room, {"s": 6, "x": 5})
    page.get_by_role("heading", name="Steady states and stability").click()
    expect(page.locator("#model-loop")).to_contain_text("prove nothing about the plant")
    expect(page.locator("#model-loop tr", has_text="0.7759").locator("td")).to_have_text(
        ["6", re.compile("^0.7759"), "0.7759"]
    )
    plots = plotted(page, "#model-loop")
    assert "Set-point: 1900" in plots["Biomass x"][1]
    assert len(plots["Spectral radius, closed loop: true plant"]) == 13 * 24
    expect(page.locator(".square .frame .rings")).to_have_count(5)  # the true plant's own eigenvalues

    page.select_option("#identify-source", "run")
    page.get_by_label("Rules of s").fill("30")
    page.click("#identify-start")
    expect(page.locator("#identifying-progress")).to_contain_text("Too little data")

    # A record whose time has no unit, so the reader has to ask.
    record = excite(Parameters(), 2000, 5)
    rows = [",".join(map(str, row)) for row in zip(*record.values(), strict=True)]
    page.select_option("#identify-source", "record")
    expect(page.locator("#identify-start")).to_be_disabled()
    choose_file(
        page, "record-upload", "log.csv", "\n".join([",".join(record).replace("time_h", "time"), *rows]).encode()
    )
    page.get_by_label("Rules of s").fill("3")
    page.get_by_label("Rules of x").fill("2")
    page.get_by_text("Regressors and their lags").click()
    page.get_by_role("checkbox", name="x(k−1) for x").check()
    page.click("#identify-start")
    page.locator("#record-question select").select_option("h")
    expect(page.locator("#model-head h3")).to_have_text("Your model")
    expect(page.locator("#model-vaf")).to_contain_text("On 500 held-out samples")
    readings = [re.findall(r": ([\d.]+)", each) for each in plotted(page, "#model-held-out")["Biomass x"]]
    times, plant = (np.array([float(each[n]) for each in readings]) for n in (0, 1))
    assert times[0] == 300
    assert len(times) >= 50
    assert plant == pytest.approx(np.interp(times, record["time_h"], record["x"]), abs=0.51)
    expect(page.locator("#clusters-s text.named")).to_have_text(["1", "2", "3"])
    expect(page.locator(".rules code").last).to_contain_text("x(k−1)")

    page.click("#model-put")
    room.until_set("controller.model", "Your model")
    expect(page.locator("#model-put")).to_be_disabled()
    with page.expect_download() as download:
        page.click("#model-get")
    model = json.loads(Path(download.value.path()).read_bytes())
    assert (model["version"], model["outputs"]["x"]["regressors"]) == (1, ["x", "x_prev", "q_i", "q_r"])

    choose_file(page, "model-upload", "other.json", b'{"version": 2}')
    expect(page.locator("#model-note")).to_contain_text("reads models of version 1, not 2")
    model["name"], model["outputs"]["x"]["rules"][0]["coefficients"] = "<i>Mine", [1.1, 0, -0.01, -0.1]
    choose_file(page, "model-upload", "mine.json", json.dumps(model).encode("utf-16"))
    expect(page.locator("#model-head h3")).to_have_text("<i>Mine")
    expect(page.locator("#model-rules")).to_contain_text("Rule 1 of x is unstable")
    expect(page.locator("#model-rules")).to_contain_text("more recycle lowers the biomass")
    expect(page.locator(".model-summary")).to_contain_text(re.compile(r"[1-5] of the 5 rules (is|are) unstable or"))
    expect(page.locator("#model-loop .chart").first).to_be_visible()  # what was unfolded has stayed so


def test_the_other_plants_models_show_their_operating_points(open_room):
    room = open_room("/model")
    page = room.page
    expect(page.locator("#model-head h3")).to_have_text("Identified")
    page.select_option("#model-shown", "plant:bsm1")
    expect(page.locator("#model-head")).to_contain_text("no operating point is marked")
    expect(page.locator(".rules code")).to_have_count(4)
    expect(page.locator("#model-put")).to_be_disabled()

    page.get_by_label("Plant", exact=True).select_option("reduced-asm1")
    room.until_set("plant.kind", "reduced-asm1")
    expect(page.locator("#model-head h3")).to_have_text("The 16-vertex model")
    expect_the_controllers_activations(room, {"x": 16})
    expect(page.locator(".model-summary")).to_contain_text("16 rules, weighted by growth activity, dilution rate")
    expect(page.locator(".rules table")).to_be_visible()
    expect(page.locator("#identify-start")).to_be_disabled()


def test_a_users_plant_gets_its_model_in_the_control_room_and_shows_it_here(open_room):
    room = open_room("/model", size=(1366, 768), opening="pre-denitrification")
    page = room.page
    expect(page.locator("#model-head")).to_contain_text("no fuzzy model yet")
    room.open_page("Control room")
    room.choose("controller.kind", "fmbpc")
    expect(page.locator("#identifying")).to_contain_text("Identifying a fuzzy model")
    page.click("summary:text-is('Outputs and inputs')")
    room.until("trace('beta_effluent.NH4', 'activation-plot') && trace('applied', 'eigenvalue-plot')")
    room.until("trace('nh4_reference') && trace('coincidence', 'step-plot')")
    expect(room.control("controller.nh4_input")).to_be_visible()  # the model's arrival has shut no fold
    assert not lasting_faults(page, "room")

    room.open_page("Model")
    expect(page.locator(".model-summary")).to_contain_text("needs the DO set-point at about")
    expect_the_controllers_activations(room, {"effluent.NH4": 4, "nh4": 4, "nitrate.nitrate": 4})
    page.get_by_label("Rules of nh4").fill("2")
    page.click("#identify-start")
    expect(page.locator("#clusters-nh4 text.named")).to_have_text(["1", "2"])
    page.click("#model-put")
    room.until_set("controller.model", "Your model")
