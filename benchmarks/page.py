"""How soon a warm server serves the page, and whether memory stays flat in the worker and the browser."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.support.browser import Room, launch
from tests.support.server import Server


def memory(room, server):
    tools = room.page.context.new_cdp_session(room.page)
    tools.send("HeapProfiler.collectGarbage")
    heap, nodes = tools.send("Runtime.getHeapUsage")["usedSize"], tools.send("Memory.getDOMCounters")["nodes"]
    tools.detach()
    samples = round(room.read("run.columns.time_h.at(-1)") / 0.2)
    largest = max(worker.memory_info().rss for worker in server.workers())
    print(f"{samples:>8} {largest / 2**20:>10.1f} {heap / 2**20:>11.1f} {nodes:>9}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=3)
    minutes = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as tools:
        browser = launch(tools)
        Server(Path(folder) / "data").stop()  # compiles the kernels, if need be
        began = time.monotonic()
        with Server(Path(folder) / "data") as server:
            server.ok("/")
            server.ok("/healthz")
            print(f"page served and worker ready after {time.monotonic() - began:.1f} s")
            room = Room(browser.new_page(viewport={"width": 1440, "height": 900}), server.url)
            room.until("trace('s')")
            print(f"plots painted after {time.monotonic() - began:.1f} s")
            room.type("speed", 100)
            print(" samples  worker MB  browser MB  elements")
            for _ in range(6):
                room.page.wait_for_timeout(minutes * 10_000)
                memory(room, server)


if __name__ == "__main__":
    main()
