"""Machines with a share of their cores, without a home, or with a child that hangs."""

import os
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from unittest.mock import Mock

import pytest

from tests.support.server import wait_for
from wwtp_sim import InputError, SimulationError, load_scenario
from wwtp_sim.analysis.study import backends
from wwtp_sim.analysis.study.plan import Study
from wwtp_sim.catalog import PLANTS
from wwtp_sim.core import cores
from wwtp_sim.live import dispatch, warmup
from wwtp_sim.live.options import ServerOptions


@pytest.fixture
def hanging(monkeypatch):
    """Every child process hangs as it starts."""
    command, popen = [sys.executable, "-c", "import time; time.sleep(600)"], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda _, *given, **named: popen(command, *given, **named))


def study(draws):
    return Study(load_scenario("case-c").with_settings({"duration_h": 2}), {}, draws, {"plant.mu": 5})


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 64),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu.max": "20000 100000"}, 1),
        ({"system.slice/cpu.max": "400000 100000", "system.slice/wwtp.service/cpu.max": "800000 100000"}, 4),
        ({"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_quota_counts_as_so_many_cores(tmp_path, monkeypatch, files, expected):
    for name, text in (files | {"own": "0::/system.slice/wwtp.service"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(cores, "_CGROUPS", tmp_path)
    monkeypatch.setattr(cores, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert cores.local_cores() == expected
    assert ServerOptions(data_dir=tmp_path).workers == min(expected, 8)


def test_a_user_without_a_home_is_asked_for_a_folder(monkeypatch, tmp_path):
    monkeypatch.delenv("WWTP_DATA_DIR", raising=False)
    monkeypatch.setattr(Path, "home", Mock(side_effect=RuntimeError))
    with pytest.raises(InputError, match="--data-dir"):
        ServerOptions.from_environment()
    assert ServerOptions.from_environment(data_dir=tmp_path).data_dir == tmp_path


def test_every_plant_starts_even_if_the_compiling_process_hangs(hanging, monkeypatch, tmp_path):
    monkeypatch.setattr(warmup, "cache_folder", lambda: str(tmp_path))
    monkeypatch.setattr(warmup, "STARTING_S", 0.2)
    assert list(warmup.compiled_apart()) == list(PLANTS)[1:]
    assert not list(tmp_path.glob("*.compiled"))


def test_only_plants_that_are_not_yet_cached_wait_for_the_compiling_process(monkeypatch, tmp_path):
    monkeypatch.setattr(warmup, "cache_folder", lambda: str(tmp_path))
    monkeypatch.setattr(warmup, "Pool", pool := Mock())
    _, cached, *others = PLANTS
    warmup._compile(Mock(), cached)
    assert list(warmup.compiled_apart()) == [cached, *others]
    assert [given.args[0].call.arguments[0] for given in pool().submit.call_args_list] == others


def test_a_worker_that_hangs_as_it_starts_is_given_up(hanging, tmp_path, monkeypatch):
    for name, value in {"STARTING_S": 0.2, "HUNG_S": 0.6}.items():
        monkeypatch.setattr(dispatch, name, value)
    with closing(dispatch.WorkerProcess(ServerOptions(data_dir=tmp_path), 0, [])) as worker:
        assert wait_for(lambda: worker.failed_starts)


def test_a_study_does_not_wait_for_ever_for_its_processes_to_start(hanging, monkeypatch):
    monkeypatch.setattr(backends, "STARTING_S", 0.2)
    with pytest.raises(SimulationError, match="could not start"):
        next(backends.run_locally(study(2)))


def test_a_study_waits_a_while_for_a_dask_worker_and_then_says_that_none_is_left(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(backends, "NEXT_WORKER_S", 5)
    quiet = {"processes": False, "dashboard_address": None, "threads_per_worker": 1, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=1, **quiet) as machines, distributed.Client(machines) as dask:
        outcomes = backends.run_on_cluster(study(10_000), dask)
        draws = [next(outcomes).row["draw"]]
        machines.scale(0)
        wait_for(lambda: not dask.nthreads())
        time.sleep(0.5)
        machines.scale(1)
        draws += [next(outcomes).row["draw"] for _ in range(20)]
        assert draws == list(range(1, 22))
        machines.scale(0)
        with pytest.raises(SimulationError, match="last worker has left"):
            list(outcomes)
