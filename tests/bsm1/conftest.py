from functools import cache

import pytest

from wwtp_sim.files.influent import read_influent
from wwtp_sim.files.options import ReadOptions


@pytest.fixture(scope="session")
def official(reference_data):
    """The benchmark's own weather, by name."""

    @cache
    def table(weather):
        path = reference_data / "bsm1" / f"{weather}.csv"
        return read_influent(path.read_bytes(), path.name, ReadOptions()).table

    return table
