"""From the form's values, which come from the browser, to a study."""

from typing import Any

from components.pages.basis import fetch, lasting
from wwtp_sim.analysis.conditions import with_controller_at
from wwtp_sim.analysis.study.plan import Study
from wwtp_sim.analysis.workload import most_runs
from wwtp_sim.cli.common import parse_value
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.settings import Setting
from wwtp_sim.scenario.changes import declared_settings
from wwtp_sim.scenario.scenario import Scenario

NOTHING = "none"
MOST_VALUES = 30  # of one key
_GROUPS = ("controller", "setpoints", "limits", "influent", "plant", "faults")


def studied_scenario(run: Any, basis: Any) -> Scenario:
    scenario, time_h, name = fetch(basis, run)
    return with_controller_at(scenario, time_h) if name else scenario


def offered_settings(scenario: Scenario) -> dict[str, Setting]:
    declared = declared_settings(scenario.config.description, scenario.config.controller_kind)
    return {key: setting for group in _GROUPS for key, setting in declared.items() if key.startswith(f"{group}.")}


def read_form(run: Any, basis: Any, hours: Any, keys: Any, texts: Any, draws: Any, *uncertain: Any) -> Study:
    """The study that the form describes, if the server takes one that large."""
    scenario, sweep = lasting(studied_scenario(run, basis), hours), {}
    for key, text in zip(keys[:2], texts, strict=False):
        if key != NOTHING:
            if key not in list(offered_settings(scenario)) or key in sweep:
                raise InputError("Choose two different settings of this scenario to vary.")
            sweep[key] = [parse_value(word[:60]) for word in str(text or "").strip(", ").split(",", MOST_VALUES)]
            if len(sweep[key]) > MOST_VALUES:
                raise InputError(
                    f"The page takes {MOST_VALUES} values of a setting at most; wwtp-sim study takes more."
                )
    ids, percents, extra, extra_percent = uncertain
    spread = {str(id["study-spread"]): percent for id, percent in zip(ids, percents, strict=False)}
    spread |= {} if extra == NOTHING else {str(extra): extra_percent}
    spread = {key: percent for key, percent in spread.items() if draws and percent and key not in sweep}
    study = Study(scenario, sweep, draws or 0, spread)
    if study.runs > (most := most_runs(scenario.plant, scenario.samples)):
        raise InputError(
            f"{study.runs:,} runs are above this page's limit of {most:,} for this plant and length; "
            "ask for fewer or shorter runs, or use wwtp-sim study, which has no such limit."
        )
    return study
