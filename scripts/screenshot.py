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
    room.slide("limits.q_r_max", 900)
    room.slide("setpoints.x", 2150)
    room.until("run.state.clock_h > 44")
    room.slide("setpoints.x", 1800)
    room.until("run.state.clock_h > 58")
    room.page.screenshot(path=ROOT / "docs" / "control-room.png")
