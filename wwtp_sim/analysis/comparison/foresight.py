"""The best that the Manresa plant's pump was found to do for the biomass, knowing the plant and all its future."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from wwtp_sim.analysis.conditions import with_tuning, without_events
from wwtp_sim.core.arrays import Array, kernel
from wwtp_sim.core.errors import InputError
from wwtp_sim.plants.manresa.equations import SLUDGE_STATES, advance, linearise
from wwtp_sim.plants.manresa.plant import Manresa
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


class Problem(NamedTuple):
    """All but `start` have a row for each sample."""

    start: Array
    flows: Array  # as `advance` takes them; the recycle is the first guess
    constants: Array
    setpoints: Array
    weights: Array  # 1 where a sample is scored


def foresight(scenario: Scenario) -> Scenario:
    """The scenario with the pump set by hand, an event a sample, so that the usual loop scores it."""
    if scenario.plant is not Manresa or scenario.duration_h > LONGEST_H:
        raise InputError(f"Foresight is computed only for the Manresa plant, over at most {LONGEST_H:g} h.")
    sound = without_events(scenario, tuple(_IGNORED)).with_settings(_IGNORED)
    problem, low, high = pose(with_tuning(sound, "pi", _FIRST_GUESS))

    def objective(scaled: Array) -> tuple[float, Array]:
        error, gradient = error_and_gradient(scaled * _FLOW_SCALE, *problem, Manresa.sample_h)
        return error, gradient * _FLOW_SCALE

    bounds = Bounds(low / _FLOW_SCALE, high / _FLOW_SCALE)
    options = {"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS}
    best = minimize(
        objective, problem.flows[:, 0] / _FLOW_SCALE, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    flows = np.round(best.x * _FLOW_SCALE, 3).tolist()
    moves = [Event(time_of(n, Manresa.sample_h), "controller.q_r", flow) for n, flow in enumerate(flows)]
    by_hand = with_tuning(sound, "manual", {})
    return replace(by_hand.with_events([*by_hand.events, *moves]), title="Foresight")


def pose(scenario: Scenario) -> tuple[Problem, Array, Array]:
    """What a run meets at each sample, whatever its pump does; and the least and the most recycle."""
    simulation = Simulation(scenario)
    plant = simulation.plant
    assert isinstance(plant, Manresa)
    start, rows, constants = plant.state.copy(), [], []
    for _ in range(scenario.samples):
        row = simulation.step()
        rows.append([row[name] for name in ("q_r", "q_i", "s_i", "f_k", "x_setpoint", "q_r_min", "q_r_max")])
        constants.append(plant.constants)
    table, weights = np.array(rows), np.ones(scenario.samples)
    first_scored = sample_at(scenario.score_from_h, Manresa.sample_h)
    if first_scored < scenario.samples:
        weights[:first_scored] = 0
    return (
        Problem(start, table[:, :4].copy(), np.array(constants), table[:, 4].copy(), weights),
        table[:, 5],
        table[:, 6],
    )


@kernel
def error_and_gradient(
    q_r: Array, start: Array, flows: Array, constants: Array, setpoints: Array, weights: Array, sample_h: float
) -> tuple[float, Array]:
    """The ISE of x, and its slope in each sample's recycle, by one pass forward and the adjoint pass back."""
    samples, flows = len(q_r), flows.copy()
    states = [start.copy()]
    for n in range(samples):
        flows[n, 0] = q_r[n]
        states.append(advance(states[n], flows[n], constants[n], sample_h))
    total, gradient, adjoint = 0.0, np.zeros(samples), np.zeros(SLUDGE_STATES + 1)
    for n in range(samples - 1, -1, -1):
        slopes = linearise(states[n], flows[n], constants[n], sample_h)
        later, adjoint = adjoint, np.zeros(SLUDGE_STATES + 1)  # its last place is for the recycle
        for row in range(SLUDGE_STATES):
            for column in range(SLUDGE_STATES + 1):
                adjoint[column] += later[row] * slopes[row, column]
        error = states[n][_X] - setpoints[n]
        total += weights[n] * error**2
        adjoint[_X] += 2 * weights[n] * error
        gradient[n] = adjoint[SLUDGE_STATES]
    return total, gradient
