"""A hundred students hand in within ten seconds, while a hundred other runs are polled and steered.

It exits 1 if a hand-in is not marked, or a run loses its pace.
"""

import argparse
import asyncio
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks import load, students
from tests.support.assignments import Lecturer, Student

STUDENTS, WITHIN_S, ARRIVED_S = 100, 10, 5
ASSIGNMENT = {"title": "Case C", "task": "Tune H.", "scenario": "case-c", "controls": ["controller.horizon"]}


def finished(lecturer, number):
    student = Student(lecturer, f"Student {number}")
    stage = student.task["stage"]
    student.begin(stage | {"start_h": stage["scenario"]["duration_h"]}).poll()
    return student


def hand_in_all(lecturer, ready):
    """Returns the longest wait for a receipt, and the time from the first hand-in to the last mark."""
    began = time.monotonic() + ARRIVED_S

    def hand_in(number):
        time.sleep(max(began + WITHIN_S * number / len(ready) - time.monotonic(), 0))
        asked = time.monotonic()
        ready[number].hand_in()
        return time.monotonic() - asked

    with ThreadPoolExecutor(len(ready)) as threads:
        longest = max(threads.map(hand_in, range(len(ready))))
    while any(row["State"] == "Being marked" for row in lecturer.table()):
        time.sleep(1)  # as the lecturer's page does
    return longest, time.monotonic() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="how long the other runs go on")
    seconds = parser.parse_args().seconds
    with load.warm_server(WWTP_CAPACITY="250") as server, ThreadPoolExecutor(1) as beside:
        lecturer = Lecturer(server, ASSIGNMENT | {"metric": "ise_x"})
        ready = [finished(lecturer, number) for number in range(STUDENTS)]
        live = [students.Student() for _ in range(STUDENTS)]
        handing_in = beside.submit(hand_in_all, lecturer, ready)
        peak = asyncio.run(load.lesson(server.port, live, seconds, [server.process.pid]))
        (longest, all_s), rows = handing_in.result(), lecturer.table()
    marked = sum(row["State"] == "Marked" for row in rows)
    print(f"{marked} of {STUDENTS} marked, {all_s:.0f} s after the first hand-in; longest wait {longest:.2f} s")
    print(f"The other runs, for {seconds:g} s, with {peak:.0f} MiB at most:")
    return load.report(live) and marked == STUDENTS


if __name__ == "__main__":
    sys.exit(not main())
