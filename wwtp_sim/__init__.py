"""Activated-sludge plants and their controllers.

The names below are the public interface, kept from release to release. The submodules are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wwtp_sim.core.errors import InputError, SimulationError
    from wwtp_sim.scenario.loading import load_scenario
    from wwtp_sim.scenario.scenario import Scenario
    from wwtp_sim.simulation.batch import Result, simulate, steady_state

__all__ = ["InputError", "Result", "Scenario", "SimulationError", "load_scenario", "simulate", "steady_state"]

_HOMES = {
    "InputError": "core.errors",
    "SimulationError": "core.errors",
    "load_scenario": "scenario.loading",
    "Scenario": "scenario.scenario",
    "Result": "simulation.batch",
    "simulate": "simulation.batch",
    "steady_state": "simulation.batch",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `wwtp-sim --help` does not wait for the compiler to load."""
    if name not in _HOMES:
        raise AttributeError(f"module 'wwtp_sim' has no attribute {name!r}")
    return getattr(import_module(f"wwtp_sim.{_HOMES[name]}"), name)
