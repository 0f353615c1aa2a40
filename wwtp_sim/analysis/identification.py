"""Identifying a fuzzy model and examining one, as background jobs."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from wwtp_sim.analysis.exports import MOST_SAMPLES
from wwtp_sim.analysis.influent import question
from wwtp_sim.analysis.reports.document import markup
from wwtp_sim.catalog import capability, kinds_with, plant_of
from wwtp_sim.core.arrays import Columns
from wwtp_sim.core.errors import InputError
from wwtp_sim.files.options import AmbiguityError, ReadOptions
from wwtp_sim.files.text import read_bytes
from wwtp_sim.fuzzy.describe import RuleView
from wwtp_sim.fuzzy.identification import identify
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.jobs.pool import Json, Progress
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.batch import simulate
from wwtp_sim.simulation.models import design_for

OWN_NAME = "Your model"
_CLOSED_LOOP = (
    "Under a controller the inputs follow the plant, which hides their own effect; "
    "a record with set-point steps or manual moves gives a better model."
)


def identify_model(
    progress: Progress,
    folder: Path,
    scenario: Json,
    run: Json | None = None,
    record: Json | None = None,
    **choices: Any,
) -> Json:
    """A job: `Identification.to_dict()` with its `plant`, or the reader's `question` about a record.

    It is for the plant of `scenario`. The data is the replay of the scenario `run`, the file `record` (`path`, `name`,
    `options`), or an experiment. `choices` are the `rules`, `regressors` and `seed`.
    """
    design = design_for(Scenario.from_dict(scenario).config)
    columns: Columns | None = None
    remarks: list[str] = []
    if run is not None:
        columns, remarks = _replayed(Scenario.from_dict(run), progress)
    elif record is not None:
        from wwtp_sim.files.record import read_record  # pandas, which the web process does without

        try:
            content, options = read_bytes(record["path"]), ReadOptions(**record["options"])
            columns, told = read_record(content, record["name"], options, design.variables)
        except AmbiguityError as error:
            return {"question": question(error)}
        remarks = list(told)
    found = identify(
        design,
        columns,
        name=OWN_NAME,
        progress=lambda share: progress(0.2 + 0.8 * share, "Clustering and fitting"),
        **choices,
    )
    return found.to_dict() | {"remarks": remarks + found.remarks, "plant": scenario["plant"]}


def rule_view(subject: Json) -> RuleView:
    """The subject has a scenario's table `plant` and, where a plant has many models, the `model` as in its file."""
    values = dict(subject["plant"])
    kind = values.pop("kind")
    parameters = plant_of(kind, values).Parameters
    return capability(kind, "rules").View(parameters.parse("plant", parameters.flattened(values)), subject.get("model"))


def examine(progress: Progress, folder: Path, subject: Json, scenario: Json | None, row: Json) -> Json:
    """A job: the `rules` of a subject of `rule_view`, and what its plant can say of the model's fit and stability.

    That is for the plant and tuning of `scenario`, at the load of its sample `row`; without one, at the mean load.
    """
    if subject.get("model", {}) is None:  # a plant that has yet to get one
        return {"subject": subject}
    result, kind = {"subject": subject, "rules": asdict(rule_view(subject).describe())}, subject["plant"]["kind"]
    if kind not in kinds_with("examination"):
        return result
    config, model = Scenario.from_dict(scenario or {"plant": subject["plant"]}).config, subject["model"]
    result |= capability(kind, "examination").examine(config, FuzzyModel.from_dict(model), row, progress)
    return result | {"sections": {title: markup(*blocks) for title, blocks in result.get("sections", {}).items()}}


def _replayed(scenario: Scenario, progress: Progress) -> tuple[Columns, list[str]]:
    if scenario.samples > MOST_SAMPLES:
        raise InputError(f"This run has more than {MOST_SAMPLES} samples, too many to replay; start a shorter one.")
    columns = simulate(scenario, lambda share: progress(0.2 * share, "Replaying the run")).columns
    return columns, [] if scenario.controller_kinds == {"manual"} else [_CLOSED_LOOP]
