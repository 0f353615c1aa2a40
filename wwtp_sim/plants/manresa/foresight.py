"""The best that the Manresa plant's pump was found to do for the biomass, knowing the plant and all its future."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from wwtp_sim.analysis.conditions import with_tuning, without_events
from wwtp_sim.core.arrays import Array, kernel
from wwtp_sim.core.errors import InputError
from wwtp_sim.plants.manresa.equations import EQUATIONS, SAMPLE_H, SLUDGE_STATES
from wwtp_sim.scenario.events import Event, sample_at, time_of
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.loop import Simulation

LONGEST_H = 504.0
CAVEAT = (
    "Foresight is no controller: it is the best sequence of flows found for the ISE of x with the true plant and "
    "the whole future known, a local optimum. It keeps the pump's minimum and maximum. It ignores the rate limit, "
    "the substrate and its ceiling, the cost, and faults of the sensors and the pump."
)
_IGNORED = {"limits.q_r_rate": "off", "faults.q_r_stuck": False, "faults.q_r_strength": 100.0}
_FIRST_GUESS = {"on": "x", "kp": 5.0, "ki": 1.0}  # a PI that keeps the plant near its set-point
_ITERATIONS = 300
_FLOW_SCALE = 100.0  # m³/h, so that the search's first step is of a sensible size
_X = 1  # the biomass's place in the state
_advance, _linearise = EQUATIONS.advance, EQUATIONS.linearise


class Problem(NamedTuple):
    """All but `start` have a row for each sample."""

    start: Array
    loads: Array
    constants: Array
    setpoints: Array
    weights: Array  # 1 where a sample is scored


def foresight(scenario: Scenario) -> Scenario:
    """The scenario with the pump set by hand, an event a sample, so that the usual loop scores it."""
    if scenario.duration_h > LONGEST_H:
        raise InputError(f"Foresight is computed over at most {LONGEST_H:g} h.")
    sound = without_events(scenario, tuple(_IGNORED)).with_settings(_IGNORED)
    problem, (guess, low, high) = pose(with_tuning(sound, "pi", _FIRST_GUESS))

    def objective(scaled: Array) -> tuple[float, Array]:
        error, gradient = error_and_gradient(scaled * _FLOW_SCALE, *problem)
        return error, gradient * _FLOW_SCALE

    bounds = Bounds(low / _FLOW_SCALE, high / _FLOW_SCALE)
    options = {"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS}
    best = minimize(objective, guess / _FLOW_SCALE, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    flows = np.round(best.x * _FLOW_SCALE, 3).tolist()
    moves = [Event(time_of(n, SAMPLE_H), "controller.q_r", flow) for n, flow in enumerate(flows)]
    by_hand = with_tuning(sound, "manual", {})
    return replace(by_hand.with_events([*by_hand.events, *moves]), title="Foresight")


def pose(scenario: Scenario) -> tuple[Problem, Array]:
    """What a run meets at each sample, whatever its pump does; and its recycle, with the least and the most."""
    simulation = Simulation(scenario, explaining=False)
    start, rows, constants, loads = simulation.state.copy(), [], [], []
    for sample in range(scenario.samples):
        row = simulation.step()
        rows.append([row[name] for name in ("x_setpoint", "q_r", "q_r_min", "q_r_max")])
        constants.append(simulation.constants)
        loads.append(simulation.loads_from(sample)[0])
    table, weights = np.array(rows).T.copy(), np.ones(scenario.samples)
    first_scored = sample_at(scenario.score_from_h, SAMPLE_H)
    if first_scored < scenario.samples:
        weights[:first_scored] = 0
    return Problem(start, np.array(loads), np.array(constants), table[0], weights), table[1:]


@kernel
def error_and_gradient(
    q_r: Array, start: Array, loads: Array, constants: Array, setpoints: Array, weights: Array
) -> tuple[float, Array]:
    """The ISE of x, and its slope in each sample's recycle, by one pass forward and the adjoint pass back."""
    samples, states = len(q_r), [start.copy()]
    for n in range(samples):
        states.append(start.copy())
        _advance(states[n], q_r[n : n + 1], loads[n], constants[n], states[n + 1])
    total, gradient, adjoint = 0.0, np.zeros(samples), np.zeros(SLUDGE_STATES + 1)
    for n in range(samples - 1, -1, -1):
        slopes = _linearise(states[n], q_r[n : n + 1], loads[n], constants[n])
        later, adjoint = adjoint, np.zeros(SLUDGE_STATES + 1)  # its last place is for the recycle
        for row in range(SLUDGE_STATES):
            for column in range(SLUDGE_STATES + 1):
                adjoint[column] += later[row] * slopes[row, column]
        error = states[n][_X] - setpoints[n]
        total += weights[n] * error**2
        adjoint[_X] += 2 * weights[n] * error
        gradient[n] = adjoint[SLUDGE_STATES]
    return total, gradient
