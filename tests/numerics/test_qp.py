import daqp
import numpy as np
import pytest

from wwtp_sim.numerics.qp import solve_qp


def test_the_nearest_allowed_point_is_found():
    one = np.ones(1)
    assert solve_qp(np.eye(2), -np.array([2.0, 0]), np.ones((1, 2)), -one, one) == pytest.approx([1.5, -0.5])


def test_a_solution_that_the_solver_calls_inexact_is_a_failure():
    inexact = 0
    for seed in range(3000):  # badly scaled, and with two rows nearly alike
        chance = np.random.default_rng(seed)
        rows = chance.normal(size=(5, 2)) * 10.0 ** chance.integers(-3, 8, size=(5, 1))
        rows[-1] = rows[0] * (1 + 1e-9 * chance.normal(size=2))
        middle = rows @ chance.normal(size=2) * 10.0 ** chance.integers(0, 9)
        width = chance.random(5) * 10.0 ** chance.integers(-6, 1, 5)
        gradient = chance.normal(size=2) * 10.0 ** chance.integers(0, 12)
        if daqp.solve(np.eye(2), gradient, rows, middle + width, middle - width, np.zeros(5, np.intc))[2] == 4:
            inexact += 1
            assert solve_qp(np.eye(2), gradient, rows, middle - width, middle + width) is None
    assert inexact
