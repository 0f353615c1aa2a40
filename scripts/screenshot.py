"""Take the README's pictures: the control room, and a user's own plant with the answer to a what-if.

If pngquant is on the PATH, it shrinks them.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from environment import ROOT
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(ROOT))
from tests.support.browser import Room, launch
from tests.support.server import Server


def save(room: Room, name: str, **options: Any) -> None:
    room.page.screenshot(path=(path := ROOT / "docs" / name), **options)
    if shutil.which("pngquant"):
        subprocess.run(["pngquant", "--nofs", "--strip", "--force", "--output", path, path], check=True)


def control_room(room: Room) -> None:
    room.page.get_by_role("button", name="Skip").click()
    room.until("run.state.clock_h > 48")
    room.slide("controller.a_r_x", 0.7)
    room.until("run.state.clock_h > 66")
    save(room, "control-room.png")


def own_plant(room: Room) -> None:
    room.open_page("My plant")
    plant = room.page.locator("#own-plant")
    for button in ("Size it and start", "What if", "Colder water"):
        plant.get_by_role("button", name=button, exact=True).click()
    room.page.wait_for_selector("#what-if:not(.stale) .verdict")
    room.page.evaluate("scrollTo(0, 0)")
    plots_top = plant.get_by_text("Day by day", exact=True).evaluate("heading => heading.getBoundingClientRect().top")
    save(room, "your-plant.png", full_page=True, clip={"x": 0, "y": 0, "width": 1440, "height": plots_top})


with tempfile.TemporaryDirectory() as folder, Server(Path(folder) / "data") as server, sync_playwright() as tools:
    tab = Room(launch(tools).new_page(viewport={"width": 1440, "height": 900}), server.url)
    control_room(tab)
    own_plant(tab)
