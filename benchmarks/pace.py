"""The share of a core that each plant needs at its default live pace, under each of its controllers.

    python benchmarks/pace.py

It times the plant's home scenario, warm, in CPU time: the loop, the history, and the status sentence and
prediction for a page that asks ten times a second. It exits 1 if a share is above a twentieth.
"""

import os
import sys
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.history import History
from wwtp_sim.simulation.loop import Simulation

WALL_SECONDS = 60
POLLS_A_SECOND = 10
BUDGET = 0.05


def cpu_seconds(simulation, seconds):
    """For this much live running."""
    history, start_h, started = History(capacity=5000), simulation.time_h, time.process_time()
    for poll in range(1, seconds * POLLS_A_SECOND + 1):
        while simulation.time_h < start_h + simulation.plant.speed * poll / POLLS_A_SECOND:
            history.append(row := simulation.step())
        simulation.status(row)
        simulation.prediction()
    return time.process_time() - started


def main():
    print(f"{'plant':<14}{'controller':<12}{'plant h/s':>10}{'samples/s':>11}{'of a core':>11}")
    worst = 0.0
    for plant in map(plant_of, PLANTS):
        home = built_in(plant.home)
        for kind in plant.controllers:
            simulation = Simulation(home.with_settings({"controller.kind": kind}))
            cpu_seconds(simulation, 2)  # compiles or loads the kernels
            share = cpu_seconds(simulation, WALL_SECONDS) / WALL_SECONDS
            worst = max(worst, share)
            print(f"{plant.kind:<14}{kind:<12}{plant.speed:>10g}{plant.speed / plant.sample_h:>11.0f}{share:>11.1%}")
    print(f"The largest share is {worst:.1%}; the budget is {BUDGET:.0%}.")
    return int(worst > BUDGET)


if __name__ == "__main__":
    sys.exit(main())
