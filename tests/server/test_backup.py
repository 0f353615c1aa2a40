"""`wwtp-sim backup` and `restore`, beside a real server."""

import os
import random
import sqlite3
import stat
import subprocess
import sys
import threading
import tomllib
from contextlib import closing

import pytest

from tests.support.live import assert_same_samples
from tests.support.server import ROOT, Server, wait_for
from wwtp_sim.storage.store import Store

ADA = {"Cookie": f"wwtp_visitor={'a' * 32}"}


def command(name, file, data_dir, status=0, sent=None):
    arguments = [sys.executable, "-m", "wwtp_sim", name, file, "--data-dir", data_dir]
    ended = subprocess.run(arguments, input=sent, capture_output=True, timeout=120, cwd=ROOT)
    assert (ended.returncode, ended.stderr.count(b"\n")) == (status, 1), ended.stderr
    return ended.stdout or ended.stderr.decode()


def stored(data_dir, **records):
    with closing(Store(data_dir, 2**30)) as store:
        for key, value in records.items():
            store.set(key, value)
        return {key: store.get(key) for key in store.keys("")}


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.slow
def test_a_backup_taken_beside_a_class_opens_whole_and_a_store_in_use_is_not_replaced(tmp_path):
    backup = tmp_path / "term 1 #ä.db"
    with Server(tmp_path / "data") as server:
        run = server.start_run(start_h=5)
        server.ok(f"/api/runs/{run}/events", {"set": "setpoints.x", "value": 2100})
        shown = server.samples(run)["columns"]
        saved = server.ok(f"/page/runs/{run}/save", {"name": "Mine"}, ADA)["id"]
        link = server.ok(f"/page/runs/{run}/link", {})["token"]
        scenario = server.ok(f"/page/saved/{saved}/download", headers=ADA)
        command("backup", backup, server.data_dir)
        assert "is using" in command("restore", backup, server.data_dir, status=2)
        assert server.ok(f"/page/runs/{run}/save", {"name": "Later"}, ADA)
    assert os.name != "posix" or stat.S_IMODE(backup.stat().st_mode) == 0o600
    command("restore", backup, tmp_path / "new")
    with Server(tmp_path / "new") as server:
        assert server.ok("/healthz")
        assert server.ok(f"/page/saved/{saved}/download", headers=ADA) == scenario
        assert server.ok(f"/page/copies/link/{link}", {})["id"]
        assert_same_samples(shown, server.samples(run)["columns"])
        assert tomllib.loads(server.ok(f"/api/runs/{run}/scenario").decode())["events"][0]["value"] == 2100


def test_a_backup_is_of_one_moment_however_busy_the_store(tmp_path):
    stored(tmp_path / "data", **{f"ballast{n}": random.Random(n).randbytes(500_000).hex() for n in range(40)})
    counts, stop = [0], threading.Event()

    def keep_writing():
        with closing(Store(tmp_path / "data", 2**30)) as store:
            while not stop.is_set():
                with store.transaction():
                    store.set("first", counts[-1] + 1)
                    store.set("second", counts[-1] + 1)
                counts.append(counts[-1] + 1)

    (writer := threading.Thread(target=keep_writing)).start()
    try:
        before = wait_for(lambda: counts[-1])
        piped = command("backup", "-", tmp_path / "data")
    finally:
        stop.set()
        writer.join()
    command("restore", "-", tmp_path / "new", sent=piped)
    copy = stored(tmp_path / "new")
    assert len(copy) == 42
    assert before < copy["first"] == copy["second"] < counts[-1]


def test_each_store_that_is_replaced_is_kept_even_a_damaged_one(tmp_path):
    stored(data := tmp_path / "data", term=1)
    command("backup", tmp_path / "backup.db", data)
    stored(data, term=2)
    for _ in range(2):
        before = files(data / "store")
        said = command("restore", tmp_path / "backup.db", data)
        kept = next(folder for folder in data.glob("store-*") if f"{folder};" in said)
        assert files(kept) == before
        assert stored(data) == {"term": 1}
        (data / "store/cache.db").write_bytes(b"scrap" * 1000)
    assert len(list(data.glob("store-*"))) == 2
    assert "damaged" in command("backup", tmp_path / "other.db", data, status=2)
    assert {path.name for path in tmp_path.iterdir()} == {"data", "backup.db"}


def test_what_is_no_backup_changes_nothing(tmp_path):
    stored(data := tmp_path / "data", **{f"run{n}": random.Random(n).randbytes(9000).hex() for n in range(9)})
    command("backup", backup := tmp_path / "backup.db", data)
    whole, before = backup.read_bytes(), stored(data)
    assert "exists already" in command("backup", backup, data, status=2)
    assert backup.read_bytes() == whole
    assert "no store in" in command("backup", tmp_path / "b.db", tmp_path / "typo", status=2)
    assert "does not exist" in command("restore", tmp_path / "b.db", data, status=2)
    with closing(sqlite3.connect(tmp_path / "foreign.db")) as foreign:
        foreign.execute("CREATE TABLE marks (name)")
    for content in (
        b"",
        b"time,q\n" * 100,
        whole[: len(whole) // 2],
        whole[:-100],
        (tmp_path / "foreign.db").read_bytes(),
    ):
        backup.write_bytes(content)
        assert "not a wwtp-sim store" in command("restore", backup, data, status=2)
    assert stored(data) == before
    assert not [*data.glob("store-*"), *data.glob(".*"), *tmp_path.glob("typo")]


def test_a_plain_copy_of_a_released_store_is_restored_too(tmp_path):
    (tmp_path / "old/store").mkdir(parents=True)
    (tmp_path / "old/store/cache.db").write_bytes((ROOT / "tests/formats/v1/store.sqlite").read_bytes())
    command("restore", tmp_path / "old/store/cache.db", tmp_path / "new")
    assert stored(tmp_path / "new") == stored(tmp_path / "old") != {}


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root can give a file away")
def test_what_root_restores_belongs_to_the_servers_user(tmp_path):
    stored(tmp_path / "data", term=1)
    command("backup", tmp_path / "backup.db", tmp_path / "data")
    (volume := tmp_path / "volume").mkdir()
    os.chown(volume, 10001, 10001)
    command("restore", tmp_path / "backup.db", volume)
    assert {(path.stat().st_uid, path.stat().st_gid) for path in volume.rglob("*")} == {(10001, 10001)}
