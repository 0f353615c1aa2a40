"""The experiment that gives BSM1's oxygen model: a week to fit, and a week to test."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wwtp_sim.controllers.bsm1.model import OxygenModel, Rule, fit_model
from wwtp_sim.core.arrays import Columns
from wwtp_sim.core.table import InfluentTable
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.batch import simulate

_GOLDEN_SHARE, _HOLD_H = 0.618034, 0.5


class Accuracy(NamedTuple):
    one_step_rmse: float
    free_run_rmse: float  # with the model's own oxygen fed back
    fit: float  # of the free run, in %


class OxygenIdentification(NamedTuple):
    model: OxygenModel
    fuzzy: Accuracy
    linear: Accuracy


def identify_oxygen(table: InfluentTable | None = None) -> OxygenIdentification:
    """Under the benchmark's PI, whose set-point jumps within 1 to 3 mg/l. Without a table the weather is synthetic."""
    scenario = built_in("oxygen").with_settings({"controller.kind": "pi"})
    jumps = range(round(scenario.duration_h / _HOLD_H))
    events = [Event(n * _HOLD_H, "setpoints.s_o", 1 + 2 * (_GOLDEN_SHARE * (n + 1) % 1)) for n in jumps]
    record = simulate((scenario if table is None else scenario.with_influent(table)).with_events(events)).columns
    half = scenario.samples // 2
    model = fit_model({name: values[: half + 1] for name, values in record.items()})
    held_out = {name: values[half:] for name, values in record.items()}
    fuzzy = _accuracy(held_out, lambda s_s, s_nh: model.blend(model.activations(s_s, s_nh)))
    return OxygenIdentification(model, fuzzy, _accuracy(held_out, lambda s_s, s_nh: model.linear))


def _accuracy(record: Columns, rule_at: Callable[[float, float], Rule]) -> Accuracy:
    a, d, b, z = np.array(list(map(rule_at, record["s_s"].tolist(), record["s_nh"].tolist()))).T
    oxygen, driven = record["s_o"], d * record["s_o_4"] + b * record["kla"] + z
    free = oxygen.copy()
    for k in range(len(free) - 1):
        free[k + 1] = a[k] * free[k] + driven[k]
    one_step, free_run = (a * oxygen + driven)[:-1] - oxygen[1:], (free - oxygen)[1:]
    one_step_rmse, free_run_rmse = (float(np.sqrt(np.mean(error**2))) for error in (one_step, free_run))
    return Accuracy(one_step_rmse, free_run_rmse, 100 * (1 - free_run_rmse / float(oxygen[1:].std())))
