"""The app in a frame of a course page, which is another site."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.support.server import Server


@pytest.fixture
def course(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as site:
        threading.Thread(target=site.serve_forever).start()
        yield f"http://localhost:{site.server_port}"
        site.shutdown()


def test_a_lesson_runs_in_a_frame_only_on_a_site_that_the_server_names(browser, course, server, tmp_path):
    with Server(tmp_path / "data", WWTP_EMBED_SITES=course) as allowing, browser.new_context() as context:
        frames = (
            f'<iframe id="{name}" src="{host.url}/?lesson=2-pi-control" width="1200" height="800"></iframe>'
            for name, host in (("named", allowing), ("unnamed", server))
        )
        (tmp_path / "index.html").write_text("".join(frames))
        page = context.new_page()
        with page.expect_console_message(lambda message: "frame-ancestors" in message.text):
            page.goto(course)
        lesson = page.frame_locator("#named")
        expect(lesson.locator("#coach")).to_contain_text("PI")
        expect(lesson.locator('#diagram [data-signal="x"]')).to_contain_text("mg/l")
        expect(page.frame_locator("#unnamed").locator("#page-room")).to_have_count(0)
