"""Whole runs against values computed apart from this project, on the same stand-in influent.

A bare inequality is a requirement.
"""

import numpy as np
import pytest

from benchmarks.manresa import plain_case_1
from tests.support.manresa import scenario
from wwtp_sim.files.influent import read_influent
from wwtp_sim.plants.manresa.controllers import Pi
from wwtp_sim.plants.manresa.experiments import reference_gains
from wwtp_sim.simulation.batch import simulate_briefly as simulate
from wwtp_sim.simulation.loop import Simulation

PI_ON_S = {"controller__kind": "pi", "controller__on": "s"}
RIVALS = ({}, PI_ON_S, {"controller__kind": "pi"}, {"controller__kind": "pi", "controller__kp": 5, "controller__ki": 1})


def run(*arguments, **settings):
    return simulate(scenario(*arguments, **settings))


@pytest.mark.parametrize(
    ("case", "ises", "off_reference"),
    [
        ("case-1", (2.605e6, 2.709e7, 6.184e6, 8.519e5), 16.3),
        ("case-2", (1.481e7, 7.715e8, 1.327e7, 7.681e6), 7.0),
        ("case-3", (1.468e7, 1.478e9, 1.358e7, 7.664e6), 8.4),
        ("case-c", (1.163e5, 4.230e7, 2.268e6, 1.221e5), 3.9),
    ],
)
def test_the_published_cases(case, ises, off_reference):
    results = [run(case, **rival) for rival in RIVALS]
    assert [result.metrics["ise_x"] for result in results] == pytest.approx(ises, rel=0.02)
    columns = results[0].columns
    assert len(columns["x"]) == 830
    assert np.sqrt(np.mean((columns["x"] - columns["x_reference"]) ** 2)) == pytest.approx(off_reference, abs=0.1)


def test_case_1_agrees_with_a_plain_loop_on_another_solver():
    assert run("case-1").metrics["ise_x"] == pytest.approx(plain_case_1(), rel=1e-4)


@pytest.mark.parametrize(("case", "mean_s"), [("case-2", 74), ("case-3", 130)])
def test_little_biomass_cannot_hold_the_substrate(case, mean_s):
    assert run(case).metrics["mean_s"] == pytest.approx(mean_s, abs=1)


@pytest.mark.parametrize(
    ("file", "q_i", "s_i", "ise_x"),
    [("plant-records/water-treatment.csv", 1375.18, 472.26, 1.576e5), ("bsm1/dry.csv", 768.03, 359.81, 2.263e5)],
)
def test_case_c_on_real_influent(reference_data, file, q_i, s_i, ise_x):
    table = read_influent((reference_data / file).read_bytes(), file).table
    metrics = simulate(scenario("case-c").with_influent(table)).metrics
    assert (metrics["mean_q_i"], metrics["mean_s_i"]) == pytest.approx((q_i, s_i), rel=1e-3)
    assert metrics["ise_x"] == pytest.approx(ise_x, rel=0.02)


@pytest.mark.parametrize("case", ["case-a", "case-b", "case-d"])
def test_identified_models_beat_the_published_baseline_as_in_case_d(case):
    """Table 11 of the 2019 paper has 18 % for case D."""
    assert run(case).metrics["ise_x"] < 0.18 * run(case, **PI_ON_S).metrics["ise_x"]


@pytest.mark.parametrize(("priority", "s", "x"), [(0, 55.01, 2000), (0.5, 57.3, 1914), (1, 65.0, 1676)])
def test_the_priority_chooses_between_the_set_points(priority, s, x):
    settings = {"influent__pattern": "constant", "setpoints__s": 65, "setpoints__x": 2000, "duration_h": 400}
    columns = run(controller__priority=priority, **settings).columns
    assert (columns["s"][-1], columns["x"][-1]) == pytest.approx((s, x), rel=3e-3)


def test_under_the_published_law_the_substrates_settings_have_no_effect():
    other = run("case-1", setpoints__s=120, controller__a_r_s=0.1)
    np.testing.assert_array_equal(other.columns["q_r"], run("case-1").columns["q_r"])


@pytest.mark.parametrize(("case", "model", "horizon"), [("case-c", "fm1", 6), ("case-2", "fm2", 3)])
def test_priority_0_has_the_gains_of_equation_36_as_printed(case, model, horizon):
    def first_flow(s, x):
        settings = {"influent__pattern": "constant", "setpoints__s": s, "setpoints__x": x}
        return Simulation(scenario(case, **settings)).step()["q_r"]

    moved = np.array([first_flow(56, 2000), first_flow(55, 2001)]) - first_flow(55, 2000)
    gains = moved / (1 - np.array([0.76, 0.96]) ** horizon)
    assert gains == pytest.approx(reference_gains(model, horizon), rel=1e-3, abs=1e-9)


@pytest.mark.parametrize(("case", "steps"), [("1", [1800, 2200, 2000]), ("2", [2000, 1900, 2000])])
@pytest.mark.parametrize(("sub_case", "bound"), [("a", 200), ("b", 100), ("c", 5)])
def test_the_sub_cases_are_those_of_table_1_of_the_constraint_paper(case, steps, sub_case, bound):
    chosen = scenario(f"clp-{case}{sub_case}")
    tuning, first = chosen.config.controller, Simulation(chosen).step()
    assert (tuning.model, tuning.horizon, tuning.form, tuning.increment_max) == ("fm1", 6, "regulating", bound)
    assert (first["s"], first["x"], first["x_setpoint"]) == pytest.approx((200, 2000, steps[0]), rel=1e-4)
    assert [(event.at_h, event.value) for event in chosen.events] == [(31, steps[1]), (81, steps[2])]


def test_the_pumps_own_limits_win_over_the_bound_on_the_increment():
    columns = run("clp-2c", limits__q_r_max=450, limits__q_r_rate=3, duration_h=24).columns
    assert (columns["q_r_steady"] - columns["q_r"]).max() > 50
    assert not columns["fallback"].any()


def reversals(result):
    """How often the pump turns round with some force."""
    change = result.columns["q_r_change"]
    return int((change[1:] * change[:-1] < -25).sum())


def test_free_play_does_not_chatter_but_a_horizon_of_one_does():
    assert reversals(run()) <= 2
    assert reversals(run("case-1", controller__horizon=1)) > 20


@pytest.mark.parametrize("form", ["minimal", "regulating"])
@pytest.mark.parametrize("ceiling", [55, 70])
def test_a_ceiling_that_cannot_be_kept_does_not_make_the_pump_chatter(form, ceiling):
    """The load has 33 peaks in the run, and the pump may turn round for each."""
    result = run(limits__s_max=ceiling, controller__form=form)
    assert reversals(result) < 34
    assert abs(result.columns["q_r_change"][1:]).max() < 250


def test_a_ceiling_cuts_the_time_above_it():
    settings = {"using": "identified", "controller__kind": "fmbpc-clp", "limits__s_permit": 78}
    free, capped = (run("case-c", **settings, **more).metrics for more in ({}, {"limits__s_max": 78}))
    assert free["hours_over_limit"] == pytest.approx(15.6, rel=0.1)
    assert 0 < capped["hours_over_limit"] <= 6.8  # what the programme reaches without a cost on the pump's changes


@pytest.mark.parametrize("case", ["clp-1", "clp-2"])
def test_with_flow_limits_alone_clp_is_hardly_better_than_clipping(case):
    planned, clipped = run(case, controller__form="minimal"), run(case, controller__kind="fmbpc")
    assert 0.97 <= planned.metrics["ise_x"] / clipped.metrics["ise_x"] <= 1.001
    assert not planned.columns["fallback"].any()


def test_the_fair_pi_on_s_is_the_best_of_a_search_at_fmbpcs_effort():
    fuzzy = run("case-c", using="identified", controller__priority=1).metrics
    gains = [(kp, ki) for kp in (20, 50, 100, 200) for ki in (0.3, 3, 10)]
    found = {(kp, ki): run("case-c", **PI_ON_S, controller__kp=kp, controller__ki=ki).metrics for kp, ki in gains}
    best = min((pair for pair in gains if found[pair]["effort"] <= fuzzy["effort"]), key=lambda p: found[p]["ise_s"])
    preset = next(preset for preset in Pi.presets if preset.label == "Fair PI on s")
    assert best == (preset.settings["kp"], preset.settings["ki"])
    assert found[best]["ise_s"] < 1.15 * fuzzy["ise_s"]  # or it would be no fair rival
