"""The worker's host in this process, on a clock that only the test moves."""

import time

import numpy as np
import orjson

from wwtp_sim.catalog import PLANT_KINDS
from wwtp_sim.jobs.process import encode
from wwtp_sim.live.host import Host
from wwtp_sim.live.options import ServerOptions
from wwtp_sim.live.requests import REQUESTS


class Clock:
    now = 1000.0

    def monotonic(self):
        return self.now


class Desk:
    def __init__(self, data_dir, clock, **options):
        self.clock = clock
        self.host = Host(ServerOptions(data_dir=data_dir, **options), PLANT_KINDS)

    def begin(self, name, /, **arguments):
        return REQUESTS[name](self.host, **orjson.loads(encode(arguments)))

    def ask(self, name, /, **arguments):
        return self.finish(self.begin(name, **arguments))

    def finish(self, work, second_a_slice=0.0):
        """The reply, as the web process would get it."""
        while True:
            try:
                working = next(work)
            except StopIteration as done:
                return orjson.loads(encode(done.value))
            self.clock.now += second_a_slice
            if not (self.do_chores() or working):
                time.sleep(0.001)

    def do_chores(self):
        outcomes = [(chore, next(chore, None)) for chore in self.host.chores]
        self.host.chores = [chore for chore, outcome in outcomes if outcome is not None]
        return any(outcome for _, outcome in outcomes)

    def open(self, scenario="manresa", **arguments):
        return self.ask("create", scenario=scenario, **arguments)["id"]

    def wait(self, seconds):
        """Let the time pass, in steps short enough that no run gives any of it up."""
        for _ in range(steps := int(seconds * 2) + 1):
            self.clock.now += seconds / steps
            for session in list(self.host.sessions.values()):
                while self.host.pace(session, self.clock.now):
                    pass
            self.host.tidy(self.clock.now)

    def samples(self, run, after=0):
        return self.ask("samples", run=run, after=after)

    def poll(self, run, after=0, revision=""):
        return self.ask("poll", run=run, after=after, revision=revision)


def assert_same_samples(shown, expected, first=0):
    """To the last bit. `shown` starts at the sample `first` of `expected`; a column that one lacks is all gaps."""
    count = len(shown["time_h"])
    assert count > 0
    for name in {*shown, *expected}:
        gaps = [np.nan] * (first + count)
        wanted = np.array(expected.get(name, gaps), dtype=float)[first : first + count]
        wanted[np.isinf(wanted)] = np.nan  # JSON has one word for both
        np.testing.assert_array_equal(np.array(shown.get(name, gaps[first:]), dtype=float), wanted, name)
