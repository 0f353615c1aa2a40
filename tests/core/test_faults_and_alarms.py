import numpy as np
import pandas as pd
import pytest

from wwtp_sim import simulate
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.loop import Simulation

AT = 50  # the sample at 10 h


def run(changes, duration_h=40, **groups):
    events = [{"at_h": 10, "set": key, "value": value} for key, value in changes.items()]
    return simulate({"duration_h": duration_h, "influent": {"pattern": "pattern-a"}, "events": events, **groups})


@pytest.mark.parametrize(
    ("fault", "value", "reading"),
    [
        ("bias", 100, lambda t: t.x + 100),
        ("drift", 48, lambda t: t.x + 2 * (t.time_h - 10)),
        ("freeze", True, lambda t: 0 * t.x + t.x[AT - 1]),
        ("delay_h", 2, lambda t: t.x.shift(10)),
    ],
)
def test_a_faulty_sensor_reads_as_defined(fault, value, reading):
    table = run({f"faults.x_{fault}": value}).table
    assert table.x_measured[:AT].isna().all()
    assert table.x_measured[AT:].to_numpy() == pytest.approx(reading(table)[AT:].to_numpy())


def test_noise_has_its_size_and_follows_the_seed():
    first, again, other = (run({"faults.x_noise": 20}, 400, seed=seed).table for seed in (1, 1, 2))
    assert (first.x_measured - first.x).std() == pytest.approx(20, rel=0.05)
    pd.testing.assert_frame_equal(first, again, check_exact=True)
    assert first.x_measured[AT] != other.x_measured[AT]


def test_the_controller_believes_the_sensor():
    table = run({"faults.x_bias": 200}, 100, controller={"priority": 0}, setpoints={"x": 1900}).table
    assert table.x[-120:].mean() == pytest.approx(1700, abs=10)


def test_a_stuck_and_a_weak_pump():
    stuck, weak = run({"faults.q_r_stuck": True}).table, run({"faults.q_r_strength": 60}).table
    assert set(stuck.q_r[AT:]) == {stuck.q_r[AT - 1]}
    assert stuck.q_r_command[AT:].nunique() > 1
    assert weak.q_r[AT:].to_numpy() == pytest.approx(0.6 * weak.q_r_command[AT:].to_numpy())


def test_a_storm_adds_water_but_no_load():
    calm, storm = run({}).table, run({"faults.storm": 150}).table
    assert (storm.q_i / calm.q_i)[[AT, AT + 30, AT + 60]].tolist() == pytest.approx([1, 2.5, 1])
    assert (storm.q_i * storm.s_i).to_numpy() == pytest.approx((calm.q_i * calm.s_i).to_numpy())


@pytest.mark.parametrize(("fault", "parameter", "half"), [("toxic", "mu", 0.0912), ("bulking", "nnr", 1.57815)])
def test_an_upset_is_a_loss_of_growth_or_of_settling(fault, parameter, half):
    upset, changed = run({f"faults.{fault}": 50}).table, run({f"plant.{parameter}": half}).table
    assert upset.s.to_numpy() == pytest.approx(changed.s.to_numpy())
    assert upset.s[AT:].mean() > 1.1 * run({}).table.s[AT:].mean()


@pytest.mark.parametrize("kind", PLANTS)
def test_every_controller_keeps_its_limits_on_wild_readings(kind):
    plant, random = plant_of(kind), np.random.default_rng(5)
    for controller in plant_of(kind).controllers:
        wild = {f"faults.{name}_noise": span / 4 for name, span in plant.sensors.items()}
        wild |= {f"faults.{name}_bias": random.uniform(-span, span) for name, span in plant.sensors.items()}
        settings = {"controller.kind": controller, "duration_h": 60 * plant.sample_h, **wild}
        table = simulate(built_in(plant.home).with_events(()).with_settings(settings)).table
        for name in plant.actuators:
            assert table[name].between(table.get(f"{name}_min", 0), table.get(f"{name}_max", np.inf)).all(), (
                controller,
                name,
            )


def test_an_alarm_waits_for_the_dead_band():
    result = run({}, 60, alarms={"s_high": 70, "dead_band": 20}, controller={"kind": "manual"})
    table, alarm = result.table, result.alarms[0]
    assert (alarm.name, alarm.at_h) == ("s_high", table.time_h[table.s > 70].min())
    assert alarm.cleared_h == table.time_h[(table.time_h > alarm.at_h) & (table.s <= 56)].min()


def test_a_dead_band_stops_the_chatter_of_a_noisy_reading():
    bare, banded = (run({"faults.s_noise": 2}, alarms={"s_high": 70, "dead_band": band}).alarms for band in (0, 20))
    assert len(banded) == 2 < len(bare)  # one for each day's peak


@pytest.mark.parametrize(
    ("name", "settings", "logged"),
    [
        ("nitrogen-free", {}, {("nh_2", 4, 5)}),
        ("manresa", {}, {("s", 80, 90)}),
        ("manresa", {"alarms.s_high": 70}, set()),
        ("manresa", {"alarms.s_high": 70, "faults.s_bias": -20}, {("s", 80, 70)}),
        ("reduced-asm1-free", {"limits.s_permit": 1.4, "alarms.s_high": "off"}, {("s", 1.4, None)}),
        ("bsm1", {}, {("s_nh_e", 4, 12), ("n_tot_e", 18, 25)}),
        ("bsm1", {"limits.s_nh_permit": 50, "limits.n_tot_permit": 50, "limits.cod_permit": 9}, {("cod_e", 9, None)}),
    ],
)
def test_each_spell_out_of_permit_has_an_alarm_or_a_line_that_says_why_not(name, settings, logged):
    simulation = Simulation(built_in(name).with_settings(settings))
    plant, alarms = simulation.scenario.plant, simulation.alarms
    table = pd.DataFrame([simulation.step() for _ in range(round(plant.window_h / plant.sample_h))])
    over = next(metric for metric in plant.metrics if metric.name == "hours_over_limit").term(table)
    starts = table.time_h[np.diff(over, prepend=0) > 0]
    assert len(starts)
    for at_h in starts:
        alarmed = any(alarm.at_h <= at_h < (alarm.cleared_h or np.inf) for alarm in alarms.log)
        assert alarmed or at_h in [breach.at_h for breach in alarms.breaches]
    assert {(breach.signal, breach.permit, breach.alarm_limit) for breach in alarms.breaches} == logged
    for breach in alarms.breaches:
        *before, now = table[breach.signal][table.time_h <= breach.at_h].tail(2)
        assert max(before, default=0) <= breach.permit < now
