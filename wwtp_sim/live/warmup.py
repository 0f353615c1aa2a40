"""Compile the kernels before anyone waits on them. `python -m wwtp_sim.live.warmup` fills numba's disk cache."""

import os
import sys
import threading

import orjson

from wwtp_sim.catalog import PLANT_KINDS, controller_classes, plant_class
from wwtp_sim.core.cores import lower_priority
from wwtp_sim.jobs.process import STARTING_S, child_streams, spawn, tell_parent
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
        try:
            with spawn(__name__, "--supervised") as compiler:
                timer = threading.Timer(STARTING_S, compiler.kill)
                timer.daemon = True
                timer.start()
                for line in compiler.stdout or ():
                    warm(kind := orjson.loads(line))
                    self.ready.add(kind)
                timer.cancel()
        finally:
            self.ready.update(PLANT_KINDS)  # if that failed, compiling here is better than never starting


def _compile_for_parent() -> None:
    incoming, outgoing = child_streams()
    lower_priority()

    def end_with_parent() -> None:
        os.read(incoming.fileno(), 1)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    for kind in PLANT_KINDS[1:]:
        warm(kind)
        tell_parent(outgoing, kind)
    os._exit(0)  # on Windows, closing the pipe at exit would wait for the thread that reads it


if __name__ == "__main__":
    if "--supervised" in sys.argv:
        _compile_for_parent()
    for _kind in PLANT_KINDS:
        warm(_kind)
        print(_kind, flush=True)
