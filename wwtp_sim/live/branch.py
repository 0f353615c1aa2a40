"""The future that a rewind left behind, and how the new one differs from it."""

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.metrics import Totals
from wwtp_sim.core.plant import Plant
from wwtp_sim.live.run import LiveRun


def drawn_columns(plant: Plant, columns: Columns) -> dict[str, Array]:
    """The columns that the time plot draws as solid lines."""
    charted = {name for chart in plant.charts for name in (*chart.signals, *chart.right)}
    solid = [signal.name for signal in plant.signals if signal.name in charted and signal.line == "solid"]
    return {name: columns[name] for name in ("time_h", *solid) if name in columns}


class Branch:
    def __init__(self, run: LiveRun, earlier: Columns) -> None:
        """`run` stands at the branch, and `earlier` holds the samples that followed it before."""
        self.earlier = earlier
        self._first = self._counted = run.sample
        self._before, self._now = (Totals(run.live_metrics, run.plant.sample_h) for _ in range(2))

    def comparison(self, run: LiveRun) -> dict[str, object]:
        """The running totals of both futures, from the branch to as far as both have come."""
        stop = min(run.sample, self._first + len(self.earlier["time_h"]))
        if run.history.first <= self._counted < stop:
            part = slice(self._counted - self._first, stop - self._first)
            self._before.add({name: values[part] for name, values in self.earlier.items()})
            self._now.add(run.history.read(self._counted, stop))
            self._counted = stop
        hours = run.plant.sample_h
        span = {"from_h": self._first * hours, "to_h": self._counted * hours}
        return span | {"before": self._before.values(), "now": self._now.values()}
