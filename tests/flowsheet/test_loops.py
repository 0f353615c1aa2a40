"""The controls that real plants have."""

import numpy as np
import pytest

from tests.support.flowsheets import flowsheet, random_plant
from wwtp_sim import load_scenario, simulate, steady_state
from wwtp_sim.plants.flowsheet import steady
from wwtp_sim.scenario.events import Event
from wwtp_sim.simulation.loop import Simulation

HOME, LAST = load_scenario("pre-denitrification"), "aeration 3"
CASCADE = {"controller.cascade": True, "setpoints.nh4": 1.0}
EVERY_LOOP = CASCADE | {"plant.recycles.nitrate.nitrate": 1, "plant.sludge.return_ratio": 80, "plant.sludge.srt": 12}


def scenario(settings, *events, hours=72, base=HOME):
    return base.with_settings({"duration_h": hours} | settings).with_events(Event(*event) for event in events)


def run(settings, *events, **options):
    return simulate(scenario(settings, *events, **options)).columns


@pytest.mark.parametrize("seed", range(15))
def test_every_loop_holds_its_set_point_in_any_layout_or_says_why_not(seed):
    plant = random_plant(seed + 200, loops=True)
    chosen, sludge = load_scenario(plant), plant["plant"]["sludge"]
    signals = steady_state(chosen)
    said, oxygen = " ".join(steady.remarks(chosen.config, signals)), "S_O" if "tank 0.S_O" in signals else "S_O2"
    for name, key in (("srt_d", "srt"), ("mlss", "mlss"), ("return_ratio", "return_ratio")):
        assert key not in sludge or signals[name] == pytest.approx(sludge[key]) or "WAS pump rests" in said
    plant["influent"]["pattern"] = "dry"
    columns = simulate(plant | {"duration_h": 72}).columns
    for tank in (tank for tank in plant["plant"]["tanks"] if "oxygen" in tank):
        name, goal = tank["name"], columns["do_setpoint"] if plant["controller"]["cascade"] else tank["oxygen"]
        error = (columns[f"{name}.{oxygen}"] - goal)[columns[f"{name}.air"] > 0]
        assert not len(error) or (abs(error).mean() < 0.1 and abs(error).max() < 0.6), name


def test_a_new_do_set_point_is_reached_within_an_hour():
    oxygen = run({"influent.pattern": "constant"}, (1, f"plant.tanks.{LAST}.oxygen", 1), hours=4)[f"{LAST}.S_O"]
    assert oxygen[12] == pytest.approx(2)
    assert abs(oxygen[24:] - 1).max() < 0.02


def test_a_blower_limit_binds_and_is_named():
    most = 0.8 * steady_state(HOME)["aeration 1.air"]
    limited = scenario({"limits.aeration 1.air_max": most})
    signals, simulation = steady_state(limited), Simulation(limited)
    assert (signals["aeration 1.air"], signals["aeration 1.S_O"] < 1.5) == (pytest.approx(most), True)
    assert "air of aeration 1 rests at its maximum" in steady.remarks(limited.config, signals)[0]
    assert "air of aeration 1 is at its maximum" in simulation.status(simulation.step())
    assert simulate(limited).columns["aeration 1.air"].max() == most


def test_the_cascade_holds_the_ammonium_within_its_clamp_and_saves_air():
    signals = steady_state(scenario(CASCADE))
    assert signals["nh4"] == pytest.approx(1)
    assert signals["aeration 1.S_O"] == signals[f"{LAST}.S_O"] == pytest.approx(signals["do_setpoint"])
    columns = run(CASCADE | {"limits.do_setpoint_min": 0.6, "limits.do_setpoint_max": 2.2})
    assert (columns["do_setpoint"].min(), columns["do_setpoint"].max()) == (0.6, 2.2)
    assert columns["air"].mean() < 0.95 * run({})["air"].mean()


@pytest.mark.parametrize(("fault", "value", "sound"), [("freeze", True, False), ("bias", -20, 0)])
def test_a_failed_ammonium_probe_falls_back_to_the_usual_do_until_it_is_mended(fault, value, sound):
    chosen = scenario(CASCADE, (26, f"faults.nh4_{fault}", value), (50, f"faults.nh4_{fault}", sound))
    columns, simulation = simulate(chosen).columns, Simulation(chosen)
    time_h, failed = columns["time_h"], columns["fallback"] > 0
    assert 26 <= time_h[failed][0] <= 27
    assert abs(np.diff(columns["do_setpoint"][time_h > 49])).max() < 0.2  # it goes on from the fallback
    assert time_h[failed][-1] == pytest.approx(50, abs=0.1)
    assert (columns["do_setpoint"][failed] == 2).all()
    assert np.ptp(columns["do_setpoint"][time_h > 50]) > 1
    assert "probe has failed" in simulation.status([simulation.step() for _ in range(400)][-1])


def test_a_noisy_probe_that_touches_zero_has_not_failed():
    columns = run(CASCADE | {"faults.nh4_noise": 0.3})
    assert columns["nh4_measured"].min() == 0
    assert not columns["fallback"].any()


@pytest.mark.parametrize("oxygen", [0.3, 4])
def test_the_cascades_clamp_and_hand_count_only_while_it_is_on(oxygen):
    chosen = scenario({f"plant.tanks.{LAST}.oxygen": oxygen, "controller.do_setpoint_hand": 1}, hours=2)
    assert {steady_state(chosen)["do_setpoint"], *simulate(chosen).columns["do_setpoint"]} == {oxygen}


def test_a_cascade_that_rests_on_its_clamp_says_so():
    clamped = scenario(CASCADE | {"setpoints.nh4": 0.1})
    assert "DO set-point rests at its maximum" in steady.remarks(clamped.config, steady_state(clamped))[0]


def test_a_sound_probe_at_rest_is_not_taken_for_frozen():
    quiet = scenario(
        CASCADE | {"influent.pattern": "constant"}, (12, "influent.strength", 120), (14, "influent.q_i", 900)
    )
    simulation = Simulation(quiet)
    assert not any(simulation.step()["fallback"] for _ in range(300))


def test_a_timer_turns_the_air_on_and_off_and_the_run_starts_on_its_cycle():
    base = load_scenario("intermittent-air")
    columns, means = run({"influent.pattern": "constant"}, base=base, hours=48), steady_state(base)
    assert ((columns["basin.air"] > 0) == (np.arange(576) % 18 < 12)).all()
    assert columns["basin.S_O"][11::18] == pytest.approx(2, abs=0.1)
    assert columns["basin.S_O"][17::18].max() < 0.05
    for name in ("effluent.NH4", "effluent.TN", "mlss", "air"):
        assert columns[name].mean() == pytest.approx(means[name], rel=3e-3)
    long_run = run({"influent.pattern": "constant"}, base=base, hours=24 * 150)
    assert long_run["mlss"][-18:].mean() == pytest.approx(means["mlss"], rel=3e-3)
    assert (
        means["effluent.TN"] < 0.6 * steady_state(base.with_settings({"plant.tanks.basin.off_min": 0}))["effluent.TN"]
    )


def test_a_timed_loop_blows_no_air_into_a_tank_above_its_set_point():
    settings = {f"plant.tanks.{LAST}.off_min": 30, f"plant.tanks.{LAST}.oxygen": 0.2, f"plant.tanks.{LAST}.volume": 50}
    columns = run(settings | {"influent.pattern": "constant"}, hours=24)
    assert columns[f"{LAST}.S_O"].min() > 0.5
    assert not columns[f"{LAST}.air"].any()


@pytest.mark.parametrize("celsius", [10, 11.5])
def test_a_cycle_is_found_though_the_nitrifiers_take_years_to_leave(celsius):
    tanks = [{"name": "anoxic", "volume": 2000}, {"name": "first", "volume": 2000, "kla": 240}]
    tanks.append({"name": "last", "volume": 2000, "oxygen": 2, "off_min": 60})
    timed = load_scenario(flowsheet(tanks=tanks, temperature=celsius))
    signals, columns = steady_state(timed), run({}, base=timed, hours=24 * 20)
    assert "washed out" in steady.remarks(timed.config, signals)[0]
    assert columns["nitrifiers"][-24:].mean() < columns["nitrifiers"][-264:-240].mean()  # so they would not come back
    for name in ("effluent.NH4", "mlss"):
        assert signals[name] == pytest.approx(columns[name][-24:].mean(), rel=2e-3)


def test_the_nitrate_loop_and_the_paced_ras_follow_the_day():
    columns = run(EVERY_LOOP | {"controller.cascade": False})
    assert columns["ras"] == pytest.approx(0.8 * 24 * columns["q_i"])
    free = columns["nitrate.flow"] < 0.999 * columns["nitrate.flow"].max()
    assert np.median(abs(columns["anoxic.S_NO"] - 1)[free]) < 0.2


@pytest.mark.parametrize(("key", "signal", "goal"), [("srt", "srt_d", 15), ("mlss", "mlss", 3000)])
def test_the_wasting_takes_over_without_a_bump_and_reaches_its_goal(key, signal, goal):
    columns = run({"influent.pattern": "constant"}, (1, f"plant.sludge.{key}", goal), hours=24 * 40)
    assert columns["was"][12] == columns["was"][11]
    assert columns[signal][-1] == pytest.approx(goal, rel=0.005)


@pytest.mark.parametrize("name", [f"{LAST}.air", "do_setpoint", "nitrate.flow", "ras", "was"])
def test_each_loop_goes_into_hand_alone_and_back_without_a_bump(name):
    columns = run(EVERY_LOOP, (33, f"controller.{name}_hand", "hold"), (35, f"controller.{name}_hand", "auto"))
    moves, taken, back = columns[name], 33 * 12, 35 * 12
    assert (moves[taken:back] == moves[taken - 1]).all()
    assert moves[back] == moves[back - 1] or name == "ras"  # which goes with the inflow at once
    assert np.ptp(moves[back:]) > 0
    assert np.ptp(columns["aeration 1.air"][taken:back]) > 0


@pytest.mark.parametrize("base", ["pre-denitrification", "intermittent-air"])
def test_many_samples_at_once_are_those_of_one_at_a_time(base):
    settings = {key: value for key, value in EVERY_LOOP.items() if "recycles" not in key or base != "intermittent-air"}
    events = (9, "faults.nh4_freeze", True), (14, "faults.nh4_freeze", False), (20, "plant.settler.in_service", 0.7)
    chosen = scenario(settings, *events, base=load_scenario(base), hours=40)
    simulation, columns = Simulation(chosen), simulate(chosen).columns
    rows = [simulation.step() for _ in range(480)]
    for name in rows[0]:
        np.testing.assert_array_equal([row[name] for row in rows], columns[name], name)
    assert Simulation(chosen).stretch(100)


def test_the_tariff_goes_by_the_hour():
    settings = {
        "plant.tariff.price": 0.1,
        "plant.tariff.from_07": 0.3,
        "plant.tariff.from_22": 0.1,
        "plant.tariff.sludge": 0,
    }
    result = simulate(scenario(settings, hours=48))
    hour = result.columns["time_h"] % 24
    price = np.where((hour >= 7) & (hour < 22), 0.3, 0.1)
    assert result.metrics["money"] == pytest.approx(result.columns["power"] @ price / 12)
    assert steady_state(result.scenario)["price"] == pytest.approx((15 * 0.3 + 9 * 0.1) / 24)


def test_a_season_starts_on_its_day():
    temperature = run({"plant.season.swing": 5, "plant.season.day": 365 / 4}, hours=24 * 92)["temperature"]
    assert (temperature[0], temperature.max()) == pytest.approx((15, 20))
    assert steady_state(scenario({"plant.season.swing": 5})) == steady_state(HOME)
