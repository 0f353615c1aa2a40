"""Several workers under one set of limits, and a run that takes long in one of them."""

import threading
from concurrent.futures import Future
from contextlib import closing
from itertools import count
from queue import SimpleQueue
from unittest.mock import Mock

import psutil
import pytest

from tests.support.live import Desk, assert_same_samples
from tests.support.server import wait_for
from wwtp_sim import simulate
from wwtp_sim.core.codec import decode
from wwtp_sim.core.errors import InputError, Refusal
from wwtp_sim.live import dispatch, host, requests
from wwtp_sim.live import worker as worker_module
from wwtp_sim.live.dispatch import Dispatcher, WorkerProcess
from wwtp_sim.live.options import ServerOptions
from wwtp_sim.live.worker import Worker
from wwtp_sim.simulation.loop import Simulation
from wwtp_sim.storage.runs import watch_token
from wwtp_sim.storage.store import claim


@pytest.fixture
def new_server(new_desk):
    def start(**options):
        desks = [new_desk(index=index, workers=2, **options) for index in range(2)]
        return Dispatcher(desks[0].host.options, desks[0].host.records, desks), desks

    return start


def wait(desks, seconds):
    for desk in desks:
        desk.wait(seconds / len(desks))


def test_new_runs_go_to_the_ready_worker_with_the_fewest(new_server):
    runs, desks = new_server()
    desks[0].ready.clear()
    for _ in range(3):
        runs.create(requests.create("manresa"))
    assert [len(desk.host.sessions) for desk in desks] == [0, 3]
    desks[0].ready.set()
    for _ in range(5):
        runs.create(requests.create("manresa"))
    assert [len(desk.host.sessions) for desk in desks] == [4, 4]


def test_past_capacity_a_newcomer_is_refused_but_an_owner_comes_back(new_server):
    runs, desks = new_server(capacity=2, idle_s=2)
    early = [runs.create(requests.create("manresa")) for _ in range(2)]
    with pytest.raises(Refusal, match="all 2 places are taken") as refusal:
        runs.create(requests.create("manresa"))
    assert refusal.value.status == 429
    wait(desks, 1)
    runs.ask(early[1], requests.samples(0))
    wait(desks, 3)
    late = [runs.create(requests.create("manresa")) for _ in range(2)]
    assert runs.ask(early[1], requests.samples(0))["cursor"] > 0  # from the reserve
    for refused in (lambda: runs.create(requests.create("manresa")), lambda: runs.ask(early[0], requests.samples(0))):
        with pytest.raises(Refusal, match="places are taken"):
            refused()
    wait(desks, 1)
    assert all(runs.ask(run, requests.samples(0))["cursor"] for run in late)
    wait(desks, 1.5)
    assert runs.ask(early[0], requests.samples(0))["cursor"] > 0
    assert {run for desk in desks for run in desk.host.sessions} == {early[0], *late}


def test_a_refused_scenario_and_an_unknown_id_take_no_place(new_server):
    runs, _ = new_server(capacity=1)
    for attempt in range(3):
        with pytest.raises(InputError, match="Unknown scenario"):
            runs.create(requests.create("nothing"))
        with pytest.raises(Refusal, match="no run with this id"):
            runs.ask(f"nobody {attempt}", requests.samples(0))
    run = runs.create(requests.create("manresa", start_h=1))
    assert runs.records.watched(watch_token(run)) == run
    with pytest.raises(Refusal, match="no run with this id"):
        runs.ask(watch_token(run), requests.change([("setpoints.x", 2000)]))


def test_a_worker_sweeps_no_run_of_another(new_server):
    runs, desks = new_server()
    kept = [runs.create(requests.create("manresa")) for _ in range(2)]
    del desks[0].host.sessions[kept[0]]
    desks[1].host.records.sweep(-1, desks[1].host._spared)
    assert all(map(runs.records.position, kept))
    desks[0].host.records.sweep(-1, desks[0].host._spared)
    assert runs.records.position(kept[1])
    with pytest.raises(Refusal, match="no run with this id"):
        runs.records.position(kept[0])


class Loop:
    """A worker's own loop, on the real clock, in a thread of this process."""

    def __init__(self, data_dir):
        self._inbox, self._replies, self._numbers = SimpleQueue(), {}, count()
        self._thread = threading.Thread(target=Worker(Desk(data_dir, None).host, self._inbox, self._deliver).run)
        self._thread.start()

    def begin(self, run, request):
        reply = self._replies[number := next(self._numbers)] = Future()
        self._inbox.put(dispatch._message(number, run, request))
        return reply

    def ask(self, run, request):
        return self.begin(run, request).result(60)

    def close(self):
        self._inbox.put(b"")
        self._thread.join(60)

    def _deliver(self, message):
        number, _, body = message.split(b" ", 2)
        self._replies[int(number)].set_result(decode(body))


@pytest.mark.parametrize("slow_in", ["a step", "a replay", "a request"])
def test_a_run_that_does_not_return_holds_up_only_its_own_requests(tmp_path, monkeypatch, slow_in):
    def stuck(function, applies):
        def wrapped(subject, *arguments):
            result = function(subject, *arguments)
            if applies(subject):
                entered.set()
                released.wait(120)
            return result

        return wrapped

    entered, released = threading.Event(), threading.Event()
    monkeypatch.setattr(host, "_BRIEF_S", 0)
    if slow_in == "a request":
        monkeypatch.setattr(requests, "_samples", stuck(requests._samples, lambda session: session.id == "slow"))
    else:
        monkeypatch.setattr(Simulation, "step", stuck(Simulation.step, lambda s: s.scenario.title and s.sample == 3))
    with closing(Loop(tmp_path)) as loop:
        try:
            loop.ask("other", requests.create({}, speed=20))
            loop.ask("slow", requests.create({"title": "Slow"}, start_h=1 if slow_in == "a replay" else 0))
            if slow_in == "a request":
                loop.begin("slow", requests.samples(0))
            assert entered.wait(60)
            change, poll = (
                loop.begin("slow", requests.change([("setpoints.x", 2100)])),
                loop.begin("slow", requests.poll(0, "")),
            )
            assert loop.ask("other", requests.change([("setpoints.x", 2200)])) >= 0
            cursor = loop.ask("other", requests.poll(0, ""))["cursor"]
            wait_for(lambda: loop.ask("other", requests.poll(0, ""))["cursor"] > cursor + 20)
            assert (change.done(), poll.done()) == (False, False)
        finally:
            released.set()
        at_h = change.result(60)
        wait_for(lambda: max(loop.ask("slow", requests.samples(0))["columns"]["time_h"], default=0) > at_h)
        for run in ("slow", "other"):
            loop.ask(run, requests.pace(playing=False))
            assert_same_samples(
                loop.ask(run, requests.samples(0))["columns"], simulate(loop.ask(run, requests.replay())).columns
            )


def test_a_step_that_never_ends_costs_its_worker(tmp_path, monkeypatch):
    ended = threading.Event()
    monkeypatch.setattr(worker_module, "ENDLESS_S", 0.2)
    monkeypatch.setattr(worker_module, "os", system := Mock())
    monkeypatch.setattr(Simulation, "step", lambda self, step=Simulation.step: ended.wait(120) and step(self))
    with closing(Loop(tmp_path)) as loop:
        loop.begin("endless", requests.create({}))
        wait_for(lambda: system._exit.called)
        ended.set()
    system._exit.assert_called_with(1)


def test_a_worker_that_hangs_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "HUNG_S", 3.0)
    with closing(WorkerProcess(ServerOptions(data_dir=tmp_path), 0, [])) as worker:
        assert worker.ready.wait(180)
        worker.exchange("a", requests.create("manresa", start_h=1, playing=False))
        hung = worker.child
        psutil.Process(hung.process.pid).suspend()
        with pytest.raises(Refusal, match="restarting"):
            worker.exchange("b", requests.create({"title": "more than a pipe holds" * 10_000}))
        wait_for(lambda: worker.child is not hung and worker.ready.is_set(), 180)
        assert decode(worker.exchange("a", requests.samples(0)))["cursor"] == 5


def test_workers_share_a_directory_but_keep_a_restore_out(tmp_path):
    with claim(tmp_path, "worker", shared=True), claim(tmp_path, "worker", shared=True):  # noqa: SIM117
        with pytest.raises(InputError, match="Another wwtp-sim worker"):
            claim(tmp_path, "worker")
    claim(tmp_path, "worker").close()
