"""The store, and what visitors keep in it."""

import pickle
import random
import sqlite3
import zlib
from contextlib import closing

import pytest

from wwtp_sim.core.errors import InputError, Refusal
from wwtp_sim.storage import saved as saved_module
from wwtp_sim.storage.saved import SavedRuns
from wwtp_sim.storage.store import Store


def snapshot(seed, size=20_000):
    noise = random.Random(seed).randbytes(size).hex()
    return {"scenario": {"plant": {"kind": "manresa"}, "title": noise}, "time_h": 1.0, "speed": 2.0}


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path, 2**19)) as opened:
        yield opened


def overwrite(tmp_path, key, mode, value):
    with closing(sqlite3.connect(tmp_path / "store/cache.db")) as database, database:
        database.execute("UPDATE Cache SET mode = ?, value = ? WHERE key = ?", (mode, value, key))


def test_saved_runs_are_private_and_outlast_a_restart(store, tmp_path):
    saved = SavedRuns(store).save("ada", " Storm ", snapshot(1))
    store.close()
    runs = SavedRuns(Store(tmp_path, 2**19))
    assert runs.entries("bob") == []
    for action in (runs.open, runs.delete):
        with pytest.raises(Refusal, match="no such saved run"):
            action("bob", saved)
    assert [entry["name"] for entry in runs.entries("ada")] == ["Storm"]
    assert runs.open("ada", saved) == snapshot(1)
    assert (tmp_path / "store").stat().st_mode & 0o077 == 0


def test_a_full_quota_refuses_evicts_nothing_and_is_freed_by_deleting(store):
    runs, saved = SavedRuns(store), []

    def fill():
        for seed in range(100):
            saved.append(runs.save("ada", "run", snapshot(seed)))

    with pytest.raises(Refusal, match="quota"):
        fill()
    with pytest.raises(Refusal, match="quota"):
        runs.link(snapshot(-1))
    assert len(runs.entries("ada")) == len(saved) > 10
    assert [runs.open("ada", one) for one in saved] == [snapshot(seed) for seed in range(len(saved))]
    runs.delete("ada", saved[0])
    runs.delete("ada", saved[1])
    assert runs.follow(runs.link(snapshot(-1))) == snapshot(-1)


def test_names_and_the_number_of_saved_runs_are_limited(store, monkeypatch):
    monkeypatch.setattr(saved_module, "MOST_SAVED", 1)
    runs = SavedRuns(store)
    for name in ("", " ", "x" * 101, None, 3):
        with pytest.raises(InputError, match="needs a name"):
            runs.save("ada", name, snapshot(1))
    runs.save("ada", "one", snapshot(1))
    with pytest.raises(Refusal, match="delete one first"):
        runs.save("ada", "two", snapshot(2))


def test_a_write_that_finds_the_database_full_leaves_no_half(store):
    store.set("kept", 1)
    store._cache._sql("PRAGMA max_page_count = 1")  # as low as it goes: the pages in use
    with pytest.raises(Refusal, match="full disk"):
        SavedRuns(store).save("ada", "run", snapshot(1))
    store._cache._sql("PRAGMA max_page_count = 100000")
    assert (store.get("kept"), SavedRuns(store).entries("ada")) == (1, [])
    SavedRuns(store).save("ada", "run", snapshot(1))


def test_a_failed_commit_is_undone_and_the_store_goes_on(store):
    def write():
        with store.transaction():
            store.set("half", 1)
            store._cache._con.set_authorizer(lambda _, word, *__: sqlite3.SQLITE_DENY * (word == "COMMIT"))

    with pytest.raises(Refusal):
        write()
    store._cache._con.set_authorizer(None)
    assert store.get("half") is None
    store.set("whole", 2)
    assert store.get("whole") == 2


def test_a_pickle_in_the_store_is_never_loaded(store, tmp_path):
    class Tattler:
        def __reduce__(self):
            return open, (str(tmp_path / "unpickled"), "w")

    store.set("key", 1)
    overwrite(tmp_path, "key", 4, pickle.dumps(Tattler()))
    with pytest.raises(Refusal, match="damaged"):
        store.get("key")
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize(
    ("value", "words"), [(b"scrap", "damaged"), (zlib.compress(b'{"version":2,"record":1}'), "later release")]
)
def test_one_unreadable_record_leaves_the_others(store, tmp_path, value, words):
    store.set("bad", 1)
    store.set("good", 2)
    overwrite(tmp_path, "bad", 1, value)
    with pytest.raises(Refusal, match=words):
        store.get("bad")
    assert store.get("good") == 2
