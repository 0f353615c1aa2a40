"""Real processes are killed, and real disks fill up."""

import http.client
import os
import random
import shutil
import subprocess
import sys
import threading
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress

import psutil
import pytest

from tests.support.live import assert_same_samples
from tests.support.server import ROOT, Server, wait_for

pytestmark = pytest.mark.slow

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals, limits and mounts")
ADA = {"Cookie": f"wwtp_visitor={'a' * 32}"}


def refused_start(data_dir, port=0):
    command = [sys.executable, ROOT / "app.py", "--port", str(port), "--data-dir", data_dir]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1), ended
    return ended.stderr


def gone(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return wait_for(lambda: not any(map(alive, processes)), 20)


def steer(server, run, value):
    return server.request(f"/api/runs/{run}/events", {"set": "setpoints.x", "value": value})


def events(server, run):
    scenario = tomllib.loads(server.ok(f"/api/runs/{run}/scenario").decode())
    return {event["at_h"]: event["value"] for event in scenario["events"]}


def test_a_server_outlives_its_worker_refuses_a_twin_and_stops_cleanly(tmp_path):
    with Server(tmp_path / "data", WWTP_WORKERS="1") as server:
        run = server.start_run(start_h=5)
        at_h = steer(server, run, 2100)[1]["at_h"]
        shown, [worker] = server.samples(run), server.workers()
        worker.suspend()
        assert server.request("/healthz")[0] == 503
        worker.kill()
        gone([worker])
        assert server.request("/healthz")[0] == steer(server, run, 2200)[0] == 503
        assert "Another wwtp-sim server is using" in refused_start(server.data_dir)
        assert "already in use" in refused_start(tmp_path / "other", server.port)
        wait_for(lambda: server.request("/healthz")[0] == 200)
        assert_same_samples(shown["columns"], server.samples(run)["columns"])
        assert events(server, run) == {at_h: 2100}
        wait_for(lambda: server.samples(run)["cursor"] > shown["cursor"] + 2)

        server.ok(f"/page/runs/{run}/download/csv")  # leaves a job's process waiting for more
        children = psutil.Process(server.process.pid).children(recursive=True)
        assert len(children) >= 2
        assert server.stop() == 0
        assert gone(children)
    assert "The worker ended" in server.log()
    assert run not in server.log()
    assert "Traceback" not in server.log()


def test_sigkill_at_random_moments_loses_nothing_that_was_shown_or_acknowledged(tmp_path):
    chance, runs, shown, acknowledged = random.Random(7), [], {}, {}

    def keep_steering(server, run):
        with suppress(OSError, http.client.HTTPException, AssertionError):
            while True:
                status, reply = steer(server, run, value := chance.uniform(1700, 2200))
                assert status == 200
                acknowledged[run][reply["at_h"]] = value
                # Wait for that sample: a second change within it would rightly replace the first.
                while shown[run]["time_h"][-1] < reply["at_h"]:
                    shown[run] = server.samples(run)["columns"]

    for whole in (True, False, True, None):  # without `whole`, the children must notice by themselves
        with Server(tmp_path / "data") as server:
            for run in runs:
                assert_same_samples(shown[run], server.samples(run)["columns"])
                assert acknowledged[run].items() <= events(server, run).items()
            runs.append(server.start_run(speed=10, start_h=1))
            for run in runs:
                cursor = server.samples(run)["cursor"]
                wait_for(lambda: server.samples(run)["cursor"] > cursor)  # noqa: B023
                shown[run], acknowledged[run] = server.samples(run)["columns"], events(server, run)
            if whole is None:
                break
            for thread in (threads := [threading.Thread(target=keep_steering, args=(server, run)) for run in runs]):
                thread.start()
            wait_for(lambda: len(acknowledged[runs[-1]]) > 3)
            time.sleep(chance.uniform(0, 0.4))
            children = psutil.Process(server.process.pid).children(recursive=True)
            for process in [*children * whole, server.process]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            for thread in threads:
                thread.join()
            assert gone(children)


class Disk:
    """A small file system of its own where this user may mount one; otherwise limits and permissions stand in."""

    def __init__(self, folder):
        folder.mkdir()
        self.folder, self.data_dir = folder, folder / "data"
        self.mounted = self.mount("-t", "tmpfs", "-o", "size=4m", "tmpfs")

    def mount(self, *arguments):
        return (
            shutil.which("mount")
            and not subprocess.run(["mount", *arguments, self.folder], capture_output=True).returncode
        )

    def set_full(self, full, server):
        if not self.mounted:
            for process in (psutil.Process(server.process.pid), *server.workers()):
                process.rlimit(psutil.RLIMIT_FSIZE, (4096 if full else psutil.RLIM_INFINITY, psutil.RLIM_INFINITY))
        elif full:
            with pytest.raises(OSError, match="No space"):
                (self.folder / "ballast").write_bytes(bytes(2**23))
        else:
            (self.folder / "ballast").unlink()

    def make_read_only(self):
        if self.mounted:
            assert self.mount("-o", "remount,ro")
        elif os.geteuid() == 0:
            pytest.skip("root writes regardless of permissions, and may not mount here")
        else:
            subprocess.run(["chmod", "-R", "a-w", self.folder], check=True)


@pytest.fixture
def disk(tmp_path):
    yield (disk := Disk(tmp_path / "disk"))
    subprocess.run(["umount", "-l", disk.folder] if disk.mounted else ["chmod", "-R", "u+w", disk.folder], check=True)


def test_a_full_or_read_only_disk_refuses_what_is_new_and_keeps_what_was_saved(disk, tmp_path):
    def check_readable_but_refusing(server, cause):
        for status, reply in (
            steer(server, run, 2200),
            server.request("/api/runs", {"scenario": "manresa"}),
            server.request(f"/page/runs/{run}/save", {"name": "Second"}, ADA),
        ):
            assert status == 409
            assert cause in reply["error"]
            assert str(tmp_path) not in reply["error"]
        status, reply = server.request("/healthz")
        assert (status, cause in reply["error"]) == (503, True)
        assert server.ok(f"/page/saved/{saved}/download", headers=ADA) == scenario
        assert list(events(server, run).values()) == [2100]
        cursor = server.samples(run)["cursor"]
        wait_for(lambda: server.samples(run)["cursor"] > cursor)
        assert cause in server.log()

    with Server(disk.data_dir, log_dir=tmp_path) as server:
        run = server.start_run(start_h=5)
        steer(server, run, 2100)
        saved = server.ok(f"/page/runs/{run}/save", {"name": "First"}, ADA)["id"]
        scenario = server.ok(f"/page/saved/{saved}/download", headers=ADA)
        disk.set_full(True, server)
        check_readable_but_refusing(server, "full")
        disk.set_full(False, server)
        assert server.request(f"/page/runs/{run}/save", {"name": "Third"}, ADA)[0] == 200
        assert server.ok("/healthz")
        assert server.start_run()
    if disk.mounted:
        disk.set_full(True, None)
        with Server(disk.data_dir, log_dir=tmp_path) as server:
            check_readable_but_refusing(server, "full")
            disk.set_full(False, server)
            assert server.start_run()
    disk.make_read_only()
    with Server(disk.data_dir, log_dir=tmp_path) as server:
        check_readable_but_refusing(server, "read-only")
    assert "read-only" in refused_start(disk.folder / "new")


def test_health_fails_no_later_than_a_new_run_is_refused_for_the_quota(tmp_path):
    with Server(tmp_path / "data", WWTP_QUOTA_MB="0.15") as server:
        health = [server.request("/healthz")]
        while server.request("/api/runs", {"scenario": "manresa"})[0] == 200:
            health.append(server.request("/healthz"))
    assert (health[0][0], health[-1][0]) == (200, 503)
    assert "quota" in health[-1][1]["error"]


def test_a_damaged_store_is_named_and_left_as_it_is(tmp_path):
    (tmp_path / "store").mkdir()
    (tmp_path / "store/cache.db").write_bytes(scrap := random.Random(1).randbytes(20_000))
    assert "is damaged, and was left as it is" in refused_start(tmp_path)
    assert (tmp_path / "store/cache.db").read_bytes() == scrap


def test_only_the_runs_of_a_lost_worker_wait_and_replay(tmp_path):
    def poll(run):
        return server.request(f"/api/runs/{run}/samples?view=")

    with Server(tmp_path / "data", WWTP_WORKERS="2") as server, ThreadPoolExecutor(40) as threads:
        first = server.start_run(start_h=5, speed=1 / 3600)
        watch = server.ok(f"/page/runs/{first}/watch_link", {})["token"]
        runs = [first, server.ok(f"/page/copies/watch/{watch}", {})["id"]]  # the copy goes to the other worker
        for run in runs:
            assert_same_samples(server.ok(f"/page/watch/{watch}/samples")["columns"], server.samples(run)["columns"])
        epochs = {run: poll(run)[1]["state"]["epoch"] for run in runs}
        (worker := server.workers()[0]).suspend()
        wait_for(lambda: worker.status() == "stopped")  # until then its other threads still answer
        assert server.request("/healthz")[0] == 503
        polls = {threads.submit(poll, run): run for run in runs}
        runs.remove(spared := polls[next(as_completed(polls))])
        waiting = [threads.submit(poll, runs[0]) for _ in range(30)]  # more than it has threads
        assert steer(server, spared, 2100)[0] == poll(spared)[0] == 200
        assert not any(request.done() for request in waiting)
        worker.kill()
        wait_for(lambda: server.request("/healthz")[0] == 200)
        assert server.samples(runs[0])["cursor"] >= 25
        assert [poll(run)[1]["state"]["epoch"] == epochs[run] for run in (spared, runs[0])] == [True, False]
