"""The worker's host in this process, on a clock that only the test moves."""

import secrets
import threading
import time

import numpy as np

from wwtp_sim.catalog import PLANTS
from wwtp_sim.core.codec import decode, encode
from wwtp_sim.jobs.process import encode_request
from wwtp_sim.live import requests
from wwtp_sim.live.host import Host
from wwtp_sim.live.options import ServerOptions
from wwtp_sim.live.requests import Request


class Clock:
    now = 1000.0

    def monotonic(self):
        return self.now


class Desk:
    def __init__(self, data_dir, clock, index=0, **options):
        self.clock, self.ready = clock, threading.Event()
        self.host = Host(ServerOptions(data_dir=data_dir, **{"workers": 1} | options), index, PLANTS)
        self.ready.set()

    def begin(self, run, request):
        return Request(**decode(encode_request(request))).answer(self.host, run)

    def ask(self, run, request):
        return self.finish(self.begin(run, request))

    def exchange(self, run, request, timeout_s=None):
        """As a dispatcher asks."""
        return encode(self.ask(run, request))

    def finish(self, work, second_a_slice=0.0):
        """The reply, as the web process would get it."""
        while True:
            try:
                working = next(work)
            except StopIteration as done:
                return decode(encode(done.value))
            self.clock.now += second_a_slice
            if not (self.do_chores() or working):
                time.sleep(0.001)

    def do_chores(self):
        tasks = [self.host.tasks.popleft() for _ in range(len(self.host.tasks))]
        return sum(map(self.host.advance, tasks))

    def open(self, scenario="manresa", second_a_slice=0.0, **arguments):
        self.finish(
            self.begin(run := secrets.token_urlsafe(18), requests.create(scenario, **arguments)), second_a_slice
        )
        return run

    def wait(self, seconds):
        """Let the time pass, in steps short enough that no run gives any of it up."""
        for _ in range(steps := int(seconds * 2) + 1):
            self.clock.now += seconds / steps
            for session in list(self.host.sessions.values()):
                while self.host.pace(session):
                    pass
            self.host.tidy(self.clock.now)

    def samples(self, run, after=0):
        return self.ask(run, requests.samples(after))

    def poll(self, run, after=0, revision=""):
        return self.ask(run, requests.poll(after, revision))


def assert_same_samples(shown, expected, first=0, unsent=()):
    """To the last bit. `shown` starts at the sample `first` of `expected`; a column that one lacks is all gaps."""
    count = len(shown["time_h"])
    assert count > 0
    another_run = (name for name in (*shown, *expected) if name.endswith("_baseline"))
    for name in {*shown, *expected} - {*unsent, *another_run}:
        gaps = [np.nan] * (first + count)
        wanted = np.array(expected.get(name, gaps), dtype=float)[first : first + count]
        wanted[np.isinf(wanted)] = np.nan  # JSON has one word for both
        np.testing.assert_array_equal(np.array(shown.get(name, gaps[first:]), dtype=float), wanted, name)
