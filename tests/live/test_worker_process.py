from contextlib import closing

import psutil
import pytest

from tests.support.server import wait_for
from wwtp_sim.live import client
from wwtp_sim.live.options import ServerOptions
from wwtp_sim.live.refusal import Refusal


def test_a_worker_that_hangs_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(client, "HUNG_S", 3.0)
    with closing(client.WorkerClient(ServerOptions(data_dir=tmp_path))) as worker:
        wait_for(worker.healthy, 180)
        run = worker.ask("create", scenario="manresa", start_h=1, playing=False)["id"]
        psutil.Process(worker._process.pid).suspend()
        with pytest.raises(Refusal, match="restarting"):
            worker.ask("create", scenario={"title": "more than a pipe holds" * 10_000})
        wait_for(worker.healthy, 180)
        assert worker.ask("samples", run=run, after=0)["cursor"] == 5
