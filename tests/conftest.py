import os
from pathlib import Path

import pytest

from tests.support.server import Server


@pytest.fixture(scope="session")
def reference_data():
    """The folder of third-party data that the project may not ship."""
    folder = os.environ.get("WWTP_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set WWTP_REFERENCE_DATA to the folder of reference data (see docs/development.md)")
    return Path(folder)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One real server for all tests that leave it in good order."""
    with Server(tmp_path_factory.mktemp("server") / "data", WWTP_IDLE_S="10", WWTP_WORKERS="2") as running:
        yield running
