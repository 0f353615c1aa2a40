import json
import math

import numpy as np
import pytest

from tests.support.manresa import MODELS, linear_model, model
from wwtp_sim.core.errors import InputError
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.fuzzy.rules import log_membership
from wwtp_sim.fuzzy.validation import predict
from wwtp_sim.plants.manresa.frozen import layout
from wwtp_sim.plants.manresa.rules import View, check_model

NAMES = ("s", "x", "q_i", "s_i", "q_r", "q_r_prev")


@pytest.mark.parametrize(
    ("name", "point", "beta_s", "beta_x", "following"),
    [
        ("fm1", (55, 2000, 1300, 366.67, 570, 570), (0.1205, 0.4455, 0.0733, 0.3576, 0, 0.0031),
         (0.0002, 0.9791, 0, 0, 0.0207), (55.157, 2002.754)),
        ("fm1", (70, 1900, 1500, 400, 900, 900), (0.2943, 0, 0.3136, 0.3570, 0, 0.0351),
         (0.0783, 0, 0.0138, 0, 0.9080), (70.181, 1909.189)),
        ("fm2", (80, 1000, 1300, 230, 300, 300), (0, 0, 1, 0, 0, 0), (1, 0, 0, 0, 0), (75.534, 1010.570)),
    ],
)  # fmt: skip
def test_published_models_give_the_reference_values(name, point, beta_s, beta_x, following):
    values = dict(zip(NAMES, point, strict=True))
    for base, betas, expected in zip(model(name).outputs.values(), (beta_s, beta_x), following, strict=True):
        regressors = np.array([values[regressor] for regressor in base.regressors], dtype=float)
        assert base.activations(regressors) == pytest.approx(betas, abs=1e-4)
        assert base.predict(regressors) == pytest.approx(expected, abs=1e-3)


def test_membership_is_one_on_the_core_and_falls_to_the_outer_breakpoints():
    points = np.array([0.0, 2.0, 3.0, 7.0])
    assert [log_membership(points, value, False) for value in (0.0, 1.0, 2.5, 5.0, 7.0)] == [-7, -1.75, 0, -1.75, -7]


def test_a_side_of_no_width_is_a_shoulder_outside_and_an_edge_inside():
    sets = model("fm1").outputs["x"].sets
    assert log_membership(sets[3, 2], 1200.0, False) == 0
    assert math.exp(log_membership(sets[3, 2], 1199.99, False)) == 0
    assert log_membership(sets[1, 2], -1e6, False) == 0


@pytest.mark.parametrize("name", MODELS)
def test_activations_sum_to_one_however_far_from_the_data(name):
    random = np.random.default_rng(0)
    for base in model(name).outputs.values():
        for point in 10 ** random.uniform(-3, 9, (300, len(base.regressors))):
            betas = base.activations(point)
            assert betas.min() >= 0
            assert betas.sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("name", MODELS)
def test_the_frozen_matrix_predicts_what_the_rules_do(name):
    shape = layout(model(name))
    vector = shape.vector({"s": 60, "x": 1900, "q_i": 1400, "s_i": 380, "q_r": 600})
    vector *= np.random.default_rng(1).uniform(0.9, 1.1, len(shape.names))
    vector[shape.names.index("one")] = 1
    before = dict(zip(shape.names, vector, strict=True))
    after = dict(zip(shape.names, shape.freeze(vector)[0] @ vector, strict=True))
    for output, base in model(name).outputs.items():
        assert after[output] == pytest.approx(base.predict(np.array([before[each] for each in base.regressors])))
    for older, newer in (("q_r_prev", "q_r"), ("q_r_prev2", "q_r_prev"), ("q_i_prev3", "q_i_prev2"), ("x_prev", "x")):
        assert older not in after or after[older] == before[newer]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_model_survives_its_file_as_windows_saves_it(encoding):
    saved = model("deep").to_json().replace("\n", "\r\n").encode(encoding)
    assert FuzzyModel.from_json(saved).to_dict() == model("deep").to_dict()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: m.update(version=2), "version 1"),
        (lambda m: m.update(colour=1), "colour"),
        (lambda m: m["outputs"].pop("x"), "both outputs"),
        (lambda m: m["outputs"]["x"].update(rules=[]), "outputs.x.rules"),
        (lambda m: m["outputs"]["x"].update(regressors=["x", "q_i", "ph"]), "no regressor 'ph'"),
        (lambda m: m["outputs"]["x"].update(ranges=[[0, 1]]), "ranges of x"),
        (lambda m: m["outputs"]["x"].update(ranges=[[1, 0]] * 3), "ranges of x"),
        (lambda m: m["outputs"]["x"]["rules"][1].update(offset=math.nan), "finite"),
        (lambda m: m["outputs"]["x"]["rules"][1].update(offset=1e308), "less than"),
        (lambda m: m["outputs"]["x"]["rules"][1].update(breakpoints=[[3, 2, 1, 0]] * 3), "Rule 2 of x"),
    ],
)
def test_a_broken_model_is_refused_by_its_fault(spoil, message):
    data = model("fm1").to_dict()
    spoil(data)
    with pytest.raises(InputError, match=message):
        check_model(FuzzyModel.from_json(json.dumps(data).encode()))


@pytest.mark.parametrize("content", [b"", b"{", b"[]", b"3", b"[" * 100_000])
def test_a_file_that_is_no_model_is_refused(content):
    with pytest.raises(InputError):
        FuzzyModel.from_json(content)


def described(fuzzy):
    return View(None, fuzzy.to_dict()).describe().groups


def test_a_rule_reads_as_words_and_an_equation():
    rule = described(model("fm1"))[1].rules[1]
    assert rule.words == (
        "If x(k) is medium (about 2000 mg/l), q_i(k) is low (260 to 1300 m³/h) and q_r(k) is very low (up to 570 m³/h)"
    )
    assert rule.equations == ["x(k+1) = 0.883 x(k) − 0.0507 q_i(k) + 0.124 q_r(k) + 232"]
    rule = described(linear_model({"s_prev2": -0.5}, {"q_r": 1}))[0].rules[0]
    assert (rule.words, rule.equations) == ("If s(k−2) is anything", ["s(k+1) = − 0.5 s(k−2)"])


@pytest.mark.parametrize("name", MODELS)
def test_set_curves_are_plain_and_cover_every_rule(name):
    for group, base in zip(described(model(name)), model(name).outputs.values(), strict=True):
        sets = json.loads(json.dumps([rule.sets for rule in group.rules], allow_nan=False))
        assert np.shape(sets)[:2] == (len(base.offsets), len(base.regressors))


def test_an_identified_set_is_drawn_as_its_gaussian():
    group, (first, centre, _, _) = described(model("identified"))[1], model("identified").outputs["x"].breakpoints[1, 2]
    curve, premise = group.rules[1].sets[2], group.premises[2]
    expected = np.exp(-7 * ((np.linspace(premise.low, premise.high, len(curve)) - centre) / (centre - first)) ** 2)
    assert curve == pytest.approx(expected, abs=1e-4)


def test_a_model_may_be_of_any_named_signals():
    rule = {"breakpoints": [[0, 0, 9, 9]] * 2, "coefficients": [0.5, -1], "offset": 4}
    outputs = {"effluent.NH4": {"regressors": ["effluent.NH4", "last.S_O_prev2"], "rules": [rule]}}
    fuzzy = FuzzyModel.from_dict({"sample_time_h": 1, "outputs": outputs})
    record = {"effluent.NH4": np.array([2.0, 2, 2, 9, 9]), "last.S_O": np.array([1.0, 3, 0, 0, 0])}
    assert predict(fuzzy, record, free=True)["effluent.NH4"][3:].tolist() == [4, 3]
