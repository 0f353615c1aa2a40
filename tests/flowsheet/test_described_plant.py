"""How a plant is written down, what is refused, and what is said of it."""

import json
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.support.flowsheets import INFLOW, a2o, bsm1_layout, flowsheet, one_tank, random_plant
from wwtp_sim import InputError, SimulationError, load_scenario, simulate, steady_state
from wwtp_sim.analysis.exports import export_run
from wwtp_sim.files.influent import read_influent
from wwtp_sim.plants.flowsheet import steady
from wwtp_sim.scenario.events import Event

WRITTEN = """
version = 1
duration_h = 96
influent = { pattern = "constant", q_i = 768.583 }
events = [
    { at_h = 48, set = "plant.sludge.waste", value = 460 },
    { at_h = 60, set = "Plant.Tanks.last.Oxygen", value = 1 },
]

[plant]
kind = "flowsheet"
biology = "asm1"
temperature = 15
tanks = [
    { name = "anoxic", volume = 2000, feed = 1.0 },
    { name = "first", Volume = "2000", kla = 240 },
    { name = "Last", volume = 2000, oxygen = 2 },
]
recycles = [{ name = "nitrate", from = "LAST", to = "anoxic", flow = 55338 }]
doses = [{ name = "carbon", to = "anoxic", of = "S_S", rate = 600 }]
sludge = { return = 18446, return_to = "anoxic", waste = 385, waste_from = "underflow" }
settler = { kind = "layers", area = 1500, depth = 4 }
"""


@pytest.fixture
def written(tmp_path):
    (tmp_path / "mine.toml").write_text(WRITTEN, encoding="utf-8")
    return tmp_path / "mine.toml"


def command(*words):
    return subprocess.run([sys.executable, "-m", "wwtp_sim", *map(str, words)], capture_output=True, encoding="utf-8")


def test_a_file_runs_and_its_parts_are_set_by_name(written):
    table = simulate(written).table.set_index("time_h")
    assert (table.was[47], table.was[48], table["Last.S_O"][95]) == pytest.approx((385, 460, 1), abs=0.01)
    assert table["Last.TSS"][95] < table["Last.TSS"][48]


def test_the_steady_command(written):
    done = command("steady", written, "--set", "plant.doses.carbon.rate=0", "--set", "plant.tanks.Last.kla=9", "--json")
    undosed = load_scenario(written).with_settings({"plant.doses.carbon.rate": 0})
    assert json.loads(done.stdout) == steady_state(undosed)
    assert done.stderr == "plant.tanks.Last.kla has no effect. The DO loop sets the air.\n"
    washed = command("steady", written, "--set", "plant.sludge.waste=2000")
    assert (washed.returncode, "nitrifiers are washed out" in washed.stderr) == (0, True)
    refused = command("steady", written, "--set", "plant.recycles.nitrate.to=nowhere")
    assert (refused.returncode, refused.stdout, refused.stderr.count("\n")) == (2, "", 1)


@pytest.mark.parametrize("scenario", ["manresa", "reduced-asm1", "bsm1", "nitrogen"])
def test_a_published_plant_is_refused_a_steady_state_in_words(scenario):
    with pytest.raises(InputError, match=f"needs plant.kind flowsheet, not {scenario}"):
        steady_state(scenario)


@pytest.mark.parametrize("key", ["plant.recycles.nitrate.flow", "controller.ras_hand"])
def test_water_may_circle_a_thousand_times_faster(written, key):
    scenario = load_scenario(written).with_settings({"duration_h": 3}).with_events([Event(1, key, 5e7)])
    columns = simulate(scenario).columns
    assert columns["anoxic.S_NH"][-1] == pytest.approx(columns["Last.S_NH"][-1], rel=0.02)  # as if it were one tank
    assert columns["solids_kg"][-1] == pytest.approx(columns["solids_kg"][0], rel=0.5)


@pytest.mark.parametrize("seed", range(8))
def test_any_plant_is_written_out_and_read_back(seed, tmp_path):
    scenario = load_scenario(random_plant(seed, loops=True))
    (tmp_path / "out.toml").write_text(scenario.to_toml(), encoding="utf-8")
    assert load_scenario(tmp_path / "out.toml").to_dict() == scenario.to_dict()


def test_a_setting_may_change_the_layout_and_the_rest_stays():
    layered = load_scenario(one_tank(5, "layers") | {"limits": {"tank": {"air_max": 9000}}})
    ideal = layered.with_settings({"plant.settler.kind": "ideal"})
    assert (steady_state(ideal)["tank.S_NH"], ideal.config.flat()["limits.tank.air_max"]) == pytest.approx(
        (3.3889, 9000), 1e-4
    )
    assert load_scenario("conventional").with_settings({"plant.biology": "asm2d"}).config.flat()["plant.mu_h"] == 6


TWO = [{"name": "a", "volume": 3000}, {"name": "b", "volume": 3000, "oxygen": 2}]


def pump(source, target, flow=1000, name="r"):
    return [{"name": name, "from": source, "to": target, "flow": flow}]


@pytest.mark.parametrize(
    ("plant", "cause"),
    [
        ({"recycles": pump("b", "c")}, "plant.recycles.r.to must be the name of a tank: one of a, b, not 'c'"),
        ({"recycles": pump("b", "b")}, "another tank"),
        ({"recycles": pump("a", "b", 40_000)}, "r.flow draws 40000 m³/d, but only 36892"),
        ({"recycles": pump("b", "a", name="A")}, "Two parts have the name 'A'"),
        ({"recycles": [{"name": "r", "from": "b", "to": "a"}]}, "r.flow is missing"),
        ({"recycles": {"name": "r"}}, "must be a list of tables"),
        ({"sludge": {"waste": 20_000}}, "waste draws 20000 m³/d, but only 18446"),
        ({"sludge": {"waste_from": "a"}}, "one of underflow, b, not 'a'"),
        ({"sludge": {"return_to": ["a"]}}, "must be the name of a tank"),
        ({"sludge": {"srt": 10, "mlss": 3000}}, "not both"),
        ({"sludge": {"wast": 1}}, "did you mean 'plant.sludge.waste'"),
        ({"sludge": 3}, "must be a table"),
        ({"tanks": [TWO[0] | {"feed": 0.5}, TWO[1] | {"feed": 0.3}]}, "must sum to 1, not 0.8"),
        ({"tanks": [TWO[0], TWO[1] | {"feed": 0.3}]}, "must sum to 1, not 0.3"),
        (
            {"tanks": [TWO[0] | {"feed": 0}, TWO[1] | {"feed": 1}], "sludge": {"return_to": "b"}},
            "no other water reaches",
        ),
        ({"tanks": [TWO[0], TWO[0]]}, "Two parts have the name 'a'"),
        ({"tanks": [{"name": f"t{k}", "volume": 300} for k in range(21)]}, "at most 20 tanks, not 21"),
        ({"tanks": []}, "1 to 20 tanks"),
        ({"tanks": [{"volume": 1}]}, "name of tank 1"),
        ({"tanks": [{"name": "Effluent", "volume": 1}]}, "that of a stream"),
        ({"tanks": [{"name": "a"}]}, "a.volume is missing"),
        ({"tanks": [{"name": "a", "volume": 0}]}, "a.volume must be a number from 0.01"),
        ({"tanks": [{"name": "a", "volume": 0.1}]}, "too small"),
        ({"tanks": [TWO[0] | {"oxygen": None}]}, "not null"),
        ({"tanks": [TWO[0] | {"oxygen": {"a": {"b": {}}}}]}, "oxygen must be a number"),
        ({"tanks": [TWO[0] | {"in_service": 0}]}, "must stay in service"),
        ({"tanks": [TWO[0] | {"off_min": 7}]}, "multiple of 5 min"),
        ({"doses": [{"name": "d", "to": "a", "of": "iron", "rate": 1}]}, "needs plant.biology"),
        ({"doses": [{"name": "d", "to": "a", "of": "gold", "rate": 1}]}, "d.of must be one of S_I"),
        ({"biology": "asm3"}, "one of asm1, asm2d"),
        ({"influent": {"cod": 400, "components": {"S_S": 1}}}, "not as both"),
        ({"influent": {"nh4": 50, "tkn": 40}}, "must not be above the TKN"),
        ({"influent": {"components": {"S_F": 1}}}, "influent.components.S_F"),
    ],
)
def test_bad_input_gets_one_sentence(plant, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        load_scenario(flowsheet(**{"tanks": TWO} | plant))
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("key", ["plant.tanks.t9.oxygen", "plant.biology", "plant.recycles.internal.to"])
def test_an_event_cannot_change_the_layout(key):
    with pytest.raises(InputError, match="In the event at 1 h"):
        load_scenario(bsm1_layout() | {"events": [{"at_h": 1, "set": key, "value": "t2"}]})


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        (one_tank(3), "nitrifiers are washed out"),
        (bsm1_layout(settler={"area": 300}), "settlers are failing"),
        (one_tank(12) | {"influent": {"alkalinity": 200}}, "alkalinity is exhausted"),
        (one_tank(12) | {"influent": {"cod": 900, "tkn": 5}}, "too little nitrogen"),
        (a2o(doses=[{"name": "d", "to": "t4", "of": "iron", "rate": 2500}]), "alkalinity is exhausted"),
    ],
)
def test_a_bad_outcome_is_a_result_and_is_said_in_words(plant, words):
    scenario = load_scenario(plant | {"duration_h": 2})
    assert words in " ".join(steady.remarks(scenario.config, steady_state(scenario)))
    assert words in simulate(scenario).warning


def test_a_sound_plant_has_no_remark_and_one_that_wastes_nothing_has_no_rest():
    assert simulate(a2o() | {"duration_h": 2}).warning == ""
    hoarding = one_tank(5, sludge={"waste": 0}) | {"duration_h": 2}
    with pytest.raises(SimulationError, match="too little is wasted"):
        steady_state(hoarding)
    assert "still changing" in simulate(hoarding).warning


@pytest.mark.parametrize("name", ['<b x="1">&', "=1+1", "Süd 1.2", "model_dump", "tank"])
def test_a_tanks_name_stays_text(name, tmp_path):
    plant = flowsheet(tanks=[TWO[0], TWO[1] | {"name": name}], recycles=pump(name, "a")) | {"duration_h": 1}
    scenario = load_scenario(plant).with_settings({f"plant.tanks.{name}.oxygen": 1.5, f"faults.{name}.S_O_bias": 0.1})
    assert steady_state(scenario)[f"{name}.S_O"] == pytest.approx(1.5)
    drawing = ElementTree.fromstring(scenario.plant.diagram.wide)
    assert name in drawing.itertext()
    assert f"{name}.S_O" in {part.get("data-signal") for part in drawing.iter()}
    files = {
        form: (tmp_path / export_run(print, tmp_path, scenario.to_dict(), form)).read_text("utf-8")
        for form in ("html", "csv", "csv-units")
    }
    assert "<b x" not in files["html"]
    assert ",=" not in files["csv"] + files["csv-units"]
    (tmp_path / "out.toml").write_text(scenario.to_toml(), encoding="utf-8")
    assert load_scenario(tmp_path / "out.toml").to_dict() == scenario.to_dict()


@pytest.mark.parametrize("biology", ["asm1", "asm2d"])
def test_laboratory_figures_are_those_of_the_modelled_water(biology):
    figures = {"cod": 520, "tkn": 52, "tss": 260} | ({"nh4": 36} if biology == "asm1" else {"tp": 8})
    scenario = load_scenario(flowsheet(figures, biology=biology))
    signals = steady_state(scenario)
    assert {name: signals[f"influent.{name.upper()}"] for name in figures} == pytest.approx(figures)
    inert = scenario.with_settings({"influent.fractions.inert_soluble": 10})
    assert steady_state(inert)["anoxic.S_I"] == pytest.approx(52)


def test_a_figure_that_the_model_cannot_have_is_named():
    scenario = load_scenario(flowsheet({"cod": 400, "tss": 350}))
    assert "270 mg/l of TSS, not 350" in steady.remarks(scenario.config, steady_state(scenario))[0]


def test_asm2d_meets_both_tkn_and_ammonium_once_its_organic_nitrogen_is_set():
    scenario = load_scenario(flowsheet({"cod": 600, "tkn": 40, "nh4": 30}, biology="asm2d") | {"duration_h": 1})
    assert "20.5 mg/l of NH4, not 30" in simulate(scenario).warning
    leaner = scenario.with_settings({"plant.i_nsf": 0.011, "plant.i_nxs": 0.014})
    signals = steady_state(leaner)
    assert (signals["influent.TKN"], signals["influent.NH4"]) == pytest.approx((40, 30), rel=0.005)
    assert "NH4" not in simulate(leaner).warning


@pytest.mark.parametrize(("head", "written"), [("Water temp (°C)", "10"), ("Temperature [°F]", "50")])
def test_a_files_temperature_comes_before_the_setting(head, written):
    rows = [f"time_h,q_i,Air temperature,{head}", *(f"{hour},{INFLOW / 24},-5,{written}" for hour in range(5))]
    table = read_influent("\n".join(rows).encode(), "in.csv").table
    scenario = load_scenario(bsm1_layout(temperature=20)).with_influent(table, {"duration_h": 4})
    np.testing.assert_allclose(simulate(scenario).columns["t5.S_NH"], 17.13, rtol=2e-4)


def test_a_files_cod_scales_the_plants_own_water():
    table = read_influent(b"time_h,q_i,s_i\n0,800,900\n9,800,900\n", "in.csv").table
    signals = steady_state(load_scenario("a2o").with_influent(table, {"influent.q_i": "auto"}))
    assert [signals[name] for name in ("q_i", "influent.COD", "influent.TKN", "influent.TP")] == pytest.approx(
        [800, 900, 90, 14]
    )
