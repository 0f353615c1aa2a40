"""How long bystanders' polls take while one visitor's run is slow or large.

    python benchmarks/stall.py [CASE...] [--runs 20]

The bystanders are spread over all workers. It exits 1 if any of their polls takes 250 ms or more.
"""

import argparse
import asyncio
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.load import warm_server
from benchmarks.students import Connection, Student

MOST_MS, ROWS = 250, 1_300_000
# No plant that ships has so slow a step, so the server's workers are given one that computes in Python for 3 s.
SLOW_STEP = """
import sys, time
if "wwtp_sim.live.worker" in sys.orig_argv:
    from wwtp_sim.simulation.loop import Simulation
    def step(self, usual=Simulation.step):
        until = time.monotonic() + 3 * (self.scenario.title == "slow" and self.sample < 3)
        while time.monotonic() < until:
            pass
        return usual(self)
    Simulation.step = step
"""


def changes():
    kinds = ["pi", "fmbpc", "fmbpc-clp"]
    return {"events": [{"at_h": 1, "set": "controller.kind", "value": kinds[n % 3]} for n in range(9_999)]}


def table():
    flows, loads = np.random.default_rng(1).uniform([[1000], [300]], [[1500], [400]], (2, ROWS)).round(1).tolist()
    return {"influent_data": {"time_h": (np.arange(ROWS) / 100).tolist(), "q_i": flows, "s_i": loads}}


CASES = {"none": dict, "changes": changes, "table": table, "step": lambda: {"title": "slow"}}


def visit(port, case):
    """Open the run, play, steer, rewind, save, share, copy and download it."""

    async def use(ask):
        run = (await ask("/api/runs", {"scenario": scenario}))["id"]
        while (await ask(f"/api/runs/{run}/samples?view=")).get("cursor", 0) < 10:
            await asyncio.sleep(0.25)
        await ask(f"/api/runs/{run}/events", {"set": "setpoints.x", "value": 2100})
        await ask(f"/page/runs/{run}/rewind", {"to_h": 1})
        await ask(f"/api/runs/{run}/samples?view=")
        await ask(f"/page/runs/{run}/save", {"name": case})
        link = await ask(f"/page/runs/{run}/link", {})
        copy = (await ask(f"/page/copies/link/{link['token']}", {}))["id"]
        await ask(f"/page/runs/{copy}/pace", {"playing": False})
        await ask(f"/page/runs/{run}/download/csv", {})
        await ask(f"/api/runs/{run}/scenario", parse=bytes)

    scenario = CASES[case]()
    asyncio.run(use(Connection(port, kept=False).ask))


async def beside(port, case, runs, visitor):
    """The seconds of the visit, and the bystanders' polls meanwhile."""
    students = [Student() for _ in range(runs)]
    class_ = asyncio.gather(*(student.attend(port, seed, float("inf")) for seed, student in enumerate(students)))
    await asyncio.sleep(4)  # all have arrived
    for student in students:
        student.polls_s.clear()
    began = time.monotonic()
    await asyncio.gather(asyncio.wrap_future(visitor.submit(visit, port, case)), asyncio.sleep(5))
    class_.cancel()
    await asyncio.gather(class_, return_exceptions=True)
    for student in students:
        if student.error:
            raise ConnectionError(student.error)
    return time.monotonic() - began, 1000 * np.concatenate([student.polls_s for student in students])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(CASES), metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--runs", type=int, default=20)
    options, longest = parser.parse_args(), 0.0
    spawning = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, spawning) as visitor:
        (Path(folder) / "sitecustomize.py").write_text(SLOW_STEP)
        for case in options.cases:
            with warm_server(PYTHONPATH=folder) as server:
                seconds, polls = asyncio.run(beside(server.port, case, options.runs, visitor))
            longest = max(longest, polls.max())
            print(f"{case:<8} {seconds:5.1f} s, {len(polls):5} polls: median {np.median(polls):.1f} ms,", end=" ")
            print(f"p95 {np.percentile(polls, 95):.0f} ms, longest {polls.max():.0f} ms (target {MOST_MS})", flush=True)
    return longest < MOST_MS


if __name__ == "__main__":
    sys.exit(not main())
