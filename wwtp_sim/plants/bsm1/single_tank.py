"""The tank of Yang et al. (2014) as printed, its two-state fuzzy model, and their three controllers. Units: d, mg/l.

It is one stirred ASM1 tank, and its input is the oxygen of the inflow, on which the paper sets no limits.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wwtp_sim.control.pid import output
from wwtp_sim.core.arrays import Array, Columns, kernel
from wwtp_sim.core.table import ASM1_COMPONENTS
from wwtp_sim.fuzzy.rules import RuleBase
from wwtp_sim.numerics.ode import compile_equations
from wwtp_sim.plants.bsm1.mpc import free_gains
from wwtp_sim.plants.bsm1.rules import fit_rules, premises_of
from wwtp_sim.process.asm1 import ASM1, S_NH, S_O, S_S, X_BA, Kinetics, fastest, react

# Table 2; the inert matter and the alkalinity are BSM1's.
INFLOW = ASM1.vector(
    {"S_S": 69.5, "X_S": 202.32, "X_BH": 2000, "X_BA": 60, "X_P": 10, "S_O": 2, "S_NO": 10, "S_NH": 31.56}
    | {"S_ND": 6.95, "X_ND": 10.59, "S_I": 30, "X_I": 51.2, "S_ALK": 7}
)
DILUTION = 18446 / 1333
CORRECTIONS = {2.0: 0.718, 2.5: 0.685}  # section 3.4: the fuzzy MPC's h for each set-point
_VARIANCES = {S_S: 30, S_NH: 20, S_O: 2, X_BA: 30}  # section 3.2
_REGRESSORS = {"s_o": ("s_o", "x_ba", "s_o_in"), "x_ba": ("x_ba", "x_ba_in")}  # equation 7
_KINETICS, _SATURATION, _MINUTE = ASM1.constants(Kinetics()), 8.0, 1 / 1440

Law = Callable[[Array], float]  # the inflow's oxygen for this state; it remembers the samples before


@kernel
def _slope(state: Array, kla: Array, inflow: Array, p: Array, out: Array) -> None:
    react(state, 0, p, out)
    for i in range(len(state)):
        out[i] += DILUTION * (inflow[i] - state[i])
    out[S_O] += kla[0] * (_SATURATION - state[S_O])


@kernel
def _longest_step(state: Array, kla: Array, inflow: Array, p: Array) -> float:
    return 1.5 / (fastest(state, 0, p, kla[0]) + DILUTION)


_advance = compile_equations(_slope, _longest_step, lambda *_: None, _MINUTE).advance


def _inflow(oxygen: float) -> Array:
    inflow = INFLOW.copy()
    inflow[S_O] = oxygen
    return inflow


class Tank(NamedTuple):
    """The paper prints no sample time. Its equations have no aeration, though BSM1 gives a tank of this size 240 /d."""

    minutes: int
    kla: float = 0.0

    def after(self, state: Array, inflow: Array, samples: int = 1) -> Array:
        state, kla = state.copy(), np.array([self.kla], dtype=float)
        for _ in range(samples * self.minutes):
            _advance(state, kla, inflow, _KINETICS, state)
        return state

    def uncontrolled(self, oxygen_in: float = 2.0) -> Array:
        """The state after the paper's first day."""
        return self.after(INFLOW, _inflow(oxygen_in), 1440 // self.minutes)

    def step_response(self, oxygen_in: float) -> Array:
        """Of the oxygen to one mg/l more in the inflow, over DMC's 23 samples."""
        rest = self.uncontrolled(oxygen_in)
        return np.array([self.after(rest, _inflow(oxygen_in + 1), n)[S_O] - rest[S_O] for n in range(1, 24)])

    def record(self, seed: int, oxygen_in: float = 2.0, samples: int = 400) -> Columns:
        """The experiment of section 3.2. The random values are taken as normal, and new at each sample."""
        inflows, states = np.tile(_inflow(oxygen_in), (samples, 1)), [self.uncontrolled(oxygen_in)]
        noise = np.random.RandomState(seed).standard_normal((samples, len(_VARIANCES)))
        inflows[:, list(_VARIANCES)] += noise * np.sqrt(list(_VARIANCES.values()))
        inflows = inflows.clip(0)
        for inflow in inflows[:-1]:
            states.append(self.after(states[-1], inflow))
        names = [name.lower() for name in ASM1_COMPONENTS]
        columns = dict(zip(names, np.transpose(states), strict=True))
        return columns | dict(zip([f"{name}_in" for name in names], inflows.T, strict=True))

    def identify(self, oxygen_in: float = 2.0) -> dict[str, RuleBase]:
        record = self.record(0, oxygen_in)
        return {name: fit_rules(record, regressors) for name, regressors in _REGRESSORS.items()}

    def oxygen_under(self, law: Law, hours: float = 24) -> Array:
        """The experiment of section 3.4: the oxygen after each sample."""
        state, oxygen = self.uncontrolled(), []
        for _ in range(round(60 * hours / self.minutes)):
            state = self.after(state, _inflow(law(state)))
            oxygen.append(state[S_O])
        return np.array(oxygen)


def fuzzy_mpc(rules: RuleBase, setpoint: float, printed_signs: bool = False) -> Law:
    """P = M = 1, W = 60 and R = 0.1. As printed, the model's constant and the correction have the wrong sign."""
    sign, expected = -1 if printed_signs else 1, None

    def law(state: Array) -> float:
        nonlocal expected
        a, c, d, z = rules.blended(state[None, [S_S, S_NH]])[0].tolist()
        free, miss = a * state[S_O] + c * state[X_BA], 0.0 if expected is None else state[S_O] - expected
        oxygen_in = 60 * d * (setpoint - free - sign * (z + CORRECTIONS[setpoint] * miss)) / (60 * d * d + 0.1)
        expected = free + d * oxygen_in + z
        return oxygen_in

    return law


def pid(setpoint: float) -> Law:
    """The gains 2.6, 10 and 1, read for each sample."""
    integral, before = INFLOW.item(S_O), 0.0

    def law(state: Array) -> float:
        nonlocal integral, before
        error = setpoint - state[S_O]
        oxygen_in = output(integral, error, before, 2.6, 10.0, 1.0)
        integral, before = integral + 10 * error, error
        return oxygen_in

    return law


def dmc(response: Array, setpoint: float) -> Law:
    """P = 15, M = 2, R = 1 and h = 0.5, on a step response."""
    gains, oxygen_in, expected = free_gains(response[:15], 2, 1.0)[0], INFLOW.item(S_O), np.empty(0)

    def law(state: Array) -> float:
        nonlocal oxygen_in, expected
        expected = expected if len(expected) else np.full(len(response), state[S_O])
        free = np.append(expected[1:], expected[-1]) + 0.5 * (state[S_O] - expected[0])
        move = gains @ (setpoint - free[:15])
        oxygen_in, expected = oxygen_in + move, free + response * move
        return oxygen_in

    return law


def free_run_vaf(model: dict[str, RuleBase], record: Columns) -> list[float]:
    """Of the oxygen and the nitrifiers, in %, with the model fed its own outputs and the true premises."""
    own = {name: values.copy() for name, values in record.items()}
    blends = {name: rules.blended(premises_of(record)) for name, rules in model.items()}
    for k in range(len(own["s_o"]) - 1):
        for name, rules in model.items():
            own[name][k + 1] = blends[name][k] @ [*(own[regressor][k] for regressor in rules.regressors), 1]
    return [100 * float(1 - (own[name] - record[name]).var() / record[name].var()) for name in model]
