"""Any plant's fuzzy model as premises, sets and rules. A new one needs a `RuleView` and a line in `VIEWS`."""

from collections.abc import Mapping
from typing import Any

from wwtp_sim.analysis.rule_views.base import RuleView
from wwtp_sim.analysis.rule_views.bsm1 import OxygenView
from wwtp_sim.analysis.rule_views.manresa import ManresaView
from wwtp_sim.analysis.rule_views.reduced_asm1 import SectorView
from wwtp_sim.catalog import plant_class
from wwtp_sim.core.errors import unknown

VIEWS: dict[str, type[RuleView]] = {"manresa": ManresaView, "reduced-asm1": SectorView, "bsm1": OxygenView}


def rule_view(subject: Mapping[str, Any]) -> RuleView:
    """The subject has a scenario's table `plant` and, where a plant has many models, the `model` as in its file."""
    values = dict(subject["plant"])
    kind = values.pop("kind")
    if kind not in VIEWS:
        raise unknown("plant with a fuzzy model", kind, VIEWS)
    return VIEWS[kind](plant_class(kind).Parameters.parse("plant", values), subject.get("model"))
