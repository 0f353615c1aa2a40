"""Against figures computed apart from this code; docs/methods/flowsheet.md says what they were checked with."""

import numpy as np
import pytest

from tests.support.flowsheets import INFLOW, a2o, bsm1_layout, one_tank
from wwtp_sim import load_scenario, simulate, steady_state
from wwtp_sim.plants.flowsheet import steady
from wwtp_sim.process import aeration, settling
from wwtp_sim.process.asm1 import ASM1

OVERALL = {"TSS_e": "effluent.TSS", "TN_e": "effluent.TN", "TP_e": "effluent.TP", "RAS": "ras_tss"}
OVERALL |= {"SRT": "srt_d", "wasted": "wasted_kg_d", "O2": "oxygen_kg_d"}


def assert_row(signals, tank, names, values):
    found = {name: signals[OVERALL.get(name, f"{tank}.{name}")] for name in names.split()}
    for (name, ours), theirs in zip(found.items(), map(float, values.split()), strict=True):
        assert abs(ours - theirs) <= 2e-4 * abs(theirs) + 1e-4, (tank, name, ours, theirs)


@pytest.mark.parametrize(
    ("celsius", "row"),
    [
        (10, "1.0044 1.572 4.2095 17.13 5.6686 3007.1 94.771 3499.3 12.893 23.307 7.336 2634.6 3532.5"),
        (15, "0.88949 0.49094 10.415 1.7333 4.1256 2559.3 149.8 3269.8 12.497 14.046 7.3155 2461.7 4623.7"),
        (20, "0.92654 0.6421 10.32 0.40022 4.0372 2086.9 135.76 2975 11.991 12.643 7.287 2239.5 5010.5"),
    ],
)
def test_bsm1s_layout_at_three_temperatures(celsius, row):
    names = "S_S S_O S_NO S_NH S_ALK X_BH X_BA TSS TSS_e TN_e SRT wasted O2"
    assert_row(steady_state(bsm1_layout(temperature=celsius)), "t5", names, row)


@pytest.mark.parametrize(
    ("srt", "row", "layered"),
    [
        (3, "2.0021 0 36.379 7.3442 472.22 50.897 1489.8 0 84.1 1572.7 2247.2", "36.244 2.862"),
        (5, "1.3629 30.424 3.3889 2.8146 787.03 50.999 2202.6 105.9 208.79 2516.5 5103.6", "4.3769 4.698"),
        (12, "0.98238 35.372 0.64401 2.2652 1888.9 63.508 3724.8 244.91 849.74 5078.9 6197.9", "0.73265 10.767"),
    ],
)
def test_one_tank_at_three_sludge_ages(srt, row, layered):
    assert_row(steady_state(one_tank(srt)), "tank", "S_S S_NO S_NH S_ALK X_I X_S X_BH X_BA X_P TSS O2", row)
    assert_row(steady_state(one_tank(srt, "layers")), "tank", "S_NH SRT", layered)


@pytest.mark.parametrize("srt", [3.7, 3.8, 3.85, 3.9, 4, 4.5, 8, 30])
def test_the_ammonium_of_one_tank_by_hand_on_both_sides_of_the_washout(srt):
    signals, growth, loss = steady_state(one_tank(srt)), 0.306676, 0.05 / 1.10757**3 + 1 / srt
    assert signals["tank.X_I"] == pytest.approx(51.2 * srt * INFLOW / 6000)
    if srt < 3.82:
        assert signals["tank.X_BA"] == 0
    else:
        assert signals["tank.S_NH"] == pytest.approx(loss / (growth - loss), rel=2e-3)


def test_without_nitrifiers_the_old_sludge_rests_at_the_washout():
    assert steady_state(one_tank(12, mu_a=0.1))["tank.S_NH"] == pytest.approx(41.15, abs=0.01)


A2O = "S_F S_A S_NH4 S_NO3 S_PO4 S_ALK X_S X_H X_PAO X_PP X_PHA X_AUT TSS"


def test_a2o_under_asm2d():
    signals = steady_state(a2o())
    rows = {
        "t1": "3.0417 35.538 19.332 0.03365 18.04 6.2217 168.69 1722.2 384.68 102.52 32.905 77.544 3615.5",
        "t2": "0.95494 1.5213 9.0943 0.33505 10.377 6.125 104.05 1744.3 391.56 110.16 19.249 78.643 3617.7",
        "t3": "0.51204 0.07216 3.4526 5.3925 4.1056 5.4865 78.651 1753.4 396.26 116.37 7.1535 79.63 3626.6",
        "t4": "0.39354 0.01220 0.73963 8.0414 1.8727 5.1385 61.003 1756.8 397.04 118.66 1.6918 80.006 3623.4",
    }
    for tank, row in rows.items():
        assert_row(signals, tank, A2O, row)
    overall = "1577.1 8953.8 10.26 9.6318 2.3855 8.1962 2686.1 5175.2"
    assert_row(signals, "t4", "X_I RAS TSS_e TN_e TP_e SRT wasted O2", overall)
    assert [signals[f"influent.{name}"] for name in ("COD", "TKN", "TP")] == pytest.approx([400, 41, 9.6])


def test_a2o_with_metal():
    signals = steady_state(a2o(doses=[{"name": "metal", "to": "t4", "of": "X_MeOH", "rate": 300}]))
    row = "0.39947 0.01248 0.79202 8.0206 0.46433 5.2529 61.145 1756.7 404.76 89.215 1.8387 79.926 4006.5"
    assert_row(signals, "t4", A2O, row)
    overall = "163.75 304.18 9901 10.974 9.6476 1.0516 8.2183 2970.3 5168.6"
    assert_row(signals, "t4", "X_MeOH X_MeP RAS TSS_e TN_e TP_e SRT wasted O2", overall)


def test_an_iron_salt_is_its_hydroxide_less_its_acid():
    iron, metal = (
        steady_state(a2o(doses=[{"name": "metal", "to": "t4", "of": of, "rate": rate}]))
        for of, rate in (("iron", 300 / 1.91), ("X_MeOH", 300))
    )
    assert iron["t4.X_MeOH"] == pytest.approx(metal["t4.X_MeOH"], rel=0.02)
    assert metal["t4.S_ALK"] - iron["t4.S_ALK"] == pytest.approx(3 * 300e3 / 1.91 / 55.85 / INFLOW, rel=0.03)


def test_the_factors_of_temperature_and_the_saturation():
    thetas = [ASM1.thetas[name] for name in ("mu_h", "b_h", "mu_a", "b_a", "k_h", "k_a")]
    assert thetas == pytest.approx([1.05922, 1.08447, 1.10757, 1.10757, 1.03714, 1.04564], abs=1e-5)
    assert [*map(aeration.saturation, (10, 12, 15, 20))] == pytest.approx([8.9128, 8.5242, 8, 7.2596], abs=1e-4)


def test_a_slow_nitrifier_still_slows_in_the_cold():
    warm, cold = (steady_state(one_tank(30, mu_a=0.25, temperature=t))["tank.S_NH"] for t in (15, 10))
    assert cold > warm


CAPACITIES = {
    "Daigger": (61222, 45450, 34870),
    "MEASUR": (52133, 42432, 33676),
    "Ekama and Marais": (61066, 39035, 23532),
}


@pytest.mark.parametrize("name", CAPACITIES)
def test_the_greatest_flow_by_each_correlation(name):
    found = [settling.greatest_flow(*settling.CORRELATIONS[name](svi), 3.5, 1500, 18_831) for svi in (100, 150, 200)]
    assert found == pytest.approx(CAPACITIES[name], abs=1)
    assert settling.greatest_flow(474 / 24, 0.576, 3.5, 1500, 18_831) == pytest.approx(39_753, abs=1)


@pytest.mark.parametrize(("svi", "capacity"), [(100, 61_222), (175, 39_753), (200, 34_870)])
def test_the_layers_fail_near_the_state_points_flow_at_each_svi(svi, capacity):
    """Inert solids keep the feed at 3.5 g/l, and all of the underflow is wasted."""

    def effluent_solids(share):
        plant = one_tank(1, "layers", sludge={"return": 0, "waste": 18_831}, settler={"svi": svi})
        plant["influent"] |= {"q_i": (18_831 + share * capacity) / 24, "components": {"X_I": 3500 / 0.75}}
        return steady_state(plant)["effluent.TSS"]

    assert effluent_solids(0.85) < 40 < 100 < effluent_solids(1.05)


def test_a_primary_settler_removes_its_share_of_the_particulates():
    signals = steady_state(one_tank(10, primary={"volume": INFLOW / 24}))
    assert signals["primary_kg_d"] == pytest.approx(0.474 * 211.2675 * INFLOW / 1000, rel=2e-3)
    assert signals["tank.X_I"] == pytest.approx(0.526 * 51.2 * 10 * INFLOW / 6000, rel=2e-3)


def test_air_dissolves_and_costs_as_the_formulas_say():
    """By hand: 0.2993 kg of oxygen in an Nm³, and 76.1 kJ to bring it down 4.5 m."""
    signals = steady_state(one_tank(12, temperature=20))
    dissolved = signals["oxygen_kg_d"] + 2 * INFLOW / 1000
    assert dissolved == pytest.approx(24 * signals["air"] * 0.2993 * 0.28 * 0.6 * (7.2596 - 2) / 7.2596, rel=1e-3)
    assert signals["blower_power"] == pytest.approx(signals["air"] * 76.1 / 3600, rel=2e-3)
    assert signals["power"] == pytest.approx(signals["blower_power"] + (0.008 * INFLOW + 0.05 * 500) / 24)
    assert signals["cost"] == pytest.approx(24 * 0.15 * signals["power"] + 0.3 * signals["wasted_kg_d"])


def test_bsm1s_layout_follows_the_benchmark_through_dry_weather():
    own = simulate(bsm1_layout() | {"influent": {"pattern": "dry"}, "score_from_h": 168})
    benchmark = simulate(load_scenario("bsm1-open-loop").with_settings({"plant.start": "open-loop"}))
    for ours, theirs in (("nh4", "s_nh_e"), ("tn", "n_tot_e"), ("tss", "tss_e"), ("cod", "cod_e"), ("bod", "bod_e")):
        assert own.metrics[f"mean_{ours}"] == pytest.approx(benchmark.metrics[f"mean_{theirs}"], rel=1e-3)


def test_a_run_starts_at_rest_and_stays_there():
    scenario = load_scenario(a2o() | {"duration_h": 48})
    signals, columns = steady.at_rest(scenario.config), simulate(scenario).columns
    for name, value in signals.items():
        np.testing.assert_allclose(columns[name], value, rtol=1e-5, atol=1e-7, err_msg=name)
