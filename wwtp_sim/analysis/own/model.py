"""The jobs of the Model page: identifying a model of the Manresa plant, and examining any fuzzy model."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from wwtp_sim.analysis.exports import MOST_SAMPLES
from wwtp_sim.analysis.identification.manresa import DEFAULT_SEED, identify
from wwtp_sim.analysis.own.influent import question
from wwtp_sim.analysis.rule_views import rule_view
from wwtp_sim.analysis.stability import views as stability
from wwtp_sim.analysis.stability.example import worked_example
from wwtp_sim.analysis.stability.loop import Loop
from wwtp_sim.core.errors import InputError
from wwtp_sim.files.options import AmbiguityError, ReadOptions
from wwtp_sim.files.text import read_bytes
from wwtp_sim.fuzzy.model import OUTPUTS, FuzzyModel
from wwtp_sim.fuzzy.validation import predict, vaf
from wwtp_sim.plants.manresa.excitation import excite
from wwtp_sim.plants.manresa.origin import other_plant_warning
from wwtp_sim.plants.manresa.settings import Parameters
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.batch import simulate

Json = dict[str, Any]
OWN_NAME = "Your model"
_TRIAL_SAMPLES, _TRIAL_SEED = 1500, 2024  # an experiment that no built-in model was fitted to
_CLOSED_LOOP = (
    "Under a controller the recycle follows the plant, which hides its own effect; "
    "a record with set-point steps or manual moves gives a better model."
)


def identify_model(
    progress: Callable[..., None],
    folder: Path,
    plant: Json,
    rules: Json | None = None,
    regressors: Json | None = None,
    seed: int = DEFAULT_SEED,
    run: Json | None = None,
    record: Json | None = None,
) -> Json:
    """A job: `Identification.to_dict()`, or the reader's `question` about a record.

    The data is the replay of the scenario `run`, the file `record` (`path`, `name`, `options`), or an experiment.
    """
    parameters = Parameters.parse("plant", {name: value for name, value in plant.items() if name != "kind"})
    columns = None
    remarks: list[str] = []
    if run is not None:
        columns, remarks = _replayed(Scenario.from_dict(run), progress)
    elif record is not None:
        from wwtp_sim.files.record import read_record  # pandas, which the web process does without

        try:
            columns, told = read_record(read_bytes(record["path"]), record["name"], ReadOptions(**record["options"]))
        except AmbiguityError as error:
            return {"question": question(error)}
        remarks = list(told)
    found = identify(
        columns, parameters=parameters, rules=rules, regressors=regressors, seed=seed, name=OWN_NAME,
        progress=lambda share: progress(0.2 + 0.8 * share, "Clustering and fitting"),
    )  # fmt: skip
    return found.to_dict() | {"remarks": remarks + found.remarks}


def examine(progress: Callable[..., None], folder: Path, subject: Json, scenario: Json | None, load: Json) -> Json:
    """A job: the `rules` of a subject of `rule_view`. A model of the Manresa plant also gets a `trial` and a `loop`.

    Those are for the plant and tuning of `scenario`, at the `load` (`q_i` and `s_i`; empty for the mean).
    """
    view = rule_view(subject)
    result: Json = {"subject": subject, "rules": asdict(view.describe())}
    if subject["plant"]["kind"] != "manresa":
        return result
    config = Scenario.from_dict(scenario or {}).config
    model = FuzzyModel.from_dict(subject["model"])
    result["warning"] = other_plant_warning(model, config.plant)
    progress(0.3, "Trying the model on the plant")
    try:
        result["trial"] = trial(model, config.plant)
    except InputError as error:
        result["trial_refusal"] = str(error)
    progress(0.6, "Finding eigenvalues")
    loop = Loop.of(config, model, load.get("q_i"), load.get("s_i"))
    result["loop"] = {
        "priority": loop.priority,
        "caveat": stability.CAVEAT,
        "horizon": stability.against_horizon(loop),
        "beside": stability.beside_the_plant(loop),
        "map": stability.radius_map(loop),
        "steady": stability.steady_states(loop),
        "example": worked_example(),
    }
    return result


def trial(model: FuzzyModel, parameters: Parameters) -> Json:
    """The model against a fresh experiment on the plant: `metrics` and `held_out`, as an identification has them."""
    record = excite(parameters, _TRIAL_SAMPLES, _TRIAL_SEED)
    free_run, one_step = predict(model, record, free=True), predict(model, record, free=False)
    metrics: Json = {"held_out_samples": _TRIAL_SAMPLES}
    shown: Json = {"time_h": record["time_h"].round(3).tolist()}
    for output in OUTPUTS:
        metrics[f"vaf_{output}"] = vaf(record[output], free_run[output])
        metrics[f"vaf_one_step_{output}"] = vaf(record[output], one_step[output])
        curves = {"plant": record, "one_step": one_step, "free_run": free_run}
        shown[output] = {name: curve[output].round(3).tolist() for name, curve in curves.items()}
    return {"metrics": metrics, "held_out": shown}


def _replayed(scenario: Scenario, progress: Callable[..., None]) -> tuple[Any, list[str]]:
    if scenario.samples > MOST_SAMPLES:
        raise InputError(f"This run has more than {MOST_SAMPLES} samples, too many to replay; start a shorter one.")
    columns = simulate(scenario, lambda share: progress(0.2 * share, "Replaying the run")).columns
    kinds = {scenario.config.controller_kind, *(e.value for e in scenario.events if e.key == "controller.kind")}
    return columns, [] if kinds == {"manual"} else [_CLOSED_LOOP]
