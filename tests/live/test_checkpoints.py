"""A stored checkpoint shortens the replay after a crash, and changes nothing else."""

import json

import pytest

from tests.support.live import assert_same_samples
from wwtp_sim import simulate
from wwtp_sim.live import requests
from wwtp_sim.live import run as live_run
from wwtp_sim.simulation.loop import Simulation

SCENARIO = {"endless": True, "influent": {"pattern": "pattern-a"}, "faults": {"x_noise": 5.0}}
KEPT = 400


@pytest.fixture
def played(desk, monkeypatch):
    """A run of 2000 samples with a change in it, paused."""
    monkeypatch.setattr(live_run, "KEPT_SAMPLES", KEPT)
    run = desk.open(SCENARIO, speed=100.0, start_h=1)
    desk.wait(1)
    desk.ask(run, requests.change([["controller.kind", "pi"]]))
    desk.wait(3)
    desk.ask(run, requests.pace(playing=False))
    return run


def recovered(new_desk, run):
    """The samples that its replay took, once it has been seen to be the run of its scenario."""
    steps, step = [], Simulation.step
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Simulation, "step", lambda self: steps.append(self.sample) or step(self))
        desk = new_desk()
        shown = desk.samples(run)
    result, count = simulate(desk.ask(run, requests.replay())), len(shown["columns"]["time_h"])
    assert count >= min(KEPT, shown["cursor"])
    assert_same_samples(shown["columns"], result.columns, shown["cursor"] - count)
    totals = desk.poll(run)["state"]["totals"]
    assert totals == pytest.approx({name: result.metrics[name] for name in totals})
    return len(steps)


def test_only_the_last_stretch_is_replayed_and_the_run_still_rewinds(new_desk, played):
    assert KEPT <= recovered(new_desk, played) < 1.5 * KEPT
    new_desk().ask(played, requests.rewind(to_h=20))
    assert recovered(new_desk, played) == 100


@pytest.mark.parametrize("back_h", [50, 390])
def test_no_checkpoint_outlives_the_future_that_it_was_taken_in(new_desk, desk, played, back_h):
    desk.ask(played, requests.rewind(to_h=back_h))
    desk.ask(played, requests.change([["setpoints.x", 1700]]))
    desk.ask(played, requests.pace(playing=True))
    desk.wait(4)
    desk.poll(played)
    assert recovered(new_desk, played) < 2.5 * KEPT


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text[:-40],
        lambda text: json.dumps(json.loads(text) | {"sources": "another release's"}),
        lambda text: text.replace('"position"', '"lost"'),
        lambda text: text.replace('"past": [', '"past": [{"record": "open", "fields": []}, '),
    ],
)
def test_a_checkpoint_that_cannot_be_trusted_is_passed_over(new_desk, desk, played, spoil):
    records = desk.host.records
    records.write(played, records.position(played), checkpoint=spoil(records.checkpoint(played)))
    assert recovered(new_desk, played) == records.position(played).sample
