"""The integral part of a PI controller, with the two usual guards against windup."""

from dataclasses import dataclass


def clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@dataclass
class Integrator:
    """`value` includes the bias, so the unclipped output is `value` plus the direct (P and D) part.

    `increment` is the integral gain times the error, for one sample.
    """

    value: float

    def match(self, output: float, direct: float) -> None:
        """Give this output with this direct part, for a takeover or a new gain without a bump."""
        self.value = output - direct

    def conditional(self, direct: float, increment: float, low: float, high: float, guard: bool = True) -> float:
        """Integrate, unless that pushes further into a limit. Returns the unclipped output."""
        wanted = self.value + increment + direct
        if not (guard and ((wanted > high and increment > 0) or (wanted < low and increment < 0))):
            self.value += increment
        return wanted

    def back_calculated(self, direct: float, increment: float, low: float, high: float, tracking: float) -> float:
        """Bleed off the share `tracking` of the excess each sample. Returns the unclipped output."""
        wanted = self.value + direct
        self.value += increment + tracking * (clip(wanted, low, high) - wanted)
        return wanted
