from functools import cache

import numpy as np
import pytest

from tests.support.flowsheets import one_tank
from wwtp_sim import simulate
from wwtp_sim.scenario.changes import changed, declared_settings
from wwtp_sim.scenario.events import Event
from wwtp_sim.teaching import library
from wwtp_sim.teaching.debrief import REPORT_FILE, debrief, debrief_of
from wwtp_sim.teaching.drill import Drill, permitted, replay, yardsticks

DRILLS = library.drills()
NAMES = list(DRILLS.found)


@cache
def rivals(name):
    return yardsticks(DRILLS.found[name])


def debriefed(name, events, folder, **options):
    return debrief(lambda *_: None, folder, str(DRILLS.paths[name]), [event.to_dict() for event in events], **options)


def test_five_drills_are_shipped():
    assert (len(NAMES), DRILLS.mistakes) == (5, [])


@pytest.mark.parametrize("name", NAMES)
def test_doing_nothing_scores_badly_and_a_good_score_is_reachable(name):
    drill = DRILLS.found[name]
    assert rivals(name)[0].score <= 35
    assert permitted(drill, drill.solution) == list(drill.solution)
    assert replay(drill, "", drill.solution).score >= 95
    # A person is slower than a file: half an hour of plant time is two or three seconds.
    assert replay(drill, "", [event._replace(at_h=event.at_h + 0.5) for event in drill.solution]).score >= 85
    for event in drill.solution:
        assert isinstance(event.value, str) or f"{event.value:g} " in drill.debrief


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("1-storm", {"controller.q_r": 1600}),
        ("1-storm", {"controller.q_r": 0}),
        ("2-toxic-load", {"setpoints.o_2": 4}),
        ("2-toxic-load", {"setpoints.o_2": 0.1}),
        ("3-failing-sensor", {"controller.kind": "manual", "controller.kla": 360}),
        ("4-energy-budget", {"controller.kla": 0, "controller.q_a": 0}),
        ("5-storm-with-a-settler-out", {"plant.sludge.return": 60_000}),
        ("5-storm-with-a-settler-out", {"plant.sludge.return": 0}),
    ],
)
def test_flat_out_and_all_off_score_badly_too(name, settings):
    drill = DRILLS.found[name]
    assert replay(drill, "", [Event(drill.start_h, *change) for change in settings.items()]).score <= 45


def test_the_score_follows_from_the_plant_by_hand():
    shift = rivals("1-storm")[0]
    columns = simulate(DRILLS.found["1-storm"].scenario).columns
    scored = columns["time_h"] >= 20
    hours, energy = 0.2 * (columns["s"][scored] > 75).sum(), 0.2 * columns["power"][scored].sum()
    assert shift.values == pytest.approx({"permit": hours, "energy": energy, "wear": 0})
    assert energy < 310
    assert shift.score == round(100 - 12 * hours)


@pytest.mark.parametrize("name", NAMES)
def test_the_automatic_controllers_are_ranked(name):
    scores = [shift.score for shift in rivals(name)[1:]]
    assert scores == sorted(scores, reverse=True)
    # None can do without the probe, which is that drill's point.
    assert scores[0] <= 35 if "sensor" in name else scores[0] >= 95


@pytest.mark.parametrize("name", NAMES)
def test_the_best_automatic_controller_is_no_worse_than_doing_nothing(name):
    nothing, best, *_ = rivals(name)
    assert best.score >= nothing.score
    by_hand = DRILLS.found[name].scenario.config.controller_kind == "manual"
    assert any(shift.label.endswith("left alone") for shift in rivals(name)) != by_hand


@pytest.mark.parametrize("name", NAMES)
def test_the_advice_can_be_followed_with_the_drills_controls(name):
    drill = DRILLS.found[name]
    config, plant = drill.scenario.config, drill.scenario.plant
    for event in drill.solution:
        assert event.key not in plant.controller(config.controller_kind).idle(config)
        setting = declared_settings(plant, config.controller_kind)[event.key]
        if setting.relative:  # its slider goes to three times the value at the start
            assert event.value <= 3 * drill.scenario.config.flat()[event.key]
        elif setting.choices is None:
            low, high = setting.slider or (setting.low, setting.high)
            assert low <= event.value <= high
            assert round((event.value - low) / setting.step, 6).is_integer()
        config = changed(config, [(event.key, event.value)], event.at_h)
        if config.controller_kind == "manual":
            assert {f"controller.{actuator}" for actuator in plant.actuators} <= set(drill.controls)


def test_the_recycle_that_manual_leaves_high_is_worth_turning_down():
    drill = DRILLS.found["3-failing-sensor"]
    advised = replay(drill, "", drill.solution)
    left = replay(drill, "", [event for event in drill.solution if event.key != "controller.q_a"])
    assert left.result.columns["q_a"][-1] > 0.9 * left.result.columns["q_a_max"][-1]
    assert advised.result.columns["q_a"][-1] == 23_000
    assert advised.values["energy"] < left.values["energy"] - 100
    assert advised.values["permit"] == 0


def test_changing_the_world_earns_nothing(tmp_path):
    cheats = [
        Event(26, "faults.storm", 0),
        Event(20, "influent.s_i", 100),
        Event(20, "limits.s_permit", 500),
        Event(20, "plant.volume", 20_000),
        Event(20, "controller.kind", "pi"),
        Event(21, "controller.kp", 5),
        Event(5, "controller.q_r", 1200),  # before the shift
    ]
    for events in (cheats, []):  # the second run has lost even the drill's own storm
        own, nothing, _ = (outcome := debriefed("1-storm", events, tmp_path))["shifts"]
        assert own["values"] == nothing["values"]
        assert outcome["remarks"] == ["7 of your changes lay outside the drill's rules and did not count."] * bool(
            events
        )


def test_a_change_that_cannot_stand_is_dropped_alone():
    good = [Event(13, "controller.kind", "manual"), Event(14, "controller.kla", 190)]
    events = [Event(12, "controller.kla", 100), *good, Event(15, "controller.kla", 1e9)]
    assert permitted(DRILLS.found["3-failing-sensor"], events) == good


@pytest.mark.parametrize("control", ["controller.kind", "controller.model", "setpoints.nh4"])
def test_the_model_that_a_shift_waited_for_is_replayed_and_is_no_offence(control, tmp_path):
    choice, arrival = Event(1, "controller.kind", "fmbpc"), Event(3, "controller.model", "Identified")
    wait = [Event(1, "controller.model", "none")]
    scripted, made = {
        "controller.kind": ([], [choice, *wait, arrival]),
        "controller.model": ([choice._replace(at_h=0)], [*wait, arrival]),
        "setpoints.nh4": ([choice], [arrival._replace(at_h=1)]),
    }[control]
    data = library.read_file(DRILLS.paths["5-storm-with-a-settler-out"]) | {"start_h": 1, "solution": []}
    scenario = one_tank(14) | {"duration_h": 6, "events": [event.to_dict() for event in scripted]}
    drill = Drill.parse(data | {"scenario": scenario, "controls": [control]}, "own.toml")
    outcome = debrief_of(drill, lambda *_: None, tmp_path, [event.to_dict() for event in scripted + made], False)
    live = drill.scenario.with_events([*scripted, *made[:-1], made[-1]._replace(value="auto")])
    assert outcome["shifts"][0]["values"]["energy"] == simulate(live).metrics["energy_kwh"]
    assert outcome["remarks"] == []


def test_the_debrief_says_when_things_went_wrong(tmp_path):
    drill = DRILLS.found["1-storm"]
    actions = [Event(37, "controller.q_r", 1600), Event(43, "controller.q_r", 450)]
    outcome = debriefed("1-storm", [*drill.scenario.events, *actions], tmp_path, practice=True)
    columns = simulate(drill.scenario.with_events([*drill.scenario.events, *actions])).columns
    broke = columns["time_h"][(columns["s"] > 75) & (columns["time_h"] >= 20)][0]
    storm, permit, *rest = outcome["moments"]
    assert storm == {"at_h": 25, "text": "Storm became 250 %.", "rewind_h": None}
    assert (permit["at_h"], permit["rewind_h"]) == pytest.approx((broke, broke - 3))
    assert {"at_h": 43, "text": "The wear allowance of 1500 m³/h was used up.", "rewind_h": 40} in rest
    report = (tmp_path / REPORT_FILE).read_text("utf-8")
    for words in (permit["text"], "Doing nothing", "PI on s", "This was practice", "<svg", "1600"):
        assert words in report
    assert "](#" not in report


def test_what_the_debriefs_claim():
    storm, toxic, sensor, budget, settler = (rivals(name)[0].result for name in NAMES)
    calm = simulate(storm.scenario.with_events([])).columns
    early = (calm["time_h"] >= 25) & (calm["time_h"] <= 30)
    assert (storm.columns["s"] - calm["s"])[early].max() < 1
    assert (storm.columns["x"] / calm["x"])[early].min() < 0.8

    assert np.ptp(toxic.columns["nh_in"]) == 0
    poisoned = (toxic.columns["time_h"] >= 18) & (toxic.columns["time_h"] < 29)
    assert (toxic.columns["o_2"] - toxic.columns["o_2_setpoint"])[poisoned].min() > 0.5
    assert "The oxygen rose too" in DRILLS.found["2-toxic-load"].debrief
    assert toxic.columns["nh_permit"][0] == budget.columns["nh_permit"][0] == 4

    assert sensor.columns["s_o_setpoint"][0] == 2
    assert sensor.columns["s_o"][-1] < 0.2
    assert np.nanmin(sensor.columns["s_o_measured"]) > 1.5
    assert "s_o_low" not in [alarm.name for alarm in sensor.alarms]

    yesterday, today = (budget.columns["q_in"] * budget.columns["nh_in"]).reshape(2, -1)
    assert abs(today - yesterday).mean() < 0.05 * yesterday.mean()
    assert 10 <= today.argmax() / 4 <= 12
    drill = DRILLS.found["4-energy-budget"]
    assert drill.scales["energy"].allowed / budget.metrics["energy_kwh"] == pytest.approx(0.5, abs=0.03)
    assert rivals("4-energy-budget")[1].values["wear"] > 1.5 * replay(drill, "", drill.solution).values["wear"]

    time_h, blanket = settler.columns["time_h"], settler.columns["blanket"]
    breach = (settler.columns["effluent.TSS"] > 40).argmax()
    assert blanket[breach] > 2 * blanket[0]
    assert time_h[breach] - time_h[(blanket > 1.25 * blanket[0]).argmax()] >= 2
