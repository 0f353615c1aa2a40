import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from tests.support.manresa import linear_model, model, record, run
from wwtp_sim.cli import app
from wwtp_sim.core.errors import InputError
from wwtp_sim.fuzzy.clustering import gustafson_kessel
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.fuzzy.validation import predict, vaf
from wwtp_sim.plants.manresa.identification import identify
from wwtp_sim.plants.manresa.rules import other_plant_warning, rule_flags
from wwtp_sim.plants.manresa.settings import Parameters

FEW = {"s": 2, "x": 2}


def command(out, *arguments):
    result = CliRunner().invoke(app, ["identify", "--out", str(out), "--json", *arguments], catch_exceptions=False)
    return json.loads(result.stdout), FuzzyModel.from_json(out.read_bytes())


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("identified", ()),
        ("identified-no-inflow", ("--regressors-s", "s,x,s_i,q_r,q_r_prev", "--regressors-x", "x,q_r")),
    ],
)
def test_the_shipped_models_are_the_commands_output(tmp_path, name, arguments):
    metrics, made = command(tmp_path / "model.json", *arguments)
    assert min(metrics["vaf_one_step_s"], metrics["vaf_one_step_x"]) > 99
    assert metrics["flags"] == 0
    for output, shipped in model(name).outputs.items():
        assert made.outputs[output].regressors == shipped.regressors
        for part in ("breakpoints", "coefficients", "offsets", "ranges"):
            np.testing.assert_allclose(getattr(made.outputs[output], part), getattr(shipped, part), rtol=1e-5)


@pytest.mark.parametrize("seed", [100, 101, 102])
def test_the_default_model_runs_free_on_fresh_data(seed):
    fresh = record(8000, seed)
    predicted = predict(model("identified"), fresh, free=True)
    assert vaf(fresh["s"], predicted["s"]) >= 92
    assert vaf(fresh["x"], predicted["x"]) >= 90


def test_a_free_run_uses_no_measured_output_and_one_step_does():
    halving = linear_model({"s": 0.5}, {"x": 0.5, "q_r": 1})
    data = dict.fromkeys(("s", "x", "q_i", "s_i", "q_r"), np.array([8, 8, 8, np.nan, 4, 4, 4]))
    np.testing.assert_array_equal(predict(halving, data, free=True)["s"], [np.nan, 4, 2, np.nan, np.nan, 2, 1])
    np.testing.assert_array_equal(predict(halving, data, free=False)["s"], [np.nan, 4, 4, np.nan, np.nan, 2, 2])
    assert vaf(np.array([0.0, 4.0]), np.array([1.0, 3.0])) == 75


def test_clustering_separates_two_long_parallel_lines():
    """Round clusters would cut them crosswise."""
    along, side = np.tile(np.linspace(-2, 2, 100), 2), np.repeat([-0.5, 0.5], 100)
    found = gustafson_kessel(np.column_stack([along, side]), 2, 0, lambda share: None)
    assert found.sum(axis=0) == pytest.approx(1)
    assert abs(np.corrcoef(found.argmax(axis=0), side)[0, 1]) == pytest.approx(1)


def test_a_linear_system_with_lags_is_recovered_across_a_gap():
    data = {name: values.copy() for name, values in record().items()}
    for k in range(2, 1999):
        data["x"][k + 1] = 1.1 * data["x"][k] - 0.3 * data["x"][k - 1] + 0.2 * data["q_r"][k - 2] + 250
    broken = {name: np.delete(values, slice(700, 900)) for name, values in data.items()}
    found = identify(broken, rules=FEW, regressors={"x": ["x", "x_prev", "q_r_prev2"]})
    np.testing.assert_allclose(found.model.outputs["x"].coefficients, [[1.1, -0.3, 0.2]] * 2, rtol=2e-3)
    assert found.metrics["vaf_x"] > 99.999
    assert any("Gaps in the record: 1" in remark for remark in found.remarks)


@pytest.mark.parametrize("rules", range(2, 13))
def test_any_number_of_rules_fits_even_on_two_levels_of_each_input(rules):
    """Clusters are then flat, and some are left without points."""
    data = {name: values[:400] for name, values in record().items()}
    data |= {name: np.where(data[name] > np.median(data[name]), 900.0, 300.0) for name in ("q_r", "q_i", "s_i")}
    found = identify(data, rules={"s": rules, "x": rules})
    again = FuzzyModel.from_dict(json.loads(json.dumps(found.to_dict(), allow_nan=False))["model"])
    assert [len(base.offsets) for base in again.outputs.values()] == [rules, rules]
    assert found.metrics["vaf_one_step_x"] > 80


def test_the_result_is_bounded_and_reports_progress():
    shares = []
    found = identify(record(8000, 100), rules=FEW, progress=shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert 500 < len(found.clusters["x"]["rule"]) == len(found.clusters["x"]["points"]["q_r"]) <= 1000
    assert set(found.clusters["x"]["rule"]) == {1, 2}
    assert found.held_out["x"]["plant"] == pytest.approx(record(8000, 100)["x"][6000:7500], abs=1e-3)


def test_a_constant_disturbance_is_left_out_and_told():
    found = identify(record() | {"q_i": np.full(2000, 1300.0)}, rules=FEW)
    assert found.model.outputs["x"].regressors == ("x", "q_r")
    assert "q_i is constant in the record, so the model leaves it out." in found.remarks


def test_a_finer_record_gives_the_same_model():
    times = np.arange(3999) * 0.1
    finer = identify({name: np.interp(times, record()["time_h"], v) for name, v in record().items()}, rules=FEW)
    expected = identify(record(), rules=FEW).model.outputs["x"].coefficients
    np.testing.assert_allclose(finer.model.outputs["x"].coefficients, expected, rtol=1e-5)
    assert "every 0.1 h" in finer.remarks[0]


@pytest.mark.parametrize(
    ("spoil", "choices", "message"),
    [
        (lambda r: {name: v[:100] for name, v in r.items()}, {}, "Too little data: 6 rules of s need 126"),
        (lambda r: {name: v[:2] for name, v in r.items()}, {}, "Too little data"),
        (lambda r: {name: v[:0] for name, v in r.items()}, {}, "two complete rows"),
        (lambda r: r | {"s": r["s"] * np.nan}, {}, "two complete rows"),
        (lambda r: r | {"time_h": r["time_h"][::-1]}, {}, "rising"),
        (lambda r: r | {"time_h": r["time_h"] * 120}, {}, "a row every 24 h"),
        (lambda r: r | {"q_r": 0 * r["q_r"]}, {}, "q_r is constant"),
        (lambda r: r | {"x": 0 * r["x"] + 2000}, {}, "x is constant"),
        (lambda r: {"time_h": r["time_h"], "s": r["s"]}, {}, "no column x, q_i"),
        (dict, {"rules": {"s": 0}}, "from 1 to 30"),
        (dict, {"rules": {"c": 3}}, "Unknown output"),
        (dict, {"regressors": {"x": ["qr"]}}, "did you mean 'q_r'"),
        (dict, {"regressors": {"x": []}}, "at least one"),
        (dict, {"regressors": {"s": ["s"], "x": ["x"]}}, "add q_r"),
        (dict, {"seed": -1}, "seed"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(spoil, choices, message):
    with pytest.raises(InputError, match=message):
        identify(spoil(record()), **choices)


def test_a_runs_own_table_is_a_record(tmp_path):
    run("case-1").table.to_csv(tmp_path / "run.csv", index=False)
    metrics, made = command(tmp_path / "model.json", str(tmp_path / "run.csv"), "--rules-s", "2", "--rules-x", "3")
    assert metrics["samples"] + metrics["held_out_samples"] == len(pd.read_csv(tmp_path / "run.csv"))
    assert metrics["vaf_one_step_x"] > 95
    assert len(made.outputs["x"].offsets) == 3


def test_a_plant_a_tenth_the_size_gets_the_same_model_in_its_own_flows(tmp_path):
    small = {"volume": 726.8, "area": 277.09, "q_p": 3.6487, "start_q_i": 130.0, "start_q_r": 57.0}
    flags = [word for name, value in small.items() for word in ("--set", f"plant.{name}={value}")]
    _, made = command(tmp_path / "model.json", *flags)
    expected = model("identified").outputs["x"].coefficients * [1, 10, 10]
    np.testing.assert_allclose(made.outputs["x"].coefficients, expected, rtol=1e-4)
    assert made.plant == small
    assert other_plant_warning(made, Parameters(**small)) is None
    assert "reactor volume 726.8 m³, not 7268" in other_plant_warning(made, Parameters())


def test_only_parameters_that_act_on_the_outputs_make_another_plant():
    warning = other_plant_warning(model("fm1"), Parameters(mu=0.2, k_la=2.0, start_s=200.0))
    assert warning == "The fuzzy model was made for another plant (growth rate 0.1824 1/h, not 0.2)."


def test_the_faulty_published_rules_are_flagged():
    found = {(flag["output"], flag["rule"], flag["kind"]) for flag in rule_flags(model("fm1"))}
    assert found == {("s", 2, "wrong-sign"), ("s", 5, "wrong-sign"), ("s", 5, "unstable")}


@pytest.mark.parametrize(("recycle", "kinds"), [(400, ["wrong-sign"]), (1400, [])])
def test_a_negative_gain_is_wrong_only_below_the_plants_own_reversal(recycle, kinds):
    data = linear_model({"s": 0.9}, {"x": 0.9, "q_r": -0.01}).to_dict()
    data["outputs"]["x"]["rules"][0]["breakpoints"][1] = [0, recycle, recycle, 2000]
    assert [flag["kind"] for flag in rule_flags(FuzzyModel.from_dict(data))] == kinds


@pytest.mark.parametrize(("now", "before", "count"), [(1.5, -0.56, 0), (0.6, 0.6, 1)])
def test_a_rules_stability_takes_all_its_lags(now, before, count):
    assert len(rule_flags(linear_model({"s": now, "s_prev": before}, {"q_r": 1}))) == count
