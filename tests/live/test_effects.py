"""How a change shows: the baseline, the recent scores and the step response. Batch runs give the expected values."""

import numpy as np
import pytest

from wwtp_sim import load_scenario, simulate
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.live import requests
from wwtp_sim.live.step_response import settling

STEADY = {"influent.pattern": "constant", "setpoints.x": 2000, "controller.priority": 0}


def watched(desk, scenario="manresa", samples=20, **settings):
    """A run that a page shows, and that takes ten samples a second."""
    start = load_scenario(scenario).with_settings(settings)
    run = desk.open(start.to_dict(), start_h=samples * start.plant.sample_h, speed=10 * start.plant.sample_h)
    desk.poll(run)
    return run, start


def change(desk, run, key, value):
    desk.ask(run, requests.change([[key, value]]))


def response(desk, run, output="x"):
    return desk.ask(run, requests.respond_to_step(output))


@pytest.mark.parametrize("kind", PLANTS)
def test_the_baseline_is_the_run_without_the_change(desk, kind):
    plant = plant_of(kind)
    run, start = watched(desk, plant.home, **{f"faults.{next(iter(plant.sensors))}_noise": 0.1})
    change(desk, run, "faults.toxic", 60)
    desk.wait(3)
    shown = desk.poll(run)
    span = {"duration_h": shown["cursor"] * plant.sample_h, "score_from_h": shown["state"]["baseline"]["from_h"]}
    without = simulate(start.with_settings(span))
    made = simulate(load_scenario(desk.ask(run, requests.replay())).with_settings(span))
    for name in (chart.signals[0] for chart in start.plant.charts):
        assert shown["columns"][f"{name}_baseline"] == [None] * 20 + without.columns[name][20:].tolist()
    figures = shown["state"]["baseline"]
    assert figures["before"] != figures["now"]
    for which, result in (("before", without), ("now", made)):
        assert figures[which] == pytest.approx({name: result.metrics[name] for name in figures[which]})


def test_a_drag_is_one_change_and_the_next_change_is_compared_with_its_end(desk):
    run, start = watched(desk)
    for horizon in (10, 20, 30):
        change(desk, run, "controller.horizon", horizon)
        desk.wait(0.5)
    desk.wait(3)
    shown = desk.poll(run)
    assert shown["columns"]["x_baseline"][20:] == simulate(start).columns["x"][20 : shown["cursor"]].tolist()
    dragged = load_scenario(desk.ask(run, requests.replay())).with_settings({"duration_h": 40})
    change(desk, run, "controller.horizon", 2)
    desk.wait(2)
    later = desk.poll(run, shown["cursor"], shown["state"]["revision"])
    assert later["columns"]["x_baseline"] == simulate(dragged).columns["x"][later["first"] : later["cursor"]].tolist()
    desk.ask(run, requests.rewind(to_h=2))
    assert desk.poll(run)["state"]["baseline"] is None


def test_a_baseline_that_fails_ends_there_and_the_run_goes_on(desk, monkeypatch):
    run, _ = watched(desk)
    change(desk, run, "setpoints.x", 2000)
    desk.wait(1)
    baseline = desk.host.sessions[run].baseline
    monkeypatch.setattr(baseline._simulation, "step", lambda: 1 / 0)
    end = baseline.history.end
    desk.wait(1)
    shown = desk.poll(run)
    assert shown["state"]["playing"]
    assert shown["state"]["baseline"]["to_h"] == pytest.approx(0.2 * end)
    assert shown["columns"]["x_baseline"][end:] == [None] * 10


def test_the_recent_scores_are_those_of_the_last_day(desk):
    run, start = watched(desk, samples=300)
    shown = desk.poll(run)
    day = simulate(start).table[shown["cursor"] - 120 : shown["cursor"]]
    recent = shown["state"]["recent"]
    assert recent["hours"] == pytest.approx(24)
    assert recent["scores"]["mae_x"] == pytest.approx((day.x - day.x_setpoint).abs().mean())
    assert recent["scores"]["energy_kwh"] == pytest.approx(0.2 * day.power.sum())


def test_the_step_response_is_what_such_a_step_then_does(desk):
    run, start = watched(desk, samples=500, **STEADY)
    now = response(desk, run)["now"]
    stepping = start.to_dict() | {"duration_h": 200, "events": [{"at_h": 100, "set": "setpoints.x", "value": 2100}]}
    table = simulate(stepping).table[499:]
    x, q_r = (table[name].to_numpy()[1:] - table[name].iloc[0] for name in ("x", "q_r"))
    assert now["output"] == pytest.approx(x[: len(now["output"])], abs=0.1)
    settled = np.flatnonzero(abs(x - 100) > 5)[-1] + 1
    assert now["settling_h"] == pytest.approx(0.2 * settled)
    assert now["peak"] == pytest.approx(q_r[:settled].max(), abs=0.1)
    assert (now["offset"], now["limited"], now["coincidence"]) == (0, False, 6)
    assert now["reference"] == pytest.approx(100 * (1 - 0.96 ** np.arange(len(now["output"]))))
    assert desk.samples(run)["cursor"] <= 501


def test_the_tuning_before_is_drawn_from_the_same_state(desk):
    run, _ = watched(desk, samples=500, **STEADY)
    first = response(desk, run)
    assert first["before"] is None
    change(desk, run, "controller.a_r_x", 0.5)
    change(desk, run, "limits.q_r_max", 1500)  # no tuning
    both = response(desk, run)
    assert both["before"]["output"][:80] == pytest.approx(first["now"]["output"][:80], abs=0.1)
    assert both["now"]["settling_h"] < both["before"]["settling_h"] / 3
    assert both["now"]["peak"] > 2 * both["before"]["peak"]
    change(desk, run, "limits.q_r_max", 600)
    assert response(desk, run)["now"]["limited"]


def test_watchers_share_a_step_response_for_a_second_and_never_across_a_change(desk):
    run, _ = watched(desk)
    first = response(desk, run)
    desk.wait(0.5)
    assert response(desk, run) == first
    desk.wait(1)
    assert response(desk, run)["from_h"] > first["from_h"]
    change(desk, run, "controller.horizon", 9)
    assert (response(desk, run)["now"]["coincidence"], response(desk, run, "s")["output"]) == (9, "s")


def test_a_class_is_told_to_poll_less_often_while_it_is_there(desk):
    runs = [desk.open(playing=False) for _ in range(40)]
    assert [desk.poll(run)["poll_s"] for run in runs][::13] == [0.25, 0.25, 0.27, 0.4]
    desk.wait(3)
    assert desk.poll(runs[0])["poll_s"] == 0.25


def test_the_step_response_knows_no_coming_event(desk):
    plain, start = watched(desk)
    coming = start.to_dict() | {"events": [{"at_h": 8, "set": "faults.toxic", "value": 80}]}
    assert response(desk, watched(desk, coming)[0]) == response(desk, plain)


@pytest.mark.parametrize("kind", PLANTS)
def test_every_followed_set_point_has_a_response_and_no_other_has(desk, kind):
    plant, outputs = plant_of(kind), set()
    for law in plant.controllers.keys() - {"external"}:
        tuning = {"controller.cascade": True} if law == "loops" else {}
        tuning |= (
            {"setpoints.nh4": 0.5, "setpoints.no3": 0.4} if (kind, law) == ("flowsheet", "fmbpc") else {}
        )  # in reach
        run, start = watched(desk, plant.home, **{"controller.kind": law} | tuning)
        followed = desk.poll(run)["setup"]["followed"]
        assert law != "manual" or not followed
        outputs.update(followed)
        for name, _ in start.config.setpoints:
            reply = response(desk, run, name)
            assert (reply is not None) == (name in followed)
            assert not reply or (reply["now"]["output"][0] == 0 and max(reply["now"]["output"]) > 0)
    assert outputs


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        (lambda k: 1 - 0.9**k, (29, 0)),  # 0.9²⁹ is the first power below 5 %
        (lambda k: 0.5 * (1 - 0.8**k), (14, -0.5)),
        (lambda k: 1 - 0.999**k, (None, 0)),  # it hardly moves, and yet it has not settled
        (lambda k: 1 - np.cos(k / 2), (None, 0)),
    ],
)
def test_the_settling_time(curve, expected):
    for step in (100, -2):
        sample, offset = settling(step * curve(np.arange(81)), step)
        assert (sample, round(offset / step, 6)) == expected


def test_the_opening_scenario_succeeds_and_shows_each_slider():
    opening = load_scenario(plant_of("manresa").home).with_settings({"duration_h": 1440})
    result = simulate(opening)
    table = result.table
    assert (result.metrics["hours_over_limit"], result.alarms, table.outside_model.max()) == (0, [], 0)
    assert table.x_setpoint.diff().abs().gt(0).sum() == 60
    arrived = table[table.time_h % 24 < 6][30:]  # the last quarter of each set-point's day
    assert (arrived.x - arrived.x_setpoint).abs().max() < 0.025 * 1800
    for key, value in (("a_r_s", 0.5), ("a_r_x", 0.5), ("horizon", 40)):
        moved = simulate(opening.with_settings({f"controller.{key}": value, "duration_h": 72})).table
        assert (moved.q_r - table.q_r)[120:360].abs().max() > 0.05 * np.ptp(table.q_r)


@pytest.mark.parametrize(("speed", "ends"), [(2, True), (50, False)])
def test_a_full_server_ends_the_baseline_but_a_high_speed_does_not(desk, speed, ends):
    run = desk.open("manresa", speed=speed)
    desk.poll(run), desk.ask(run, requests.change([("setpoints.x", 1950)])), desk.wait(1)
    parted_h = desk.poll(run)["state"]["baseline"]["to_h"]
    desk.clock.now += 1.5  # in which the run gets no turn
    desk.wait(1)
    state = desk.poll(run)["state"]
    assert state["clock_h"] == pytest.approx(3.5 * speed, abs=0.4)
    assert state["baseline"]["to_h"] == pytest.approx(parted_h if ends else 3.5 * speed, abs=0.4)
