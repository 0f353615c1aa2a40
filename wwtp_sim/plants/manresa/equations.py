"""The mass balances, compiled. Units: h, m³/h, mg/l.

A state is (s, x, x_d, x_b, x_r, c). `flows` is (q_r, q_i, s_i, f_k). `p` is made by `constants`.
"""

import numpy as np

from wwtp_sim.core.arrays import Array, kernel
from wwtp_sim.plants.manresa.settings import Parameters

STATES = ("s", "x", "x_d", "x_b", "x_r", "c")
SLUDGE_STATES = 5  # oxygen feeds back into none of the others
_LEAST_S = 1e-3  # the death term x²/s is singular at s = 0
_MOST_SUBSTEPS = 4000

_CONSTANTS = (
    "volume", "area", "top_depth", "middle_depth", "bottom_depth", "q_p", "x_i",
    "mu", "growth_yield", "k_s", "k_d", "k_c", "f_kd", "nnr", "aar", "k_la", "k_01", "c_s",
)  # fmt: skip
V, A, L_D, L_B, L_R, Q_P, X_I, MU, Y, K_S, K_D, K_C, F_KD, NNR, AAR, K_LA, K_01, C_S = range(len(_CONSTANTS))


def constants(parameters: Parameters, toxic: float = 0.0, bulking: float = 0.0) -> Array:
    """`toxic` and `bulking` are the shares of growth and of settling that are lost, in %."""
    p = np.array([getattr(parameters, name) for name in _CONSTANTS])
    p[MU] *= 1 - toxic / 100
    p[NNR] *= 1 - bulking / 100
    return p


@kernel
def derivative(state: Array, flows: Array, p: Array, out: Array) -> None:
    s, x, x_d, x_b, x_r, c = state[0], state[1], state[2], state[3], state[4], state[5]
    q_r, q_i, s_i, f_k = flows[0], flows[1], flows[2], flows[3]
    q_p = min(p[Q_P], q_i)  # no more can be wasted than comes in
    q, q_out, q_under = q_i + q_r, q_i - q_p, q_r + q_p
    growth = p[MU] * s * x / (p[K_S] + s)
    decay = p[K_D] * x * x / max(s, _LEAST_S) + p[K_C] * x
    sinking_d = p[A] * p[NNR] * x_d * np.exp(p[AAR] * x_d)
    sinking_b = p[A] * p[NNR] * x_b * np.exp(p[AAR] * x_b)
    out[0] = -growth + p[F_KD] * decay + q_i * (s_i - s) / p[V]
    out[1] = p[Y] * growth - decay + (p[X_I] * q_i + x_r * q_r - q * x) / p[V]
    out[2] = (q_out * (x_b - x_d) - sinking_d) / (p[A] * p[L_D])
    out[3] = (q * x - (q_out + q_under) * x_b + sinking_d - sinking_b) / (p[A] * p[L_B])
    out[4] = (q_under * (x_b - x_r) + sinking_b) / (p[A] * p[L_R])
    out[5] = p[K_LA] * f_k * (p[C_S] - c) - p[K_01] * p[MU] * x * x / (p[K_S] + s) - q * c / p[V]


@kernel
def _fastest_rate(state: Array, flows: Array, p: Array) -> float:
    """A bound on how fast any state relaxes, in 1/h."""
    s, x, q = max(state[0], _LEAST_S), state[1], flows[0] + flows[1]
    reactor = q / p[V] + p[K_LA] * flows[3] + p[MU] * x / (p[K_S] + s) + p[K_D] * x / s * (2 + p[F_KD] * x / s)
    return max(reactor, (q / p[A] + p[NNR]) / min(p[L_D], p[L_B], p[L_R]))


@kernel
def advance(state: Array, flows: Array, p: Array, hours: float) -> Array:
    """Classical Runge-Kutta with the flows held: two sub-steps a sample, and more where the plant is stiff."""
    now, trial, slopes = state.copy(), state.copy(), np.empty((4, len(state)))
    left = hours
    while left > 1e-12:
        step = min(left, 0.1, max(0.8 / _fastest_rate(now, flows, p), hours / _MOST_SUBSTEPS))
        derivative(now, flows, p, slopes[0])
        for stage in range(1, 4):
            for i in range(len(now)):
                trial[i] = now[i] + (step if stage == 3 else step / 2) * slopes[stage - 1, i]
            derivative(trial, flows, p, slopes[stage])
        for i in range(len(now)):
            now[i] += step / 6 * (slopes[0, i] + 2 * slopes[1, i] + 2 * slopes[2, i] + slopes[3, i])
        left -= step
    now[5] = max(now[5], 0.0)  # the published oxygen demand does not stop when the oxygen runs out
    return now


@kernel
def linearise(state: Array, flows: Array, p: Array, hours: float) -> Array:
    """[A B] of the sludge states over one sample, by forward differences; B is for q_r."""
    base, result = advance(state, flows, p, hours), np.empty((SLUDGE_STATES, SLUDGE_STATES + 1))
    for column in range(SLUDGE_STATES + 1):
        moved_state, moved_flows = state.copy(), flows.copy()
        moved, index = (moved_state, column) if column < SLUDGE_STATES else (moved_flows, 0)
        nudge = 1e-6 * (1 + abs(moved[index]))
        moved[index] += nudge
        after = advance(moved_state, moved_flows, p, hours)
        for row in range(SLUDGE_STATES):
            result[row, column] = (after[row] - base[row]) / nudge
    return result


@kernel
def _solve_in_place(system: Array) -> None:
    """Gauss-Jordan on [M b], which leaves the solution in the last column. It compiles far faster than LAPACK."""
    size = len(system)
    for pivot in range(size):
        best = pivot
        for row in range(pivot, size):
            if abs(system[row, pivot]) > abs(system[best, pivot]):
                best = row
        divisor = system[best, pivot]
        for column in range(size + 1):
            system[best, column], system[pivot, column] = (
                system[pivot, column],
                system[best, column] / divisor,
            )
        for row in range(size):
            factor = system[row, pivot] * (row != pivot)
            for column in range(size + 1):
                system[row, column] -= factor * system[pivot, column]


@kernel
def settle(guess: Array, flows: Array, p: Array) -> Array:
    """The steady sludge states, by implicit Euler steps that grow until they are Newton steps. NaN if none."""
    size = SLUDGE_STATES
    state, slope, nudged, system = guess.copy(), guess.copy(), guess.copy(), np.empty((size, size + 1))
    step = 0.5
    for _ in range(2000):
        derivative(state, flows, p, slope)
        for column in range(size):
            kept, nudge = state[column], 1e-7 * state[column]
            state[column] += nudge
            derivative(state, flows, p, nudged)
            state[column] = kept
            for row in range(size):
                system[row, column] = (row == column) / step - (nudged[row] - slope[row]) / nudge
            system[column, size] = slope[column]
        _solve_in_place(system)
        change = 0.0
        for i in range(size):
            change = max(change, abs(system[i, size]) / state[i])
        if not change < 0.5:
            step /= 4
            continue
        for i in range(size):
            state[i] += system[i, size]
        if change < 1e-11 and step > 1e6:
            return state
        step *= 3
    return state * np.nan
