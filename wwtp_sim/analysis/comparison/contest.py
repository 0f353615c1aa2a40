"""Who takes part in a comparison, and the runs themselves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from wwtp_sim.analysis.conditions import differences, with_controller_of, with_tuning
from wwtp_sim.analysis.reports.table import assignments
from wwtp_sim.catalog import capability, kinds_with
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.core.plant import Plant
from wwtp_sim.core.settings import Setting
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.batch import Result, RunStopped, simulate

FEWEST, MOST = 2, 4
FORESIGHT = "Foresight"


class Entry(NamedTuple):
    label: str
    scenario: Scenario  # the shared conditions, under this entry's controller


class Outcome(NamedTuple):
    label: str
    result: Result
    stopped: str = ""  # why the run ended early


@dataclass(frozen=True)
class Offer:
    """A controller's preset, or its defaults if it has none."""

    label: str
    kind: str
    tuning: dict[str, Any]  # every setting of the controller
    declared: Mapping[str, Setting]
    note: str = ""
    rival: bool = False

    def tuned(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """A contender, as `enter` takes it, named after what was changed."""
        changed = {name: value for name, value in changes.items() if value != self.tuning.get(name)}
        label = f"{self.label} with {assignments(changed, self.declared)}" if changed else self.label
        return {"label": label, "kind": self.kind, "tuning": self.tuning | changed}


def offers(plant: Plant) -> list[Offer]:
    found = []
    for kind, controller in plant.controllers.items():
        defaults, declared = controller.Tuning().plain(), controller.Tuning.declared()
        presets = [
            Offer(p.label, kind, defaults | dict(p.settings), declared, p.note, p.rival) for p in controller.presets
        ]
        found += presets or [Offer(controller.label, kind, defaults, declared, "With its default settings.")]
    return found


def enter(conditions: Scenario, contenders: Sequence[Mapping[str, Any]]) -> tuple[list[Entry], list[str]]:
    """The entries, and remarks on them. A contender has a `label`, and a `kind` and `tuning` or a whole `scenario`."""
    if not FEWEST <= len(contenders) <= MOST:
        raise InputError(f"A comparison takes {FEWEST} to {MOST} controllers, not {len(contenders)}.")
    entries: list[Entry] = []
    remarks = []
    for place, contender in enumerate(contenders, start=1):
        label = contender["label"]
        while label in (FORESIGHT, *(entry.label for entry in entries)):
            label += f" ({place})"
        try:
            if "scenario" in contender:
                donor = Scenario.from_dict(contender["scenario"])
                scenario = with_controller_of(conditions, donor)
                if keys := differences(conditions, donor):
                    listed = ", ".join(keys[:6]) + (", …" if len(keys) > 6 else "")
                    remarks.append(f"“{label}” was run under other conditions ({listed}); only its controller is used.")
            else:
                scenario = with_tuning(conditions, contender["kind"], contender["tuning"])
        except InputError as error:
            raise InputError(f"“{label}”: {error}") from None
        entries.append(Entry(label, replace(scenario, title=label[:200], description="")))
    return entries, remarks


def with_foresight(entries: list[Entry], conditions: Scenario) -> tuple[list[Entry], list[str]]:
    """The entries and, last, the yardstick, for the plant that has one; and a remark on it."""
    if conditions.plant.kind not in kinds_with("foresight"):
        return entries, []
    yardstick = capability(conditions.plant.kind, "foresight")
    try:
        return [*entries, Entry(FORESIGHT, yardstick.foresight(conditions))], [yardstick.CAVEAT]
    except (InputError, SimulationError) as error:
        return entries, [f"There is no foresight run. {error}"]


def run_entries(entries: Sequence[Entry], progress: Callable[[float, str], None]) -> list[Outcome]:
    outcomes = []
    for done, (label, scenario) in enumerate(entries):

        def report(share: float, done: int = done, label: str = label) -> None:
            progress((done + share) / len(entries), f"Running {label}")

        try:
            outcomes.append(Outcome(label, simulate(scenario, report)))
        except RunStopped as stopped:
            outcomes.append(Outcome(label, stopped.result, str(stopped)))
    return outcomes
