"""The browsers, and a control room in one."""

import json
import os
import shutil
from urllib.parse import urlsplit

_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_NO_GPU = "--disable-gpu"  # a machine without one would emulate it
_SCOPE = """
    const { run } = await import(new URL("run.js", document.querySelector("script[src$='js/main.js']").src));
    const trace = (name, plot = "time-plot") => document.getElementById(plot)?.data?.find((t) => t.name === name);
"""
_LOAD = """async (request) => {
    const { command } = await import(new URL("run.js", document.querySelector("script[src$='js/main.js']").src));
    await command("load", request);
}"""


def find_chromium():
    return os.environ.get("WWTP_CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)


def find_firefox():
    return os.environ.get("WWTP_FIREFOX") or shutil.which("firefox-esr")


def launch(playwright, name="chromium", **options):
    if name == "firefox":  # as it is shipped, through WebDriver BiDi
        return playwright.firefox.launch(channel="moz-firefox", executable_path=find_firefox(), **options)
    return playwright.chromium.launch(executable_path=find_chromium(), args=[*_QUIET, _NO_GPU], **options)


class Room:
    """A tab. `problems` collects its console errors and its requests to other hosts."""

    def __init__(self, page, url):
        self.page, self.problems = page, []
        self.expected = []  # parts of console errors that the test provokes, such as "400"
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("console", self._note_message)
        page.on("request", self._note_request)
        page.on("filechooser", lambda _: None)  # with a listener, the browser opens no dialog
        page.goto(url)
        self.until("run.state && document.querySelector('[data-setting=\"controller.kind\"]')")

    def _note_message(self, message):
        if message.type == "error" and not any(part in message.text for part in self.expected):
            self.problems.append(message.text)

    def _note_request(self, request):
        address = urlsplit(request.url)
        if address.scheme not in ("data", "blob") and address.hostname != "127.0.0.1":
            self.problems.append(f"request to {request.url}")

    def read(self, expression):
        """Evaluate with `run`, the page's view of its run, and `trace(name, plot)`, a plotted trace."""
        return self.page.evaluate(f"async () => {{ {_SCOPE} return ({expression}); }}")

    def until(self, expression, timeout_s=60):
        for _ in range(timeout_s * 10):
            if self.read(f"Boolean({expression})"):
                return
            self.page.wait_for_timeout(100)
        raise AssertionError(f"never true: {expression}; problems: {self.problems}")

    def control(self, key):
        return self.page.locator(f'[data-setting="{key}"]')

    def slide(self, key, value):
        self.control(key).locator("[type=range]").fill(str(value))

    def type(self, key, value):
        box = self.control(key).locator("[type=number]")
        box.press("ControlOrMeta+a")  # real keys: `fill` is a script in Firefox, and Enter then commits nothing
        box.press("Backspace")
        box.press_sequentially(str(value))
        box.press("Enter")

    def choose(self, key, value):
        self.control(key).locator("select").select_option(value)

    def until_set(self, key, value):
        self.until(f"run.setup.settings[{json.dumps(key)}] === {json.dumps(value)}")

    def load(self, scenario, start_h):
        """Paused at this time."""
        request = {"scenario": scenario.to_dict(), "start_h": start_h, "playing": False}
        epoch = self.read("run.state.epoch")
        self.page.evaluate(_LOAD, request)
        last_h = start_h - 1.5 * scenario.plant.sample_h
        self.until(f"run.state.epoch !== {json.dumps(epoch)} && run.columns.time_h.at(-1) > {last_h}", timeout_s=240)

    def upload(self, store, path):
        self.page.click(f'[data-upload="{store}"] .choose-file')
        self.page.set_input_files("body > [type=file]", path)  # Safari needs it to be in the page

    def pause(self):
        self.page.click("#pause")
        self.until("!run.state.playing")

    def open_page(self, title):
        self.page.get_by_role("navigation").get_by_role("link", name=title, exact=True).click()
