"""Expected values come from a separate computation of the paper's equations, or from a second solver.

None is the paper's own, as it leaves out too much. A bare inequality is a requirement.
"""

import copy
import math
from itertools import count, permutations, product

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.support.plants import step_misled
from wwtp_sim import simulate
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.files.influent import read_influent
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.numerics.eigenvalues import read_eigenvalues
from wwtp_sim.numerics.qp import solve_qp
from wwtp_sim.plants.nitrogen import controllers, lower, upper
from wwtp_sim.plants.nitrogen.lower import SCALE
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.loading import load_scenario
from wwtp_sim.simulation.batch import simulate_briefly
from wwtp_sim.simulation.loop import Simulation

KINDS = ("two-layer", "one-layer", "manual")
HELD, ONE, TWO = ({"controller.kind": kind} for kind in KINDS[::-1])
LEAN = ONE | {"controller.energy_weight": 0, "setpoints.o_2": 1}
STEADY = {"influent.pattern": "constant"}


def scenario(settings):
    return load_scenario("nitrogen").with_settings(settings)


def after(chosen, samples):
    simulation = Simulation(chosen)
    return simulation, [simulation.step() for _ in range(samples)][-1]


@pytest.fixture
def at_rest():
    _, row = after(scenario(HELD | STEADY), 1)
    return Simulation(scenario(STEADY)).controller.situation(row)


@pytest.mark.parametrize(
    ("weather", "settings", "indices", "peak", "share"),
    [
        (None, HELD, (952.1, 415.4, 1367.5, 5792), 3.91, 0),
        (None, ONE, (866.2, 396.4, 1262.7, 5500), 2.40, 0),
        (None, LEAN, (707.3, 434.4, 1141.6, 5643), 3.24, 0),
        (None, {}, (606.1, 487.6, 1093.7, 6235), 3.53, 0),
        ("storm", HELD, (952.1, 415.4, 1367.5, 5747), 6.87, 10.4),
        ("storm", ONE, (835.3, 411.3, 1246.5, 5478), 5.41, 3.7),
        ("storm", LEAN, (676.9, 462.4, 1139.3, 5629), 7.21, 8.3),
        ("storm", {}, (652.7, 480.5, 1133.2, 6165), 4.25, 1.3),
        ("dry", ONE, (836.0, 352.6, 1188.6, 5257), 5.41, 4.3),
        ("dry", {}, (653.3, 411.8, 1065.1, 5964), 4.25, 1.3),
    ],
)
def test_closed_loop_indices(request, weather, settings, indices, peak, share):
    chosen = scenario(settings)
    if weather:
        path = request.getfixturevalue("reference_data") / "bsm1" / f"{weather}.csv"
        table = read_influent(path.read_bytes(), path.name, ReadOptions()).table
        # The plant forgets within a day, so the run starts on day 6.
        late = InfluentTable(
            table.time_h[576:] - table.time_h[576], {name: v[576:] for name, v in table.columns.items()}
        )
        chosen = chosen.with_influent(late).with_settings({"duration_h": 192, "score_from_h": 24})
    result = simulate_briefly(chosen)
    assert [result.metrics[name] for name in ("ae", "pe", "oci", "eq")] == pytest.approx(indices, rel=0.01)
    assert result.metrics["max_nh_2"] == pytest.approx(peak, abs=0.1)
    assert 100 * result.metrics["hours_over_limit"] / 168 == pytest.approx(share, abs=1)
    if weather == "storm" and not settings:
        assert 100 * result.metrics["hours_over_total_n"] / 168 == pytest.approx(81, abs=1)
    assert not np.any(result.columns.get("fallback", 0))


def test_the_linear_model_and_its_poles(at_rest):
    expected = np.array([[0.8301, 0.0046], [-0.4202, 0.7600]])
    assert at_rest.transition()[lower.OUTPUTS, 8:] == pytest.approx(expected, abs=2e-3)
    _, row = after(scenario(STEADY), 1)
    pairs = [0.0813 - 0.2106j, 0.0813 + 0.2106j, 0.2042, 0.2580, 0.4518 - 0.1542j, 0.4518 + 0.1542j]
    assert np.sort(read_eigenvalues("applied", row)) == pytest.approx([0, *pairs, 0.8346, 0.8622, 0.9599], abs=2e-3)
    assert read_eigenvalues("open", row)[:2] == pytest.approx([1, 1])


def test_the_slowest_pole_follows_the_inflow():
    slowest = simulate("nitrogen").table.eig_applied_1_re
    assert (slowest[144], slowest.max()) == pytest.approx((0.87, 0.97), abs=0.01)


def test_the_lower_layers_move(at_rest):
    inputs = np.tile(np.array([9000, 90]) / SCALE, (4, 1))
    solution = lower.solve_lower(
        at_rest, lower.Aim(np.full((7, 2), 2.0), inputs, np.array([0.155, 0.01]), np.full(2, 0.01))
    )
    assert solution.inputs[0] * SCALE == pytest.approx([8848.8, 87.246], rel=2e-3)
    assert solution.corrections[:2] == pytest.approx([-0.009, -0.188], abs=3e-3)


def test_the_upper_layers_plan_and_a_second_solver(at_rest):
    now = at_rest._replace(state=np.array([15, 2, 5, 0.5, 3, 12, 1, 1.5]))
    economy = upper.Economy(3.5, 1.0, 1e4, 10.0, *upper.prices(now, "cost"))
    plan, solved = upper.solve_upper(now, economy, np.tile(now.last, 2))
    assert solved
    assert plan.choice * np.tile(SCALE, 2) == pytest.approx([7946.6, 67.98, 13650.6, 47.68], rel=5e-3)
    assert plan.cost + 0.04 * 385 == pytest.approx(998.41, abs=0.05)
    general = minimize(
        lambda choice: upper.evaluate(now, economy, choice).cost, np.tile(now.last, 2), method="SLSQP",
        bounds=[(0, 9.24), (0, 200 / 24)] * 2, tol=1e-9,
    )  # fmt: skip
    assert plan.choice == pytest.approx(general.x, rel=5e-3)


def oxygen_miss(table):
    return math.sqrt(((table.o_2 - table.o_2_setpoint) ** 2).mean())


def test_the_plan_is_tracked_unless_the_model_is_wrong():
    assert oxygen_miss(simulate_briefly(scenario({})).table) < 0.02
    fewer_nitrifiers = scenario({}).with_events([Event(0, "plant.x_ba", 120)])
    assert oxygen_miss(simulate_briefly(fewer_nitrifiers).table) == pytest.approx(0.35, abs=0.05)
    simulation, _ = after(fewer_nitrifiers, 1)
    assert "Nitrifiers." in simulation.controller.warnings(simulation.config)[0]


def test_without_the_nitrate_floor_the_recycle_is_turned_off():
    metrics = simulate_briefly(scenario({"limits.no_min": 0})).metrics
    assert (metrics["oci"], metrics["mean_total_n"]) == pytest.approx((750, 26), rel=0.02)


def test_too_high_a_price_on_energy_stops_the_treatment():
    assert simulate(scenario(ONE | {"controller.energy_weight": 1e-4})).metrics["mean_nh_2"] == pytest.approx(10, abs=1)
    _, row = after(scenario(ONE | {"controller.energy_weight": 1}), 20)
    assert (row["kla"], row["q_a"]) == pytest.approx((0, 0), abs=1e-6)


def test_a_fifth_of_all_programmes_may_fail(monkeypatch):
    calls = count(1)
    for module in (lower, upper):
        monkeypatch.setattr(module, "solve_qp", lambda *problem: solve_qp(*problem) if next(calls) % 5 else None)
    result = simulate("nitrogen")
    assert result.columns["fallback"].mean() > 0.2
    assert result.metrics["oci"] == pytest.approx(1093.7, rel=0.01)
    assert result.metrics["max_nh_2"] < 5


@pytest.mark.parametrize(("module", "words"), [(lower, "clipped to the limits"), (upper, "best plan so far")])
def test_a_failed_programme_is_flagged_and_named(monkeypatch, module, words):
    monkeypatch.setattr(module, "solve_qp", lambda *problem: None)
    simulation, row = after(scenario({"limits.kla_max": 50}), 1)
    assert row["fallback"] == 1
    assert row["kla"] <= 50
    assert words in simulation.status(row)


def test_without_a_plan_the_fixed_setpoints_are_tracked(monkeypatch):
    monkeypatch.setattr(controllers, "solve_upper", lambda *_: (upper.Plan(None, None, None, math.nan), False))
    simulation, row = after(scenario(STEADY), 60)
    assert (row["fallback"], row["no_1"], row["o_2"]) == pytest.approx((1, 1, 2), abs=0.01)
    assert "fixed set-points" in simulation.status(row)


@pytest.mark.parametrize("kind", KINDS)
def test_wild_measurements_stay_inside_the_limits(kind):
    simulation, row = after(scenario({"controller.kind": kind}), 1)
    for name, value in product(("nh_2", "no_1", "o_2", "s_2", "q_in"), (0.0, 1e12, math.nan)):
        row = step_misled(simulation, {name: value})
        assert 0 <= row["q_a"] <= 92_400
        assert 0 <= row["kla"] <= 200
        assert simulation.status(row).endswith(".")
        assert all(np.isfinite(path).all() for path in simulation.prediction().values())
        if math.isnan(value) and kind != "manual":
            assert row["fallback"] == 1
    assert [simulation.step() for _ in range(3)][-1].get("fallback", 0) == 0


def test_limits_that_move_are_met_at_once():
    events = [Event(1.25, "limits.kla_max", 15), Event(1.25, "limits.q_a_min", 30_000)]
    _, row = after(scenario({}).with_events(events), 6)
    assert (row["q_a"], row["saturated"], row["fallback"]) == pytest.approx((30_000, 1, 0))
    assert row["kla"] <= 15 < row["kla"] - row["kla_change"]


@pytest.mark.parametrize(("first", "second"), [pair for pair in permutations(KINDS, 2) if pair[1] != "two-layer"])
def test_a_controller_that_takes_over_at_its_setpoints_makes_no_bump(first, second):
    start = scenario(STEADY | {"controller.kind": first})
    _, before = after(start, 96)
    settings = {"controller.kind": second, "setpoints.o_2": before["o_2"], "setpoints.no_1": before["no_1"]}
    settings |= {"controller.energy_weight": 0} if second == "one-layer" else {}
    _, row = after(start.with_events(Event(24, *change) for change in settings.items()), 97)
    assert (row["q_a"], row["kla"]) == pytest.approx((before["q_a"], before["kla"]), rel=0.01)


@pytest.mark.parametrize("settings", [ONE, TWO])
def test_the_prediction_comes_true(settings):
    simulation, row = after(scenario(settings), 21)
    predicted, following = simulation.prediction(), simulation.step()
    for name in ("nh_2", "no_1", "o_2"):
        assert predicted[name][:2] == pytest.approx([row[name], following[name]], abs=0.03)
    assert predicted["kla"][0] == row["kla"]


@pytest.mark.parametrize(
    ("settings", "samples", "words"),
    [
        (STEADY, 90, "ceiling governs"),
        ({"limits.nh_max": 25}, 2, "as little on air"),
        ({"limits.kla_min": 150}, 2, "blower is at its minimum"),
        ({"limits.kla_max": 40}, 30, "blower is at its maximum"),
        ({"limits.total_n_max": 18}, 2, "total nitrogen is"),
        ({"limits.no_max": 15}, 20, "effluent's nitrate is"),
        ({"limits.kla_rate": 1}, 2, "rate limit"),
        (ONE | {"controller.oxygen_min": 3}, 30, "limit on the outputs"),
        (ONE, 30, "fixed set-points"),
        (ONE | {"limits.nh_permit": 0.2}, 30, "above its permit"),
        (HELD, 2, "by hand"),
    ],
)
def test_status(settings, samples, words):
    simulation, row = after(scenario(settings), samples)
    assert words in simulation.status(row)


@pytest.mark.parametrize("kind", KINDS)
def test_a_copy_goes_on_the_same_whether_or_not_it_is_looked_at(kind):
    chosen = load_scenario("nitrogen-free").with_settings({"controller.kind": kind, "faults.o_2_noise": 0.1})
    simulation, row = after(chosen, 9)
    twin = copy.deepcopy(simulation)
    for _ in range(10):
        simulation.status(row)
        simulation.prediction()
        row = simulation.step()
        assert repr(row) == repr(twin.step())
    assert {type(value) for value in row.values()} == {float}
