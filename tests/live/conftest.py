import pytest

from tests.support.live import Clock, Desk
from wwtp_sim.live import dispatch, host, session, view


@pytest.fixture
def new_desk(tmp_path, monkeypatch):
    """Each call is a worker that starts on the same store; the one before was given no time to tidy up."""
    clock = Clock()
    for module in (dispatch, host, session, view):
        monkeypatch.setattr(module, "time", clock)
    return lambda **options: Desk(tmp_path, clock, **options)


@pytest.fixture
def desk(new_desk):
    return new_desk()
