"""What a scenario remembers of its fit, and what What if makes of that."""

import random
import tomllib
from contextlib import suppress
from datetime import datetime

import numpy as np
import pytest

from tests.support.fuzz import mutated
from tests.support.twins import PLANT
from wwtp_sim import InputError, load_scenario, steady_state
from wwtp_sim.analysis.calibration import jobs
from wwtp_sim.analysis.reports.document import Verdict, markup
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.plants.flowsheet import builder, questions

GROWTHS = (0.5, 0.33, 0.8)
FITTED = load_scenario(
    PLANT.to_dict() | {"calibration": {"verdict": "It <beats> the mean.", "fits": [{"plant.mu_a": v} for v in GROWTHS]}}
)
COLD = {"cold": {"to": 12}}


def test_the_fits_survive_a_file_and_an_edit_but_not_another_biology(tmp_path):
    (tmp_path / "fitted.toml").write_text(FITTED.to_toml(), encoding="utf-8")
    assert load_scenario(tmp_path / "fitted.toml").calibration == FITTED.calibration
    assert builder.edited(FITTED, {}, {"action": "add", "part": "tanks"}).calibration == FITTED.calibration
    assert builder.edited(FITTED, {"plant.biology": "asm2d"}, {}).calibration is None


def test_an_answer_is_the_range_over_the_fits():
    rests = [steady_state(PLANT.with_settings({"plant.mu_a": v, "plant.temperature": 12})) for v in GROWTHS]
    low, high = (end(rest["effluent.NH4"] for rest in rests) for end in (min, max))
    blocks = questions.answer(FITTED, COLD)
    assert f"3 fits that your data allow, the level of ammonium comes to {low:.3g} to {high:.3g} mg/l" in blocks[1].text
    assert "broken in 2 of them" in blocks[1].text
    assert "It &lt;beats&gt; the mean." in markup(*blocks)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [(PLANT, "never fitted to your plant"), (FITTED.with_settings({"plant.mu_a": 0.6}), "the fit no longer holds")],
)
def test_without_a_fit_that_holds_there_is_no_range_and_it_says_so(scenario, words):
    blocks = questions.answer(scenario, COLD)
    assert sum(isinstance(block, Verdict) for block in blocks) == 1
    assert words in markup(*blocks)


def test_colder_water_can_be_asked_of_a_plant_with_a_measured_temperature():
    columns = {"q_i": np.full(2, 800.0), "temperature": np.array([16.0, 20])}
    measured = PLANT.with_influent(InfluentTable(np.array([0.0, 96]), columns, "a", datetime(2024, 3, 1)))
    assert load_scenario(tomllib.loads(measured.to_toml())).config.table.start == datetime(2024, 3, 1)
    warm, cold = (steady_state(PLANT.with_settings({"plant.temperature": t}))["effluent.NH4"] for t in (18, 12))
    assert f"goes from {warm:.3g} to {cold:.3g} mg/l" in questions.answer(measured, COLD)[0].text


def test_a_mangled_calibration_is_refused_or_kept():
    refused = 0
    for seed in range(300):
        try:
            calibration = mutated(random.Random(seed), FITTED.calibration.to_dict())
            scenario = load_scenario(PLANT.to_dict() | {"calibration": calibration})
        except InputError:
            refused += 1
        else:
            assert load_scenario(tomllib.loads(scenario.to_toml())).calibration == scenario.calibration
    assert 100 < refused < 300


def test_a_mangled_order_from_the_page_is_refused_or_answered(tmp_path):
    (tmp_path / "a.csv").write_text("time_h,N\n" + "".join(f"{hour},{1 + hour % 7 / 9}\n" for hour in range(40)))
    files = [{"path": str(tmp_path / "a.csv"), "name": "a.csv", "options": {"decimal": "point"}}]
    order = {"matches": [{"signal": "nh4", "columns": ["N"], "unit": "mg/l"}], "levels": {"mlss": 3000}, "start": "0"}
    answers = []
    for seed in range(120):
        chance = random.Random(seed)
        sent = [files[0] | {"options": mutated(chance, files[0]["options"])}] if seed % 4 == 0 else files
        with suppress(InputError):
            answers.append(jobs.calibrate(lambda *_: None, tmp_path, PLANT.to_dict(), sent, mutated(chance, order)))
    assert answers
    assert all("Ammonium probe" in answer["markup"] for answer in answers)
