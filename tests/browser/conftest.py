import os
from functools import cache

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.browser import Room, find_chromium, find_firefox, launch

expect.set_options(timeout=30_000)  # a busy machine must not fail a test
_OPENING = """{
    const send = fetch;
    window.fetch = (url, options) =>
        String(url).endsWith("api/runs")
            ? send(url, { ...options, body: options.body.replace("moving-setpoints", "%s") })
            : send(url, options);
}"""


def pytest_generate_tests(metafunc):
    if metafunc.definition.get_closest_marker("every_browser"):
        metafunc.parametrize("browser", ["chromium", pytest.param("firefox", marks=pytest.mark.slow)], indirect=True)


def pytest_itemcollected(item):
    """A page takes seconds to load, so the README's test command drives only the control room."""
    if item.path.name != "test_control_room.py":
        item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="session")
def launched(downloads):
    """Each browser is started when a test first asks for it."""
    with sync_playwright() as playwright:
        yield cache(lambda name: launch(playwright, name, downloads_path=downloads))


@pytest.fixture
def browser(launched, request):
    name = getattr(request, "param", "chromium")
    if not {"chromium": find_chromium, "firefox": find_firefox}[name]():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no {name} on the PATH or in WWTP_{name.upper()}")
    return launched(name)


@pytest.fixture
def open_room(browser, server):
    """Opens a tab, as a new visitor unless it is `beside` another. Any console error or outside request fails.

    A new run is of the scenario `opening`. The product's own, None, moves its set-points by itself.
    """
    rooms, contexts = [], []

    def open_room(path="/", beside=None, size=(1440, 900), dark=False, opening="manresa"):
        if beside is None:
            viewport = dict(zip(("width", "height"), size, strict=True))
            contexts.append(browser.new_context(viewport=viewport, color_scheme="dark" if dark else "light"))
        page = (beside.page.context if beside else contexts[-1]).new_page()
        if opening:
            page.add_init_script(_OPENING % opening)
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
