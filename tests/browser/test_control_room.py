import io
import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.server import wait_for
from wwtp_sim import simulate
from wwtp_sim.catalog import PLANTS, plant_of

pytestmark = pytest.mark.every_browser


def replayed(room, server):
    return simulate(tomllib.loads(server.ok(f"/api/runs/{room.read('run.id')}/scenario").decode())).table


def assert_plot_is_the_replay(room, server, names):
    room.pause()
    table = replayed(room, server)
    room.until(f"trace({names[0]!r})?.x.at(-1) === {table.time_h.iloc[-1]}")
    for name in names:
        plotted = room.read(f"trace({name!r}).y")
        assert plotted == table[name].tail(len(plotted)).tolist()
    return table


def downloaded(room, folder, form):
    """Firefox tells its driver nothing of a download, so watch the folder."""
    before = set(folder.iterdir())
    room.page.click("#downloads summary")
    room.page.click(f'[data-download="{form}"]')

    def content():
        room.page.wait_for_timeout(100)
        new = set(folder.iterdir()) - before
        return all(path.suffix not in (".part", ".crdownload") for path in new) and new and new.pop().read_bytes()

    return wait_for(content)


def test_it_opens_running_and_fits_the_screen(room):
    room.until("trace('s')?.x.at(-1) > 24 && trace('applied', 'eigenvalue-plot') && trace('beta_x', 'activation-plot')")
    first = room.read("trace('s').x.at(-1)")
    room.until(f"trace('s').x.at(-1) > {first}")
    for output in ("s", "x"):
        assert sum(room.read(f"trace('beta_{output}_now', 'activation-plot').x")) == pytest.approx(1)
    for view in ("s", "x", "q_r", "activations", "eigenvalues"):
        expect(room.page.locator(f'[data-view~="{view}"]')).to_be_in_viewport(ratio=1)
    for key in ("controller.horizon", "controller.a_r_x", "setpoints.x", "limits.s_max", "influent.s_i"):
        expect(room.control(key).get_by_role("slider")).to_be_in_viewport(ratio=1)
    expect(room.page.locator('#diagram [data-signal="x"]')).to_contain_text("mg/l")
    expect(room.page.locator('[data-score="mae_x"]')).to_contain_text(re.compile(r"Mean error of x, mg/l\d"))
    room.page.get_by_role("button", name="Explain: The scores").click()
    expect(room.page.locator("#dialog")).to_contain_text("The mean distance of x from its set-point")


def test_each_kind_of_control_steers_the_plot_and_the_downloads_replay(room, server, downloads):
    room.slide("setpoints.x", 1700)
    room.until("trace('x_setpoint')?.y.at(-1) === 1700 && trace('x').y.at(-1) < 1850")
    room.type("limits.q_r_max", 250)
    room.until("trace('q_r').y.at(-1) === 250 && trace('saturated')")
    expect(room.page.locator("#status")).to_contain_text("maximum")
    room.choose("controller.model", "fm2")
    room.control("controller.horizon").get_by_role("slider").press("End")
    room.until_set("controller.horizon", 250)
    room.control("limits.s_max").locator(".blank").click()
    room.until("trace('s_max')")
    room.choose("influent.pattern", "constant")
    room.slide("influent.q_i", 900)
    room.until("trace('q_i').y.at(-1) === 900")
    room.page.select_option("#preset", label="Fair PI on x")
    room.until_set("controller.kp", 5)
    expect(room.page.locator("#banner")).to_contain_text("Fair PI on x: ")
    banner, plot = (room.page.locator(part).bounding_box() for part in ("#banner", "#time-plot"))
    assert plot["y"] + plot["height"] <= banner["y"]
    for words in ("Controller → PI", "Controlled output → Biomass x"):  # labels, not the keys' values
        expect(room.page.locator("#event-list")).to_contain_text(words)
    expect(room.control("setpoints.s").get_by_role("slider")).to_be_disabled()
    expect(room.control("setpoints.s")).to_contain_text("looks only at x")
    room.control("controller.anti_windup").locator("input").click()
    room.until_set("controller.anti_windup", False)
    room.until("trace('applied', 'eigenvalue-plot').x.length === 6")

    table = assert_plot_is_the_replay(room, server, ["s", "x", "q_r", "q_i", "s_i"])
    room.until("trace('events').x.length === run.setup.events.length && run.setup.events.length >= 9")
    assert room.read("run.setup.events[0][1]") == "setpoints.x"
    pd.testing.assert_frame_equal(pd.read_csv(io.BytesIO(downloaded(room, downloads, "csv"))), table)
    scenario = tomllib.loads(downloaded(room, downloads, "scenario").decode())
    pd.testing.assert_frame_equal(simulate(scenario).table, table)


def test_the_controls_show_what_a_new_scenario_has(room):
    room.choose("scenario", "case-2")
    expect(room.control("controller.form")).to_have_count(0)  # the controls of another kind have been built
    expect(room.control("controller.model").locator("select")).to_have_value("fm2")
    room.type("speed", 10)
    for key, value in [("controller.horizon", "3"), ("controller.priority", "0"), ("setpoints.x", "750")]:
        for part in ("range", "number"):  # the set-point follows the scenario's last event
            expect(room.control(key).locator(f"[type={part}]")).to_have_value(value)


def test_the_room_is_built_from_what_the_run_describes_and_names_stay_text(room):
    name = '<img src="x"> %{y} "last"]'
    key = f"setpoints.{name}"

    def rename(route):
        reply = route.fetch().json()
        if plant := reply.get("plant"):
            known = next(control for control in plant["controls"] if control["key"] == "setpoints.x")
            plant["controls"].append(known | {"key": key, "label": name, "help": name, "section": name})
            plant["signals"]["x"] |= {"label": name, "figure": True}
        if setup := reply.get("setup"):
            setup["settings"][key] = 1230
        route.fulfill(json=reply)

    room.pause()
    room.page.route("**/samples?*", rename)
    room.page.reload()
    room.page.locator("summary").get_by_text(name).click()
    expect(room.page.get_by_role("slider", name=name)).to_have_value("1230")
    for place in ("#strip-heads", "#figures"):
        expect(room.page.locator(place)).to_contain_text(name)
    room.until("trace('x')")
    room.read("Plotly.Fx.hover('time-plot', { xval: 12 }, ['xy2', 'xy4'])")
    expect(room.page.locator("#time-plot .hoverlayer")).to_contain_text(name)
    expect(room.page.locator("#page-room img")).to_have_count(0)
    room.page.unroute_all(behavior="ignoreErrors")


def test_a_rewind_and_another_controller_leave_the_focus_and_the_folds_alone(room):
    room.pause()
    fold = room.page.locator(".settings .group").last.locator("details").first
    fold.locator("summary").click()
    room.page.click("#rewind")
    room.until("run.earlier")
    menu = room.control("controller.kind").locator("select")
    menu.press("ArrowDown")
    expect(room.control("controller.kp")).to_be_visible()
    expect(menu).to_be_focused()
    expect(fold).to_have_attribute("open", "")


def test_a_refused_value_gets_a_note_and_the_run_goes_on(room):
    room.expected.append("400")
    for key, value, words, kept in [
        ("controller.horizon", 999, "from 1 to 250", "6"),
        ("limits.q_r_min", 2000, "must not be above", "0"),
        ("setpoints.x", "", "must be a number", "1900"),
    ]:
        room.type(key, value)
        expect(room.control(key).get_by_role("alert")).to_contain_text(words)
        expect(room.control(key).locator("[type=number]")).to_have_value(kept)
    assert room.read("[run.setup.events, run.state.playing]") == [[], True]
    room.type("controller.horizon", 12)
    expect(room.control("controller.horizon").get_by_role("alert")).to_have_count(0)


def test_pause_step_reset_and_speed(room):
    room.pause()
    last = room.read("run.columns.time_h.at(-1)")
    room.page.click("#step")
    room.until(f"Math.abs(trace('s')?.x.at(-1) - {last + 0.2}) < 1e-6")
    room.page.locator("#speed-slider").press("Home")
    room.until("run.state.speed === 1 / 3600")
    expect(room.page.locator("#speed-number")).to_have_attribute("placeholder", "real")
    room.page.keyboard.press("p")
    room.until("run.state.playing")
    for moving in ("#clock", '.strip-head [data-signal="q_i"]'):
        expect(room.page.locator(moving)).not_to_have_text(room.page.inner_text(moving), timeout=20_000)
    assert room.read("run.columns.time_h.at(-1)") == pytest.approx(last + 0.2)
    room.type("speed", 50)
    room.until("trace('s').x.at(-1) > 200")  # past the scenario's 166 h
    room.pause()
    room.page.click("#reset")
    room.until("!trace('s') && run.state.clock_h === 0")


def test_a_zoom_holds_while_the_plant_runs(room):
    room.until("trace('s')")
    expect(room.page.locator(".strip-head").nth(1)).to_be_visible()
    box = room.page.locator("#time-plot").bounding_box()
    y = room.page.locator(".strip-head").nth(1).bounding_box()["y"] + 5  # between two strips
    room.page.mouse.move(box["x"] + 200, y)
    room.page.mouse.down()
    room.page.mouse.move(box["x"] + 400, y + 2, steps=8)
    room.page.mouse.up()
    expect(room.page.locator("#follow")).to_be_visible()
    x_range = "document.getElementById('time-plot').layout.xaxis.range"
    zoomed, time_h = room.read(x_range), room.read("run.state.clock_h")
    room.until(f"run.state.clock_h > {time_h + 3}")
    assert room.read(x_range) == zoomed
    assert zoomed[1] - zoomed[0] < time_h / 2
    room.page.click("#follow")
    room.until(f"{x_range}[1] > run.state.clock_h")


@pytest.mark.slow
def test_a_tab_keeps_its_run_through_a_reload_and_a_lost_connection(open_room):
    room = open_room()
    room.slide("setpoints.x", 1800)
    room.until_set("setpoints.x", 1800)
    own = room.read("run.id")
    other = open_room(beside=room)
    assert other.read("run.id") != own
    assert other.read("run.setup.settings['setpoints.x']") == 1900
    other.page.close()

    room.page.reload()
    room.until(f"run.id === {own!r} && trace('x_setpoint')?.y.at(-1) === 1800")
    expect(room.control("setpoints.x").get_by_role("slider")).to_have_value("1800")

    room.expected.append("ERR_INTERNET_DISCONNECTED")
    room.page.context.set_offline(True)
    expect(room.page.locator("#banner")).to_contain_text("connection")
    time_h = room.read("run.state.clock_h")
    room.page.context.set_offline(False)
    room.until(f"trace('s').x.at(-1) > {time_h + 1}")
    expect(room.page.locator("#banner")).to_be_hidden()
    assert np.diff(room.read("run.columns.time_h")) == pytest.approx(0.2)


@pytest.mark.parametrize("kind", list(PLANTS)[1:])
def test_each_plant_is_live_under_each_controller(room, server, kind):
    plant = plant_of(kind)
    room.choose("plant.kind", kind)
    room.until(f"run.plant.kind === {kind!r}", timeout_s=180)
    for controller in (law.kind for law in plant_of(kind).laws):
        room.choose("controller.kind", controller)
        room.until_set("controller.kind", controller)
        room.until(f"run.state.clock_h > {room.read('run.state.clock_h') + 3 * plant.sample_h}")
        expect(room.page.locator("#status")).to_contain_text(".")
        if plant.board:
            expect(room.page.locator("#board dd").first).to_contain_text(plant.signal[plant.board[0]].unit)
        else:
            room.until("trace('open', 'eigenvalue-plot') || trace('applied', 'eigenvalue-plot')")
    assert_plot_is_the_replay(room, server, [chart.signals[0] for chart in plant.charts])
    values = room.page.locator("#diagram [data-signal]").all_text_contents()
    assert values
    assert all(value[0].isdigit() for value in values)
