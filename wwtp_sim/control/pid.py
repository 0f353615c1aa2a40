"""The one PID law, and the controllers that are made of it. Manual control is that law without gains."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from wwtp_sim.control.status import on_limit
from wwtp_sim.core.arrays import Array, Columns, Row, kernel
from wwtp_sim.core.config import AnyConfig
from wwtp_sim.core.controller import Controller, Move, OwnConfig
from wwtp_sim.core.plant import Plant, Point, limits_of
from wwtp_sim.core.settings import setting
from wwtp_sim.numerics.eigenvalues import eigenvalue_signals, eigenvalues

# A running loop is an array, so that kernels can step it: its tuning, and then its memory.
_SETPOINT, _KP, _KI, _KD, _ANTI_WINDUP, _TRACKING, _SPAN, _RATIO, _ON_H, _OFF_H, _DOUBLING, _FEEDFORWARD = range(12)
_INTEGRAL, _ERROR, _WANTED, _EXCESS, _FIRST, _FED = range(12, 18)
_COLD, _PRIMED, _MATCHED = range(3)


class Pid(NamedTuple):
    """The gains are for one sample, and for the set-point less the reading; they are negative for reverse action."""

    sensor: str | None
    setpoint: float = 0.0
    kp: float = 0.0
    ki: float = 0.0
    kd: float = 0.0
    anti_windup: bool = True  # the integral stops while it would push further into a limit
    tracking: float = 0.0  # or else this share of the excess is taken off it each sample: back-calculation
    span: float = math.inf  # no reading counts as higher
    ratio: float = 0.0  # the output also gains this many times the reading, as a pump that is paced by a flow
    on_h: float = 0.0  # a timer: from time 0 the loop runs this long, then gives 0 for `off_h`, and so on
    off_h: float = 0.0
    doubling: float = math.inf  # ki has doubled at this output, for a process that answers less as it is driven harder
    feedforward: float = 0.0  # the output follows each change of `disturbance`, this many times over
    # The first output of a run: the bias plus all terms, the bias plus the integral's step, or the bias alone.
    first: Literal["cold", "primed", "matched"] = "cold"
    bias: float | None = None  # None is where the actuator stands
    master: str | None = None  # a cascade: the set-point is where this actuator stands
    disturbance: str | None = None  # a sensor on one of the plant's loads

    def started(self, position: float, taking_over: bool = False) -> Array:
        bias = position if self.bias is None or (taking_over and self.sensor and not self.ratio) else self.bias
        first = _MATCHED if taking_over else ("cold", "primed", "matched").index(self.first)
        return np.array([*self[1 : 1 + _INTEGRAL], bias, 0, 0, 0, first, -1], dtype=float)

    def retune(self, loop: Array) -> None:
        """Keep the last output what it was, so that only the error's next change meets a new gain.

        Of an output that was beyond a limit, only the part within it is kept: the rest would be windup.
        """
        shift = (loop[_KP] - self.kp + bool(self.tracking) * (loop[_KI] - self.ki)) * loop[_ERROR]
        excess = (1 - loop[_TRACKING]) * loop[_EXCESS]
        loop[_INTEGRAL] += shift if not excess else max(shift - excess, 0) if excess > 0 else min(shift - excess, 0)
        if excess and self.tracking and (share := self.ki * loop[_TRACKING] / (loop[_KI] * self.tracking or 1)) < 1:
            # Back-calculation lets an excess stand, in proportion to the integral's gain.
            left = excess - (min(shift, excess) if excess > 0 else max(shift, excess))
            loop[_INTEGRAL] -= max(left / excess - share, 0) * excess
        loop[:_INTEGRAL] = self[1 : 1 + _INTEGRAL]


def by_hand(value: float | None) -> Pid:
    """None holds the actuator where it stands, or at a minimum or maximum that has since moved past it."""
    return Pid(None, anti_windup=value is None, bias=value)


@kernel
def output(integral: float, error: float, last_error: float, kp: float, ki: float, kd: float) -> float:
    return integral + ki * error + (kp * error + kd * (error - last_error))


@kernel
def _ki(loop: Array) -> float:
    return loop[_KI] * (1 + max(loop[_INTEGRAL], 0.0) / loop[_DOUBLING])


@kernel
def feed(loop: Array, disturbance: float) -> None:
    """Feedforward moves the integral, so it shares its anti-windup, and a new gain or a takeover gives no bump."""
    if loop[_FED] >= 0:  # there was a reading before
        loop[_INTEGRAL] += loop[_FEEDFORWARD] * (disturbance - loop[_FED])
    loop[_FED] = disturbance


@kernel
def ask(loop: Array, reading: float, time_h: float, master: float) -> float:
    """The output, which may lie beyond the limits. `master` is the set-point of a cascade, or else NaN."""
    if loop[_OFF_H] and (time_h + 1e-6) % (loop[_ON_H] + loop[_OFF_H]) >= loop[_ON_H]:
        loop[_FIRST] = _PRIMED  # so that the error built up meanwhile gives no kick
        return 0.0
    error = (loop[_SETPOINT] if math.isnan(master) else master) - min(max(reading, 0.0), loop[_SPAN])
    bias = loop[_INTEGRAL]
    if loop[_FIRST] != _COLD:
        loop[_INTEGRAL] -= (loop[_KP] + _ki(loop) * (loop[_FIRST] == _MATCHED)) * error - loop[_KP] * loop[_ERROR]
        loop[_ERROR] = error
    wanted = output(loop[_INTEGRAL], error, loop[_ERROR], loop[_KP], _ki(loop), loop[_KD])
    loop[_WANTED] = (bias if loop[_FIRST] == _MATCHED else wanted) + loop[_RATIO] * reading
    loop[_ERROR], loop[_FIRST] = error, _COLD
    return loop[_WANTED]


@kernel
def tell(loop: Array, applied: float, low: float, high: float) -> None:
    """Integrate, given what became of the output."""
    if loop[_FIRST] == _PRIMED:  # its timer is off
        return
    excess = loop[_EXCESS] = loop[_WANTED] - applied
    increment, proportional = _ki(loop) * loop[_ERROR], loop[_KP] * loop[_ERROR]
    if loop[_TRACKING] or not loop[_ANTI_WINDUP]:
        loop[_INTEGRAL] += increment - loop[_TRACKING] * excess
        return
    if excess * increment <= 0:
        loop[_INTEGRAL] += increment
    # A new limit or gain may have left the integral beyond a limit, where it would hold the output long after its time.
    if loop[_WANTED] > high:
        loop[_INTEGRAL] = min(loop[_INTEGRAL], max(high, high - proportional))
    elif loop[_WANTED] < low:
        loop[_INTEGRAL] = max(loop[_INTEGRAL], min(low, low - proportional))


def left_off(loop: Array) -> float:
    """The output from which a timed loop goes on after its pause."""
    return loop.item(_INTEGRAL) + loop.item(_KP) * loop.item(_ERROR)


class LinearLaw(NamedTuple):
    """input = direct · signal + its memories. A memory (keep, gain) goes on to keep · itself + gain · signal."""

    actuator: str
    signal: str
    direct: float
    memories: Sequence[tuple[float, float]]


def loop_eigenvalues(plant: Plant, point: Point, laws: Sequence[LinearLaw]) -> Row:
    """Of the true plant, linearised at this point: alone, and under these laws if there are any."""
    both = plant.model.equations.linearise(*point)
    at = size = len(both)
    loop = np.zeros((size + sum(bool(gain) for law in laws for _, gain in law.memories),) * 2)
    loop[:size, :size] = both[:, :size]
    for actuator, signal, direct, memories in laws:
        push, read = both[:, size + list(plant.actuators).index(actuator)], plant.model.recorded[signal]
        loop[:size, read] += direct * push
        for keep, gain in memories:
            if gain:
                loop[:size, at], loop[at, at], loop[at, read] = push, keep, gain
                at += 1
    closed = eigenvalue_signals("applied", eigenvalues(loop)) if laws else {}
    return eigenvalue_signals("open", eigenvalues(both[:, :size])) | closed


class PidControl(Controller[OwnConfig]):
    """A loop for each actuator. A subclass that leaves one out sets it in its own `step`."""

    bumpless = True
    memory: ClassVar[tuple[str, ...]] = ("last", "running")

    def __init__(self, config: OwnConfig, inputs: Row, taking_over: bool) -> None:
        super().__init__(config, inputs, taking_over)
        self.tuned = self.loops()
        self.running = {name: pid.started(inputs[name], taking_over) for name, pid in self.tuned.items()}

    @abstractmethod
    def loops(self) -> Mapping[str, Pid]:
        """By actuator, for the present config."""

    def configure(self, config: OwnConfig) -> None:
        super().configure(config)
        before, self.tuned = self.tuned, self.loops()
        self._limits = {name: limits_of(name, config)[:2] for name in self.tuned}
        for name, pid in self.tuned.items():
            if pid.sensor and pid.sensor == before[name].sensor:
                pid.retune(self.running[name])
            elif pid != before[name]:
                self.running[name] = pid.started(self.last[name], taking_over=True)

    def step(self, seen: Row) -> Move:
        for name, pid in self.tuned.items():
            if pid.disturbance:
                feed(self.running[name], seen[pid.disturbance])
        asked = {
            name: ask(self.running[name], seen.get(pid.sensor or "", 0.0), seen["time_h"], self._master(pid))
            for name, pid in self.tuned.items()
        }
        return Move(asked, {})

    def applied(self, inputs: Row) -> None:
        super().applied(inputs)
        for name, limits in self._limits.items():
            tell(self.running[name], inputs[name], *limits)

    def explain(self, point: Point) -> Row:
        laws = [
            LinearLaw(name, pid.sensor, -(pid.kp + pid.ki + pid.kd), [(1.0, -pid.ki), (0.0, pid.kd)])
            for name, pid in self.tuned.items()
            if pid.sensor and pid.sensor in self.plant.model.recorded
        ]
        return loop_eigenvalues(self.plant, point, laws)

    def plain(self) -> bool:
        """Whether `step` would only step the loops, as long as every sensor is sound."""
        return type(self).step is PidControl.step

    def pass_over(self, columns: Columns) -> None:
        """Take note of samples for which a kernel stepped the loops."""
        self.last = {name: columns[name].item(-1) for name in self.plant.actuators}

    def explain_stretch(self, columns: Columns) -> Columns | None:
        """`explain` for many recorded samples at once, if it can be had from them."""
        return None

    def integral(self, actuator: str) -> float:
        return self.running[actuator].item(_INTEGRAL)

    def _master(self, pid: Pid) -> float:
        return self.last[pid.master] if pid.master else math.nan


def manual_setting(actuator: str, label: str, help: str, **traits: Any) -> Any:
    """The field of a `Tuning` that sets an actuator by hand. It has the actuator's name."""
    return setting(None, label, f"{help}; hold keeps it where it is.", low=0, blank="hold", follows=actuator, **traits)


class ManualControl(PidControl[OwnConfig]):
    """The operator sets every actuator. A plant adds a `Tuning` with a `manual_setting` for each."""

    kind = "manual"
    label = "Manual"
    unfollowed: ClassVar[tuple[str, ...]] = ()  # the keys of the set-points and the soft limits

    def loops(self) -> Mapping[str, Pid]:
        return {name: by_hand(getattr(self.config.controller, name)) for name in self.plant.actuators}

    def status(self, row: Row) -> str:
        names = " and the ".join(actuator.label for actuator in self.plant.actuators.values())
        verb = "are" if len(self.plant.actuators) > 1 else "is"
        limit = on_limit(row, self.plant)
        return f"The {names} {verb} set by hand, {f'and {limit}' if limit else 'so nothing corrects for the load'}."

    @classmethod
    def idle(cls, config: AnyConfig) -> dict[str, str]:
        return dict.fromkeys(cls.unfollowed, "In manual, nothing follows it.")
