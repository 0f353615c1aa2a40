"""A study's speed beside a plain loop over `simulate`, and its memory as it grows.

    python benchmarks/study.py [--runs 1000] [--large 10000] [--workers 2]

Both sides compute the same Monte Carlo draws of case C. The study is the real command, timed from its launch to
its exit; the loop is timed warm, without its imports. The study gains by its processes, and by leaving out the
eigenvalues and activations that no metric needs. Memory is the peak, sampled, of the sum over the command's
processes. It exits 1 if the study is less than 1.6 times as fast, or its memory grows by more than 5 %.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import psutil

from wwtp_sim import load_scenario, simulate
from wwtp_sim.analysis.study.plan import Study, default_spread

LEAST_SPEED_UP, MOST_GROWTH = 1.6, 1.05


def plain_loop(runs):
    """The seconds taken, and each run's ISE of x."""
    base = load_scenario("case-c")
    study = Study(base, draws=runs, spread=default_spread(base))
    scenarios = [study.scenario_of(run) for run in range(runs)]
    simulate(base)
    started = time.perf_counter()
    errors = [simulate(scenario).metrics["ise_x"] for scenario in scenarios]
    return time.perf_counter() - started, errors


def command(runs, workers):
    """The seconds taken, each run's ISE of x, and the peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        out, peak, started = Path(folder) / "study.csv", 0, time.perf_counter()
        flags = ["--draws", str(runs), "--workers", str(workers), "--out", str(out)]
        process = psutil.Popen([sys.executable, "-m", "wwtp_sim", "study", "case-c", *flags], stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(member.memory_info().rss for member in (process, *process.children())))
                process.wait(0.5)
        seconds = time.perf_counter() - started
        with out.open() as file:
            return seconds, [float(row["ise_x"]) for row in csv.DictReader(file)], peak / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--large", type=int, default=10_000)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    runs, large = options.runs, options.large

    loop_s, expected = plain_loop(runs)
    print(f"plain loop, {runs} runs: {loop_s:.1f} s, {runs / loop_s:.1f} runs a second", flush=True)
    peaks, seconds = {}, {}
    for size in (runs, large):
        seconds[size], errors, peaks[size] = command(size, options.workers)
        if len(errors) != size or errors[:runs] != expected:
            sys.exit("The study's rows are not those of the plain loop.")
        pace = f"{seconds[size]:.1f} s, {size / seconds[size]:.1f} runs a second"
        print(f"study on {options.workers} processes, {size} runs: {pace}, {peaks[size]:.0f} MB", flush=True)
    speed_up, growth = loop_s / seconds[runs], peaks[large] / peaks[runs]
    print(f"{speed_up:.2f} times as fast; {growth:.3f} times the memory at {large} runs")
    return int(speed_up < LEAST_SPEED_UP or growth > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
