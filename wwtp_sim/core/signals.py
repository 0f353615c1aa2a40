"""What a plant records and how it is drawn. Plots, exports and the reference page read these."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

Colour = Literal["blue", "green", "purple", "sky", "orange", "brown", "grey"]
Line = Literal["solid", "setpoint", "reference", "limit"]


@dataclass(frozen=True)
class Signal:
    """One column of a run.

    The loop adds `NAME_setpoint` for each set-point and a column for each limit; declare those too.
    """

    name: str
    label: str
    unit: str
    help: str
    colour: Colour = "grey"
    line: Line = "solid"
    digits: int = 1  # decimals shown in the page
    figure: bool = False  # listed among the operator's figures
    detail: bool = False  # recorded and exported, but never sent to a page


@dataclass(frozen=True)
class Chart:
    """One strip of the time plot."""

    title: str
    signals: tuple[str, ...]  # on the left axis, in the unit of the first
    right: tuple[str, ...] = ()  # on a second axis
    shade: str | None = None  # a 0-or-1 column; the strip is shaded where it is 1


@dataclass(frozen=True)
class Alarm:
    """An alarm on a signal. Its limit is the setting `alarms.SIGNAL_SIDE`."""

    signal: str
    side: Literal["high", "low"]
    default: float
    top: float  # the largest limit that can be set

    @property
    def name(self) -> str:
        return f"{self.signal}_{self.side}"


@dataclass(frozen=True)
class Trouble:
    """An outcome that is said in words, such as a washout."""

    words: str  # a clause
    holds: Callable[[Mapping[str, Any]], Any]  # of one row, or of columns

    @property
    def sentence(self) -> str:
        return f"{self.words[0].upper()}{self.words[1:]}."


def activation_names(output: str, rules: int) -> tuple[str, ...]:
    """The columns that hold an output's rule activations. The page draws whichever it finds."""
    return tuple(f"beta_{output}_{rule}" for rule in range(1, rules + 1))


def tracking_signals(signal: Signal) -> tuple[Signal, Signal]:
    """A controlled signal and its set-point."""
    setpoint = Signal(
        f"{signal.name}_setpoint", "Set-point", signal.unit, f"Where {signal.name} is asked to be.",
        signal.colour, "setpoint", signal.digits,
    )  # fmt: skip
    return signal, setpoint


# Flags that any controller may record, and that the page understands.
SATURATED = Signal("saturated", "A limit binds", "", "1 while an input rests on a limit, which opens the loop.")
FALLBACK = Signal("fallback", "Fallback", "", "1 when a solve failed and a simpler law set the input.")
OUTSIDE = Signal("outside_model", "Outside the model", "", "1 while the plant is outside the model's data.")
