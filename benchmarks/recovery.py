"""How soon runs are back after the server is killed, counted from when the new one answers.

python benchmarks/recovery.py [--seconds 20]
"""

import argparse
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.load import warm_server
from tests.support.server import Server, wait_for
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.live.session import FASTEST


def cursor(server, run):
    """0 while the run is not back."""
    status, reply = server.request(f"/api/runs/{run}/samples?after=999999999&view=")
    return reply.get("cursor", 0) if status == 200 else 0


def measure(name, scenarios, seconds, target_s):
    with warm_server() as server:
        runs = [server.start_run(scenario, speed=FASTEST) for scenario in scenarios]
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            time.sleep(0.25)
            shown = {run: cursor(server, run) for run in runs}
        for run in runs if len(runs) > 1 else ():  # a class goes on at its usual pace
            server.ok(f"/page/runs/{run}/pace", {"speed": 2.0})
        for process in (*server.workers(), server.process):
            process.kill()
        server.process.wait()
        killed = time.monotonic()
        with Server(server.data_dir) as again, ThreadPoolExecutor(len(runs)) as threads:
            began = time.monotonic()

            def back(run):
                while cursor(again, run) < shown[run]:
                    time.sleep(0.05 if len(runs) == 1 else 0.5)

            wait_for(lambda: again.request("/healthz")[0] == 200)
            list(threads.map(back, runs))
            took = time.monotonic() - began
    print(
        f"{name:<22}{min(shown.values()):>9} samples or more each: back in {took:.1f} s (target {target_s}), "
        f"after a start of {began - killed:.1f} s",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="of play at top speed")
    played_s = parser.parse_args().seconds
    for kind in PLANTS:
        measure(kind, [plant_of(kind).home], played_s, 3)
    measure("100 Manresa runs", ["manresa"] * 100, 3 * played_s, 20)
