"""The law and the CLP programme against difference equations that are stepped one sample at a time."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

from tests.support.manresa import linear_model, model, scenario, stepped
from tests.support.plants import step_misled
from wwtp_sim.fuzzy.rules import signal_and_lag
from wwtp_sim.numerics.eigenvalues import read_eigenvalues
from wwtp_sim.plants.manresa.law import published_eigenvalue
from wwtp_sim.simulation.loop import Simulation

SEEN = {"s": 70.0, "x": 1900.0, "q_i": 1500.0, "s_i": 400.0}
EXAMPLE = linear_model({"s": 0.8, "x": 0.77, "q_r": 0.9, "q_r_prev": 0.57}, {"x": 0.88, "q_r": 0.81})


def first_move(**settings):
    simulation = Simulation(scenario(plant__start_q_r=900, setpoints__x=2000, **settings))
    return step_misled(simulation, SEEN), simulation.controller


class SlowModel:
    """The rules blended at `SEEN`. A history has a list for each variable, the newest value first."""

    def __init__(self, name, horizon=6, priority=0.1, a_r=(0.76, 0.96)):
        self.rest = SEEN | {"q_r": 900.0}
        self.horizon, self.weights = horizon, np.array([1000 * priority, 1 - priority])
        self.goal, self.a_r, self.terms = np.array([55, 2000]), np.array(a_r), {}
        for output, base in model(name).outputs.items():
            lags = [signal_and_lag(regressor) for regressor in base.regressors]
            betas = base.activations(np.array([self.rest[variable] for variable, _ in lags]))
            self.terms[output] = list(zip(lags, betas @ base.coefficients, strict=True)), betas @ base.offsets

    def start(self):
        return {variable: [value] * 4 for variable, value in self.rest.items()}

    def step(self, history, flow):
        history = history | {"q_r": [flow, *history["q_r"][1:]]}
        new = {o: r + sum(c * history[v][lag] for (v, lag), c in terms) for o, (terms, r) in self.terms.items()}
        return {variable: [new.get(variable, past[0]), *past[:3]] for variable, past in history.items()}

    def held(self, history, flow):
        for _ in range(self.horizon):
            history = self.step(history, flow)
        return np.array([history["s"][0], history["x"][0]])

    def law(self, history, sample):
        way = self.a_r ** (sample + self.horizon) * ([SEEN["s"], SEEN["x"]] - self.goal)
        free = self.held(history, 0.0)
        gain = (self.held(history, 1000.0) - free) / 1000
        return (self.weights * gain) @ (self.goal + way - free) / (self.weights @ gain**2)

    def path(self, corrections, samples):
        """A row (s, x, q_r) a sample."""
        history, rows = self.start(), []
        for sample in range(samples):
            flow = self.law(history, sample) + (corrections[sample] if sample < len(corrections) else 0)
            rows.append((history["s"][0], history["x"][0], flow))
            history = self.step(history, flow)
        return np.array(rows)


@pytest.mark.parametrize(("horizon", "flow"), [(3, 752.974), (6, 753.377), (20, 755.038)])
def test_the_first_move_is_the_reference_one(horizon, flow):
    """The flows come from a separate computation of the papers' law."""
    move, _ = first_move(using="fm1", controller__kind="fmbpc", controller__priority=0, controller__horizon=horizon)
    assert move["q_r"] == pytest.approx(flow, abs=1e-3)


@pytest.mark.parametrize("name", ["identified", "identified-no-inflow", "deep", "bare"])
@pytest.mark.parametrize(("horizon", "priority"), [(1, 0), (2, 0.1), (7, 0.5), (250, 0.1)])
def test_the_law_and_its_prediction_hold_for_any_lags(name, horizon, priority):
    tuning = {"controller__horizon": horizon, "controller__priority": priority}
    move, controller = first_move(using=name, controller__kind="fmbpc", limits__q_r_max=50_000, **tuning)
    slow = SlowModel(name, horizon, priority)
    assert move["q_r"] == pytest.approx(max(slow.law(slow.start(), 0), 0), rel=1e-8)
    ahead, drawn = slow.held(slow.start(), move["q_r"]), controller.prediction()
    assert (move["s_prediction"], move["x_prediction"]) == pytest.approx(ahead)
    assert (drawn["s"][horizon], drawn["x"][horizon]) == pytest.approx(ahead)


@pytest.mark.parametrize("name", ["identified", "deep", "bare"])
def test_the_applied_eigenvalues_are_the_modes_of_the_frozen_loop(name):
    """Any response must obey the recursion that their characteristic polynomial spells."""
    move, _ = first_move(using=name, controller__kind="fmbpc")
    slow = SlowModel(name)
    response = (slow.path([100.0], 60) - slow.path([], 60))[2:, 0]
    polynomial = np.poly(read_eigenvalues("applied", move))
    assert abs(np.convolve(response, polynomial, "valid")).max() < 1e-7 * abs(response).max()


@pytest.mark.parametrize("name", ["identified", "deep"])
def test_the_internal_model_leaves_no_offset(name):
    _, row = stepped(2500, using=name, influent__pattern="constant", controller__priority=0, setpoints__x=1500)
    assert row["x"] == pytest.approx(1500, abs=0.1)


def test_the_three_sets_of_eigenvalues_of_the_worked_example():
    move, _ = first_move(using=EXAMPLE, controller__kind="fmbpc", controller__priority=0)
    assert read_eigenvalues("open", move) == pytest.approx([0.88, 0.8])
    assert read_eigenvalues("published", move) == pytest.approx([0.7760, 0], abs=1e-4)
    assert read_eigenvalues("applied", move) == pytest.approx([0.8, 0.7760, 0], abs=1e-4)


@pytest.mark.parametrize("pole", [0, 0.5, 1, 1 + 1e-6, 1.03, -1.5, 15])
@pytest.mark.parametrize("horizon", [1, 2, 7, 250])
def test_the_published_eigenvalue_is_its_ratio_of_sums(pole, horizon):
    powers = float(pole) ** np.arange(horizon)
    assert published_eigenvalue(float(pole), horizon) == pytest.approx(pole * powers[:-1].sum() / powers.sum())


@pytest.mark.parametrize(
    ("name", "form", "limits"),
    [
        ("identified", "minimal", {"q_r_max": 800}),
        ("identified", "minimal", {"q_r_rate": 15}),
        ("identified", "minimal", {"s_max": 70.5}),
        ("identified", "regulating", {"q_r_max": 1100, "q_r_rate": 150}),
        ("deep", "minimal", {"q_r_max": 1000, "q_r_rate": 40, "s_max": 72}),
        ("deep", "regulating", {"q_r_min": 300}),
        ("identified", "regulating", {"increment_max": 5}),
        ("identified", "minimal", {"increment_max": 20}),
    ],
)
def test_the_clp_plan_is_the_optimum_that_another_solver_finds(name, form, limits):
    """The cost is summed over 700 samples instead of using a tail, and SLSQP minimises it."""
    a_r = (0.76, 0.96 if form == "minimal" else 0.7)  # the regulating tail takes the reference as arrived
    settings = {f"{'controller' if key == 'increment_max' else 'limits'}__{key}": v for key, v in limits.items()}
    settings |= {"using": name, "controller__form": form, "controller__a_r_x": a_r[1]}
    slow, limits = SlowModel(name, a_r=a_r), {"q_r_min": 0, "q_r_max": 1600, "q_r_rate": 1e5, "s_max": 1e5} | limits
    free = slow.path([], 700)
    if bound := limits.get("increment_max"):
        limits |= {"q_r_min": free[-1, 2] - bound, "q_r_max": free[-1, 2] + bound}
    pulse = slow.path([1.0], 700) - free
    effects = np.stack([np.vstack([np.zeros((late, 3)), pulse[: 700 - late]]) for late in range(42)], axis=2)
    departure = (free - free[-1]) * (form == "regulating")
    flat, flows = np.pad(effects.reshape(-1, 42), ((0, 0), (0, 1))), np.pad(effects[:42, 2], ((0, 0), (0, 1)))
    hessian, gradient = flat.T @ flat + np.diag(np.arange(43) == 42), flat.T @ departure.ravel()
    changes, moves = np.diff(free[:42, 2], prepend=900), np.diff(flows, axis=0, prepend=0)
    gradient[42], ceiling = 1e4, 0.998 * limits["s_max"]  # the slack's price of 1e7
    if free[1:43, 0].max() > ceiling:
        hessian, gradient = hessian + 150 * moves.T @ moves, gradient + 150 * moves.T @ changes
    rules = [
        LinearConstraint(flows, limits["q_r_min"] - free[:42, 2], limits["q_r_max"] - free[:42, 2]),
        LinearConstraint(moves, -limits["q_r_rate"] - changes, limits["q_r_rate"] - changes),
        # The last unknown is a thousand times the slack, so its weight of 1 is the slack's 1e6.
        LinearConstraint(np.c_[1e3 * effects[6:43, 0], -np.ones(37)], ub=1e3 * (ceiling - free[6:43, 0])),
        LinearConstraint(np.eye(43)[42:], lb=0),
    ]
    scaled = [LinearConstraint(rule.A, rule.lb / 1e3, rule.ub / 1e3) for rule in rules]
    best = minimize(
        lambda c: (c @ hessian @ c / 2 + gradient @ c / 1e3, hessian @ c + gradient / 1e3),
        np.zeros(43), jac=True, constraints=scaled, method="SLSQP", options={"ftol": 1e-12, "maxiter": 500},
    )  # fmt: skip
    expected = free[:42, 2] + 1e3 * flows @ best.x
    assert abs(expected - free[:42, 2]).max() > 10
    for paradigm in ("closed-loop", "open-loop"):
        move, controller = first_move(controller__paradigm=paradigm, **settings)
        assert controller.prediction()["q_r"][:42] == pytest.approx(expected, abs=0.1)
        assert move["q_r"] == pytest.approx(expected[0], abs=0.1)


def test_minimal_clp_is_the_plain_law_while_no_limit_binds():
    (planned, _), (plain, _) = first_move(), first_move(controller__kind="fmbpc")
    assert planned["correction"] == 0
    assert planned["q_r"] == plain["q_r"]
