import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference_data():
    """The folder of third-party data that the project may not ship."""
    folder = os.environ.get("WWTP_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set WWTP_REFERENCE_DATA to the folder of reference data (see docs/development.md)")
    return Path(folder)
