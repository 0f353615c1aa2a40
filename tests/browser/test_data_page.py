import tomllib

import pytest
from playwright.sync_api import expect

from tests.support.uploads import choose_file, plotted
from wwtp_sim import simulate

# Two sites, no unit, no COD, and dates that read both ways. North's flow on day d is 100 + 10·d l/s.
AWKWARD = "\r\n".join(
    ["Date;Site;Flow"]
    + [
        f"{day:02}/03/2024;{site};{base + 10 * day},0"
        for day in range(1, 11)
        for site, base in [("North", 100), ("South", 7)]
    ]
).encode("utf-16")
DROP = """([zone, size]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(size)], "dropped.csv"));
    document.querySelector(zone).dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def test_an_ambiguous_export_is_settled_scaled_run_and_replayed(open_room, server):
    room = open_room("/data")
    page, zone = room.page, '[data-upload="influent-upload"]'
    page.wait_for_selector(zone)
    page.evaluate(DROP, [zone, 100_000_001])
    expect(page.locator(zone)).to_contain_text("dropped.csv is too large; the limit is 100 MB.")

    choose_file(page, "influent-upload", "<b>north.csv", AWKWARD)
    for menu, answer in [("date_order", "dmy"), ("where", "Site=North"), ("flow_unit", "l/s")]:
        expect(page.locator("#influent-run")).to_be_disabled()
        page.locator(f".asking #read-{menu}").select_option(answer)
    expect(page.locator("#influent-name")).to_have_text("<b>north.csv")
    expect(page.locator("#influent-remarks")).to_contain_text("Kept 10 of 20 rows")
    expect(page.locator("#influent-fit")).to_contain_text("no COD, so the run uses the plant's own, 366.67 mg/l")

    page.fill("#read-start", "2024-03-03")
    page.press("#read-start", "Enter")
    expect(page.locator("#influent-remarks")).to_contain_text("Kept 8 of 10 times")
    page.select_option("#influent-scaling", "flow")
    expect(page.locator("#influent-fit")).to_contain_text("multiplied by 2.19")  # 1300 m³/h over 165 l/s
    flow = plotted(page, "#influent-plot")["Inflow"]
    assert "Time: 2024-03-08 00:00:00\nInflow: 648" in flow  # 180 l/s
    expect(page.locator("#influent-plot circle")).to_have_count(8)
    expect(page.locator("#influent-plot text").first).to_have_text("2024-03-03")

    page.click("#influent-run")
    room.until("run.setup.file && run.columns.time_h.length > 100")
    expect(page.locator("#page-room")).to_be_visible()
    room.pause()
    live = room.read("({q_i: run.columns.q_i, s_i: run.columns.s_i, x: run.columns.x})")
    assert (live["q_i"][0], live["s_i"][0]) == pytest.approx((1300 * 130 / 165, 366.67))
    export = page.request.get(f"{server.url}/api/runs/{room.read('run.id')}/scenario").text()
    assert simulate(tomllib.loads(export)).columns["x"][:100].tolist() == live["x"][:100]

    # BSM1 needs more columns, and says what it assumes for them.
    room.open_page("My plant")
    page.get_by_label("Plant", exact=True).select_option("bsm1")
    expect(page.locator("#influent-fit")).to_contain_text("no COD, so the run uses the plant's own, 381.2 mg/l")
    choose_file(page, "influent-upload", "cod.csv", b"time_h,q_i,s_i\n0,700,380\n24,800,400\n")
    expect(page.locator("#influent-fit")).to_contain_text("18 % readily degradable")
    expect(page.locator("#influent-run")).to_be_enabled()
    expect(page.locator('[data-plant-key="volume_5"] input')).to_have_value("1333")
    # (700 × 380 + 800 × 400) / 1500
    expect(page.locator("#influent-fit")).to_contain_text("average 390 mg/l; over time, and weighted by flow")
    expect(page.locator("#influent-fit")).to_contain_text("“Mean COD” 390.7 mg/l")
    page.click("#influent-run")
    expect(room.control("influent.s_i").locator("[type=number]")).to_have_attribute("placeholder", "390.7")


def test_parameters_start_a_new_steady_state_and_get_a_model_of_their_own(open_room):
    room = open_room("/data")
    page = room.page
    volume, purge = (page.locator(f'[data-plant-key="{name}"]') for name in ("volume", "q_p"))
    published = room.read("run.columns.s[0]")
    for field, text in [(volume, "11000"), (purge, "-3")]:
        field.locator("input").fill(text)
        field.locator("input").press("Enter")
    expect(purge).to_contain_text("This must be a number from 0.1 to 2000 m³/h, not -3")
    page.click("#parameters-apply")
    expect(page.locator("#parameters-note")).to_contain_text("Nothing was applied; see the note beside: Purge.")
    purge.get_by_role("button", name="back to 36.487 m³/h").click()
    expect(page.locator("#parameters-summary")).to_contain_text("1 changed from the published; 1 not applied yet")

    page.click("#parameters-apply")
    room.until_set("plant.volume", 11000)
    start = room.read("[run.columns.time_h[0], run.columns.s[0], run.columns.x[0]]")
    (time_h, s, x), mu, k_s, k_d, k_c, f_kd = start, 0.1824, 300, 5e-5, 1.3333e-4, 0.2
    # The reactor's substrate balance is at rest, with the new volume.
    assert (time_h, s < published) == (0, True)
    assert 1300 * (366.67 - s) / 11000 == pytest.approx(mu * s * x / (k_s + s) - f_kd * (k_d * x * x / s + k_c * x))

    expect(page.locator("#data-refit-warning")).to_contain_text("made for another plant (reactor volume 7268 m³")
    room.open_page("Control room")
    page.locator("#flags").get_by_role("link", name="another plant").click()
    expect(page.locator("#model-refit-warning")).to_be_visible()
    room.open_page("My plant")
    page.click("#data-refit-start")
    room.until_set("controller.model", "Your model")
    expect(page.locator("#data-refit-note")).to_contain_text("now uses a model of your plant")
    assert room.read("run.setup.warnings") == []

    page.click("#parameters-reset")
    expect(volume.locator("input")).to_have_value("7268")
