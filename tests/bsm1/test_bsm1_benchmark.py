"""The benchmark's reference results.

*Published* is Alex et al. (2008), appendices 4 and 5, as other implementations quote them. *Computed* is a separate
program that follows the benchmark's protocol, by Runge-Kutta with steps of 15 s.
"""

import runpy
from functools import cache
from pathlib import Path

import numba
import numpy as np
import pytest

from wwtp_sim.plants.bsm1 import PLANT, start
from wwtp_sim.plants.bsm1 import equations as eq
from wwtp_sim.plants.bsm1.indices import EQUATIONS
from wwtp_sim.plants.bsm1.influent import influent
from wwtp_sim.process import train
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.batch import simulate_briefly as simulate

WEATHERS = ("dry", "rain", "storm")
# A row for each component: tanks 1 to 5 from the task group's Simulink model, underflow and effluent from bsm2-python.
OPEN_STEADY = """
30 30 30 30 30 30 30
2.8082 1.4588 1.1495 0.99532 0.88949 0.88949 0.88949
1149.125 1149.125 1149.125 1149.125 1149.125 2247.050 4.39183
82.1349 76.3862 64.8549 55.6940 49.3056 96.4143 0.18844
2551.766 2553.385 2557.131 2559.183 2559.344 5004.654 9.78152
148.389 148.309 148.941 149.527 149.797 292.920 0.57251
448.852 449.523 450.418 451.315 452.211 884.274 1.72830
0.00430 0.00006 1.7184 2.4289 0.49094 0.49094 0.49094
5.3699 3.6620 6.5409 9.2990 10.4152 10.4152 10.4152
7.9179 8.3444 5.5479 2.9674 1.7333 1.7333 1.7333
1.2166 0.88206 0.82889 0.76679 0.68828 0.68828 0.68828
5.2849 5.0291 4.3924 3.8790 3.5272 6.8972 0.01348
4.9277 5.0802 4.6748 4.2935 4.1256 4.1256 4.1256
"""
# Published. A row for each tank.
CLOSED_STEADY = """
30 3.2439 1149.168 98.603 2552.11 151.672 446.925 0.0077 3.5133 11.8312 1.3621 6.1775 5.3399
30 1.6707 1149.168 91.703 2552.37 151.530 448.084 0.00006 1.0000 12.5482 0.7890 5.9537 5.5706
30 1.2195 1149.168 69.659 2560.20 152.687 449.634 1.6350 6.2289 7.3197 0.8307 4.7131 4.8236
30 0.9733 1149.168 54.448 2563.31 153.711 451.185 2.4745 11.0693 2.7825 0.7528 3.8403 4.1538
30 0.8080 1149.168 44.483 2562.85 154.163 452.737 2.0000 13.5243 0.6719 0.6645 3.2605 3.8277
"""

# By metric: dry, rain, storm, and the tolerance.
HALF, ONE, TENTH, DAYS, EXACT = {"rel": 0.005}, {"rel": 0.01}, {"rel": 0.1}, {"abs": 0.05}, {"abs": 1e-6}
# Dry is published, but for the counts of violations. Rain and storm are computed: the published ones began otherwise.
OPEN_LOOP = {
    "eqi": (6690.11, 8937.26, 8023.83, HALF),
    "iqi": (52081.40, 52081.40, 54061.50, HALF),
    "ae": (3341.39, 3341.39, 3341.39, {"abs": 0.01}),
    "pe": (388.17, 388.17, 388.17, EXACT),
    "me": (240, 240, 240, EXACT),
    "sp": (2435.69, 2352.22, 2599.38, HALF),
    "oci": (16148.01, 15730.67, 16966.43, HALF),
    "mean_s_nh_e": (4.7589, 4.9851, 5.3530, ONE),
    "mean_s_no_e": (8.8238, 6.9586, 7.4799, HALF),
    "mean_n_tot_e": (15.5686, 14.3253, 15.1095, HALF),
    "mean_tss_e": (12.9917, 16.1631, 15.2566, HALF),
    "mean_cod_e": (48.2958, 45.5240, 47.7551, HALF),
    "mean_bod_e": (2.7746, 3.4747, 3.2267, HALF),
    "p95_s_nh": (8.8818, 9.470, 9.787, ONE),
    "p95_n_tot": (18.5332, 17.793, 18.721, HALF),
    "p95_tss": (15.7415, 21.689, 20.786, HALF),
    "days_over_s_nh": (4.375, 4.427, 4.510, DAYS),
    "violations_s_nh": (7, 7, 7, EXACT),
    "days_over_n_tot": (0.5729, 0.313, 0.594, DAYS),
    "violations_n_tot": (5, 3, 4, EXACT),
}
# Computed, with ideal probes.
IDEAL = {
    "eqi": (6115.7, 8175.4, 7212.1, HALF),
    "ae": (3696.8, 3669.7, 3719.1, HALF),
    "pe": (241.7, 286.8, 266.4, HALF),
    "me": (240, 240, 240, HALF),
    "sp": (2440.7, 2357.5, 2605.6, HALF),
    "oci": (16382.0, 15984.0, 17253.7, HALF),
    "mean_s_nh_e": (2.534, 3.221, 3.057, ONE),
    "mean_n_tot_e": (16.889, 14.715, 15.831, HALF),
    "mean_tss_e": (13.005, 16.178, 15.274, HALF),
    "p95_s_nh": (7.37, 8.04, 7.77, ONE),
    "p95_n_tot": (20.18, 19.07, 20.04, HALF),
    "days_over_s_nh": (1.208, 1.896, 1.875, DAYS),
    "violations_s_nh": (5, 8, 7, EXACT),
    "days_over_n_tot": (1.229, 0.760, 1.052, DAYS),
    "violations_n_tot": (7, 5, 7, EXACT),
    "days_over_tss": (0, 0, 0.0208, DAYS),
    "violations_tss": (0, 0, 2, EXACT),
    "mean_kla": (144.0, 139.4, 147.8, HALF),
    "mean_q_a": (18725, 30003, 24897, HALF),
    "iae_o": (0.249, 0.215, 0.245, ONE),
    "ise_o": (0.022, 0.017, 0.020, {"abs": 0.0006}),
    "iae_no": (1.25, 1.57, 1.53, ONE),
    "ise_no": (0.47, 0.69, 0.69, {"rel": 0.02}),
}
# Published.
REALISTIC = {
    "eqi": (6123.02, 8184.73, 7220.72, HALF),
    "ae": (3698.34, 3671.35, 3720.92, HALF),
    "pe": (241.03, 285.26, 265.20, HALF),
    "sp": (2440.61, 2357.59, 2605.49, HALF),
    "oci": (16382.40, 15984.55, 17253.57, HALF),
    "mean_s_nh_e": (2.5392, 3.2260, 3.0622, ONE),
    "mean_n_tot_e": (16.9245, 14.7465, 15.8676, HALF),
    "mean_tss_e": (13.0038, 16.1768, 15.2737, HALF),
    "p95_s_nh": (7.3902, 8.0395, 7.8033, ONE),
    "p95_n_tot": (20.2693, 19.1429, 20.1257, ONE),
    "days_over_s_nh": (1.1979, 1.8958, 1.8854, DAYS),
    "days_over_n_tot": (1.2813, 0.7708, 1.0938, DAYS),
    "days_over_tss": (0, 0, 0.0208, DAYS),
    "mean_kla": (144.12, 139.58, 147.93, HALF),
    "mean_q_a": (18610, 29609, 24623, ONE),
    "iae_no": (1.435, 1.735, 1.679, TENTH),
}


def numbers(text):
    return np.loadtxt(text.splitlines())


def misses(metrics, expected, weather):
    wanted = {name: pytest.approx(row[WEATHERS.index(weather)], **row[-1]) for name, row in expected.items()}
    return {name: (metrics[name], value) for name, value in wanted.items() if metrics[name] != value}


@pytest.fixture(scope="module")
def recomputed():
    return runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "bsm1_start_states.py"))["start_states"]()


def test_the_stored_states_are_what_the_protocol_gives(recomputed):
    assert recomputed.keys() == start.stored_states().keys()
    for name, state in recomputed.items():
        assert start.stored_states()[name] == pytest.approx(state, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("name", ["bsm1", "bsm1-open-loop"])
def test_default_settings_spelt_out_start_where_the_stored_state_is(name):
    stored, computed = built_in(name), built_in(name).with_settings({"influent.q_i": 18446 / 24})
    assert start.start(computed.config).state == pytest.approx(start.start(stored.config).state, rel=1e-4, abs=1e-6)


def test_the_open_loop_steady_state(recomputed):
    """The solids are the Simulink model's too."""
    z, p = recomputed["open-steady"], eq.constants(PLANT.Parameters())
    streams = np.vstack([z[:65].reshape(5, 13), train.outlet(z, p, 9), train.outlet(z, p, 0)]).T
    np.testing.assert_allclose(streams, numbers(OPEN_STEADY), rtol=1e-4, atol=1e-5)
    assert z[65:75] == pytest.approx([12.4969, 18.1132, 29.5402, 68.9781, *[356.075] * 5, 6393.98], rel=1e-4)
    tss = [train.solids(z, 13 * tank, p) for tank in range(5)]
    assert tss == pytest.approx([3285.200, 3282.546, 3277.853, 3273.633, 3269.837], rel=1e-4)


def test_the_closed_loop_steady_state(recomputed):
    """The layers are the Simulink model's, the recycle is published, and KLa is computed."""
    z = recomputed["closed-steady"]
    np.testing.assert_allclose(z[:65].reshape(5, 13), numbers(CLOSED_STEADY), rtol=1e-4, atol=1e-4)
    assert z[65:75] == pytest.approx([12.5016, 18.1183, 29.5480, 69.0015, *[356.282] * 5, 6399.30], rel=1e-4)
    last = simulate(built_in("bsm1").with_settings({"influent.pattern": "constant", "duration_h": 12})).table.iloc[-1]
    assert (last.kla, last.q_a) == pytest.approx((131.651, 16485.61), rel=1e-4)


@pytest.mark.parametrize(
    ("weather", "eqi_2002", "q_e"),
    [("dry", 7066.26, 18061.33), ("rain", 8840.10, 23808.18), ("storm", 7992.88, 20658.10)],
)
def test_open_loop(official, weather, eqi_2002, q_e):
    """The figures by the formulas of 2002, and the flows, are computed."""
    result = simulate(built_in("bsm1-open-loop").with_influent(official(weather)))
    assert not misses(result.metrics, OPEN_LOOP, weather)
    week = result.table[result.table.time_h >= 168]
    kjeldahl = week.n_tot_e - week.s_no_e
    reweighted = week["eq"] + 10 * (week.s_no_e - kjeldahl) * 24 * week.q_e / 1000
    assert (reweighted.mean(), 24 * week.q_e.mean()) == pytest.approx((eqi_2002, q_e), rel=0.005)
    plant = result.scenario.config.plant
    tanks = [(getattr(plant, f"volume_{n}"), getattr(plant, f"kla_{n}", week.kla)) for n in range(1, 6)]
    ae_2002 = 24 * sum(volume / 1333 * (0.0007 * kla**2 + 0.3267 * kla) for volume, kla in tanks)
    pe_2002 = 0.04 * (week.q_a + plant.q_r + 24 * (week.q_i - week.q_e))
    assert (ae_2002.mean(), pe_2002.mean()) == pytest.approx((6476.11, 2966.76), abs=0.01)


@pytest.fixture(scope="module")
def closed_loop(official):
    @cache
    def metrics(weather, sensors):
        scenario = built_in("bsm1").with_influent(official(weather))
        return simulate(scenario.with_settings({"plant.sensors": sensors})).metrics

    return metrics


@pytest.mark.parametrize("weather", WEATHERS)
@pytest.mark.parametrize(("sensors", "expected"), [("ideal", IDEAL), ("realistic", REALISTIC)])
def test_both_pi_loops(closed_loop, weather, sensors, expected):
    assert not misses(closed_loop(weather, sensors), expected, weather)


plant_slope = EQUATIONS.slope


@numba.njit
def plain_loops(z, loads, p, noise, every):
    """The oxygen's IAE, by Euler steps of two seconds. Both PIs act at each `every`-th; the noise lasts a minute."""
    step, slope, air, recycle, iae = eq.SAMPLE_D / 30, np.empty(eq.SIZE), z[eq.AIR_LAG], z[eq.PUMP_LAG], 0.0
    kla, q_a = air, recycle
    for minute in range(len(loads)):
        iae += abs(2 - z[eq.OXYGEN]) * eq.SAMPLE_D * (minute >= 10080)
        for tick in range(30):
            if tick % every == 0:
                more_air = 25 * (2 - max(z[eq.NITRATE_LAG - 1] + 0.25 * noise[minute, 0], 0))
                more_recycle = 10_000 * (1 - max(z[eq.SIZE - 1] + 0.5 * noise[minute, 1], 0))
                kla, q_a = min(max(air + more_air, 0), 360), min(max(recycle + more_recycle, 0), 92_230)
                air += every * step * (more_air / 0.002 + (kla - air - more_air) / 0.001)
                recycle += every * step * (more_recycle / 0.025 + (q_a - recycle - more_recycle) / 0.015)
            plant_slope(z, np.array([kla, q_a]), loads[minute], p, slope)
            for i in range(eq.SIZE):
                z[i] += step * slope[i]
    return iae


def plain_iae(table, every):
    config = built_in("bsm1").with_influent(table).config
    loads = influent(config, np.arange(20160) / 60)
    noise = np.random.RandomState(config.seed).standard_normal((20160, 2))
    return plain_loops(start.start(config).state, loads, eq.constants(config.plant), noise, every)


@pytest.mark.parametrize(("weather", "published"), [("dry", 0.588), ("rain", 0.557), ("storm", 0.566)])
def test_a_continuous_pi_on_this_plant_meets_the_published_oxygen_error(official, weather, published):
    assert plain_iae(official(weather), every=1) == pytest.approx(published, rel=0.1)


@pytest.mark.parametrize("weather", WEATHERS)
def test_the_shipped_pi_is_that_law_acting_once_a_minute(official, closed_loop, weather):
    assert closed_loop(weather, "realistic")["iae_o"] == pytest.approx(plain_iae(official(weather), every=30), rel=0.02)


def test_without_the_warm_up_the_index_is_one_percent_lower(official):
    scenario = built_in("bsm1-open-loop").with_influent(official("dry")).with_settings({"plant.start": "open-loop"})
    assert simulate(scenario).metrics["eqi"] == pytest.approx(6621.6, rel=0.001)  # computed


@pytest.mark.parametrize(("before", "weather", "published"), [("dry", "rain", 8951.33), ("rain", "storm", 8197.72)])
def test_the_published_wet_figures_follow_if_the_files_run_back_to_back(
    official, monkeypatch, before, weather, published
):
    config = built_in("bsm1-open-loop").with_influent(official(before)).config
    loads, p = influent(config, np.arange(20160) / 60), eq.constants(config.plant)
    after = start.run_loops(PLANT, start.start(config).state, loads, p, start.STORED_LOOPS["open"])
    monkeypatch.setattr(start, "_computed", lambda *asked: (after, True))
    result = simulate(built_in("bsm1-open-loop").with_influent(official(weather)))
    assert result.metrics["eqi"] == pytest.approx(published, rel=0.0005)
