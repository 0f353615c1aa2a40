"""A real server with Windows's traits, and the calls that only Windows has."""

import ctypes
import http.client
import os
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from unittest.mock import Mock

import psutil
import pytest

from tests.support.server import Server, wait_for
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.core.cores import lower_priority
from wwtp_sim.jobs.process import Child

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="imitates Windows on Linux")


@pytest.fixture(scope="module")
def windows(tmp_path_factory):
    traits = {"PYTHONPATH": str(Path(__file__).with_name("windows")), "PYTHONWARNDEFAULTENCODING": "1"}
    with Server(tmp_path_factory.mktemp("windows") / "data", **traits) as server:
        yield server


def connect(server):
    return closing(http.client.HTTPConnection("127.0.0.1", server.port, timeout=60))


def get(connection, path):
    connection.request("GET", path)
    (response := connection.getresponse()).read()
    assert response.status == 200
    return response


def test_every_plant_starts_and_downloads(windows):
    for kind in PLANTS:
        run = windows.start_run(plant_of(kind).home, start_h=1)
        assert windows.ok(f"/page/runs/{run}/download/csv").startswith(b"time_h,")
    assert "OpenBLAS is loaded wwtp_sim.jobs.pool" in windows.log()
    assert "would hang" not in windows.log()
    assert not [
        line for line in windows.log().splitlines() if "EncodingWarning" in line and "site-packages" not in line
    ]


def test_the_registry_does_not_decide_what_a_script_is(windows):
    with connect(windows) as connection:
        for path, kind in [
            ("/assets/js/main.js", "text/javascript"),
            ("/vendor/plotly.min.js", "text/javascript"),
            ("/_dash-component-suites/dash/dcc/dash_core_components.js", "text/javascript"),
            ("/assets/css/base.css", "text/css"),
        ]:
            assert get(connection, path).headers.get_content_type() == kind


def test_a_hundred_browsers_fit_into_what_select_can_watch(windows):
    """The upload is silent for longest, so it would be closed if the usual time-out had made the room."""
    with ExitStack() as held:
        uploading = held.enter_context(connect(windows))
        uploading.putrequest("POST", "/page/uploads")
        uploading.putheader("Content-Length", "2")
        uploading.endheaders(b"1")
        for _ in range(600):
            get(held.enter_context(connect(windows)), "/assets/js/dom.js")
        uploading.send(b"2")
        assert uploading.getresponse().status == 200


def test_children_end_with_a_server_that_cannot_kill_a_group(windows):
    windows.ok(f"/page/runs/{windows.start_run()}/download/csv")
    children = psutil.Process(windows.process.pid).children(recursive=True)
    assert windows.stop() == 0
    wait_for(lambda: not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children))
    assert "Traceback" not in windows.log()


def test_a_child_is_out_of_reach_of_ctrl_c_and_can_lower_its_priority(monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", popen := Mock())
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(ctypes, "windll", windll := Mock(), raising=False)
    monkeypatch.delattr(os, "nice")
    with monkeypatch.context() as briefly:
        briefly.setattr(sys, "platform", "win32")
        Child("wwtp_sim.jobs.pool")
        lower_priority()
    assert popen.call_args.kwargs["creationflags"] == 0x200
    assert windll.kernel32.SetPriorityClass.call_args.args[1] == 0x4000  # BELOW_NORMAL_PRIORITY_CLASS
