"""What a run is compared with: the future that a rewind left behind, and the run without its last change."""

from collections.abc import Iterable
from copy import deepcopy

from wwtp_sim.core.arrays import Columns
from wwtp_sim.core.metrics import Totals
from wwtp_sim.live.run import LiveRun
from wwtp_sim.simulation.history import History


class Future:
    """Another way on from the sample `first`, and how the run differs from it."""

    def __init__(self, run: LiveRun, capacity: int | None = None) -> None:
        self.first = self._counted = run.sample
        self.history = History(run.sample, capacity)
        self._before, self._now = (Totals(run.live_metrics, run.plant.sample_h) for _ in range(2))

    def comparison(self, run: LiveRun) -> dict[str, object]:
        """The running totals of both, from where they part to as far as both have come."""
        self._count(run)
        hours = run.plant.sample_h
        span = {"from_h": self.first * hours, "to_h": self._counted * hours}
        return span | {"before": self._before.values(), "now": self._now.values()}

    def _count(self, run: LiveRun) -> None:
        stop = min(run.sample, self.history.end)
        if run.history.first <= self._counted < stop:
            self._before.add(self.history.read(self._counted, stop))
            self._now.add(run.history.read(self._counted, stop))
            self._counted = stop


class Branch(Future):
    def __init__(self, run: LiveRun, earlier: Columns) -> None:
        """`run` stands at the branch, and `earlier` holds the samples that followed it before."""
        super().__init__(run)
        self.history.extend(earlier)


class Baseline(Future):
    """It meets the same planned events, weather and noise as the run. It is never stored."""

    def __init__(self, run: LiveRun, keys: Iterable[str]) -> None:
        """`run` has not yet taken the change of these keys."""
        super().__init__(run, run.capacity)
        self.keys, self._end = list(keys), run.file_end
        self._simulation = deepcopy(run.simulation)
        self._simulation.explaining = False

    def stop(self) -> None:
        self._end = self.history.end

    def keep_up(self, run: LiveRun) -> None:
        """It ends where it fails, or where its influent file does."""
        simulation, goal = self._simulation, run.sample if self._end is None else min(run.sample, self._end)
        try:
            while simulation.sample < goal:
                if columns := simulation.stretch(goal - simulation.sample):
                    self.history.extend(columns)
                else:
                    self.history.append(simulation.step())
        except Exception:  # the change may be the very cure for this, so the run must go on
            self.stop()
        if self.history.end - self._counted > run.capacity // 2:
            self._count(run)
