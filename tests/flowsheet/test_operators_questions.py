"""Templates, edits, what-if and margins."""

import random
import re

import pytest

from tests.support.flowsheets import one_tank
from wwtp_sim import InputError, load_scenario, simulate, steady_state
from wwtp_sim.analysis.reports.document import SideBySide, Verdict, markup
from wwtp_sim.analysis.reports.table import Table
from wwtp_sim.core.units import WANTS_US
from wwtp_sim.plants.flowsheet import builder, margins, questions, steady, water
from wwtp_sim.process import settling
from wwtp_sim.scenario.loading import built_in_titles

HOME = load_scenario("pre-denitrification")


def flat(blocks):
    for block in blocks:
        yield from (
            flat(each for column in block.columns for each in column) if isinstance(block, SideBySide) else [block]
        )


def rows(blocks):
    return {
        row[0].partition(" (")[0]: row[1:]
        for block in reversed([*flat(blocks)])
        if isinstance(block, Table)
        for row in block.rows
    }


def verdicts(blocks):
    return [block for block in flat(blocks) if isinstance(block, Verdict)]


@pytest.mark.parametrize("template", built_in_titles("flowsheet"))
@pytest.mark.parametrize(("flow", "cod", "tkn"), [(20_000, 450, 45), (400, 600, 55), (900_000, 300, 30)])
def test_a_template_keeps_its_permit_at_any_size(template, flow, cod, tkn):
    scenario = builder.sized(template, {"flow": flow, "cod": cod, "tkn": tkn})
    signals, usual = steady_state(scenario), steady_state(template)
    assert [24 * signals["q_i"], signals["influent.COD"], signals["influent.TKN"]] == pytest.approx([flow, cod, tkn])
    assert (signals["mlss"], signals["srt_d"]) == pytest.approx((usual["mlss"], usual["srt_d"]), rel=0.1)
    assert not water.unmet_figures(scenario.config)
    assert simulate(scenario.with_settings({"duration_h": 72})).metrics["hours_over_limit"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_any_series_of_edits_leaves_a_plant_or_a_refusal(seed):
    chance = random.Random(seed)
    scenario, done = load_scenario(chance.choice(list(built_in_titles("flowsheet")))), 0
    for step in range(12):
        part, action = (
            chance.choice(["tanks", "tanks", "recycles", "doses"]),
            chance.choice(["add", "add", "rename", "up", "remove"]),
        )
        names = [each["name"] for each in scenario.to_dict()["plant"].get(part, [])] or ["none"]
        try:
            scenario = builder.edited(
                scenario, {}, {"part": part, "action": action, "name": chance.choice(names), "to": f"n.{step}"}
            )
            done += 1
        except InputError:
            continue
    assert done >= 6
    view = builder.view(scenario)
    assert [row["name"] for row in view["parts"][0]["rows"]] == scenario.config.plant.layout.names


def test_a_renamed_tank_keeps_its_pipes_its_limits_and_its_rest():
    limited = HOME.with_settings({"limits.aeration 3.air_max": 900})
    renamed = builder.edited(limited, {}, {"part": "tanks", "action": "rename", "name": "aeration 3", "to": "last"})
    assert {name.replace("last", "aeration 3"): v for name, v in steady_state(renamed).items()} == steady_state(limited)


def test_the_form_has_a_field_for_every_setting_of_the_plant_and_its_water():
    scenario = load_scenario("a2o")
    view = builder.view(scenario)
    groups = [*view["sections"], *(row for part in view["parts"] for row in part["rows"])]
    wanted = {key for key in scenario.config.flat() if key.startswith(("plant.", "influent."))} - {"plant.kind"}
    assert wanted <= {field["key"] for group in groups for field in group["fields"]}


@pytest.mark.parametrize(
    ("question", "settings", "rises", "falls"),
    [
        ("waste_more", {"plant.sludge.waste": 432}, "Effluent ammonium", "MLSS"),
        ("waste_less", {"plant.sludge.waste": 288}, "SRT", "Solids wasted"),
        ("oxygen", {f"plant.tanks.aeration {k}.oxygen": 1 for k in (1, 2, 3)}, "Effluent ammonium", "Cost of power"),
        ("cold", {"plant.temperature": 10}, "Effluent ammonium", "Power"),
        ("tank", {"plant.tanks.aeration 1.in_service": 0}, "Effluent ammonium", "SRT"),
        ("settler", {"plant.settler.in_service": 2 / 3}, "Effluent solids", "SRT"),
        ("load", {"influent.strength": 120}, "MLSS", None),
        ("settling", {"plant.settler.svi": 200}, "Peak sludge blanket", None),
    ],
)
def test_an_answer_holds_the_two_steady_states_and_their_difference(question, settings, rises, falls):
    blocks = questions.answer(HOME, {question: {}})
    found, today, then = rows(blocks), steady_state(HOME), steady_state(HOME.with_settings(settings))
    for label, name, scale in (
        ("Effluent ammonium", "effluent.NH4", 1),
        ("MLSS", "mlss", 1),
        ("Running cost", "cost", 365),
    ):
        one, other = scale * today[name], scale * then[name]
        assert found[label][:3] == pytest.approx([one, other, other - one], rel=6e-3, abs=1e-5 * one)
        assert found[label][3] == pytest.approx(100 * (other / one - 1), abs=0.06)
    assert found[rises][2] > 0
    assert not falls or found[falls][2] < 0
    (verdict,) = verdicts(blocks)
    assert verdict.broken == (found["Out of permit"][1] > 0) == ("permit holds" not in verdict.text)
    assert verdict.text.endswith("more." if then["cost"] > today["cost"] else "less.")


def test_questions_combine_and_a_storm_passes():
    alone, both = (questions.answer(HOME, asked) for asked in ({"storm": {}}, {"storm": {}, "settler": {"of": 2}}))
    assert "MLSS" not in rows(alone)
    assert rows(both)["Peak solids"][1] > rows(alone)["Peak solids"][1] > rows(alone)["Peak solids"][0]
    assert verdicts(both)[0].broken
    assert "settlers are failing" in markup(*both)


def test_colder_water_is_colder_than_a_plant_in_winter():
    (verdict,) = verdicts(questions.answer(HOME.with_settings({"plant.temperature": 9}), {"cold": {}}))
    assert verdict.text.startswith("If the water goes to 6 °C")


def test_wasting_more_takes_the_wasting_from_its_loop():
    looped = HOME.with_settings({"plant.sludge.srt": 12, "controller.was_hand": 100})
    assert rows(questions.answer(looped, {"waste_more": {"by": 50}}))["WAS"][3] == 50


@pytest.mark.parametrize("asked", [{}, {"sunshine": {}}, {"cold": {"to": "x"}}, {"tank": {"tank": []}}, {"cold": 3}])
def test_a_bad_question_is_refused(asked):
    with pytest.raises(InputError):
        questions.answer(HOME, asked)


def test_us_units_reach_the_sentence_the_tables_and_the_plots():
    blocks, token = questions.answer(HOME, {"cold": {}}), WANTS_US.set(True)
    text = markup(*blocks)
    WANTS_US.reset(token)
    assert "water goes to 50 °F" in text
    assert re.search(r"RAS \(MGD\)</td><td[^>]*>4.227<", text)  # 16,000 m³/d
    assert not re.search("m³|°C|kg/d|>m<", text)


def test_the_margins_of_one_tank_are_those_by_hand():
    """Growth is 0.306676 /d and decay 0.0368 /d, so 4 mg/l of ammonium needs 4.80 d. The washout lies at 3.82 d."""
    scenario = load_scenario(one_tank(12, settler={"kind": "ideal", "svi": 150}))
    least, capacity, cheapest = (each.text for each in verdicts(margins.margins(scenario, lambda *_: None)))
    assert "wash out below an SRT of 3.8 d, and the ammonium permit needs 4.8 d" in least
    flows = [settling.greatest_flow(*law(150), 5.0789, 1500, 18_446) + 500 for law in settling.CORRELATIONS.values()]
    said = [float(number.replace("\u202f", "")) for number in re.findall(r"([\d\u202f]+) m³/d", capacity)]
    assert said == pytest.approx([min(flows), max(flows)], abs=500)
    assert cheapest.startswith("No DO")  # nothing removes its nitrate


def test_the_cheapest_do_and_srt_keep_the_permit_and_their_cheaper_neighbour_does_not():
    cold = HOME.with_settings({"plant.temperature": 12, "duration_h": 168})
    text = verdicts(margins.margins(cold, lambda *_: None))[2].text
    oxygen, srt = map(float, re.match(r"A DO of (\S+) mg/l with an SRT of (\S+) d", text).groups())
    best, leaner = (
        cold.with_settings(questions.at_oxygen(cold.config, each) | {"plant.sludge.srt": srt})
        for each in (oxygen, oxygen - 0.5)
    )
    assert simulate(best).metrics["hours_over_limit"] == 0 < simulate(leaner).metrics["hours_over_limit"]
    assert steady.at_rest(best.config)["cost"] < steady_state(cold)["cost"]


def test_the_cheapest_sludge_is_one_that_the_settlers_can_carry():
    small = HOME.with_settings({"influent.pattern": "constant", "plant.settler.area": 1300})
    text = verdicts(margins.margins(small, lambda *_: None))[2].text
    assert float(re.search(r"take ([\d\u202f]+)", text)[1].replace("\u202f", "")) >= 20_000
