"""The jobs behind the page My plant, for the kind of plant that has a builder."""

from pathlib import Path
from types import ModuleType

from wwtp_sim.analysis.conditions import anew
from wwtp_sim.analysis.reports.document import markup, report
from wwtp_sim.catalog import Capability, capability, kinds_with
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.units import with_shown_units
from wwtp_sim.jobs.pool import Json, Progress
from wwtp_sim.scenario.scenario import Scenario

KIND = kinds_with("builder")[0]


def _module(name: Capability) -> ModuleType:
    return capability(KIND, name)


def _own(present: Json) -> Scenario:
    if present["plant"]["kind"] != KIND:
        raise InputError("This tab runs a published plant; start from a template first.")
    return anew(present)


def templates() -> Json:
    return _module("builder").templates()


def build(progress: Progress, folder: Path, present: Json, order: Json) -> Json:
    """A job: the `scenario` that follows from a `template` and its `sizing`, or from `settings` and an `edit`."""
    builder = _module("builder")
    try:
        if "template" in order:
            scenario = builder.sized(order["template"], order.get("sizing", {}))
        else:
            scenario = builder.edited(_own(present), order.get("settings", {}), order.get("edit", {}))
    except InputError as error:
        raise InputError(with_shown_units(str(error))) from None
    return {"scenario": scenario.to_dict(), "view": builder.view(scenario)}


def ask(progress: Progress, folder: Path, present: Json, questions: Json | None) -> Json:
    """A job: the answer to a what-if, or else the margins, as markup for the page and as a report."""
    scenario = _own(present)
    if questions is None:
        title, blocks = "Margins", _module("margins").margins(scenario, progress)
    else:
        title, blocks = "What if", _module("questions").answer(scenario, questions, progress)
    return {"markup": markup(*blocks), "report": report(f"{title}: {scenario.title or 'my plant'}", blocks).decode()}
