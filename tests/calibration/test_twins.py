"""A fit to a record that was made with known constants."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support.twins import PLANT, TRUE, matching, noisy, true_run
from wwtp_sim import InputError, load_scenario, simulate
from wwtp_sim.analysis.calibration import constants, fitting, jobs

SIGNALS = ("effluent.NH4", "mlss", "air")


def fits_in(folder):
    return pd.DataFrame(load_scenario(folder / "fitted.toml").calibration.fits)


@pytest.mark.parametrize("seed", [1, 2])
def test_it_finds_what_can_be_found_and_names_what_cannot(calibrate, tmp_path, seed):
    keys = [f"--fit={key}" for key in (*TRUE, "plant.air.blower_efficiency")]
    result, words = calibrate(PLANT, noisy(true_run(), *SIGNALS, seed=seed), *matching(*SIGNALS), *keys)
    assert list(result) == ["fitted", "held_out"]
    assert {key: result["fitted"][key] for key in TRUE} == pytest.approx(TRUE, rel=0.05)
    assert "cannot determine plant.air.blower_efficiency:" in words
    assert not any(key in words for key in TRUE)
    assert "beats the plain mean on effluent ammonium" in words
    fits = fits_in(tmp_path)
    assert all(0.99 * fits[key].min() < value < 1.01 * fits[key].max() for key, value in TRUE.items())
    assert fits["plant.air.blower_efficiency"].max() > 3 * fits["plant.air.blower_efficiency"].min()


def test_the_scores_are_those_of_the_fitted_file_in_days_that_the_fit_never_saw(calibrate, tmp_path):
    record = noisy(true_run(), "effluent.NH4")
    words = [*matching("effluent.NH4"), "--fit=plant.mu_a", "--warm-up=1", "--judge-from=8"]
    honest = calibrate(PLANT, record, *words).result
    later = record["time_h"] >= 8 * 24
    record.loc[later, "effluent.NH4"] += 3
    result, said = calibrate(PLANT, record, *words, f"--report={tmp_path / 'report.html'}")
    assert result["fitted"] == honest["fitted"]
    run, measured = simulate(tmp_path / "fitted.toml").table, record["effluent.NH4"]
    errors = np.interp(record["time_h"], run["time_h"], run["effluent.NH4"])[later] - measured[later]
    plain = measured[~later & (record["time_h"] >= 24)].mean() - measured[later]
    expected = {"bias": errors.mean(), "rmse": (errors**2).mean() ** 0.5, "rmse_of_mean": (plain**2).mean() ** 0.5}
    assert result["held_out"] == {"effluent.NH4": pytest.approx(expected, rel=1e-6)}
    assert "Its mean misses the usual target" in said
    report = (tmp_path / "report.html").read_text("utf-8")
    assert all(part in report for part in ("Nitrifier growth", "RMSE of the mean", "<svg", "Held out"))


def test_two_constants_that_act_as_a_product_are_not_told_apart(calibrate, tmp_path):
    start = PLANT.with_settings(TRUE | {"plant.air.alpha": 0.6})
    keys = ["--fit=plant.air.alpha", "--fit=plant.air.efficiency"]
    words = calibrate(start, noisy(true_run(), "air"), *matching("air"), *keys).words
    assert "cannot tell plant.air.alpha and plant.air.efficiency apart" in words
    fits = fits_in(tmp_path)
    assert list(fits.prod(axis=1)) == pytest.approx([0.47 * 28] * len(fits), rel=0.02)
    assert fits["plant.air.alpha"].max() > 2 * fits["plant.air.alpha"].min()


def test_a_constant_stays_within_its_bounds_and_says_when_it_ends_on_one(calibrate):
    result, words = calibrate(PLANT, noisy(true_run(), "air"), *matching("air"), "--fit=plant.air.alpha=0.55:0.9")
    assert result["fitted"] == {"plant.air.alpha": 0.55}
    assert "plant.air.alpha ended on its lower bound, 0.55" in words


def test_by_default_the_measurements_choose_the_constants_sludge_first(calibrate, tmp_path):
    order = constants.chosen(PLANT.config, ["air", "effluent.NO3", "effluent.NH4", "mlss"], {})[0]
    stages = ["Sludge production", "Nitrification", "Denitrification", "Oxygen transfer"]
    assert [each.stage for each in order if each.leads] == stages
    result, words = calibrate(PLANT, noisy(true_run(), "air", "effluent.BOD"), f"--level=mlss={true_run().mlss.mean()}")
    assert list(result["fitted"]) == ["influent.fractions.inert_solids", "plant.air.alpha"]
    assert result["fitted"]["plant.air.alpha"] == pytest.approx(TRUE["plant.air.alpha"], rel=0.05)
    inert = fits_in(tmp_path)["influent.fractions.inert_solids"]  # a level, good to 2 %, fixes it to about 15 %
    assert inert.min() < TRUE["influent.fractions.inert_solids"] < inert.max()
    assert "The data fix influent.fractions.inert_solids only loosely" in words
    assert "No constant is fitted to effluent BOD5" in words


def test_phosphorus_is_fitted_under_asm2d(calibrate):
    plant = load_scenario("a2o").with_settings({"duration_h": 6 * 24})
    record = noisy(simulate(plant.with_settings({"plant.q_pp": 1.1})).table, "effluent.TP")
    fitted = calibrate(plant, record, *matching("effluent.TP"), "--fit=plant.q_pp").result["fitted"]
    assert fitted == pytest.approx({"plant.q_pp": 1.1}, rel=0.05)


def test_a_published_plant_is_fitted_with_its_events(calibrate):
    plant = load_scenario("case-c").with_settings({"controller.kind": "pi", "duration_h": 90})
    key = f"plant.{next(iter(plant.plant.spread))}"
    true = {key: 0.85 * plant.config.flat()[key]}
    record = noisy(simulate(plant.with_settings(true)).table, "s", "q_r", every=2, noise=0.02)
    assert calibrate(plant, record, *matching("s", "q_r"), f"--fit={key}").result["fitted"] == pytest.approx(true, 0.05)


def test_a_fit_that_does_not_converge_writes_nothing(calibrate, tmp_path, monkeypatch):
    monkeypatch.setattr(fitting, "_JOINT_STEPS", 2)
    with pytest.raises(InputError, match="does not converge"):
        calibrate(PLANT, noisy(true_run(), "effluent.NH4"), *matching("effluent.NH4"), "--fit=plant.mu_a")
    assert not (tmp_path / "fitted.toml").exists()


def test_errors_that_last_count_as_few():
    """The mean of n independent errors of size 1 has the variance 1/n. The scale may err toward caution."""
    random, ones = np.random.default_rng(3), np.full(5000, 50.0)
    for independent in (5000, 10):
        draws = [np.repeat(random.normal(0, 1, independent), 5000 // independent) for _ in range(400)]
        claimed = np.mean([fitting.error_scale(errors, ones) ** 2 / 5000 for errors in draws])
        assert 0.95 < claimed * independent < 1.3
    wave = np.sin(np.arange(5000) / 8)
    assert fitting.error_scale(wave, ones) > 10 * wave.std()


def test_the_shipped_example_is_the_one_that_its_script_makes():
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "write_example.py"))
    shipped, made = jobs.EXAMPLE.read_text("utf-8").splitlines(), script["text"]().splitlines()
    assert "Synthetic" in shipped[0]
    numbers = [np.genfromtxt(lines[2:], delimiter=",")[:, 1:] for lines in (shipped, made)]
    assert numbers[0] == pytest.approx(numbers[1], rel=2e-3, nan_ok=True)


def test_under_a_cascade_the_integrators_error_does_not_tell_growth_from_decay(calibrate, tmp_path):
    plant = load_scenario("pre-denitrification").with_settings(
        {"duration_h": 288, "controller.cascade": True, "plant.temperature": 13}
    )
    true = {"plant.mu_a": 0.55, "plant.b_a": 0.08}
    record = noisy(simulate(plant.with_settings(true)).table, "nh4", "air", noise=0.04)
    words = calibrate(plant, record, *matching("nh4", "air"), *(f"--fit={key}" for key in true)).words
    assert "cannot tell plant.mu_a and plant.b_a apart" in words
    assert all(fits_in(tmp_path)[key].min() < value < fits_in(tmp_path)[key].max() for key, value in true.items())


def test_a_plant_that_no_constant_brings_near_is_refused(calibrate, tmp_path):
    wasted = PLANT.with_settings({"plant.sludge.waste": 3500})
    with pytest.raises(InputError, match=r"does not converge on the data: .* MLSS stays at"):
        calibrate(wasted, noisy(true_run(), *SIGNALS), *matching(*SIGNALS))
    assert not (tmp_path / "fitted.toml").exists()
