"""The real command, with real processes, signals and a real Dask cluster on loopback."""

import csv
import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress

import psutil
import pytest

from tests.support.server import wait_for
from wwtp_sim import InputError, load_scenario, simulate
from wwtp_sim.analysis.study import backends
from wwtp_sim.cli.common import parse_value

COMMAND = [sys.executable, "-m", "wwtp_sim", "study", "case-c", "--set", "duration_h=24"]
NOISY = ["--set", "faults.x_noise=20", "--vary", "controller.horizon=3,0,9", "--draws", "4", "--spread", "plant.k_s=0"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def study(out, *flags):
    return subprocess.run([*COMMAND, *flags, "--out", str(out)], capture_output=True, text=True, timeout=300)


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    out = tmp_path_factory.mktemp("study") / "local.csv"
    ended = study(out, *NOISY, "--workers", "2")
    assert ended.returncode == 0, ended.stderr
    assert "4 failed" in ended.stderr
    return out


@pytest.fixture
def interruptible():
    """Tests started in a shell's background ignore Ctrl-C, and the processes that they start would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def going(tmp_path, interruptible):
    """A study far too long to end, once it has written some rows; its file; and its child processes."""
    out = tmp_path / "long.csv"
    command = [*COMMAND, "--draws", "1000000", "--workers", "2", "--out", str(out)]
    with psutil.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            wait_for(lambda: len(rows_of(out)) >= 5 or process.poll() is not None, 180)
            assert process.poll() is None, process.stderr.read()
            yield process, out, process.children()
        finally:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def pool_of(children):
    return [child for child in children if "wwtp_sim.jobs.pool" in child.cmdline()]


def test_a_row_holds_the_varied_keys_then_the_metrics_of_its_run(local):
    rows, base = rows_of(local), load_scenario("case-c").with_settings({"duration_h": 24, "faults.x_noise": 20})
    assert [(row["controller.horizon"], row["draw"]) for row in rows] == [(h, d) for h in "309" for d in "1234"]
    keys = [key for key in rows[0] if "." in key or key == "seed"]
    assert {"plant.mu", "influent.q_i"} <= set(keys) - {"plant.k_s"} == set(keys)
    for row in rows[:4] + rows[8:]:
        metrics = simulate(base.with_settings({key: parse_value(row[key]) for key in keys})).metrics
        assert list(row)[len(keys) + 1 :] == [*metrics, "error"]
        assert ({name: float(row[name]) for name in metrics}, row["error"]) == (metrics, "")
    assert all("controller.horizon must be" in row["error"] and not row["ise_x"] for row in rows[4:8])


@pytest.mark.slow
def test_a_dask_cluster_writes_the_same_file_and_its_loss_keeps_the_rows(local, tmp_path):
    pytest.importorskip("distributed")
    dask, found, out = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json", tmp_path / "cluster.csv"
    quiet = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        str(found),
    ]
    with ExitStack() as stack:
        worker = ["worker", "--no-nanny", "--local-directory", str(tmp_path), "--nthreads"]
        started = []
        for role in (["scheduler", "--port", "0"], [*worker, "1"], [*worker, "2"]):
            process = stack.enter_context(subprocess.Popen([*dask, *role, *quiet], stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            started.append(process)
        wait_for(lambda: found.exists() and found.read_text().endswith("}"), 180)
        address = json.loads(found.read_text())["address"]
        with backends.connect(address) as client:
            client.wait_for_workers(2, timeout=180)
            ended = study(out, *NOISY, "--scheduler", address)
            assert ended.returncode == 0, ended.stderr
            assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 12
        assert out.read_bytes() == local.read_bytes()

        command = [*COMMAND, "--draws", "1000000", "--scheduler", address, "--out", str(out)]
        doomed = stack.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        stack.callback(doomed.kill)
        wait_for(lambda: len(rows_of(out)) > 20, 180)
        started[0].kill()
        _, said = doomed.communicate(timeout=120)
    assert (doomed.returncode, "Traceback" in said) == (1, False)
    assert f"holds the first {len(rows_of(out))} of" in said
    assert "The Dask cluster failed" in said


def test_a_missing_dask_or_scheduler_is_one_sentence(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(backends, "CONNECT_S", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # held, but not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        for given, words in [
            (address, "No Dask scheduler answers"),
            ("tcp://127.0.0.1:x", "No Dask"),
            (" ", "address"),
        ]:
            with pytest.raises(InputError, match=words), backends.connect(given):
                pass
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match="needs Dask"), backends.connect(address):
            pass


@posix
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143), ("SIGKILL", -9)])
def test_finished_rows_outlive_the_command_and_its_processes_do_not(going, name, status):
    process, out, children = going
    before = len(rows_of(out))
    if name == "SIGINT":
        os.killpg(process.pid, signal.SIGINT)  # as a terminal sends Ctrl-C
    else:
        process.send_signal(getattr(signal, name))
    _, said = process.communicate(timeout=60)
    assert process.returncode == status
    wait_for(lambda: not any(map(alive, children)))
    rows = rows_of(out)
    assert len(rows) >= before
    assert [(int(row["draw"]), row["error"]) for row in rows] == [(n + 1, "") for n in range(len(rows))]
    assert "Traceback" not in said
    assert name == "SIGKILL" or "Stopped" in said


@posix
def test_the_processes_have_low_priority_and_one_that_dies_costs_one_run(going):
    _, out, children = going
    pool = pool_of(children)
    assert len(pool) == 2
    wait_for(lambda: all(child.nice() >= 10 for child in pool))
    started = len(rows_of(out))
    pool[0].kill()
    wait_for(lambda: len(rows_of(out)) > started + 60)
    rows = rows_of(out)[: started + 60]
    assert [int(row["draw"]) for row in rows] == list(range(1, len(rows) + 1))
    assert sum("died" in row["error"] for row in rows) <= 1


def test_bad_input_exits_2_and_spares_an_earlier_file(tmp_path):
    out = tmp_path / "kept.csv"
    out.write_text("earlier")
    ended = study(out, "--vary", "horizon=3,6")
    assert (ended.returncode, out.read_text()) == (2, "earlier")
    assert "controller.horizon" in ended.stderr
    for flags, words in [(["--score", "efort"], "did you mean 'effort'"), (["--against", "effort"], "need --score")]:
        ended = study(out, "--vary", "seed=1,2", *flags)
        assert (ended.returncode, out.read_text(), words in ended.stderr) == (2, "earlier", True)
