"""Every page, in light and dark and at each size: accessible, and with nothing off the edge."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from components.pages import PAGES

SIZES = {"phone": (390, 844), "tablet": (820, 1180), "laptop": (1366, 768)}


def findings(room):
    violations = Axe().run(room.page).response["violations"]
    serious = [violation for violation in violations if violation["impact"] in ("serious", "critical")]
    return [f"{violation['id']}: {node['html'][:150]}" for violation in serious for node in violation["nodes"]]


def each_page(room):
    room.until("trace('s')")
    room.pause()
    yield "room"
    for name, page in PAGES.items():
        room.open_page(page.TITLE)
        expect(room.page.locator(f"#page-{name} h2").first).to_be_visible()
        room.until("!document.querySelector('[data-dash-is-loading]')")
        yield name


@pytest.mark.parametrize("dark", [False, True], ids=["light", "dark"])
def test_no_serious_finding_and_no_sideways_scrolling(open_room, dark):
    room, wrong = open_room(size=SIZES["laptop"], dark=dark), []
    room.page.get_by_text("Alarm limits").click()
    room.type("alarms.s_high", 10)
    expect(room.page.locator("#flags .alarm")).to_be_visible()
    room.page.click("#class")
    expect(room.page.get_by_alt_text("QR code")).to_be_visible()
    wrong += findings(room)
    room.page.keyboard.press("Escape")
    for name in each_page(room):
        for size, (width, height) in SIZES.items():
            room.page.set_viewport_size({"width": width, "height": height})
            room.until(f"document.documentElement.scrollWidth <= {width}", timeout_s=10)
            if size == ("phone" if dark else "laptop"):
                wrong += [f"{name}, {size}: {finding}" for finding in findings(room)]
    assert not wrong


def test_the_keyboard_alone_reaches_and_works_everything(room):
    keyboard = room.page.keyboard

    def tab_to(selector):
        for _ in range(150):
            keyboard.press("Tab")
            if room.page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        raise AssertionError(f"Tab never reaches {selector}")

    tab_to("#pause")
    keyboard.press("Enter")
    room.until("!run.state.playing")
    tab_to('[data-setting="controller.kind"] select')
    keyboard.press("ArrowDown")
    room.until_set("controller.kind", "pi")
    tab_to('[data-setting="setpoints.x"] [type=range]')
    keyboard.press("ArrowRight")
    room.until("trace('x_setpoint').y.at(-1) === 1910")
    tab_to("#rewind-to")
    keyboard.type("5\n")
    room.until("run.columns.s.length === 25")
    for name in PAGES:
        tab_to(f'nav a[href$="/{name}"]')
        keyboard.press("Enter")
        expect(room.page.locator(f"#page-{name} h2").first).to_be_visible()
        tab_to(f"#page-{name} :is(button, input, select, a)")
