"""Scenarios that are easy to get wrong. Each expected value is a balance, a second solver's, or a plainer run's."""

from pathlib import Path

import numpy as np
import pytest

from wwtp_sim import load_scenario, simulate
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.files.influent import read_influent
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.plants.manresa.equations import SAMPLE_H
from wwtp_sim.scenario.events import Event
from wwtp_sim.simulation.loop import Simulation

FOLDER = Path(__file__).parents[1] / "data" / "scenarios"


def case(name, settings=None, events=None, influent=None):
    scenario = load_scenario(FOLDER / f"{name}.toml")
    if influent:
        scenario = scenario.with_influent(
            read_influent((FOLDER / influent).read_bytes(), influent, ReadOptions()).table
        )
    if events is not None:
        scenario = scenario.with_events(Event(*event) for event in events)
    return scenario.with_settings(settings or {})


def table(*arguments, **more):
    return simulate(case(*arguments, **more)).table


@pytest.mark.parametrize(("first", "second"), [(50, 5), (5, 50), (200, 0.5), (2, 300)])
def test_a_new_gain_on_a_limit_winds_nothing_up(first, second):
    events = [(20, "controller.kp", second), (24, "setpoints.x", 1800)]
    run = table("lower-gain-winds-up-manresa", {"controller.kp": first}, events)
    assert (run.q_r[run.time_h.between(19, 23.9)] == 1600).all()
    assert run.q_r[120] < 1600
    throughout = table("lower-gain-winds-up-manresa", {"controller.kp": second}, events[1:])
    assert run.x[240:].mean() == pytest.approx(throughout.x[240:].mean(), abs=5)


def test_a_lower_gain_on_a_limit_causes_no_undershoot():
    run = table("lower-gain-winds-up-reduced")
    assert (run.x.min(), 0.01 * run.saturated.sum()) == pytest.approx((1300, 4.2), abs=0.1)


@pytest.mark.parametrize(
    ("limit", "value", "first", "second"),
    [("max", 600, 2300, 1900), ("max", 300, 2300, 1400), ("min", 500, 1000, 2100)],
)
def test_a_moved_limit_brings_the_integral_with_it(limit, value, first, second):
    events = [(50, f"limits.q_r_{limit}", value), (60, "setpoints.x", second)]
    run = table("lower-limit-leaves-windup", {"setpoints.x": first}, events)
    assert run.q_r[299] == value
    assert run.time_h[(run.time_h >= 60) & (run.q_r != value)].min() <= 64


@pytest.mark.parametrize(
    ("gains", "setpoint"), [({}, 0.5), ({"controller.kd": 120}, 0.1), ({"controller.kp": 100}, 0.5)]
)
def test_a_clipped_kick_is_not_taken_back(gains, setpoint):
    run = table("derivative-kick-reverses-air", gains, [(1, "setpoints.s_o", setpoint)])
    assert run.kla[60] == 0
    assert run.kla[60:66].max() < run.kla[59]
    assert run.s_o.max() < 2.001


@pytest.mark.parametrize("kind", ["manual", "one-layer", "two-layer"])
def test_ten_plants_use_ten_times_the_air(kind):
    large = simulate(case("aeration-energy-ignores-volume", {"controller.kind": kind}))
    kla = large.columns["kla"]
    assert large.metrics["ae"] == pytest.approx(10 * (0.4032 * kla**2 / 24 + 7.8408 * kla).mean())
    assert kind != "manual" or large.metrics["ae"] == pytest.approx(9520.8)


@pytest.mark.parametrize(("kind", "more"), [("one-layer", {"setpoints.o_2": 1}), ("two-layer", {"limits.nh_max": 2})])
def test_ten_plants_come_to_rest_where_one_does(kind, more):
    settings = {"controller.kind": kind, "duration_h": 240} | more
    ten = table("aeration-energy-ignores-volume", settings | {"limits.q_a_max": 300_000}).iloc[-1]
    one = simulate(load_scenario({"plant": {"kind": "nitrogen"}}).with_settings(settings)).table.iloc[-1]
    assert [ten.nh_2, ten.kla, ten.q_a / 10] == pytest.approx([one.nh_2, one.kla, one.q_a], rel=0.02)


@pytest.mark.parametrize(("tracking_time", "gain"), [(0.05, 25), (0.02, 100), (0.0005, 25)])
def test_a_lower_gain_shrinks_what_back_calculation_lets_stand(tracking_time, gain):
    def leaves_h(first):
        tuning = {"kind": "pi", "gain": first, "tracking_time": tracking_time}
        start = {"plant": {"kind": "bsm1"}, "influent": {"pattern": "constant"}, "controller": tuning, "duration_h": 8}
        events = [Event(0.5, "setpoints.s_o", 6), Event(1.5, "controller.gain", gain), Event(1.6, "setpoints.s_o", 2)]
        run = simulate(load_scenario(start | {"limits": {"kla_max": 200}}).with_events(events)).table
        return run.time_h[(run.time_h > 1.55) & (run.kla < 200)].iloc[0]

    # The higher gain meets the limit sooner, so it has had a little longer to wind up.
    assert 0 <= leaves_h(200) - leaves_h(gain) < 0.2


@pytest.mark.parametrize(("plant", "key"), [("manresa", "s_i"), ("reduced-asm1", "s_i"), ("nitrogen", "s_in")])
def test_a_fine_record_is_scaled_to_the_mean_that_was_asked(plant, key):
    minutes = np.arange(48 * 60 + 1)
    flow, cod = (np.where(minutes % 12 < 4, *levels) for levels in ((2700.0, 600.0), (400.0, 200.0)))
    record = InfluentTable(minutes / 60, {"q_i": flow, "s_i": cod, "S_S": cod, "S_NH": np.full(len(cod), 60.0)})
    scenario = load_scenario({"plant": {"kind": plant}, "controller": {"kind": "manual"}, "duration_h": 48})
    run = simulate(scenario.with_influent(record, {f"influent.{key}": 100})).table
    assert run[key].mean() == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize("plant", ["manresa", "reduced-asm1"])
@pytest.mark.parametrize("amplitude", [0.3, 1, 3])
def test_rain_adds_water_and_takes_no_load_away(plant, amplitude):
    start = {"plant": {"kind": plant}, "controller": {"kind": "manual"}, "duration_h": 30}
    wet, dry = (simulate(start | {"influent": {"pattern": p, "amplitude": amplitude}}).table for p in ("rain", "daily"))
    assert (wet.q_i - dry.q_i).max() == pytest.approx(0.6 * amplitude * dry.q_i[dry.time_h < 23.999].mean(), rel=1e-3)
    assert (wet.q_i * wet.s_i).to_numpy() == pytest.approx(dry.q_i * dry.s_i)


def test_nitrifiers_that_were_washed_out_before_the_start_grow_back():
    """From 0.001 mg/l, at a net growth of about 0.4 a day, they need a month."""
    start = {"plant": {"kind": "bsm1", "kla_3": 20, "kla_4": 20}, "influent": {"pattern": "constant"}}
    events = [Event(1, "plant.kla_3", 240), Event(1, "plant.kla_4", 240), Event(1, "plant.mu_a", 1.5)]
    run = simulate(load_scenario(start | {"controller": {"kind": "manual"}, "duration_h": 960}).with_events(events))
    assert run.columns["s_nh_e"][0] > 30
    assert run.columns["s_nh_e"][-1] < 1


def test_a_record_finer_than_the_sample_is_averaged():
    run = table("fine-record-is-aliased", influent="pump-cycles.csv")
    assert run.q_i[:-1].to_numpy() == pytest.approx(1300, rel=1e-4)  # the file ends before its last sample does


@pytest.mark.parametrize("seed", range(5))
def test_any_record_brings_all_its_water_and_its_load(seed):
    random = np.random.default_rng(seed)
    time_h = np.append(0, random.exponential(random.choice([0.02, 0.3, 2]), 3000).cumsum())
    flow, cod = random.choice([0, 600, 2700], len(time_h)).astype(float), random.uniform(100, 600, len(time_h))
    scenario = case("fine-record-is-aliased").with_influent(InfluentTable(time_h, {"q_i": flow, "s_i": cod}))
    run, fine_h = simulate(scenario).table, np.linspace(0, 24, 2_000_001)
    water = np.interp(fine_h, time_h, flow)
    assert run.q_i.mean() == pytest.approx(water.mean(), rel=1e-4)
    assert (run.q_i * run.s_i).mean() == pytest.approx((water * np.interp(fine_h, time_h, cod)).mean(), rel=1e-4)


@pytest.mark.parametrize(
    ("plant", "key", "mean"),
    [("manresa", "q_i", 1300), ("reduced-asm1", "q_i", 700), ("bsm1", "q_i", 800), ("nitrogen", "q_in", 20_000)],
)
def test_a_files_mean_is_taken_over_time(plant, key, mean):
    rows = case("mean-over-rows-not-time", influent="uneven-rows.csv").config.table
    loads = {name: np.full(len(rows.time_h), level) for name, level in (("s_i", 380.0), ("S_S", 70.0), ("S_NH", 30.0))}
    settings = {f"influent.{key}": mean} | ({"influent.split_cod": True} if plant == "bsm1" else {})
    scenario = load_scenario({"plant": {"kind": plant}, "controller": {"kind": "manual"}, "duration_h": 48})
    result = simulate(scenario.with_influent(InfluentTable(rows.time_h, {**loads, **rows.columns}), settings))
    assert result.metrics[f"mean_{key}"] == pytest.approx(mean, rel=1e-3)


@pytest.mark.parametrize("pattern", [None, "rain", "storm"])
def test_rain_carries_no_biomass(pattern):
    name = "storm-water-carries-biomass"
    run = table(name, {"influent.pattern": pattern}, []) if pattern else table(name)
    sewage = table(name, {"influent.pattern": "daily" if pattern else "constant"}, []).q_i[:-1]
    mid, held = run.rolling(2).mean()[1:].reset_index(), run[:-1]
    grown = 7268 * (0.5948 * 0.1824 * mid.s * mid.x / (300 + mid.s) - 5e-5 * mid.x**2 / mid.s - 1.3333e-4 * mid.x)
    lost = held.q_p * mid.x_r + (held.q_i - held.q_p) * mid.x_d
    stock = (7268 * run.x + 2770.9 * (2 * run.x_d + 1.5 * run.x_b + run.x_r)).to_numpy()
    assert run.q_i.max() > 1.4 * sewage.max()
    assert stock[-1] - stock[0] + SAMPLE_H * (lost - grown).sum() == pytest.approx(
        SAMPLE_H * 80 * sewage.sum(), rel=0.01
    )


@pytest.mark.parametrize(
    ("off", "until_h", "weight"), [("kla", 12, 1e-5), ("kla", 30, 0), ("kla", 30, 3e-5), ("q_a", 30, 3e-5)]
)
def test_one_layer_comes_back_from_a_starved_tank(off, until_h, weight):
    name, tuning = "one-layer-never-restarts-air", {"controller.energy_weight": weight, "duration_h": 120}
    events = [(6, "controller.kind", "manual"), (6, f"controller.{off}", 0)]
    events += [(until_h, "controller.kind", "one-layer"), (until_h, "controller.energy_weight", weight)]
    upset, calm = (table(name, tuning, each).iloc[-1][["kla", "q_a", "o_2", "nh_2"]] for each in (events, []))
    assert list(upset) == pytest.approx(list(calm), rel=1e-3)


def test_a_slow_plant_starts_at_rest():
    """bsm2-python's equations under SciPy's BDF give these at 2000 and at 2500 days."""
    result = simulate(case("bsm1-start-not-at-rest"))
    assert result.columns["tss_e"] == pytest.approx(30.69, abs=0.005)
    assert result.columns["tss"] == pytest.approx(5221.6, abs=0.05)
    assert not result.warning


@pytest.mark.parametrize("rate", [110, -300])
def test_a_drift_is_the_integral_of_its_rate(rate):
    run = table("drift-change-erases-drift", events=[(48, "faults.x_drift", rate), (55, "faults.x_bias", 0)])
    expected = np.where(run.time_h < 48, 100 * run.time_h, 4800 + rate * (run.time_h - 48)) / 24
    assert (run.x_measured - run.x).to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize(
    "settings", [{}, {"controller.kind": "pid"}, {"limits.q_w_min": 50}, {"faults.q_w_stuck": True}]
)
def test_no_more_is_wasted_than_flows_in(settings):
    assert table("wastes-more-than-flows-in", settings).q_w.to_numpy() == pytest.approx(10)


@pytest.mark.parametrize("kind", ["fuzzy-mpc", "dmc", "pid"])
def test_a_controller_takes_over_from_the_hand_and_then_acts(kind):
    run = table("takeover-bumps", events=[(1, "controller.kind", kind)])
    assert run.kla[:61].to_numpy() == pytest.approx(84)
    assert run.kla[65] > 90  # the oxygen is far below its set-point


@pytest.mark.parametrize("kind", ["fmbpc-clp", "fmbpc", "pi"])
def test_a_freed_pump_goes_on_as_one_that_its_limits_held(kind):
    name, start = "freed-pump-breaks-rate-limit", {"controller.kind": kind}
    held = [
        (0, "limits.q_r_min", 570),
        (0, "limits.q_r_max", 570),
        (12, "limits.q_r_min", 0),
        (12, "limits.q_r_max", 1600),
    ]
    freed, released = table(name, start), table(name, start, held)
    assert abs(freed.q_r_change).max() <= 10 + 1e-9
    assert freed.x.min() == pytest.approx(released.x.min(), abs=1 if kind != "pi" else 30)


@pytest.mark.parametrize("strength", [0, 50])
def test_a_held_pump_that_is_mended_returns_to_where_it_was_held(strength):
    events = [(2, "faults.q_r_strength", strength), (12, "faults.q_r_strength", 100)]
    run = table("freed-pump-breaks-rate-limit", {"controller.kind": "manual", "duration_h": 30}, events)
    assert run.q_r[60:].to_numpy() == pytest.approx(np.minimum(5.7 * strength + 10 * np.arange(1, 91), 570))


@pytest.mark.parametrize("stuck", [False, True])
def test_a_held_or_stuck_pump_draws_again_once_there_is_water(stuck):
    events = [Event(0.5, "faults.q_w_stuck", stuck), Event(1, "influent.q_i", 10), Event(1.1, "influent.q_i", 750)]
    start = {"plant": {"kind": "reduced-asm1"}, "controller": {"kind": "manual"}, "duration_h": 2}
    run = simulate(load_scenario(start).with_events(events)).table
    assert run.q_w.to_numpy() == pytest.approx(np.minimum(run.q_i, 27.82444))


def test_a_mended_pump_keeps_its_rate_limit():
    run = table(
        "freed-pump-breaks-rate-limit", events=[(1, "faults.q_r_strength", 40), (12, "faults.q_r_strength", 100)]
    )
    assert abs(run.q_r_change[6:]).max() == pytest.approx(10)


@pytest.mark.parametrize(
    ("ceiling", "x", "more"),
    [
        (80, 800, {}),
        (60, 1500, {}),
        (60, 1000, {}),
        (70, 400, {"limits.q_r_rate": 20}),
        (65, 1200, {"controller.form": "regulating"}),
    ],
)
def test_a_ceiling_that_can_be_kept_is_kept(ceiling, x, more):
    run = table("ceiling-rests-above-itself", {"limits.s_max": ceiling, "setpoints.x": x} | more)
    assert 0.99 * ceiling < run.s.iloc[-1] <= run.s.max() <= ceiling


@pytest.mark.parametrize(
    ("ceiling", "x", "inflow"), [(53, 1000, 1300), (53, 400, 1300), (54, 800, 1300), (70, 800, 1600)]
)
def test_a_ceiling_is_kept_where_the_pump_has_little_effect_left(ceiling, x, inflow):
    run = table("ceiling-rests-above-itself", {"limits.s_max": ceiling, "setpoints.x": x, "influent.q_i": inflow})
    assert run.s[run.time_h > 2].max() <= ceiling


def test_the_constrained_plan_needs_no_clipping():
    simulation = Simulation(case("prediction-leaves-the-limits"))
    for _ in range(simulation.scenario.samples):
        simulation.step()
        planned = simulation.prediction()["q_r"]
        assert -0.01 < planned.min() <= planned.max() < 1600.01
