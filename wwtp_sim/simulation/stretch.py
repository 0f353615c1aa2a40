"""Many samples in one call, while PID loops and the hand alone set the inputs. It is the loop's own law and limiter."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from wwtp_sim.control.limits import limited
from wwtp_sim.control.pid import Pid, ask, feed, tell
from wwtp_sim.core.arrays import Array, specialised
from wwtp_sim.core.errors import SimulationError
from wwtp_sim.core.plant import Equations, Plant, Point
from wwtp_sim.simulation.instruments import flag_signals

step: Any = None  # the plant's own is put in its place


def run_stretch(
    plant: Plant,
    point: Point,
    loops: Mapping[str, tuple[Pid, Array]],
    limits: Mapping[str, tuple[float, ...]],
    times_h: Array,
) -> dict[str, Array]:
    """The columns of a sample for each row of `point.load`. Each actuator has its tuning and its running loop.

    State, inputs and loops move on in place. If a state leaves its range, it changes nothing and raises.
    """
    model, count, names = plant.model, len(point.load), list(plant.actuators)
    state, inputs, running = point.state.copy(), point.inputs.copy(), np.array([loops[name][1] for name in names])
    loads, masters = ({name: n for n, name in enumerate(each)} for each in (model.loads, names))
    wiring = [
        [
            *(places.get(name or "", -1) for places, name in ((model.recorded, pid.sensor), (loads, pid.sensor))),
            *(places.get(name or "", -1) for places, name in ((masters, pid.master), (loads, actuator.supply))),
            actuator.flagged,
            loads.get(pid.disturbance or "", -1),
        ]
        for actuator, (pid, _) in zip(plant.actuators.values(), map(loops.__getitem__, names), strict=True)
    ]
    tables = [np.zeros((count, len(each))) for each in (model.recorded, names, range(3), model.reported)]
    bounds, places = np.array([limits[name] for name in names]), np.array(list(model.recorded.values()))
    given = point.load, times_h, point.constants, model.ranges, running, np.array(wiring), bounds, places
    if not _compiled(model.equations)(state, inputs, *given, *tables):
        raise SimulationError(model.out_of_range(state))
    states, moves, flags, reports = (table.T for table in tables)
    columns = dict(zip((*model.recorded, *names, *model.reported), (*states, *moves, *reports), strict=True))
    optional = dict(zip(model.loads, point.load.T, strict=True)) | flag_signals(*flags)
    optional |= {f"{name}_change": np.diff(moves[n], prepend=point.inputs[n]) for n, name in enumerate(names)}
    point.state[:], point.inputs[:] = state, inputs
    for name, loop in zip(names, running, strict=True):
        loops[name][1][:] = loop
    return columns | {name: np.asarray(values, float) for name, values in optional.items() if name in plant.signal}


@cache
def _compiled(equations: Equations) -> Callable[..., bool]:
    return specialised(_run, equations.slope, "run", step=equations.step)


def _run(
    state: Array,
    inputs: Array,
    loads: Array,
    times_h: Array,
    p: Array,
    ranges: Array,
    loops: Array,
    wiring: Any,
    bounds: Array,
    places: Any,
    states: Array,
    moves: Array,
    flags: Array,
    reports: Array,
) -> bool:
    for sample in range(len(loads)):
        for i in range(len(places)):
            states[sample, i] = state[places[i]]
        for n in range(len(inputs)):
            in_state, in_load, master, supplied = wiring[n, 0], wiring[n, 1], wiring[n, 2], wiring[n, 3]
            reading = state[in_state] if in_state >= 0 else loads[sample, in_load] if in_load >= 0 else 0.0
            if wiring[n, 5] >= 0:
                feed(loops[n], loads[sample, wiring[n, 5]])
            wanted = ask(loops[n], reading, times_h[sample], inputs[master] if master >= 0 else np.nan)
            supply = loads[sample, supplied] if supplied >= 0 else np.inf
            command, at_min, at_max, held = limited(wanted, inputs[n], bounds[n, 0], bounds[n, 1], bounds[n, 2], supply)
            tell(loops[n], command, bounds[n, 0], bounds[n, 1])
            moves[sample, n] = command
            for i, flag in enumerate((at_min, at_max, held)):
                flags[sample, i] = max(flags[sample, i], flag * wiring[n, 4])
        for n in range(len(inputs)):
            inputs[n] = moves[sample, n]
        if not step(state, inputs, loads[sample], p, ranges, reports[sample]):
            return False
    return True
