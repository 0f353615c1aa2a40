"""A change of law without a bump."""

from dataclasses import dataclass

_KEPT = 0.85  # a sample; nine tenths of a jump have passed after five hours
_NOTHING = 1e-3  # m³/h


@dataclass
class Fade:
    """Withholds the jump that a new law would cause, and lets it through two first-order lags.

    The flow thus leaves its old value along an S-curve, and keeps moving while a slider is dragged.
    """

    withheld: float = 0.0
    _goal: float = 0.0  # `withheld` follows this, which itself decays

    def restart(self, jump: float) -> None:
        """`jump` is the last flow less the new law's."""
        self._goal += jump - self.withheld
        self.withheld = jump

    def step(self) -> float:
        """What to add to the law's flow in this sample."""
        self.withheld += (1 - _KEPT) * (self._goal - self.withheld)
        self._goal *= _KEPT
        if abs(self.withheld) + abs(self._goal) < _NOTHING:
            self.withheld = self._goal = 0.0
        return self.withheld
