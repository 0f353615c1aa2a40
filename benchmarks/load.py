"""A class on one server: each student polls as the page does, and steers every few seconds.

    python benchmarks/load.py                       100 Manresa runs at 2 plant hours a second
    python benchmarks/load.py --reconnect           the same, with a new connection for each request
    python benchmarks/load.py --tuning              the same, but all steer a_r, and so ask for many step responses
    python benchmarks/load.py --mix                 all four plants in turn, each at its own default pace
    python benchmarks/load.py --study --top-speed   beside a study, and beside a run at 200 plant hours a second
    python benchmarks/load.py --runs 100 200 300    to find where the pace breaks

It exits 1 if a class misses a target. Another benchmark gets the same load from `class_running`.
"""

import argparse
import asyncio
import multiprocessing
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.students import PLANTS, Student
from tests.support.server import Server

LEAST_PACE, MOST_P95_MS, MOST_MIB = 0.95, 100, 1024


@contextmanager
def warm_server(**environment):
    """A fresh server whose workers have loaded every plant."""
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder) / "data", **environment) as server:
        for scenario, *_ in [plant for plant in PLANTS.values() for _ in server.workers()]:  # they take turns
            server.ok(f"/page/runs/{server.start_run(scenario)}/pace", {"playing": False})
        yield server


@contextmanager
def class_running(port, runs=100):
    """Keep a class on the server at this port, from another process."""
    process = multiprocessing.get_context("spawn").Process(target=_attend_for_ever, args=(port, runs), daemon=True)
    process.start()
    time.sleep(6)  # all have arrived
    try:
        yield
        if not process.is_alive():
            raise RuntimeError("The class did not stay to the end.")
    finally:
        process.terminate()
        process.join()


def _attend_for_ever(port, runs):
    async def attend(seed):
        await (student := Student()).attend(port, seed, float("inf"))
        raise ConnectionError(student.error)

    async def everyone():
        await asyncio.gather(*map(attend, range(runs)))

    asyncio.run(everyone())


def memory_mib(*pids):
    """The resident memory of these processes and all their children; shared pages count once for each."""
    total = 0
    for pid in pids:
        for process in (psutil.Process(pid), *psutil.Process(pid).children(recursive=True)):
            with suppress(psutil.Error):
                total += process.memory_info().rss
    return total / 2**20


def cpu_seconds(server):
    groups = [psutil.Process(server.process.pid)], server.workers(), [psutil.Process()]
    own = [sum(sum(process.cpu_times()[:2]) for process in group) for group in groups]
    machine = psutil.cpu_times()
    return np.array([*own, machine.user + machine.system - sum(own)])


@contextmanager
def study_running(folder):
    """On every core, at the low priority that the Study page's have too."""
    command = [sys.executable, "-m", "wwtp_sim", "study", "case-c", "--vary", "controller.horizon=5,10,20,40"]
    command += ["--draws", "10000", "--out", str(folder / "study.csv")]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as study:
        try:
            yield study.pid
            if study.poll() is not None:
                raise RuntimeError("The study did not last as long as the class.")
        finally:
            study.terminate()


async def lesson(port, students, seconds, pids):
    """Returns the peak memory."""
    until, peak = time.monotonic() + seconds, 0.0
    everyone = asyncio.gather(*(student.attend(port, seed, until) for seed, student in enumerate(students)))
    while not everyone.done():
        peak = max(peak, await asyncio.to_thread(memory_mib, *pids))
        await asyncio.wait([everyone], timeout=2)
    await everyone
    return peak


def report(students):
    """Print what the students saw. True if it meets the targets."""
    polls = 1000 * np.array([seconds for student in students for seconds in student.polls_s])
    changes = 1000 * np.array([seconds for student in students for seconds in student.changes_s])
    pace, misplaced = min(student.pace for student in students), sum(student.misplaced for student in students)
    errors = [student.error for student in students if student.error]
    plant = min(students, key=lambda student: student.pace).plant
    print(f"  slowest run   {100 * pace:.1f} % of its pace, on {plant} (target {100 * LEAST_PACE:.0f})")
    print(f"  poll          median {np.median(polls):.1f} ms, p95 {np.percentile(polls, 95):.1f} ms", end=" ")
    print(f"(target {MOST_P95_MS}), longest {polls.max():.0f} ms, of {len(polls)}")
    print(f"  change        median {np.median(changes):.1f} ms, p95 {np.percentile(changes, 95):.1f} ms")
    if responses := [1000 * seconds for student in students for seconds in student.responses_s]:
        print(f"  step response median {np.median(responses):.0f} ms, p95 {np.percentile(responses, 95):.0f} ms")
    print(f"  opening       longest {max(student.opening_s for student in students):.2f} s")
    print(f"  samples       {misplaced} lost or doubled; {len(errors)} students failed", *errors[:1])
    return pace >= LEAST_PACE and np.percentile(polls, 95) < MOST_P95_MS and not misplaced and not errors


def measure(runs, options):
    plants = islice(cycle(PLANTS if options.mix else ["manresa"]), runs)
    students = [Student(plant, reconnects=options.reconnect, tunes=options.tuning) for plant in plants]
    hare = [Student(speed=200)] * options.top_speed
    limits = {"WWTP_CAPACITY": str(runs + 50), "WWTP_RATE": str(10 * runs)} if runs > 100 else {}
    with warm_server(**limits) as server, ExitStack() as beside:
        pids = [server.process.pid]
        if options.study:
            pids.append(beside.enter_context(study_running(server.data_dir.parent)))
        before = cpu_seconds(server)
        peak = asyncio.run(lesson(server.port, students + hare, options.seconds, pids))
        used = cpu_seconds(server) - before
    print(f"{runs} runs for {options.seconds:g} s")
    met = report(students) and (peak < MOST_MIB or options.study)
    print(f"  memory        {peak:.0f} MiB at most, in all processes (target {MOST_MIB} without a study)")
    shares = "web {:.0%}, workers {:.0%}, these students {:.0%}, all else at normal priority {:.0%}"
    print("  share of a core:", shares.format(*used / options.seconds))
    polls = sum(len(student.polls_s) for student in students + hare)
    print("  CPU for each poll: web {:.2f} ms, workers {:.2f} ms with their stepping".format(*used * 1000 / polls))
    for student in hare:
        print(f"  the run at top speed kept {student.pace:.0%} of its pace")
    print("  targets", "met" if met else "MISSED")
    return met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, nargs="+", default=[100])
    parser.add_argument("--seconds", type=float, default=60)
    for flag in ("--reconnect", "--tuning", "--mix", "--study", "--top-speed"):
        parser.add_argument(flag, action="store_true")
    arguments = parser.parse_args()
    outcomes = [measure(runs, arguments) for runs in arguments.runs]
    sys.exit(not all(outcomes))
