import os

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.browser import Room, find_chromium, launch

expect.set_options(timeout=30_000)  # a busy machine must not fail a test


@pytest.fixture(scope="session")
def browser():
    if not find_chromium():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on the PATH or in WWTP_CHROMIUM")
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def open_room(browser, server):
    """Opens a tab, as a new visitor unless it is `beside` another. Any console error or outside request fails."""
    rooms, contexts = [], []

    def open_room(path="/", beside=None, size=(1440, 900), dark=False):
        if beside is None:
            viewport = dict(zip(("width", "height"), size, strict=True))
            contexts.append(browser.new_context(viewport=viewport, color_scheme="dark" if dark else "light"))
        page = (beside.page.context if beside else contexts[-1]).new_page()
        rooms.append(Room(page, path if path.startswith("http") else server.url + path))
        return rooms[-1]

    yield open_room
    problems = [problem for room in rooms for problem in room.problems]
    for context in contexts:
        context.close()
    assert not problems


@pytest.fixture
def room(open_room):
    return open_room()
