"""Take the README's picture of the control room."""

import sys
import tempfile
from pathlib import Path

from environment import ROOT
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(ROOT))
from tests.support.browser import Room, launch
from tests.support.server import Server

with tempfile.TemporaryDirectory() as folder, Server(Path(folder) / "data") as server, sync_playwright() as tools:
    room = Room(launch(tools).new_page(viewport={"width": 1440, "height": 900}), server.url)
    room.page.get_by_role("button", name="Skip").click()
    room.until("run.state.clock_h > 48")
    room.slide("controller.a_r_x", 0.7)
    room.until("run.state.clock_h > 66")
    room.page.screenshot(path=ROOT / "docs" / "control-room.png")
