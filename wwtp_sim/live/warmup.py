"""Compile the kernels before anyone waits on them. `python -m wwtp_sim.live.warmup` fills numba's disk cache."""

import os
import subprocess
import sys
import threading

from wwtp_sim.catalog import PLANT_KINDS, controller_classes, plant_class
from wwtp_sim.core.priority import lower_priority
from wwtp_sim.scenario.loading import built_in, built_in_titles
from wwtp_sim.simulation.loop import Simulation


def warm(plant_kind: str) -> None:
    """Call every kernel of a plant, by a few steps under each controller."""
    for name in built_in_titles(plant_kind):
        Simulation(built_in(name)).step()
    home = built_in(plant_class(plant_kind).home).with_events(())
    for kind in controller_classes(plant_kind):
        simulation = Simulation(home.with_settings({"controller.kind": kind}))
        for _ in range(3):
            simulation.controller.status(simulation.step())
            simulation.controller.prediction()


class Warmup:
    """The first plant is ready on return. The others compile in another process, and are then only loaded here."""

    def __init__(self) -> None:
        warm(PLANT_KINDS[0])
        self.ready = {PLANT_KINDS[0]}
        threading.Thread(target=self._warm_others, daemon=True).start()

    def _warm_others(self) -> None:
        command = [sys.executable, "-P", "-m", __name__, "--supervised"]
        try:
            with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as compiler:
                for line in compiler.stdout or ():
                    warm(line.strip())
                    self.ready.add(line.strip())
        finally:
            self.ready.update(PLANT_KINDS)  # if that failed, compiling here is better than never starting


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    if "--supervised" in sys.argv:
        lower_priority()
        threading.Thread(target=_end_with_parent, daemon=True).start()
    for _kind in PLANT_KINDS[1:] if "--supervised" in sys.argv else PLANT_KINDS:
        warm(_kind)
        print(_kind, flush=True)
