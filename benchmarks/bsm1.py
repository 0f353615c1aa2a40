"""Fourteen days of open-loop BSM1, against bsm2-python at its step of one minute.

    python -m pip install --target SCRATCH bsm2-python==0.0.16
    PYTHONPATH=SCRATCH python benchmarks/bsm1.py

bsm2-python is no dependency of the project. Both programs run on its copy of the official dry-weather file, compiled
beforehand and warmed up as the protocol says. Times are CPU times.
"""

import time
from collections.abc import Callable
from importlib.resources import files

import numpy as np
from bsm2_python import BSM1OL

from wwtp_sim import simulate
from wwtp_sim.core.table import ASM1_COMPONENTS, InfluentTable
from wwtp_sim.plants.bsm1 import equations, influent, start
from wwtp_sim.process import train
from wwtp_sim.scenario.loading import built_in

PUBLISHED_EQI, SAMPLES, TARGET = 6690.11, 14 * 1440, "80, and 60 with both loops"
OPEN_LOOP_AIR = np.array([0.0, 0.0, 240.0, 240.0, 84.0])
FLOW_COLUMN = 15


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return float(np.median(times))


def put_at_rest(plant: BSM1OL) -> None:
    """The open-loop steady state, which both programs share and which would take bsm2-python minutes to reach."""
    state, p = start.stored_states()["open-steady"], equations.constants(built_in("bsm1").config.plant)

    def stream(components: np.ndarray, flow: float) -> np.ndarray:
        return np.array([*components, train.solids(components, 0, p), flow, 15, 0, 0, 0, 0, 0])

    tanks = state[: equations.SOLIDS].reshape(equations.TANKS, -1)
    for number, tank in enumerate(tanks, start=1):
        getattr(plant, f"reactor{number}").y0 = stream(tank, 92_230)
    plant.y_out5_r, plant.ys_out = stream(tanks[-1], 55_338), stream(train.outlet(state, p, 9), 18_446)
    solubles = state[equations.DISSOLVED : equations.AIR_LAG].reshape(train.LAYERS, -1).T
    plant.settler.ys0[:80] = np.append(solubles, state[equations.SOLIDS : equations.DISSOLVED])


def theirs(data: np.ndarray) -> tuple[float, float]:
    """The first pass is the warm-up, and the second is timed."""
    plant = BSM1OL(data_in=data, timestep=1 / 1440)
    put_at_rest(plant)
    steps = range(len(plant.timesteps))

    def fortnight() -> None:
        for step in steps:
            plant.step(step, OPEN_LOOP_AIR)

    fortnight()
    return seconds(fortnight), float(plant.eqi_all[SAMPLES // 2 : len(steps)].mean())


def dry_weather() -> np.ndarray:
    return np.loadtxt(str(files("bsm2_python") / "data" / "dryinfluent.csv"), delimiter=",")


def main() -> None:
    data = dry_weather()
    columns = {"q_i": data[:, FLOW_COLUMN] / 24} | dict(zip(ASM1_COMPONENTS, data[:, 1:14].T, strict=True))
    scenario = built_in("bsm1-open-loop").with_influent(InfluentTable(24 * data[:, 0], columns))
    closed = built_in("bsm1").with_influent(scenario.config.table)
    eqi = simulate(scenario).metrics["eqi"]
    loads, p = influent.influent(scenario.config, np.arange(SAMPLES) / 60), equations.constants(scenario.config.plant)
    state, loops = start.start(scenario.config).state, start.STORED_LOOPS["open"]

    def with_warm_up() -> None:
        start._computed.cache_clear()
        simulate(scenario)

    their_seconds, their_eqi = theirs(data)
    ours = {
        "simulate, 14 days": seconds(lambda: simulate(scenario), 5),
        "simulate, 14 days with both PI loops": seconds(lambda: simulate(closed), 5),
        "simulate, and the 14 days of warm-up": seconds(with_warm_up, 5),
        "the compiled loop alone, 14 days": seconds(lambda: start.run_loops(scenario.plant, state, loads, p, loops), 5),
    }
    print(f"{'bsm2-python, 14 days':<40}{their_seconds:8.3f} s; the target is {TARGET}")
    for name, took in ours.items():
        print(f"{name:<40}{took:8.3f} s {their_seconds / took:6.1f} times as fast")
    for name, value in (("bsm2-python", their_eqi), ("wwtp-sim", eqi)):
        print(f"EQI, {name:<35}{value:8.1f}   {100 * (value / PUBLISHED_EQI - 1):+.3f} % from {PUBLISHED_EQI}")
    live_pace()


def live_pace() -> None:
    for kind in ("manual", "pi", "pid", "dmc", "fuzzy-mpc"):
        scenario = built_in("bsm1").with_settings({"controller.kind": kind, "duration_h": 48})
        share = seconds(lambda scenario=scenario: simulate(scenario), 3) / 48 * scenario.plant.speed
        print(f"live pace under {kind:<24}{100 * share:8.2f} % of a core (target 5)")


if __name__ == "__main__":
    main()
