"""Every shipped lesson is played. Its `expect` lines hold most of its claims; the rest are checked here."""

import re
from functools import cache

import numpy as np
import pytest

from wwtp_sim import simulate
from wwtp_sim.fuzzy.model import built_in_model
from wwtp_sim.plants.manresa import law, programme
from wwtp_sim.plants.nitrogen import upper
from wwtp_sim.process.asm1 import ASM1
from wwtp_sim.teaching import library
from wwtp_sim.teaching.schema import GLOSSARY_LINK, glossary

LESSONS, DRILLS = library.lessons(), library.drills()
NAMES = list(LESSONS.found)
PROSE = {"title", "summary", "text", "choices", "hint", "takeaway", "briefing", "debrief"}
NO_FACTS = {"version", "digits", "speed", "answer", "slack", "times"}
# The numbers in a text that its own file does not set or expect. The test of each lesson below checks them.
CHECKED_HERE = {
    "1": {367, 570, 2130},
    "2": {570, 2000},
    "3": {2, 5, 0.883, 0.0507, 0.124, 232, 0.957, 0.0407, 0.0366, 120, 1280, 1300, 2000},
    "4": {2},
    "5": {12, 2000},
    "6": {2, 42, 1000},
    "7": {0.2, 0.718, 3, 16, 22},
    "8": {0.4, 83, 91},
    "9": set(),
}


class Played:
    def __init__(self, lesson):
        self.rounds, verdicts, self.results = zip(*lesson.play(), strict=True)
        self.unmet = [verdict.unmet for verdict in verdicts]
        self.shown = [verdict.shown for verdict in verdicts]
        self.values = {name: value for verdict in verdicts for name, value in verdict.values.items()}

    def during(self, number, result=None):
        """The columns of a round's experiment; rounds count from 1."""
        columns = (result or self.results[number - 1]).columns
        chosen = columns["time_h"] > self.rounds[number - 1].stage.start_h - 1e-6
        return {name: values[chosen] for name, values in columns.items()}

    def at_start(self, number, signal):
        columns = self.results[number - 1].columns
        return columns[signal][columns["time_h"] < self.rounds[number - 1].stage.start_h - 1e-6][-1]

    def shows(self, round, settings):
        return round.judge(simulate(round.stage.with_changes(settings)).columns, self.values).shown

    def instead(self, number, settings):
        return self.during(number, simulate(self.rounds[number - 1].stage.with_changes(settings)))


@cache
def played(prefix):
    return Played(next(lesson for name, lesson in LESSONS.found.items() if name.startswith(prefix)))


def leaves(data, key=None):
    if isinstance(data, dict | list):
        for inner, value in data.items() if isinstance(data, dict) else ((key, item) for item in data):
            yield from leaves(value, inner)
    else:
        yield key, data


def travel(values):
    return abs(np.diff(values)).sum()


def miss(columns, signal):
    return abs(columns[signal] - columns[f"{signal}_setpoint"]).mean()


def test_nine_full_lessons_are_shipped():
    assert (len(NAMES), LESSONS.mistakes) == (9, [])
    for lesson in LESSONS.found.values():
        text = " ".join(text for round in lesson.rounds for text in round.texts.values())
        assert len(lesson.rounds) >= 4
        assert all(round.predict for round in lesson.rounds)
        assert len(text.split()) > 500
        assert "$$" in text
        assert len(set(GLOSSARY_LINK.findall(text))) >= 5


def test_every_glossary_term_is_used():
    files = [*LESSONS.paths.values(), *DRILLS.paths.values()]
    assert {term for path in files for term in GLOSSARY_LINK.findall(path.read_text("utf-8"))} == set(glossary())


@pytest.mark.parametrize("name", NAMES)
def test_each_round_shows_what_it_says(name):
    lesson = played(name[0])
    assert not any(lesson.unmet), (lesson.unmet, lesson.values)
    assert all(lesson.shown)
    assert np.isfinite(list(lesson.values.values())).all()


@pytest.mark.parametrize("name", NAMES)
def test_no_round_completes_if_the_student_does_nothing(name):
    lesson = played(name[0])
    assert [round.title for round in lesson.rounds if lesson.shows(round, {})] == []


@pytest.mark.parametrize("name", NAMES)
def test_no_round_completes_before_its_run_has_ended(name):
    lesson = played(name[0])
    for round, result in zip(lesson.rounds, lesson.results, strict=True):
        assert not round.judge({name: values[:-1] for name, values in result.columns.items()}, lesson.values).shown


@pytest.mark.parametrize("name", NAMES)
def test_any_value_that_a_round_accepts_shows_the_same(name):
    lesson = played(name[0])
    for round in (round for round in lesson.rounds if round.try_.slack):
        for factor in (1 - round.try_.slack, 1 + round.try_.slack):
            edge = {
                key: value if isinstance(value, str) else type(value)(value * factor)
                for key, value in round.try_.settings.items()
            }
            assert lesson.shows(round, edge), (round.title, edge)


@pytest.mark.parametrize("name", NAMES)
def test_no_number_in_a_text_is_unaccounted_for(name):
    content = list(leaves(library.read_file(LESSONS.paths[name])))
    given = {abs(value) for key, value in content if key not in NO_FACTS and not isinstance(value, str)}
    texts = " ".join(value for key, value in content if key in PROSE)
    assert {float(number) for number in re.findall(r"(?<![\w.])\d+(?:\.\d+)?", texts)} - given == CHECKED_HERE[name[0]]


def test_the_plant_by_hand():
    lesson = played("1")
    assert (lesson.at_start(1, "q_r"), round(lesson.at_start(4, "s_i")), lesson.at_start(1, "s_permit")) == (
        570,
        367,
        80,
    )
    assert lesson.during(2)["q_r"][0] / lesson.at_start(2, "q_r") == pytest.approx(1.75, abs=0.01)
    # The steady state, by running for long rather than by the plant's own solver.
    steady = {
        q_r: simulate({"duration_h": 600, "controller": {"kind": "manual", "q_r": q_r}}).columns["x"][-1]
        for q_r in (850, 1000, 1150)
    }
    assert max(steady, key=steady.get) == 1000
    assert steady[1000] == pytest.approx(2130, abs=5)
    s, x, q_i, q_r = (lesson.at_start(1, name) for name in ("s", "x", "q_i", "q_r"))
    plant = lesson.results[0].scenario.config.plant
    grown = plant.volume * plant.growth_yield * plant.mu * s / (plant.k_s + s) * x
    assert grown < 0.1 * (q_i + q_r) * x
    assert q_r * lesson.at_start(1, "x_r") + grown == pytest.approx((q_i + q_r) * x, rel=0.03)


def test_pi_control():
    lesson = played("2")
    assert (lesson.at_start(1, "q_r"), lesson.at_start(1, "x")) == pytest.approx((570, 2000), abs=0.5)
    assert lesson.results[0].scenario.plant.sample_h == 12 / 60
    assert lesson.values["q_stuck"] == pytest.approx(570 - 1 * lesson.values["offset"], abs=0.5)
    windup = lesson.during(4)
    assert (windup["x"] < windup["x_setpoint"])[windup["time_h"] < 36].all()


def test_a_fuzzy_model():
    lesson, rules = played("3"), built_in_model("fm1").outputs["x"]
    assert (rules.regressors, len(rules.offsets)) == (("x", "q_i", "q_r"), 5)
    assert [*rules.coefficients[1], rules.offsets[1]] == [0.883, -0.0507, 0.124, 232]
    assert [*rules.coefficients[4], rules.offsets[4]] == [0.957, -0.0407, 0.0366, 120]
    assert rules.coefficients[4, 2] < rules.coefficients[1, 2]
    assert rules.breakpoints[1, :, 2].tolist() == [2000, 1300, 570]
    assert round(rules.breakpoints[1, 2, 3]) == 630
    assert (rules.breakpoints[4, :, 1] > [2000, 1300, 570]).all()
    assert round(rules.ranges[0, 0], -1) == 1280
    assert lesson.at_start(1, "q_i") == 1300
    assert lesson.during(2)["q_i"][0] / lesson.at_start(2, "q_i") < 1.2
    days, far = lesson.during(3), lesson.during(4)
    assert days["q_i"][days["beta_x_5"] > 0.5].mean() > 1300 > days["q_i"][days["beta_x_2"] > 0.5].mean()
    assert sum(far[f"beta_x_{rule}"] for rule in range(1, 6)) == pytest.approx(1)
    wider = built_in_model("identified").outputs["x"]
    assert wider.ranges[wider.regressors.index("x"), 0] < 1000


def test_the_horizon_and_the_eigenvalues():
    lesson = played("4")
    for number, horizon in ((1, 3), (2, 60)):
        columns = lesson.during(number)
        f = columns["eig_open_1_re"][-1]
        formula = f * sum(f**k for k in range(horizon - 1)) / sum(f**k for k in range(horizon))
        assert columns["eig_published_1_re"][-1] == pytest.approx(formula)
    short = lesson.during(1)
    assert short["eig_applied_1_re"] == pytest.approx(short["eig_open_2_re"])  # the substrate's stays in its ring
    assert 60 * lesson.results[0].scenario.plant.sample_h == 12
    chatter = lesson.during(3)
    onset = np.flatnonzero(abs(chatter["q_r_change"]) > 100)[0]
    assert chatter["q_i"][onset] > 0.98 * chatter["q_i"].max()
    activations = np.column_stack([chatter[f"beta_x_{rule}"] for rule in range(1, 6)])
    credited = activations @ built_in_model("fm1").outputs["x"].coefficients[:, 2]
    volume = lesson.results[0].scenario.config.plant.volume
    share = credited / (0.2 * (chatter["x_r"] - chatter["x"]) / volume)  # of the pump's effect by the mass balance
    misled = np.flatnonzero(share < 0.5)[0]
    assert misled < onset < misled + 10
    assert abs(chatter["q_r_change"][:misled]).max() < 20
    assert (share[onset + 20 : onset + 40] < 0.5).mean() >= 0.5
    calm = lesson.instead(3, {"controller.model": "identified", "controller.horizon": 1})
    assert travel(calm["q_r"]) < 1.5 * lesson.values["effort_three"]


def test_the_reference_speed():
    lesson = played("5")
    scenario, reference = lesson.results[0].scenario, lesson.during(1)["x_reference"]
    assert (scenario.config.setpoints.x, scenario.config.controller.horizon) == (2000, 6)
    assert scenario.plant.sample_h == 12 / 60
    assert scenario.config.plant.volume > 2000  # thousands of tonnes
    assert (reference[17] - 1800) / 200 == pytest.approx(0.5, abs=0.005)
    values = lesson.values
    misses, efforts = (
        [values[f"{what}_{s}"] for s in ("slow", "usual", "fast", "jump")] for what in ("miss", "effort")
    )
    prices = -np.diff(efforts) / np.diff(misses)
    assert 0 < prices[0] < prices[1] < prices[2] / 5
    quicker = lesson.instead(4, {"controller.horizon": 3, "controller.a_r_x": 0})
    assert miss(quicker, "x") < 0.8 * miss(lesson.during(4), "x")


def test_constraints():
    lesson = played("6")
    assert (programme.STEPS, law.SUBSTRATE_WEIGHT, lesson.at_start(3, "s_permit")) == (42, 1000, 80)
    assert not lesson.instead(2, {})["correction"].any()
    ceiling = lesson.during(3)
    assert (ceiling["x"] - 1900)[ceiling["at_ceiling"] > 0].mean() > 20
    ignoring = lesson.rounds[3].stage
    flows = [simulate(ignoring.with_changes({"setpoints.s": s})).columns["q_r"] for s in (40, 90)]
    assert flows[0] == pytest.approx(flows[1])


def test_blending_and_real_sensors():
    lesson = played("7")
    columns = lesson.results[0].columns
    assert sum(name.startswith("beta_x_") for name in columns) == 16
    changes = columns["time_h"][1:][np.diff(columns["vertex"]) != 0]
    assert np.floor(changes).tolist() == [8, 22]
    assert lesson.results[2].scenario.plant.sample_h == pytest.approx(1 / 60)
    late = lesson.during(5)
    assert late["s_o_measured"][3:] == pytest.approx(late["s_o"][:-3])
    noisy = lesson.during(3)
    assert noisy["aeration"].mean() > 0.5 * 24 * noisy["power"].mean()
    assert (lesson.instead(4, {"controller.bias_gain": 0.718})["kla"] == noisy["kla"]).all()
    same_noise = [c["s_o_measured"] - c["s_o"] for c in (noisy, lesson.during(4))]
    assert same_noise[0] == pytest.approx(same_noise[1])
    cautious = lesson.instead(4, {"controller.bias_gain": 0.2})
    assert miss(cautious, "s_o") == pytest.approx(lesson.values["miss_pi"], rel=0.15)
    perfect_pi = lesson.instead(3, {"controller.kind": "pi", "controller.gain": 50})
    assert miss(perfect_pi, "s_o") > 5 * miss(lesson.instead(3, {}), "s_o")


def test_paying_for_air():
    lesson = played("8")
    scenario = lesson.results[0].scenario
    k_o = scenario.config.plant.k_oa
    assert (k_o, round(100 * 2 / (k_o + 2)), round(100 * 4 / (k_o + 4))) == (0.4, 83, 91)
    assert (upper.PERIOD * scenario.plant.sample_h, upper.STEPS * scenario.plant.sample_h) == pytest.approx((0.5, 2))
    usual = lesson.instead(1, {})
    assert usual["nh_permit"][0] == 4
    assert (usual["nh_2"] < 2).mean() > 0.75
    assert 9 < usual["time_h"][usual["nh_2"].argmax()] % 24 < 14
    # The texts compare a day with the one before it, which is fair only if the two are alike.
    assert (usual["aeration"] + usual["pumping"]).mean() == pytest.approx(lesson.values["energy_usual"], rel=0.02)
    assert usual["nh_2"].mean() == pytest.approx(lesson.values["nh_usual"], rel=0.05)
    assert usual["aeration"].mean() > usual["pumping"].mean()


def test_sludge_age_in_winter():
    lesson = played("9")
    assert ASM1.thetas["mu_a"] ** (10 - 18) < 0.5
    assert (np.diff(lesson.during(1)["nitrifiers"][288::288]) < 0).all()
    assert lesson.at_start(2, "effluent.NH4") == pytest.approx(lesson.at_start(2, "nh4_permit"), rel=0.03)
    aired, thrifty = lesson.during(2), lesson.during(3)
    fall = aired["effluent.NH4"][0] - aired["effluent.NH4"]
    assert fall[288] > 0.6 * fall[-1]
    assert aired["nitrifiers"][-1] < 1.05 * aired["nitrifiers"][0]
    assert thrifty["srt_d"][1] == pytest.approx(thrifty["srt_d"][-1], rel=0.15)
    assert thrifty["mlss"][-1] < 0.85 * lesson.at_start(5, "mlss")
    assert dict(lesson.rounds[4].stage.scenario.config.plant)["settler.depth"] == 4
