"""Compile the kernels before anyone waits on them. `python -m wwtp_sim.live.warmup` fills numba's disk cache."""

import platform
import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numba

from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.core.kernel_cache import cache_folder
from wwtp_sim.jobs.pool import Pool, Progress, Task, call
from wwtp_sim.jobs.process import STARTING_S
from wwtp_sim.scenario.loading import built_in, built_in_titles
from wwtp_sim.simulation.loop import Simulation


def warm(plant_kind: str) -> None:
    """Call every kernel of a plant, by a few steps under each controller."""
    for name in built_in_titles(plant_kind):
        Simulation(built_in(name)).step()
    home = built_in(plant_of(plant_kind).home).with_events(())
    for kind in home.plant.controllers:
        simulation = Simulation(home.with_settings({"controller.kind": kind}))
        for _ in range(3):
            simulation.status(simulation.step())
            simulation.prediction()
        simulation.stretch(100)


def compiled_apart() -> Iterator[str]:
    """The plants after the first, each once a job has cached it, or has failed to: late is better than never."""
    with closing(Pool(1, STARTING_S)) as pool:
        for kind in list(PLANTS)[1:]:
            if not _mark(kind).exists():  # so that after a crash no run waits for the job to start
                pool.submit(Task(call(_compile, kind))).ended.wait()
            yield kind


def _compile(progress: Progress, plant_kind: str) -> None:
    warm(plant_kind)
    if cache_folder():
        _mark(plant_kind).touch()


def _mark(plant_kind: str) -> Path:
    """Besides the sources, numba's cache depends on these; the host stands for its processor."""
    versions = f"{sys.implementation.cache_tag}-{numba.__version__}-{platform.node()}"
    return Path(cache_folder(), f"{plant_kind}-{versions}.compiled")


if __name__ == "__main__":
    for _kind in PLANTS:
        warm(_kind)
        print(_kind, flush=True)
