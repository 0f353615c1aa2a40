"""The plant as a user meets it: weather, files, settings, faults and the operator's figures.

Loads and steady values are the benchmark's, as in test_bsm1_benchmark.py. A bare inequality is a requirement.
"""

import re

import numpy as np
import pytest

from wwtp_sim import simulate
from wwtp_sim.catalog import plant_of
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.influent.weather import MEANS, weather
from wwtp_sim.plants.bsm1 import PLANT
from wwtp_sim.plants.bsm1.influent import CONSTANT, LOADS, mean_load
from wwtp_sim.scenario.changes import declared_settings
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.loading import built_in

FORTNIGHT_H = np.arange(0, 336, 1 / 60)


def at_rest(name="bsm1-open-loop", hours=1.0, events=(), **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    scenario = built_in(name).with_settings({"influent.pattern": "constant", "duration_h": hours} | settings)
    return scenario.with_events(Event(*event) for event in events)


def steady_file(**columns):
    return InfluentTable(np.array([0.0, 24.0]), {name: np.full(2, float(value)) for name, value in columns.items()})


@pytest.mark.parametrize(
    ("name", "mean", "peak", "x_s", "s_nh"),
    [
        ("dry", 18446.33, 32180, 202.32, 31.56),
        ("rain", 21319.75, 52126, 175.05, 27.30),
        ("storm", 19744.72, 60000, 193.32, 29.48),
    ],
)
def test_synthetic_weather_has_the_benchmarks_means_and_peaks(name, mean, peak, x_s, s_nh):
    """They are those of the official files, to which it was fitted."""
    columns = weather(name, FORTNIGHT_H)
    flow = 24 * columns["q_i"]
    assert (flow.mean(), flow.max(), columns["S_NH"].max()) == pytest.approx((mean, peak, 50), rel=0.002)
    means = [np.average(columns[component], weights=flow) for component in ("X_S", "S_NH")]
    assert means == pytest.approx([x_s, s_nh], rel=0.002)
    assert min(values.min() for values in columns.values()) >= 0


@pytest.mark.parametrize("name", ["rain", "storm"])
def test_the_first_week_is_dry_and_each_fortnight_repeats(name):
    wet, dry, later = weather(name, FORTNIGHT_H), weather("dry", FORTNIGHT_H), weather(name, FORTNIGHT_H + 336 * 1000)
    for column in LOADS:
        np.testing.assert_allclose(wet[column][:10080], dry[column][:10080])
        np.testing.assert_allclose(later[column], wet[column], rtol=1e-6)


def test_rain_chosen_in_mid_run_comes_an_hour_later():
    scenario = built_in("bsm1-open-loop").with_settings({"duration_h": 6})
    extra = (
        simulate(scenario.with_events([Event(2, "influent.pattern", "rain")])).table.q_i - simulate(scenario).table.q_i
    )
    assert extra[:180].abs().max() < 1e-9
    assert 24 * extra.iloc[-1] == pytest.approx(20_000)


def test_mean_levels_scale_the_weather():
    config = built_in("bsm1").with_settings({"influent.q_i": 1000, "influent.s_i": 500, "influent.s_nh_i": 20}).config
    mean = mean_load(PLANT.model.influent(config, FORTNIGHT_H), 1 / len(FORTNIGHT_H))
    assert (mean[0], mean[1:8].sum(), mean[10], mean[13]) == pytest.approx((1000, 500, 20, 7), rel=1e-4)


def test_operators_figures_by_hand():
    row = simulate(at_rest()).table.iloc[0]
    held = 1000 * (3285.200 + 3282.546) + 1333 * (3277.853 + 3273.633 + 3269.837)
    effluent_cod = 30 + 0.88949 + 12.4969 / 0.75
    expected = {
        "sludge_age": held / (385 * 6393.984 + 18061 * 12.4969),
        "food_to_mass": 18446 * 0.65 * (69.5 + 202.32 + 0.92 * 28.17) / held,
        "retention": 24 * 5999 / 18446,
        "removal": 100 * (1 - effluent_cod / 381.19),
        "recycle_ratio": 300,
        "power": (3341.39 + 388.17 + 240) / 24,
        "sludge": 385 * 6393.984 / 1000,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)


def test_carbon_removes_nitrate_and_is_paid_for():
    plain, dosed = simulate(at_rest()).metrics, simulate(at_rest(plant__carbon=2)).metrics
    assert dosed["mean_s_no_e"] < plain["mean_s_no_e"] - 2
    assert dosed["oci"] - plain["oci"] == pytest.approx(3 * 800 + 5 * (dosed["sp"] - plain["sp"]))


def test_a_changed_plant_starts_from_its_own_steady_state():
    table = simulate(at_rest("bsm1", 12, plant__q_w=300, plant__volume_5=2000, setpoints__s_o=1.5)).table
    assert table.tss[0] > 3400
    assert table.s_o[0] == pytest.approx(1.5, abs=1e-4)
    assert table.iloc[-1][["tss", "kla", "q_a"]].tolist() == pytest.approx(
        table.iloc[0][["tss", "kla", "q_a"]].tolist(), rel=1e-4
    )


@pytest.mark.parametrize(
    ("fault", "value", "signal", "least"),
    [
        ("toxic", 80, "s_nh_e", 8),
        ("bulking", 70, "tss_e", 30),
        ("storm", 200, "tss_e", 20),
        ("kla_strength", 0, "s_nh", 3),
    ],
)
def test_faults_reach_the_plant(fault, value, signal, least):
    column = simulate(at_rest(hours=12, events=[(1, f"faults.{fault}", value)])).columns[signal]
    assert column[0] < least < column.max()


def test_realistic_probes_are_noisy_but_the_record_is_true():
    table = simulate(at_rest(hours=24, plant__sensors="realistic")).table
    assert table.s_no.std() < 1e-4
    assert (table.s_no_measured - table.s_no).std() == pytest.approx(0.5, rel=0.06)
    assert table.s_o_measured.min() == 0


@pytest.mark.parametrize("split_cod", [False, True])
def test_cod_is_split_in_the_benchmarks_proportions(split_cod):
    config = at_rest(influent__split_cod=split_cod).with_influent(steady_file(q_i=700, s_i=2 * 381.19)).config
    assert PLANT.model.influent(config, np.zeros(1))[0] == pytest.approx([700, *(2 * CONSTANT[1:-1]), 7])
    said = " ".join(PLANT.file_remarks(config))
    assert ("no ammonium" in said, "S_" in said) == (True, False)


def test_a_flow_alone_brings_the_benchmarks_sewage():
    config = built_in("bsm1").with_influent(steady_file(q_i=700)).config
    assert PLANT.model.influent(config, np.zeros(1))[0] == pytest.approx([700, *CONSTANT[1:]])


@pytest.mark.parametrize(("given", "ammonium"), [({}, 70 * 31.56 / 54.426), ({"S_NH": 45}, 45)])
def test_the_plant_gets_the_tkn_that_was_measured(given, ammonium):
    config = built_in("bsm1").with_influent(steady_file(q_i=700, s_i=500, TKN=70, **given)).config
    fed = dict(zip(PLANT.model.loads, PLANT.model.influent(config, np.zeros(1))[0], strict=True))
    tkn = fed["S_NH"] + fed["S_ND"] + fed["X_ND"] + 0.08 * fed["X_BH"] + 0.06 * fed["X_I"]
    assert (tkn, fed["S_NH"]) == pytest.approx((70, ammonium), rel=1e-4)


def test_a_file_with_no_flow_runs():
    scenario = at_rest("bsm1").with_influent(steady_file(**MEANS | {"q_i": 0}))
    assert np.isfinite(list(simulate(scenario).metrics.values())).all()


def test_a_state_out_of_range_stops_the_run_and_keeps_its_history():
    starved = steady_file(**MEANS | {"S_NH": 0, "S_ND": 0, "X_ND": 0})
    scenario = at_rest(hours=48).with_influent(starved)
    with pytest.raises(InputError, match=r"no state to start from: S_NH in tank \d"):
        simulate(scenario)
    later = scenario.with_settings({"influent.pattern": "constant"}).with_events([Event(1, "influent.pattern", "file")])
    with pytest.raises(SimulationError, match=r"S_NH in tank \d left its physical range") as stopped:
        simulate(later)
    assert len(stopped.value.result.table) > 60


@pytest.mark.parametrize("seed", range(15))
def test_states_stay_finite_at_the_corners_of_the_sliders(seed):
    random, kind = np.random.default_rng(seed), ("manual", "pi", "pid", "dmc", "fuzzy-mpc")[seed % 5]
    events = [
        (0.1, key, random.choice(setting.slider or (setting.low, setting.high)).item())
        for key, setting in declared_settings(plant_of("bsm1"), kind).items()
        if setting.low is not None and not key.endswith("_min") and (seed >= 10 or setting.section != "Kinetics")
    ]
    try:
        columns = simulate(at_rest("bsm1", 6, events, controller__kind=kind)).columns
    except SimulationError as stopped:
        # ASM1's heterotrophs take up ammonium even where there is none; nothing else may stop a run.
        if "S_NH in" not in str(stopped):
            raise
        columns = stopped.result.columns
    assert all(np.isfinite(columns[name]).all() for name in ("s_o", "s_no", "kla", "q_a", "tss", "eq", "cost"))
    assert columns["s_o"].min() > -1e-3


def test_all_that_is_drawn_is_recorded():
    columns = simulate(at_rest("bsm1")).columns
    drawn = re.findall(r'data-signal="(\w+)"', PLANT.diagram.wide)
    drawn += [name for chart in PLANT.charts for name in (*chart.signals, *chart.right)]
    declared = {signal.name for signal in PLANT.signals}
    assert set(drawn) <= declared == {name for name in columns if name != "time_h" and not name.startswith("eig_")}
