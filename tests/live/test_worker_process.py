from contextlib import closing

import psutil
import pytest

from tests.support.jobs import act
from tests.support.server import wait_for
from wwtp_sim.core.errors import Refusal
from wwtp_sim.jobs.process import encode, spawn
from wwtp_sim.live import dispatch
from wwtp_sim.live.options import ServerOptions


def test_a_worker_that_hangs_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "HUNG_S", 3.0)
    with closing(dispatch.WorkerClient(ServerOptions(data_dir=tmp_path))) as worker:
        wait_for(worker.healthy, 180)
        run = worker.ask("create", scenario="manresa", start_h=1, playing=False)["id"]
        psutil.Process(worker._process.pid).suspend()
        with pytest.raises(Refusal, match="restarting"):
            worker.ask("create", scenario={"title": "more than a pipe holds" * 10_000})
        wait_for(worker.healthy, 180)
        assert worker.ask("samples", run=run, after=0)["cursor"] == 5


@pytest.mark.parametrize("child", [("wwtp_sim.live.warmup", "--supervised"), ("wwtp_sim.jobs.pool",)])
def test_a_child_that_writes_to_a_parent_that_has_gone_ends_quietly(child, tmp_path, capfd):
    (tmp_path / "request.json").write_bytes(encode([act.__module__, act.__name__, {"end": "well"}]))
    with spawn(*child) as process:
        process.stdout.close()
        if "runner" in child[0]:
            process.stdin.write(encode(str(tmp_path)))
            process.stdin.flush()
        process.wait(300)
    assert "Traceback" not in capfd.readouterr().out
