"""FMBPC on a user's plant. What a set-point needs comes from the steady-state solver, not from the law."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.support.flowsheets import bsm1_layout, flowsheet, one_tank, random_plant
from wwtp_sim import InputError, load_scenario, simulate, steady_state
from wwtp_sim.analysis.comparison import enter, offers, running_contender
from wwtp_sim.analysis.identification import examine, identify_model, rule_view
from wwtp_sim.control.fmbpc import Law, Pair
from wwtp_sim.fuzzy.frozen import Observer, layout
from wwtp_sim.fuzzy.model import FuzzyModel, built_in_model
from wwtp_sim.live.run import LiveRun
from wwtp_sim.live.step_response import step_response
from wwtp_sim.plants.flowsheet import builder
from wwtp_sim.scenario.events import Event
from wwtp_sim.simulation.checkpoint import checkpoint, resumed
from wwtp_sim.simulation.loop import Simulation
from wwtp_sim.simulation.models import with_models

FMBPC = {"controller.kind": "fmbpc", "influent.pattern": "constant", "duration_h": 144}
PLANTS = {
    "home": "pre-denitrification",
    "timer": "intermittent-air",
    "fixed air": bsm1_layout(),
    "one tank": one_tank(14),
    **{seed: random_plant(seed, most_tanks=6, loops=seed % 2) for seed in (113, 203, 204)},
}


@cache
def controlled(name="home"):
    return with_models(load_scenario(PLANTS[name]).with_settings(FMBPC))


def run(settings, *events, hours=72):
    scenario = controlled().with_settings({"duration_h": hours} | settings)
    return simulate(scenario.with_events(Event(*event) for event in events))


def status(result):
    simulation = Simulation(result.scenario)
    for _ in range(result.scenario.samples):
        row = simulation.step()
    return simulation.status(row)


def quietly(*_):
    pass


@pytest.mark.parametrize(("name", "oxygen"), [("home", 0.6), ("home", 1.8), *((name, 1) for name in [*PLANTS][1:])])
def test_a_reachable_set_point_is_held_without_offset(name, oxygen):
    goal = steady_state(controlled(name).with_settings({"controller.do_setpoint_hand": oxygen}))["effluent.NH4"]
    columns = simulate(controlled(name).with_settings({"setpoints.nh4": goal})).columns
    assert columns["effluent.NH4"][-288:] == pytest.approx(goal, rel=0.03)
    assert not columns["outside_model"][-288:].any()
    assert not columns["fallback"].any()


def test_both_outputs_come_to_rest_on_the_inputs_that_the_plant_needs():
    needs = {"do_setpoint": 1.3, "nitrate.flow": 45_000}
    rest = steady_state(controlled().with_settings({f"controller.{name}_hand": v for name, v in needs.items()}))
    columns = run({"setpoints.nh4": rest["effluent.NH4"], "setpoints.no3": rest["nitrate.nitrate"]}, hours=144).columns
    assert {name: columns[name][-1] for name in needs} == pytest.approx(needs, rel=0.03)


@pytest.mark.parametrize(
    ("chosen", "output", "goal"),
    [
        ({"nh4_output": "nh4", "nh4_input": "aeration.air", "no3_output": "none"}, "nh4", {"nh4": 0.6}),
        (
            {"nh4_output": "none", "no3_output": "effluent.NO3", "no3_input": "carbon.rate"},
            "effluent.NO3",
            {"no3": 1.5},
        ),
    ],
)
def test_other_outputs_and_inputs_can_be_chosen(chosen, output, goal):
    settings = {f"controller.{k}": v for k, v in chosen.items()} | {f"setpoints.{k}": v for k, v in goal.items()}
    columns = simulate(load_scenario("bardenpho").with_settings(FMBPC | settings)).columns
    assert columns[output][-288:] == pytest.approx(*goal.values(), rel=0.03)
    assert np.ptp(columns["nitrate.flow"]) == np.ptp(columns["do_setpoint"]) == 0


def test_the_limits_hold_and_an_input_leaves_its_limit_as_soon_as_it_should():
    limits = {"limits.do_setpoint_min": 0.8, "limits.do_setpoint_max": 1.6, "limits.nitrate.flow_max": 70_000}
    stuck = run(limits | {"setpoints.nh4": 0.1})
    assert "The DO set-point is at its maximum" in status(stuck)
    assert status(stuck).endswith("its set-point 0.1 mg/l.")
    columns = run(limits | {"setpoints.nh4": 0.1}, (48, "setpoints.nh4", 5)).columns
    assert (columns["do_setpoint"].min(), columns["do_setpoint"].max()) == (0.8, 1.6)
    assert columns["nitrate.flow"].max() == 70_000
    assert columns["do_setpoint"][12 * 49] == 0.8


def test_it_says_when_it_is_outside_its_data_but_not_in_the_usual_weather():
    assert not run({"influent.pattern": "dry"}).columns["outside_model"].any()
    flooded = run({}, (2, "influent.strength", 400), hours=6)
    assert "h the plant is outside the data behind the fuzzy model" in flooded.warning
    assert "outside the data behind the fuzzy model" in status(flooded)
    cold = controlled().with_settings({"plant.temperature": 9}).config
    assert "temperature 15 °C, not 9" in cold.description.controller("fmbpc").warnings(cold)[0]


def test_the_load_is_met_before_the_effluent_shows_it():
    columns = run({"setpoints.nh4": 0.6}, (60, "influent.strength", 130)).columns
    before, after = 12 * 60, 12 * 61
    assert columns["effluent.NH4"][after] == pytest.approx(columns["effluent.NH4"][before], rel=0.005)
    assert columns["do_setpoint"][after] > columns["do_setpoint"][before] + 0.3


def test_a_frozen_probe_hands_its_input_back_to_the_loops():
    result = run({"influent.pattern": "dry"}, (20, "faults.effluent.NH4_freeze", True), hours=24)
    assert (result.columns["do_setpoint"][-1], result.columns["fallback"][-1]) == (2, 1)
    assert "ammonium probe has failed" in status(result)


def test_a_run_carries_its_seeded_model_and_replays_without_identifying(monkeypatch):
    later = [{"at_h": 5, "set": "controller.kind", "value": "fmbpc"}]
    result = simulate(one_tank(14) | {"events": later, "duration_h": 12})
    assert np.isnan(result.columns["beta_effluent.NH4_1"][:60]).all()
    assert result.scenario.config.models["Identified"].to_dict() == (
        controlled("one tank").config.models["Identified"].to_dict()
    )
    monkeypatch.delattr("wwtp_sim.simulation.models.model_for")
    replayed = simulate(json.loads(json.dumps(result.scenario.to_dict())))
    assert replayed.columns["do_setpoint"].tolist() == result.columns["do_setpoint"].tolist()


def test_without_a_model_it_is_the_plants_loops():
    loops = load_scenario("pre-denitrification").with_settings({"duration_h": 24, "controller.cascade": True})
    waiting = simulate(loops.with_settings({"controller.kind": "fmbpc", "controller.model": "none"}))
    assert waiting.metrics == simulate(loops).metrics
    assert status(waiting).startswith("FMBPC has no model yet, so the loops go on.")


@pytest.mark.parametrize("samples", [1, 40, 42])
def test_a_checkpoint_goes_on_bit_for_bit_within_a_step(samples):
    scenario = controlled().with_settings({"influent.pattern": "dry", "setpoints.nh4": 0.5})
    first = Simulation(scenario := scenario.with_events([Event(3.25, "controller.horizon", 30)]))
    for _ in range(samples):
        first.step()
    second = resumed(scenario, json.loads(json.dumps(checkpoint(first))))
    assert [second.step() for _ in range(20)] == [first.step() for _ in range(20)]


def test_the_law_on_a_linear_model_meets_the_reference_and_has_the_textbook_pole():
    a, b, horizon = 0.9, -0.2, 5
    rule = {"breakpoints": [[0, 1, 1, 9]] * 2, "coefficients": [a, b], "offset": 0.5}
    model = FuzzyModel.from_dict({"sample_time_h": 1, "outputs": {"y": {"regressors": ["y", "u"], "rules": [rule]}}})
    (observer := Observer(layout(model, (), ("u",)))).advance({"y": 3.0}, {"u": 1.0})
    law = Law(
        observer.layout, observer.matrix, observer.measured, [Pair("y", "y", "u", -1, (0, 9), 0, 9, 2, 0, 1)], horizon
    )
    y, (u,) = 3.0, law.inputs(observer, [2.0])
    for _ in range(horizon):
        y = a * y + b * u + 0.5
    assert y == pytest.approx(2)
    # A first-order plant under a held input: u = −aᴴ (1 − a) y / (b (1 − aᴴ)).
    assert sorted(map(abs, law.eigenvalues()["applied"])) == pytest.approx([0, (a - a**horizon) / (1 - a**horizon)])


def test_a_model_with_the_wrong_sign_still_moves_the_air_the_right_way():
    model = controlled("one tank").config.models["Identified"]
    (base,) = model.outputs.values()
    wrong = replace(model, outputs={"effluent.NH4": replace(base, coefficients=base.coefficients * [1, -1, 1, 1])})
    chosen = controlled("one tank").with_model("wrong", wrong).with_settings({"controller.model": "wrong"})
    for setpoint, oxygen in ((0.2, 3), (5, 0.5)):  # both out of reach
        assert (
            simulate(chosen.with_settings({"setpoints.nh4": setpoint, "duration_h": 24})).columns["do_setpoint"][-1]
            == oxygen
        )
    described = rule_view({"plant": chosen.to_dict()["plant"], "model": wrong.to_dict()}).describe()
    assert all("more do_setpoint raises" in " ".join(rule.flags) for rule in described.groups[0].rules)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"controller.model": "fm1"}, "Unknown controller.model"),
        ({"controller.model": "other"}, "made for another plant: this one has no sensor 's'"),
        ({"controller.no3_output": "effluent.NO3"}, "does not say how nitrate.flow moves effluent.NO3"),
        ({"controller.no3_input": "do_setpoint"}, "One input cannot hold two outputs"),
        ({"controller.no3_output": "none", "controller.nh4_output": "none"}, "needs an output"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(settings, message):
    with pytest.raises(InputError, match=message):
        controlled().with_model("other", built_in_model("fm1")).with_settings(settings)


def test_a_plant_without_air_is_refused():
    with pytest.raises(InputError, match="this plant has none"):
        load_scenario(flowsheet(tanks=[{"name": "pond", "volume": 9000}]) | {"controller": {"kind": "fmbpc"}})


def test_a_step_that_the_limits_swallow_is_called_limited():
    live = LiveRun(controlled().with_settings({"setpoints.nh4": 20, "controller.no3_output": "none"}))
    replies = []

    def work():
        yield from live.run_to(12)
        replies.append((yield from step_response(live, "nh4", None)))

    list(work())
    assert (replies[0]["actuator"], replies[0]["now"]["limited"]) == ("aeration 1.air", True)


def test_a_renamed_part_keeps_its_job_and_only_a_model_that_names_it_goes():
    def renamed(scenario, part, name):
        return builder.edited(scenario, {}, {"part": part, "action": "rename", "name": name, "to": "new"}).config

    assert renamed(controlled(), "tanks", "anoxic").controller.model == "Identified"
    by_air = load_scenario(PLANTS["home"]).with_settings(FMBPC | {"controller.nh4_input": "aeration 2.air"})
    assert renamed(by_air, "tanks", "aeration 2").controller.nh4_input == "new.air"
    config = renamed(controlled(), "recycles", "nitrate")
    assert config.controller.chosen()["no3"] == ("new.nitrate", "new.flow")
    assert (config.controller.model, config.models) == ("none", {})


def test_the_recycle_that_holds_the_effluents_nitrate_can_be_removed():
    scenario = load_scenario(PLANTS["home"]).with_settings(FMBPC | {"controller.no3_output": "effluent.NO3"})
    config = builder.edited(scenario, {}, {"part": "recycles", "action": "remove", "name": "nitrate"}).config
    assert list(config.controller.chosen()) == ["nh4"]


def test_the_values_at_rest_say_that_they_are_not_fmbpcs():
    assert "under the plant's own loops" in builder.view(controlled())["remarks"][0]


def test_a_model_from_a_record_holds_the_set_point_too(tmp_path):
    chance, plant = np.random.default_rng(2), load_scenario(one_tank(14)).with_settings({"influent.pattern": "dry"})
    steps = [Event(7.0 * n, "plant.tanks.tank.oxygen", chance.uniform(0.5, 3)) for n in range(96)]
    table = simulate(plant.with_settings({"duration_h": 672}).with_events(steps)).table
    table[::3].to_csv(path := tmp_path / "record.csv", index=False)
    record = {"path": str(path), "name": path.name, "options": {}}
    found = identify_model(quietly, tmp_path, plant.to_dict(), record=record)
    assert found["metrics"]["vaf_effluent.NH4"] > 50
    own = plant.with_model("own", FuzzyModel.from_dict(found["model"]))
    columns = simulate(own.with_settings(FMBPC | {"controller.model": "own", "setpoints.nh4": 0.7})).columns
    assert columns["effluent.NH4"][-288:] == pytest.approx(0.7, rel=0.03)


@pytest.mark.parametrize("samples", [61, 64, 66])
def test_the_model_page_finds_the_activations_that_the_controller_recorded(samples):
    result = run({"influent.pattern": "dry"}, hours=10 + samples / 12)
    view = rule_view(
        {"plant": result.scenario.to_dict()["plant"], "model": controlled().to_dict()["models"]["Identified"]}
    )
    positions = view.locate({name: values[-72:].tolist() for name, values in result.columns.items()})
    recorded = [values[-1] for name, values in result.columns.items() if name.startswith("beta_")]
    assert [beta for position in positions for beta in position.activations] == pytest.approx(recorded)


def test_the_summary_tells_the_do_that_a_set_point_needs_and_which_is_out_of_reach(tmp_path):
    goal = steady_state(load_scenario(one_tank(14)).with_settings({"plant.tanks.tank.oxygen": 1.2}))["effluent.NH4"]
    for setpoint, reach, end in ((goal, "DO set-point at about 1.2 mg/l", "on its"), (0.2, "out of reach", "off its")):
        data = controlled("one tank").with_settings({"setpoints.nh4": setpoint}).to_dict()
        subject = {"plant": data["plant"], "model": data["models"]["Identified"]}
        findings = examine(quietly, tmp_path, subject, data, {})["findings"]
        assert reach in findings["Set-points"]
        assert f"{end} set-point" in findings["Stability"]


def test_a_comparison_lists_the_running_fmbpc_once():
    running = controlled("one tank")
    rivals = [offer.tuned({}) for offer in offers(running.plant) if offer.label in ("Fixed DO", "FMBPC")]
    entries, _ = enter(running, [running_contender(running), *rivals])
    assert [entry.label for entry in entries] == ["FMBPC (running)", "Fixed DO"]


def test_the_effluent_index_is_the_benchmarks():
    own, published = (load_scenario(each) for each in (bsm1_layout(), "bsm1-open-loop"))
    constant = {"influent.pattern": "constant", "duration_h": 2, "score_from_h": 0}
    assert simulate(own.with_settings(constant)).metrics["eqi"] == pytest.approx(
        simulate(published.with_settings(constant)).metrics["eqi"], rel=1e-3
    )


def test_a_tuning_of_the_law_needs_no_model_of_its_own():
    tuning = {"controller.horizon": 9, "controller.a_r_nh4": 0.5, "controller.move_share": 0.7}
    models = [
        with_models(load_scenario(one_tank(14)).with_settings(FMBPC | each)).config.models["Identified"]
        for each in ({}, tuning)
    ]
    assert models[0] is models[1]
