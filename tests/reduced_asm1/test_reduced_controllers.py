"""Expected values come from a separate computation of the paper's equations, on our assumed signals.

A bare inequality is a requirement.
"""

import copy
import math
from itertools import product

import numpy as np
import pytest

from tests.support.plants import step_misled
from wwtp_sim import simulate
from wwtp_sim.numerics.eigenvalues import read_eigenvalues
from wwtp_sim.plants.reduced_asm1.controllers import FAIR
from wwtp_sim.plants.reduced_asm1.equations import EQUATIONS
from wwtp_sim.plants.reduced_asm1.gpc import GpcTuning, local_laws
from wwtp_sim.plants.reduced_asm1.rules import vertex_rules
from wwtp_sim.plants.reduced_asm1.settings import Parameters
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.loading import load_scenario
from wwtp_sim.simulation.batch import simulate_briefly
from wwtp_sim.simulation.loop import Simulation

POINT = {"x": 1400.0, "s": 2.0, "o": 3.0, "q_a": 0.8, "q_i": 900.0, "s_i": 250.0, "x_i": 40.0}
KINDS = ("ts-gpc", "ts-agpc", "ts-agpc2", "pid", "manual")
EXPERIMENTS = ("reduced-asm1", "reduced-asm1-disturbed")
NO_LIMITS = {"limits.q_w_min": -10_000, "limits.q_w_max": 10_000}


def tuned(name="reduced-asm1", more=None, **controller):
    settings = {f"controller.{key}": value for key, value in controller.items()}
    return load_scenario(name).with_settings(settings | (more or {}))


def after(scenario, samples):
    simulation = Simulation(scenario)
    return simulation, [simulation.step() for _ in range(samples)][-1]


@pytest.mark.parametrize(
    ("settings", "nominal", "disturbed"),
    [
        ({}, 3.070, 3.431),
        ({"kind": "ts-agpc"}, 3.067, 3.432),
        ({"kind": "ts-agpc2"}, 3.066, 3.431),
        ({"form": "held"}, 3.036, 4.278),
        ({"kind": "ts-agpc", "form": "held"}, 7.582, 6.263),
        ({"kind": "ts-agpc2", "form": "held"}, 7.440, 5.810),
        ({"horizon": 10, "move_weight": 0.001}, 2.332, 2.789),
        ({"kind": "pid"}, 14.97, 15.56),
        ({"kind": "pid", "anti_windup": True}, 2.307, 2.768),
        ({"kind": "pid", "more": NO_LIMITS}, 0.2525, 0.2561),
        ({"kind": "pid", **FAIR}, 2.312, 2.785),
    ],
)
def test_mean_absolute_error(settings, nominal, disturbed):
    errors = [simulate_briefly(tuned(name, **settings)).metrics["mae_x"] for name in EXPERIMENTS]
    assert errors == pytest.approx([nominal, disturbed], rel=0.01)


def test_the_scenario_without_limits_is_that_experiment():
    assert simulate("reduced-asm1-no-limits").metrics["mae_x"] == pytest.approx(0.2525, rel=0.01)


def test_the_extremes_are_those_of_lemma_1():
    """It takes the least and the most of each premise over the experiments."""
    x, s, o, q_i, q_a = np.hstack(
        [[simulate_briefly(tuned(name)).columns[n] for n in ("x", "s", "o", "q_i", "q_a")] for name in EXPERIMENTS]
    )
    premises = np.array([s / (10 + s) * o / (0.2 + o), q_i / 6000, q_a, x])
    ranges = vertex_rules(Parameters(premise_bounds="extremes"))["x"].ranges
    assert ranges == pytest.approx(np.column_stack([premises.min(axis=1), premises.max(axis=1)]), rel=0.01)


def test_the_vertices_are_numbered_as_in_section_3_4():
    """There μ₂ has only the last premise low, μ₅ only the second, and μ₆ both."""
    rules = vertex_rules(Parameters())["x"]
    for vertex, sides in {2: [1, 1, 1, 0], 5: [1, 0, 1, 1], 6: [1, 0, 1, 0]}.items():
        assert rules.activations(rules.ranges[range(4), sides])[vertex - 1] == 1


def test_local_gains():
    moves = local_laws(vertex_rules(Parameters())["x"], GpcTuning()).moves
    assert moves[0, [0, 2]] == pytest.approx([-4.930255, -167.0326], rel=1e-5)
    assert moves[15, [0, 2]] == pytest.approx([-6.842666, -230.1632], rel=1e-5)


@pytest.mark.parametrize(
    ("form", "changes"), [("incremental", [10.0617, 10.9750, 11.0791]), ("held", [48.0025, 109.2844, 58.9532])]
)
def test_first_move(form, changes):
    for kind, change in zip(KINDS[:3], changes, strict=True):
        controller = Simulation(tuned(kind=kind, form=form, more={"setpoints.x": 1395, "plant.q_a": 0.8})).controller
        controller.step(POINT | {"x": 1400.1})
        controller.applied({"q_w": 40.0})
        assert controller.step(POINT).inputs["q_w"] - 40 == pytest.approx(change, abs=1e-3)


def test_the_leading_vertex():
    table = simulate("reduced-asm1").table
    switches = table.vertex[table.vertex.diff() != 0]
    assert list(switches) == [15, 16, 12, 11, 12]
    assert list(switches.index) == pytest.approx([0, 141, 350, 459, 660], abs=2)
    assert table.filter(like="beta_x_").sum(axis=1).to_numpy() == pytest.approx(1)
    assert not table.outside_model.any()


@pytest.mark.parametrize(
    ("settings", "poles"),
    [
        ({}, [0.0772, 0.7538, 0.9703, 0.9762]),
        ({"kind": "ts-agpc"}, [0.2212, 0.7538, 0.9700, 0.9762]),
        ({"form": "held"}, [0.1076, 0.7540, 0.9690, 0.9762]),
        ({"move_weight": 100}, [0.7540, 0.9762, 0.9951 - 0.0160j, 0.9951 + 0.0160j]),
        ({"kind": "pid"}, [-0.7973, 0.6153, 0.7537, 0.8639, 0.9762]),
        ({"kind": "pid", **FAIR}, [0.6601, 0.7536, 0.9447, 0.9762]),
    ],
)
def test_poles_at_the_start(settings, poles):
    _, row = after(tuned(**settings), 1)
    assert np.sort(read_eigenvalues("applied", row)) == pytest.approx(poles, abs=1e-3)
    rates = np.log(np.sort(read_eigenvalues("open", row))) / 0.01
    assert rates == pytest.approx([-28.24, -2.408, -0.01337], rel=1e-3)


@pytest.mark.parametrize(("gains", "peak"), [((80, 4, 0), 1.24), ((170, 20, 90), 6.6), ((196.49, 5.829, 0), 1.88)])
def test_peak_sensitivity(gains, peak):
    both = EQUATIONS.linearise(*Simulation(tuned()).point)
    transition, push = both[:, :3], both[:, 3]
    z = np.exp(1j * np.linspace(1e-3, np.pi, 2000))
    plant = np.linalg.solve(z[:, None, None] * np.eye(3) - transition, push)[:, 0]
    law = gains[0] + gains[1] / (1 - 1 / z) + gains[2] * (1 - 1 / z)
    assert abs(1 / (1 - plant * law)).max() == pytest.approx(peak, rel=0.01)


def test_the_incremental_form_is_a_pi():
    _, gpc = after(tuned(), 1)
    _, pi = after(tuned(kind="pid", kp=196.49, ki=5.829, kd=0), 1)
    assert read_eigenvalues("applied", gpc) == pytest.approx(read_eigenvalues("applied", pi), abs=1e-4)


def test_the_published_gains_read_in_hours_are_unstable():
    simulation, row = after(tuned(kind="pid", ki=0.2, kd=9000), 1)
    assert read_eigenvalues("applied", row)[0] == pytest.approx(-43, abs=0.5)
    assert "unstable" in simulation.status(row)


@pytest.mark.parametrize("form", ["incremental", "held"])
def test_the_prediction_comes_true_if_the_flow_is_held(form):
    simulation, _ = after(tuned(form=form, horizon=10), 110)
    predicted = simulation.prediction()
    actual = [simulation.step()["x"] for _ in range(10)]  # the pump rests on its maximum
    assert predicted["x"][1:] == pytest.approx(actual, abs=0.05)
    assert predicted["x"][0] - predicted["x"][-1] > 5


@pytest.mark.parametrize(("first", "second"), [pair for pair in product(KINDS, KINDS) if pair[0] != pair[1]])
def test_a_change_of_kind_makes_no_bump(first, second):
    events = [Event(0.1, "setpoints.x", 1519.9), Event(1.0, "controller.kind", second)]
    _, row = after(tuned(kind=first).with_events(events), 101)
    assert abs(row["q_w_change"]) < 1


def test_a_parameter_that_the_model_misses_is_named():
    simulation, _ = after(tuned("reduced-asm1-disturbed"), 200)  # only the air, which is measured, has changed
    assert simulation.controller.warnings(simulation.config) == []
    simulation.step()
    assert "Heterotroph decay." in simulation.controller.warnings(simulation.config)[0]


def test_a_new_gain_makes_no_bump():
    events = [Event(0.1, "setpoints.x", 1515), Event(0.3, "controller.kp", 100)]
    _, row = after(tuned(kind="pid", kp=2, ki=0.01, kd=0).with_events(events), 31)
    assert row["x"] - 1515 > 2
    assert abs(row["q_w_change"]) < 5


@pytest.mark.parametrize("kind", KINDS)
def test_wild_measurements_stay_inside_the_limits(kind):
    simulation, row = after(tuned(kind=kind), 1)
    for name, value in product(POINT, (0.0, 1e12)):
        row = step_misled(simulation, POINT | {name: value})
        assert 0 <= row["q_w"] <= 150
        assert simulation.status(row).endswith(".")
    assert [simulation.step() for _ in range(2)][-1]["fallback"] == 0


def test_an_unusable_measurement_holds_the_flow_and_says_so():
    simulation, row = after(tuned(), 1)
    held = step_misled(simulation, {"x": math.nan})
    assert (held["q_w"], held["fallback"]) == (row["q_w"], 1)
    assert "holds its last flow" in simulation.status(held)


@pytest.mark.parametrize(
    ("settings", "samples", "words"),
    [
        ({}, 50, "led by vertex 15"),
        ({"kind": "ts-agpc"}, 50, "vertex 15 alone"),
        ({}, 110, "can fall no faster"),
        ({}, 420, "only as fast as it grows"),
        ({"more": {"setpoints.x": 7000}}, 20, "beyond what this load allows"),
        ({"more": {"influent.q_i": 500}}, 50, "dilution rate is outside"),
        ({"kind": "pid"}, 140, "wound up"),
        ({"kind": "manual"}, 5, "near 1520 mg/l"),
    ],
)
def test_status(settings, samples, words):
    simulation, row = after(tuned(**settings), samples)
    assert words in simulation.status(row)


@pytest.mark.parametrize("kind", KINDS)
def test_a_copy_goes_on_the_same_whether_or_not_it_is_looked_at(kind):
    simulation, row = after(tuned("reduced-asm1-free", {"faults.x_noise": 0.1}, kind=kind), 90)
    twin = copy.deepcopy(simulation)
    for _ in range(30):
        simulation.status(row)
        simulation.prediction()
        row = simulation.step()
        assert repr(row) == repr(twin.step())
    assert {type(value) for value in row.values()} == {float}
