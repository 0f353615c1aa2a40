"""A class for half an hour, to show that memory stays flat and the store bounded.

    python benchmarks/soak.py [--minutes 30] [--runs 100]

Half of the students stay throughout. The others leave after a few minutes and newcomers take their seats; the server
is told to put runs to sleep and to delete them within minutes, so that a term's turnover fits into the soak.
Every run's buffer is full after five minutes, so the last third is compared with the middle one. It exits 1 if
memory grew by more than 5 % between them, the store by more than a quarter, or the class missed a target.
"""

import argparse
import asyncio
import random
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.load import MOST_MIB, memory_mib, report, warm_server
from benchmarks.students import Student

READINGS, STAY_S = 30, (60, 240)


async def seat(port, seed, until, students):
    chance = random.Random(seed)
    while (left := until - time.monotonic()) > 10:
        students.append(student := Student())
        stay = left if seed % 2 else chance.uniform(*STAY_S)
        await student.attend(port, chance.random(), min(until, time.monotonic() + stay))


async def soak(server, runs, seconds):
    students, readings, began = [], [], time.monotonic()
    seats = asyncio.gather(*(seat(server.port, seed, began + seconds, students) for seed in range(runs)))
    print("minute  memory, MiB  store, MiB  runs opened")
    for reading in range(1, READINGS + 1):
        await asyncio.sleep(began + seconds * reading / READINGS - time.monotonic())
        stored = sum(path.stat().st_size for path in (server.data_dir / "store").iterdir()) / 2**20
        readings.append((memory := await asyncio.to_thread(memory_mib, server.process.pid), stored))
        print(f"{(time.monotonic() - began) / 60:6.1f}  {memory:11.0f}  {stored:10.2f}  {len(students):11}", flush=True)
    await seats
    return students, readings


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--runs", type=int, default=100)
    options = parser.parse_args()
    with warm_server(WWTP_IDLE_S="10", WWTP_KEEP_DAYS=str(60 / 86400)) as server:
        students, readings = asyncio.run(soak(server, options.runs, 60 * options.minutes))
        log = server.log()
    memory, stored = zip(*readings, strict=True)
    third = READINGS // 3
    growth = [max(series[-third:]) / max(series[third:-third]) - 1 for series in (memory, stored)]
    met = report(students)
    print("  growth from the middle third to the last: memory {:+.1%}, store {:+.1%}".format(*growth))
    print(f"  errors in the server's log: {log.count('ERROR')}")
    return met and growth[0] <= 0.05 and growth[1] <= 0.25 and max(memory) < MOST_MIB and "ERROR" not in log


if __name__ == "__main__":
    sys.exit(not main())
