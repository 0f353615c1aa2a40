"""`seen` and `step`, as a program on another machine meets them."""

import math
import tomllib

import pytest

from tests.support.live import assert_same_samples
from tests.support.server import Server, wait_for
from wwtp_sim import simulate

OWN = {"controller": {"kind": "external"}, "faults": {"x_noise": 20}, "duration_h": 60}


def proportional(seen):
    return {"q_r": 570 + 5 * (seen["x_setpoint"] - seen["x"])}


@pytest.mark.slow
def test_acknowledged_moves_survive_a_kill_and_leave_the_pages_their_allowance(tmp_path):
    """At this rate a page may ask 100 times at once."""
    with Server(tmp_path / "data", WWTP_WORKERS="1", WWTP_RATE="5") as server:
        run = f"/api/runs/{server.start_run(OWN)}"
        reply = server.ok(f"{run}/seen")
        for _ in range(200):
            reply = server.ok(f"{run}/step", {"inputs": proportional(reply["seen"])})
        server.workers()[0].kill()
        wait_for(lambda: "starting it again" in server.log())
        wait_for(lambda: server.request("/healthz")[0] == 200, 180)
        assert server.ok(f"{run}/seen") == reply
        while not reply["done"]:
            reply = server.ok(f"{run}/step", {"inputs": proportional(reply["seen"])})
        shown, written = server.ok(f"{run}/samples"), server.ok(f"{run}/scenario")
    assert (reply.keys(), shown["cursor"]) == ({"seen", "done"}, 300)
    assert_same_samples(shown["columns"], simulate(OWN, controller=proportional).columns)
    assert_same_samples(shown["columns"], simulate(tomllib.loads(written.decode())).columns)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"inputs": {"q_r": math.nan}}, "At sample 1 (0.2 h): q_r must be a finite number, not None, null, NaN"),
        ({"inputs": {"q_r": -math.inf}}, "At sample 1 (0.2 h): q_r must be a finite number"),
        ({"inputs": {"q_r": "__import__('os')"}}, "At sample 1 (0.2 h): q_r must be a finite number, not the text"),
        ({"inputs": {"pump": 1}}, "At sample 1 (0.2 h): Unknown actuator 'pump'; known: q_r."),
        ({}, "At sample 1 (0.2 h): The inputs are missing"),
        ({"q_r": 570}, "Unknown key in the body: 'q_r'"),
        (b"inputs=%7B%22q_r%22%3A", "must be JSON"),
    ],
)
def test_a_bad_move_is_refused_and_the_run_goes_on(server, body, cause):
    run = f"/api/runs/{server.start_run(OWN)}"
    before = server.ok(f"{run}/step", b"inputs=%7B%22q_r%22%3A+6e%2B2%7D")
    status, refusal = server.request(f"{run}/step", body)
    assert (status, cause in refusal["error"]) == (400, True), refusal
    assert server.ok(f"{run}/seen") == before
    server.ok(f"{run}/step", {"inputs": {}})
    assert server.ok(f"{run}/samples")["columns"]["q_r"] == [600, 600]
