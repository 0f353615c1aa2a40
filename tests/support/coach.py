"""The panel of a lesson, a drill or an assignment, in a browser."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect


def button(room, name):
    return room.page.locator("#coach").get_by_role("button", name=name, exact=True)


def press(room, *names):
    for name in names:
        button(room, name).click()


def until_step(room, step):
    expect(room.page.locator("#coach")).to_have_attribute("data-step", step)


def hurry(room):
    room.page.fill("#speed-number", "200")
    room.page.press("#speed-number", "Enter")


def predict(room, choice):
    room.page.get_by_role("radio").nth(choice).check()
    press(room, "Next")
    until_step(room, "try")


def finish_round(room):
    until_step(room, "see")
    hurry(room)
    expect(room.page.locator("#coach-note")).to_contain_text("The run shows it")
    press(room, "Next")


def shown_controls(room):
    return room.page.locator(".control[data-setting]:visible").evaluate_all("all => all.map(c => c.dataset.setting)")


def assert_accessible(room):
    found = Axe().run(room.page).response["violations"]
    assert not [(v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")]
