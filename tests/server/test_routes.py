"""The routes of a real server, as a program uses them."""

import base64
import socket
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.live import assert_same_samples
from tests.support.server import wait_for
from wwtp_sim import simulate

ADA, BOB = ({"Cookie": f"wwtp_visitor={letter * 32}"} for letter in "ab")


def pause(server, run):
    server.ok(f"/page/runs/{run}/pace", {"playing": False})


def scenario_of(server, run):
    return tomllib.loads(server.ok(f"/api/runs/{run}/scenario").decode())


@pytest.fixture(scope="module")
def paused(server):
    pause(server, run := server.start_run(start_h=2))
    return run


def test_a_steered_run_downloads_as_a_scenario_that_replays_it(server):
    data = {"time_h": [0, 10, 500], "q_i": [1200, None, 1400], "s_i": [300, 400, 350]}
    run = server.start_run({"influent_data": data}, speed=20, start_h=1)
    at_h = server.ok(f"/api/runs/{run}/events", {"set": "setpoints.x", "value": 2200})["at_h"]
    wait_for(lambda: server.samples(run)["columns"]["time_h"][-1] > at_h + 2)
    pause(server, run)
    columns = server.samples(run)["columns"]
    assert columns["time_h"][columns["x_setpoint"].index(2200)] == at_h
    assert_same_samples(columns, simulate(scenario_of(server, run)).columns)
    assert server.ok(f"/page/runs/{run}/download/csv").count(b"\n") == len(columns["time_h"]) + 1


@pytest.mark.parametrize(
    ("route", "body", "status", "words"),
    [
        ("/api/runs/ID/events", {"set": "controller.horizn", "value": 3}, 400, "did you mean 'controller.horizon'"),
        ("/api/runs/ID/events", {"set": "controller.horizon", "value": 251}, 400, "from 1 to 250"),
        ("/api/runs/ID/events", b'{"set": "setpoints.x", "value": NaN}', 400, "NaN"),
        ("/api/runs/ID/events", {"set": "limits.q_r_min", "value": 1700}, 400, "must not be above limits.q_r_max"),
        ("/api/runs/ID/events", {"set": "controller.model", "value": "data/models/fm1.json"}, 400, "model"),
        ("/api/runs/ID/events", {"set": "setpoints.x"}, 400, 'needs the key "value"'),
        ("/api/runs/ID/events", b"[" * 65 + b"]" * 65, 400, "nested at most 64"),
        ("/api/runs/ID/events", b" " * 70_000, 413, "64 KiB"),
        ("/api/runs/ID/samples?after=-1", None, 400, "after must be"),
        ("/page/runs/ID/rewind", {"to_h": 1e6}, 400, "must be a number from 0 to"),
        ("/page/runs/ID/pace", {"playing": "no"}, 400, "true or false"),
        ("/page/runs/ID/load", {"scenario": {"limits": {"s_max": None}}}, 400, "limits.s_max"),
        ("/api/runs", {"scenario": "data/scenarios/manresa/case-1.toml"}, 400, "Unknown scenario"),
        ("/api/runs", {"scenario": "manresa", "speed": 1e9}, 400, "speed must be"),
        ("/api/runs", {"scenario": {"duration_h": 1e12}}, 400, "duration_h must be"),
        ("/api/runs", {"scenario": {"events": [{"at_h": 0, "set": "a", "value": 1}] * 10_001}}, 400, "10000 events"),
        ("/api/runs/nobody/samples", None, 404, "no run with this id"),
        ("/api/runs", None, 404, "no GET route"),
        ("/page/nothing", {}, 404, "no POST route"),
        ("/vendor/bootstrap/../../../__init__.py", None, 404, "not found"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_input_gets_one_sentence_and_changes_nothing(server, paused, route, body, status, words):
    before = scenario_of(server, paused)
    answer = server.request(route.replace("ID", paused), body)
    assert (answer[0], list(answer[1])) == (status, ["error"])
    assert words in answer[1]["error"]
    assert scenario_of(server, paused) == before


def test_a_huge_body_is_refused_before_it_is_sent(server, paused):
    with socket.create_connection(("127.0.0.1", server.port), timeout=20) as line:
        line.sendall(f"POST /api/runs/{paused}/events HTTP/1.1\r\nContent-Length: 50000000\r\n\r\n".encode())
        answer = line.makefile("rb").read()
    assert answer.startswith(b"HTTP/1.1 413")
    assert b'{"error":"The body of this request may hold at most 64 KiB."}' in answer


def test_a_file_of_50_mb_passes_as_an_upload_and_in_a_callback(server):
    content = b"1,2\n" * (50 * 2**18)
    assert server.ok("/page/uploads", content, {"Content-Type": "application/octet-stream"})["token"]
    request = {
        "output": "page-saved.children",
        "outputs": {"id": "page-saved", "property": "children"},
        "inputs": [{"id": "opened-saved", "property": "data", "value": base64.b64encode(content).decode()}],
    }
    assert "page-saved" in server.ok("/_dash-update-component", request)["response"]


def test_a_link_gives_a_copy_and_a_saved_run_stays_with_its_visitor(server, paused):
    token = server.ok(f"/page/runs/{paused}/link", {})["token"]
    copy, before = server.ok(f"/page/copies/link/{token}", {})["id"], scenario_of(server, paused)
    server.ok(f"/api/runs/{copy}/events", {"set": "setpoints.x", "value": 2300})
    pause(server, copy)
    assert_same_samples(server.samples(paused)["columns"], server.samples(copy)["columns"])
    saved = server.ok(f"/page/runs/{paused}/save", {"name": "Mine"}, ADA)["id"]
    assert tomllib.loads(server.ok(f"/page/saved/{saved}/download", headers=ADA).decode()) == before
    assert server.request(f"/page/saved/{saved}/download", headers=BOB)[0] == 404


def test_runs_that_replay_for_ever_or_race_starve_no_other(server):
    with ThreadPoolExecutor(24) as threads:
        hogs = list(threads.map(lambda _: server.start_run(start_h=900_000), range(8)))
        hogs.append(server.start_run(speed=200))
        waiting = [threads.submit(server.request, f"/api/runs/{run}/samples") for run in hogs[:8] * 3]
        run = server.start_run(start_h=24)
        server.ok(f"/api/runs/{run}/events", {"set": "setpoints.x", "value": 2200})
        wait_for(lambda: server.samples(run)["cursor"] > 125)
        assert server.ok(f"/api/runs/{hogs[0]}/samples?view=")["busy"]
        assert server.ok("/healthz") == {"status": "ok"}
        for hog in hogs:
            server.ok(f"/page/runs/{hog}/load", {"start_h": 0, "playing": False})
    assert {request.result()[0] for request in waiting} == {200, 503}
