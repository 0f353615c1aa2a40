"""Records of a small plant whose constants are known."""

from functools import cache

import numpy as np

from tests.support.flowsheets import anoxic_and_aerated
from wwtp_sim import load_scenario, simulate

PLANT = load_scenario(
    {
        "duration_h": 12 * 24,
        "influent": {"pattern": "dry", "q_i": 800, "cod": 420, "tkn": 45},
        "plant": anoxic_and_aerated(),
    }
)
TRUE = {"plant.mu_a": 0.62, "influent.fractions.inert_solids": 27.0, "plant.air.alpha": 0.47}


@cache
def true_run():
    return simulate(PLANT.with_settings(TRUE)).table


def noisy(table, *signals, seed=0, noise=0.03, every=12):
    rows = table[["time_h", *signals]].iloc[::every].reset_index(drop=True)
    rows[list(signals)] *= np.random.default_rng(seed).normal(1, noise, (len(rows), len(signals)))
    return rows


def matching(*signals):
    return [f"--match={signal}={signal}" for signal in signals]
