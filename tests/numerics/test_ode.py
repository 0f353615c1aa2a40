"""The general numerics, on equations whose answers are known, and the solver on the hardest plant."""

import random

import numpy as np
import pytest
from scipy.linalg import expm

from tests.support.plants import advanced, slope_at
from wwtp_sim.core.arrays import kernel
from wwtp_sim.numerics.ode import NO_LOOPS, compile_equations
from wwtp_sim.plants.bsm1 import PLANT, equations, start
from wwtp_sim.plants.bsm1.influent import CONSTANT

A, B = np.array([[-1.0, 2.0], [0.0, -3.0]]), np.array([0.5, 1.0])


@kernel
def linear(state, inputs, load, p, out):
    """p is the step, and a share of the damping."""
    out[0] = p[1] * (2 * state[1] - state[0]) + 0.5 * inputs[0]
    out[1] = p[1] * -3 * state[1] + inputs[0]


@kernel
def step_asked(state, inputs, load, p):
    return p[0]


@kernel
def nothing(state, inputs, load, p, after, out):
    pass


LINEAR = compile_equations(linear, step_asked, nothing, 1.0, 2)


def point(step=0.01, damping=1.0):
    return np.array([1.0, 2.0]), np.array([3.0]), np.zeros(1), np.array([step, damping])


def test_the_integrator_is_of_the_fourth_order():
    rest = np.linalg.solve(A, -3 * B)
    exact = rest + expm(A) @ (point()[0] - rest)
    coarse, fine = (abs(advanced(LINEAR, *point(step)) - exact).max() for step in (0.02, 0.01))
    assert coarse / fine == pytest.approx(16, rel=0.05)


def test_the_jacobian_and_the_linear_model():
    assert LINEAR.jacobian(*point()) == pytest.approx(np.column_stack([A, B]), abs=1e-6)
    held = np.linalg.solve(A, (expm(A) - np.eye(2)) @ B)
    assert LINEAR.linearise(*point()) == pytest.approx(np.column_stack([expm(A), held]), abs=1e-6)


@pytest.mark.parametrize(("most", "held"), [(10.0, 6.0), (4.0, 4.0)])
def test_the_solver_finds_the_input_that_holds_a_set_point_or_its_limit(most, held):
    state, inputs, load, p = point()
    assert LINEAR.settle(state, inputs, load, p, np.array([[0, 1, 2.0, 0.1, 0.0, most]]))
    assert [*inputs, *state] == pytest.approx([held, *np.linalg.solve(A, -held * B)])


def test_the_solver_says_when_there_is_no_rest():
    assert not LINEAR.settle(*point(damping=0.0), NO_LOOPS)


@pytest.mark.parametrize("seed", range(20))
def test_bsm1_comes_to_rest_under_any_parameters(seed):
    chance, declared = random.Random(seed), PLANT.Parameters.declared()
    names = chance.sample([name for name, about in declared.items() if about.low is not None], 4)
    values = {name: chance.uniform(declared[name].low, declared[name].high) for name in names}
    p, loops = equations.constants(PLANT.Parameters.parse("plant", values)), [*start.STORED_LOOPS.values()][seed % 2]
    state, found = start.settle(PLANT, start.stored_states()["open-steady"], CONSTANT, p, loops)
    daily = slope_at(PLANT.model.equations, state, state[[equations.AIR_LAG, equations.PUMP_LAG]], CONSTANT, p)
    assert found
    assert abs(daily / (abs(state) + 0.01)).max() < 1e-4
