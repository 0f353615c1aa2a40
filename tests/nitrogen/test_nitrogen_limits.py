"""The paper's further limits and its gradient form, against its equations written out here and minimised by SciPy."""

import numpy as np
import pytest
from scipy.optimize import minimize

from wwtp_sim.core.errors import InputError
from wwtp_sim.numerics.ode import NO_LOOPS
from wwtp_sim.plants.nitrogen import upper
from wwtp_sim.plants.nitrogen.equations import EQUATIONS, NH_2, NO_1, NO_2, STATES, constants, predict
from wwtp_sim.plants.nitrogen.experiments import least_total_nitrogen
from wwtp_sim.plants.nitrogen.settings import Parameters
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.batch import simulate_briefly
from wwtp_sim.simulation.loop import Simulation

P, LOAD = constants(Parameters()), np.array([18446, 69.5, 31.56])
SCALE, SOLIDS_N = np.array([10_000, 24]), 0.08 * 0.0038 * (2550 + 150)
ONE = {"controller.kind": "one-layer"}


def steady(settings, hours=24):
    return built_in("nitrogen").with_settings({"influent.pattern": "constant", "duration_h": hours} | settings)


def written_out(choice, start, settings):
    """The upper layer's cost of two inputs, each as (q_a / 10 000, KLa / 24)."""
    inputs = choice.reshape(2, 2)[[0, 0, 1, 1, 1, 1, 1, 1]]
    states, q_a, kappa = predict(start, inputs * SCALE, LOAD, P), 10_000 * inputs[:, 0], inputs[:, 1]
    energy = 24 * (0.4032 * kappa**2 + 7.8408 * kappa) + 0.04 * q_a
    if "controller.objective" in settings:  # equations 8 and 9, over twice the Hessian
        energy = (0.04**2 + (24 * (0.8064 * kappa + 7.8408)) ** 2) / (2 * 19.3536)
    speeds = 4 * np.sqrt((np.diff(np.vstack([start, states]), axis=0) ** 2).sum(axis=1))
    excess = [
        states[:, NH_2] - 3.5,
        1 - states[:, NO_1],
        states[:, NH_2] + states[:, NO_2] + SOLIDS_N - settings.get("limits.total_n_max", np.inf),
        states[:, NO_2] - settings.get("limits.no_max", np.inf),
        speeds - settings.get("controller.state_rate", np.inf),
    ]
    moves = np.diff([[1, 100 / 24], *choice.reshape(2, 2)], axis=0)
    return energy.mean() + 1e4 / 8 * (np.maximum(excess, 0) ** 2).sum() + 10 * (moves**2).sum()


@pytest.mark.parametrize(
    "settings",
    [
        {"controller.objective": "gradient"},
        {"controller.state_rate": 1},
        {"limits.total_n_max": 20.8},
        {"limits.no_max": 18},
    ],
)
def test_the_plan_is_the_optimum_of_the_papers_problem(monkeypatch, settings):
    monkeypatch.setattr(upper, "_ITERATIONS", 50)  # a run spreads these over several plans

    def best(settings):
        bounds = [(0, 9.24), (0, 200 / 24)] * 2
        return minimize(written_out, [1, 3, 1, 3], (start, settings), "SLSQP", bounds=bounds, tol=1e-9).x

    simulation = Simulation(steady(settings))
    start = simulation.state.copy()
    simulation.step()
    planned = simulation.controller.prediction()
    ours = (np.column_stack([planned["q_a"], planned["kla"]])[[0, 2]] / SCALE).ravel()
    assert ours == pytest.approx(best(settings), abs=0.02)
    assert abs(ours - best({})).max() > 0.1


def test_the_bound_on_the_rate_calms_the_plant():
    def fastest(settings):
        columns = simulate_briefly(steady(settings, 6)).columns
        return 4 * np.linalg.norm(np.diff([columns[name] for name in STATES]), axis=0).max()

    assert fastest({"controller.state_rate": 2, "controller.penalty": 1e6}) < 2.1 < 4 < fastest({})


def test_no_steady_state_has_less_total_nitrogen_than_the_balance_allows():
    """A separate search found 20.4 mg/l at best. Faster growth must not help either."""
    floor = least_total_nitrogen(Parameters())
    assert floor == pytest.approx(31.56 - 69.5 * 0.33 / 2.86 - 0.08 * (0.67 * 69.5 + 0.24 * 31.56) + SOLIDS_N)
    assert 18 < floor < 20.4
    for p in (P, constants(Parameters(mu_h=8, mu_a=1.5, k_s=3, k_no=0.1, k_oh=1))):
        for inputs in np.random.default_rng(0).uniform([2000, 40], [40_000, 200], (20, 2)):
            state = np.array([15.0, 2, 5, 0.5, 3, 12, 1, 1.5])
            assert EQUATIONS.settle(state, inputs, LOAD, p, NO_LOOPS)
            assert state[NH_2] + state[NO_2] + SOLIDS_N > floor


@pytest.mark.parametrize("kind", ["one-layer", "two-layer"])
def test_the_lower_layer_plans_within_the_move_limits(kind):
    """The loop would clip a move in any case, so this looks at what the controller asks for."""
    settings = {"controller.kind": kind, "setpoints.o_2": 0.5, "setpoints.no_1": 4}
    asked = []
    for limits in ({}, {"limits.kla_rate": 2, "limits.q_a_rate": 100}):
        simulation = Simulation(steady(settings | limits))
        asked.append(simulation.controller.step(simulation.peek()).inputs)
    free, limited = (abs(np.array([move["q_a"], move["kla"]]) - [10_000, 100]) / [100, 2] for move in asked)
    assert free.min() > 2
    assert limited == pytest.approx([1, 1])


def test_a_limit_that_moves_wins_over_the_move_limit():
    scenario = steady(ONE | {"limits.kla_rate": 2}, 1).with_events([Event(0.25, "limits.kla_max", 50)])
    columns = simulate_briefly(scenario).columns
    assert columns["kla"][1] == pytest.approx(50)
    assert not columns["fallback"].any()


@pytest.mark.parametrize(
    ("tuning", "name", "signal", "limit"),
    [
        ({"controller.energy_weight": 1e-4}, "oxygen_min", "o_2", 1.5),
        ({}, "nitrate_min", "no_1", 1.5),
        ({"setpoints.o_2": 3.5}, "oxygen_max", "o_2", 3),
        ({"setpoints.no_1": 4}, "nitrate_max", "no_1", 3),
    ],
)
def test_an_output_comes_to_rest_on_a_limit_that_it_would_pass(tuning, name, signal, limit):
    free, held = (simulate_briefly(steady(ONE | tuning | more)).columns for more in ({}, {f"controller.{name}": limit}))
    assert (free[signal][-1] - limit) * (1 if name.endswith("max") else -1) > 0.1
    assert (held[signal][-1] - limit) * (1 if name.endswith("max") else -1) < 0.01
    assert held[signal][-1] == pytest.approx(limit, rel=0.1)
    assert not held["fallback"].any()


def test_output_limits_in_the_wrong_order_are_refused():
    with pytest.raises(InputError, match=r"controller.oxygen_min \(3\) must not be above"):
        steady(ONE | {"controller.oxygen_min": 3, "controller.oxygen_max": 2})
