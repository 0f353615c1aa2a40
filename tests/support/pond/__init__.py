"""A plant and a controller from outside the package: aerated ponds in a row, as many as the scenario asks for."""

from functools import cache
from operator import itemgetter

import numpy as np

from wwtp_sim.control.pid import ManualControl, Pid, PidControl, manual_setting
from wwtp_sim.core.arrays import kernel
from wwtp_sim.core.config import InfluentSettings
from wwtp_sim.core.controller import Controller, Move
from wwtp_sim.core.metrics import Metric
from wwtp_sim.core.plant import Actuator, Diagram, Model, Plant, Start
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.core.signals import SATURATED, Chart, Signal, tracking_signals
from wwtp_sim.numerics.ode import NO_LOOPS, compile_equations
from wwtp_sim.process.figures import effort, hours_over_limit

SAMPLE_H, LOAD, USUAL_AIR = 0.5, (100.0, 200.0), 0.1


class Parameters(Settings):
    ponds: int = setting(2, "Ponds", "How many lie in a row.", low=1, high=5, fixed=True)
    volume: float = setting(1000.0, "Volume", "Of each pond.", unit="m³", low=100, high=10_000)


class Influent(InfluentSettings):
    pattern: str = setting("constant", "Pattern", "It never varies.", choices={"constant": "Constant", "file": "File"})


class Setpoints(Settings):
    bod: float = setting(30.0, "BOD", "Wanted in the effluent.", unit="mg/l", low=1, high=200)


class Limits(Settings):
    air_min: float = setting(0.0, "Least air", "The blower's minimum.", unit="1/h", low=0, high=1)
    air_max: float = setting(0.5, "Most air", "The blower's maximum.", unit="1/h", low=0, high=1)
    air_rate: float = setting(0.02, "Rate limit", "Its largest change in a sample.", unit="1/h", low=0.001, high=1)
    bod_permit: float = setting(40.0, "Permit", "The BOD allowed.", unit="mg/l", low=1, high=200)


@kernel
def slope(state, inputs, load, p, out):
    for n in range(len(state)):
        out[n] = load[0] / p[0] * ((state[n - 1] if n else load[1]) - state[n]) - inputs[0] * state[n]


@kernel
def longest_step(state, inputs, load, p):
    return SAMPLE_H / 4


@kernel
def report(state, inputs, load, p, after, out):
    out[0] = 0.1 * inputs[0] * p[0] * len(state)


class Nudger(Controller):
    """It changes the air by a share of the error's running mean, and knows of no limit."""

    kind, label, memory = "nudger", "Nudger", ("last", "mean_error")
    mean_error = 0.0

    class Tuning(Settings):
        gain: float = setting(0.0002, "Gain", "Air added for each mg/l too much.", low=0, high=1)

    def step(self, seen):
        assert set(seen) == {"bod", "time_h"}
        self.mean_error += 0.5 * (seen["bod"] - self.config.setpoints.bod - self.mean_error)
        return Move({"air": self.last["air"] + self.config.controller.gain * self.mean_error}, {})


class Pi(PidControl):
    kind, label, Tuning = "pi", "PI", Settings

    def loops(self):
        return {"air": Pid("bod", self.config.setpoints.bod, -0.004, -0.0004)}


class Manual(ManualControl):
    class Tuning(Settings):
        air: float | None = manual_setting("air", "Air", "What is asked of the blower", unit="1/h", high=1)


@cache
def with_ponds(count):
    equations, names = (
        compile_equations(slope, longest_step, report, SAMPLE_H, count),
        [*map("pond_{}".format, range(1, count)), "bod"],
    )

    def start(config):
        state, inputs = np.ones(count), np.array([USUAL_AIR])
        assert equations.settle(state, inputs, np.array(LOAD), np.array([config.plant.volume]), NO_LOOPS)
        return Start(state, inputs)

    model = Model(
        equations=equations,
        states=tuple(names),
        ranges=np.tile([0.0, 1e4], (count, 1)),
        recorded={name: n for n, name in enumerate(names)},
        reported=("power",),
        loads=("q_i", "bod_i"),
        constants=lambda config: np.array([config.plant.volume]),
        start=start,
        influent=lambda config, times_h: np.tile(LOAD, (len(times_h), 1)),
    )
    others = [*names[:-1], "q_i", "power", "air", "air_change", *Limits.model_fields]
    return Plant(
        kind="pond",
        label="Ponds",
        home="",
        sample_h=SAMPLE_H,
        duration_h=200.0,
        speed=1.0,
        window_h=50.0,
        head_start_h=5.0,
        Parameters=Parameters,
        Influent=Influent,
        Setpoints=Setpoints,
        Limits=Limits,
        model=model,
        actuators={"air": Actuator("blower")},
        sensors={"bod": 200.0},
        upsets=(),
        laws=(Nudger, Pi, Manual),
        signals=(
            *tracking_signals(Signal("bod", "BOD", "mg/l", "In the effluent.", "blue")),
            *(Signal(name, name, "", "As it is named.") for name in others),
            SATURATED,
        ),
        charts=(Chart("BOD", ("bod", "bod_setpoint")), Chart("Air", ("air",))),
        diagram=Diagram(*["<svg xmlns='http://www.w3.org/2000/svg'/>"] * 2),
        permits={"bod": "bod_permit"},
        metrics=(
            Metric("miss", "Mean miss", "mg/l", "Of the BOD.", lambda c: abs(c["bod"] - c["bod_setpoint"]), live=True),
            Metric("energy_kwh", "Energy", "kWh", "For the air.", itemgetter("power"), "integral"),
            effort("Blower", "air", "the air", "1/h"),
            hours_over_limit({"bod": "bod_permit"}, "The time with the BOD above its permit."),
        ),
        tracking="miss",
        laid_out=lambda table: with_ponds(Parameters.parse("plant", table).ponds),
    )


PLANT = with_ponds(2)
