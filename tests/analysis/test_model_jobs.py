import re
from dataclasses import asdict
from pathlib import Path

import numpy as np
import orjson
import pytest

from wwtp_sim import simulate
from wwtp_sim.analysis.identification import examine, identify_model, rule_view
from wwtp_sim.fuzzy.model import BUILT_IN_MODELS, FuzzyModel, built_in_model
from wwtp_sim.plants.bsm1.rules import MODEL_FILE
from wwtp_sim.scenario.loading import built_in

MANRESA = {"kind": "manresa"}


def quietly(*_):
    pass


def subject_of(scenario):
    name = scenario.to_dict()["controller"].get("model")
    return {"plant": scenario.to_dict()["plant"], "model": name and built_in_model(name).to_dict()}


@pytest.mark.parametrize(
    ("name", "settings", "outputs"),
    [
        ("manresa", {"duration_h": 6}, ("s", "x")),
        ("reduced-asm1", {"duration_h": 1, "controller.kind": "ts-gpc", "plant.volume": 6500}, ("x",)),
        ("oxygen", {"duration_h": 0.5, "controller.kind": "fuzzy-mpc", "plant.sensors": "ideal"}, ("s_o",)),
    ],
)
def test_the_sets_drawn_give_the_activations_that_the_controller_recorded(name, settings, outputs):
    scenario = built_in(name).with_settings(settings)
    columns, view = simulate(scenario).columns, rule_view(subject_of(scenario))
    positions = view.locate({key: values[-4:].tolist() for key, values in columns.items()})
    for output, group, position in zip(outputs, view.describe().groups, positions, strict=True):
        recorded = [columns[f"beta_{output}_{rule + 1}"][-1] for rule in range(len(group.rules))]
        assert position.activations == pytest.approx(recorded, abs=1e-9)
        degrees = np.ones(len(group.rules))
        for index, (premise, value) in enumerate(zip(group.premises, position.premises, strict=True)):
            curves = [rule.sets[index] for rule in group.rules]
            degrees *= [np.interp(value, np.linspace(premise.low, premise.high, len(c)), c) for c in curves]
        assert degrees / degrees.sum() == pytest.approx(recorded, abs=0.005)


def test_the_written_vertex_equations_blend_to_the_plants_substrate_balance():
    view = rule_view({"plant": {"kind": "reduced-asm1"}})
    row = {"x": 1500, "s": 2.0, "o": 3.0, "q_i": 800, "q_a": 1.0, "s_i": 200}
    slopes = []
    for rule in view.describe().groups[0].rules:
        terms = re.findall(r"(−?) ?([\d.e-]+) (\w+)", rule.equations[1].partition("=")[2])
        slopes.append(sum(float(size) * row[name] * (-1 if minus else 1) for minus, size, name in terms))
    p = built_in("reduced-asm1").config.plant
    growth = p.mu_h / 24 * 2 / (p.k_s + 2) * 3 / (p.k_oh + 3) * 1500
    balance = 800 / p.volume * (200 - 2) - growth / p.y_h + (1 - p.f_p) * p.b_h / 24 * 1500
    weights = view.locate({name: [value] for name, value in row.items()})[0].activations
    # Terms of about 60 mg/l an hour, written with four digits.
    assert np.dot(weights, slopes) == pytest.approx(balance, abs=0.05)


@pytest.mark.parametrize("name", BUILT_IN_MODELS)
def test_every_built_in_model_can_be_examined_at_a_given_load(name, tmp_path):
    subject = {"plant": MANRESA, "model": built_in_model(name).to_dict()}
    result = examine(quietly, tmp_path, subject, built_in("manresa").to_dict(), {"q_i": 1500.0, "s_i": 300.0})
    assert orjson.loads(orjson.dumps(result))["rules"] == asdict(rule_view(subject).describe())
    assert all("1500 m³/h with 300 mg/l" in section for section in result["sections"].values())
    shown = {key: np.array(values[5:]) for key, values in result["trial"]["held_out"]["x"].items()}
    share = 1 - (shown["plant"] - shown["one_step"]).var() / shown["plant"].var()
    assert result["trial"]["metrics"]["vaf_one_step_x"] == pytest.approx(100 * share, rel=0.01)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "settings",
    [
        {"controller.horizon": 250, "controller.priority": 1},
        {"controller.kind": "pi", "limits.q_r_max": 0},
        {"influent.q_i": 5, "influent.s_i": 1, "faults.toxic": 95},
    ],
)
def test_a_loop_that_cannot_work_is_drawn_all_the_same(settings, tmp_path):
    subject = {"plant": MANRESA, "model": built_in_model("fm1").to_dict()}
    sections = examine(quietly, tmp_path, subject, built_in("manresa").with_settings(settings).to_dict(), {})[
        "sections"
    ]
    assert [section.count("<figure") for section in sections.values()] == [2, 5]
    assert not re.search(r"\b(nan|inf|None)\b", "".join(sections.values()))


def test_a_model_is_identified_from_the_whole_of_a_run_for_its_plant(tmp_path):
    steps = [{"at_h": 10 * i, "set": "setpoints.x", "value": 1500 + 400 * (i % 2)} for i in range(16)]
    run = built_in("manresa").to_dict() | {"duration_h": 160, "events": steps}
    run["plant"]["volume"] = 8000.0
    result = identify_model(quietly, tmp_path, run, rules={"s": 2, "x": 2}, run=run)
    assert (result["metrics"]["samples"], result["metrics"]["held_out_samples"]) == (600, 200)
    assert result["model"]["plant"] == {"volume": 8000}
    assert "Under a controller" in result["remarks"][0]


def test_the_manuals_model_file_is_one():
    manual = (Path(__file__).parents[2] / "docs" / "fuzzy-models.md").read_text(encoding="utf-8")
    model = FuzzyModel.from_json(manual.partition("```json")[2].partition("```")[0].encode())
    assert model.outputs["x"].predict(np.array([2000.0, 600.0])) == pytest.approx(0.9 * 2000 + 0.1 * 600 + 140)


def test_the_summary_tells_which_recycle_holds_a_set_point_and_which_is_out_of_reach(tmp_path):
    subject = {"plant": MANRESA, "model": built_in_model("identified").to_dict()}
    load = {"influent.pattern": "constant", "influent.q_i": 1200, "influent.s_i": 350}
    case = built_in("manresa").with_settings(load | {"setpoints.s": 1, "setpoints.x": 1800})
    findings = examine(quietly, tmp_path, subject, case.to_dict(), {})["findings"]
    assert "s = 1 mg/l is out of reach" in findings["Set-points"]
    assert "small upsets die out" in findings["Stability"]
    flow = float(re.search(r"x = 1800 mg/l needs a recycle of (\d+)", findings["Set-points"])[1])
    by_hand = case.with_settings({"controller.kind": "manual", "controller.q_r": flow, "duration_h": 1000})
    assert simulate(by_hand).columns["x"][-1] == pytest.approx(1800, abs=2)


def test_the_oxygen_models_summary_is_what_its_rules_do_after_a_step():
    minutes, gains = [], []
    for rule in orjson.loads(MODEL_FILE.read_bytes())["rules"]:
        path = [0.0]
        for _ in range(300):
            path.append(rule["a"] * path[-1] + rule["b"] * 10)
        gains.append(path[-1])
        minutes.append(-5 / np.log(1 - path[5] / path[-1]))  # the gap falls as exp(−t / τ)
    findings = rule_view({"plant": {"kind": "bsm1"}}).describe().findings
    for heading, values in {"Speed": minutes, "Gain": gains}.items():
        told = re.search(r"([\d.]+) to ([\d.]+)", findings[heading]).groups()
        assert list(map(float, told)) == pytest.approx([min(values), max(values)], rel=0.05)
