"""A plant and a controller that the package has never seen are as good as its own."""

import numpy as np
import pytest

from tests.support import pond
from tests.support.live import assert_same_samples
from wwtp_sim import InputError, load_scenario, simulate
from wwtp_sim.analysis import comparison
from wwtp_sim.analysis.comparison import enter, offers, run_entries, with_foresight
from wwtp_sim.analysis.study.backends import compute, pack
from wwtp_sim.analysis.study.findings import Findings, View
from wwtp_sim.analysis.study.plan import Study, example_sweep
from wwtp_sim.analysis.study.record import Record
from wwtp_sim.catalog import PLANTS
from wwtp_sim.live import requests
from wwtp_sim.live import run as live_run
from wwtp_sim.numerics.eigenvalues import read_eigenvalues

THREE = {"plant": {"kind": "pond", "ponds": 3}, "setpoints": {"bod": 10}}


@pytest.fixture(autouse=True)
def _catalogued(monkeypatch):
    monkeypatch.setitem(PLANTS, "pond", pond.__name__)


def test_it_runs_to_where_the_balances_say():
    result = simulate(THREE | {"duration_h": 600})
    first, last = result.table.iloc[0], result.table.iloc[-1]
    assert list(first[["pond_1", "pond_2", "bod"]]) == pytest.approx([100, 50, 25])  # each pond halves the BOD
    assert (last.bod, last.air) == pytest.approx((10, 0.1 * (20 ** (1 / 3) - 1)), rel=1e-3)
    assert "pond_2" not in simulate({"plant": {"kind": "pond"}}).columns
    np.testing.assert_equal(simulate(result.scenario.to_dict()).columns, result.columns)


def test_the_loop_gives_it_limits_faults_and_eigenvalues():
    rash = simulate(THREE | {"controller": {"gain": 1}, "faults": {"bod_bias": 5}}).table
    assert (rash.air.max(), rash.air_change.abs().max()) == pytest.approx((0.5, 0.02))
    assert (rash.bod_measured - rash.bod).to_numpy() == pytest.approx(5)
    row = simulate(THREE | {"controller": {"kind": "manual"}}).table.iloc[0].to_dict()
    assert np.abs(read_eigenvalues("open", row)) == pytest.approx([np.exp(-0.2 * pond.SAMPLE_H)] * 3, abs=1e-3)
    with pytest.raises(InputError, match=r"plant\.ponds must be a whole number from 1 to 5"):
        load_scenario({"plant": {"kind": "pond", "ponds": 9}})


def test_it_is_steered_rewound_and_recovered(new_desk, monkeypatch):
    monkeypatch.setattr(live_run, "_CHECKPOINT_S", 0.0)
    desk = new_desk()
    run = desk.open(THREE, speed=5.0)
    desk.wait(3)
    desk.ask(run, requests.change([["setpoints.bod", 20], ["controller.gain", 0.001]]))
    desk.wait(20)
    desk.ask(run, requests.rewind(to_h=90))
    desk.ask(run, requests.change([["controller.kind", "pi"], ["limits.air_max", 0.05]]))
    desk.ask(run, requests.pace(playing=True))
    desk.wait(4)
    live = desk.poll(run)
    assert live["state"]["status"] == "The blower is at its maximum."
    assert_same_samples(live["columns"], simulate(desk.ask(run, requests.replay())).columns)
    assert_same_samples(live["columns"], new_desk().samples(run)["columns"])


def test_its_controllers_are_compared():
    conditions = load_scenario(THREE)
    entries, _ = with_foresight(
        enter(conditions, [offer.tuned({}) for offer in offers(conditions.plant)])[0], conditions
    )
    outcomes = run_entries(entries, lambda share, words: None)
    miss = {outcome.label: outcome.result.metrics["miss"] for outcome in outcomes}
    assert max(miss["Nudger"], miss["PI"]) < miss["Manual"] == pytest.approx(15)
    assert [row[0] for row in comparison.Findings(conditions, outcomes).score_table().rows] == list(miss)


def test_it_is_studied():
    scenario = load_scenario(THREE)
    assert list(example_sweep(scenario)) == ["controller.gain"]
    study = Study(scenario, {"controller.gain": [0, 0.0002]}, 3, {"plant.volume": 10})
    outcomes = [compute(pack(study, True), run) for run in range(study.runs)]
    assert outcomes[5].row["miss"] == simulate(study.scenario_of(5)).metrics["miss"]
    assert "Mean miss is least with Gain = 0.0002" in Findings(Record(study, outcomes), View()).verdict()[0]
