"""Damage for which SQLite or diskcache has no error of the usual kind."""

import io
import sqlite3
from contextlib import closing

import pytest

from wwtp_sim.core.errors import InputError
from wwtp_sim.storage.backup import restore
from wwtp_sim.storage.store import FILE, FOLDER, Store


@pytest.fixture
def database(tmp_path):
    with closing(Store(tmp_path, 2**30)) as store:
        store.set("key", 1)
    return tmp_path / FOLDER / FILE


@pytest.mark.parametrize(
    "spoil",
    [
        lambda content: content.replace(b"ON Cache (expire_time)", b"ON C\xb5che (expire_time)"),
        lambda content: content[:47] + b"\x77" + content[48:],  # the number of the schema's format
    ],
)
def test_a_spoilt_schema_is_called_damage(tmp_path, database, spoil):
    database.write_bytes(spoilt := spoil(database.read_bytes()))
    with pytest.raises(InputError, match="is damaged"):
        restore(tmp_path / "other", io.BytesIO(spoilt))
    with pytest.raises(InputError, match="is damaged"):
        Store(tmp_path, 2**30)


def test_spoilt_settings_leave_the_records_readable(tmp_path, database):
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("INSERT INTO Settings VALUES (x'00', 1)")
    store = Store(tmp_path, 2**30)
    assert store.get("key") == 1
    with pytest.raises(InputError, match="is damaged"):
        store.set("key", 2)
