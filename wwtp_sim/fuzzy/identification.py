"""A fuzzy model of any plant, from a designed experiment or from a record, with the evidence for it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.errors import InputError, quoted, unknown
from wwtp_sim.fuzzy.fitting import fit_rules
from wwtp_sim.fuzzy.flags import Flag, flag
from wwtp_sim.fuzzy.model import MAX_RULES, FuzzyModel
from wwtp_sim.fuzzy.record import constant_signals, split
from wwtp_sim.fuzzy.rules import MAX_LAG, RuleBase, regressor_name, signal_and_lag
from wwtp_sim.fuzzy.validation import lagged, predict, vaf

DEFAULT_SEED, _TRIAL_SEED = 1, 2024
_SAMPLES_A_COEFFICIENT = 3
_SHOWN_POINTS, _SHOWN_SAMPLES = 1000, 1500
_POOR_VAF = 50
Share = Callable[[float], None]  # takes the share that is done


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """What a plant's module `identification` says of its models. Making one computes nothing."""

    variables: tuple[str, ...]  # all that may be regressors
    inputs: Mapping[str, str]  # each with its words
    rules: Mapping[str, int]  # by output, the usual number
    regressors: Mapping[str, tuple[str, ...]]  # by output, the usual ones
    sample_h: float
    plant: dict[str, float]  # what the model notes of the plant that it was made for
    experiment: Callable[[int, bool, Share], Columns]  # of a seed; to fit, or else only to check on
    sampled: Callable[[Mapping[str, Any], list[str]], Columns]  # a record as an experiment gives it; adds remarks
    flags: Callable[[FuzzyModel], list[Flag]]


@dataclass(frozen=True, eq=False)
class Identification:
    """All but the model is plain JSON."""

    model: FuzzyModel
    metrics: dict[str, float]  # vaf_OUTPUT (free run) and vaf_one_step_OUTPUT, all held out; counts
    clusters: dict[str, Any]  # by output: `points` by regressor, `next`, each point's `rule`, and `centres`
    held_out: dict[str, Any]  # `time_h` and, by output, `plant`, `one_step` and `free_run`; None in a gap
    flags: list[Flag]
    remarks: list[str]

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"model": self.model.to_dict()}


def identify(
    design: Design,
    record: Mapping[str, Any] | None = None,
    *,
    rules: Mapping[str, int] | None = None,
    regressors: Mapping[str, Sequence[str]] | None = None,
    seed: int = DEFAULT_SEED,
    name: str = "Identified",
    progress: Share = lambda share: None,
) -> Identification:
    """Without a `record` (columns by name), the plant is excited.

    `rules` and `regressors` are by output. `progress` may raise to cancel.
    """
    counts, names = {**design.rules, **(rules or {})}, {**design.regressors, **(regressors or {})}
    _check_choices(design, counts, names, seed)
    outputs = sorted(counts)  # as a model's file gives them back
    remarks: list[str] = []
    if record is None:
        training = design.experiment(seed, True, _part(progress, 0, 0.4))
        held_out = design.experiment((seed + 1) % 2**32, False, _part(progress, 0.4, 0.1))
    else:
        training, held_out = split(design.sampled(record, remarks))
    for output in outputs:
        _check_amount(design, output, counts[output], tuple(names[output]), training, held_out)
    constant = constant_signals(training, design.inputs, outputs)
    remarks += [f"{variable} is constant in the record, so the model leaves it out." for variable in sorted(constant)]
    bases, clusters, thin, each = {}, {}, [], 0.4 / len(outputs)
    for done, output in enumerate(outputs):
        used = tuple(name for name in names[output] if signal_and_lag(name)[0] not in constant) or (output,)
        points, targets = _pairs(training, used, output)
        base = fit_rules(used, points, targets, counts[output], seed, _part(progress, 0.5 + each * done, each))
        betas = np.array([base.activations(point) for point in points])
        bases[output], clusters[output] = base, _clusters(base, points, targets, betas)
        thin += _thin_rules(output, betas.sum(axis=0), len(used))
    origin, samples = "a designed experiment" if record is None else "a record", len(training["time_h"])
    source = f"Gustafson-Kessel clustering of {samples} samples of {origin}, seed {seed}."
    model = FuzzyModel(name[:100], source, design.sample_h, bases, design.plant)
    metrics, shown = _validate(model, held_out)
    flags = design.flags(model) + thin
    metrics |= {"samples": samples, "held_out_samples": len(held_out["time_h"]), "flags": len(flags)}
    cure = "other regressors or more rules may help" if record is None else "give it a longer record with larger moves"
    poor = [output for output in outputs if metrics[f"vaf_{output}"] < _POOR_VAF]
    remarks += [f"The model explains little of {output} on the held-out data; {cure}." for output in poor]
    progress(1.0)
    return Identification(model, metrics, clusters, shown, flags, remarks)


def random_holds(random: np.random.RandomState, samples: int, levels: Array, shortest: int, longest: int) -> Array:
    """The levels in turn, each for a random number of samples. There must be enough of them."""
    return np.repeat(levels, random.randint(shortest, longest + 1, len(levels)))[:samples]


def _part(progress: Share, start: float, length: float) -> Share:
    return lambda share: progress(start + length * share)


def _check_choices(design: Design, counts: Mapping[str, Any], names: Mapping[str, Sequence[str]], seed: Any) -> None:
    if type(seed) is not int or not 0 <= seed < 2**32:
        raise InputError(f"The seed must be a whole number from 0 to {2**32 - 1}, not {quoted(seed)}.")
    for output in sorted({*counts, *names} - set(design.rules)):
        raise unknown("output", output, design.rules)
    known = [regressor_name(variable, lag) for variable in design.variables for lag in range(MAX_LAG + 1)]
    for output, count in counts.items():
        chosen = names[output]
        if type(count) is not int or not 1 <= count <= MAX_RULES:
            raise InputError(f"The number of rules of {output} must be from 1 to {MAX_RULES}, not {quoted(count)}.")
        for name in chosen:
            if name not in known:
                raise unknown("regressor", name, known)
        if not chosen or len(set(chosen)) < len(chosen):
            raise InputError(f"{output} needs at least one regressor, and each only once.")
    for name, words in design.inputs.items():
        if not any(signal_and_lag(each)[0] == name for chosen in names.values() for each in chosen):
            raise InputError(f"No regressor is the {words}, so the model could not steer the plant; add {name}.")


def _check_amount(
    design: Design, output: str, count: int, names: tuple[str, ...], training: Columns, held_out: Columns
) -> None:
    needed, usable = _SAMPLES_A_COEFFICIENT * count * (len(names) + 1), len(_pairs(training, names, output)[1])
    if usable < needed:
        raise InputError(
            f"Too little data: {count} rules of {output} need {needed} samples of {design.sample_h:g} h to fit, and "
            f"the record gives {usable} (a quarter is held out); use a longer record, or fewer rules or regressors."
        )
    if len(_pairs(held_out, names, output)[1]) < 2:
        raise InputError("The last quarter of the record is too short or broken to check a model on; use a longer one.")


def _pairs(record: Columns, names: tuple[str, ...], output: str) -> tuple[Array, Array]:
    """The regressors and the output a sample later, wherever no gap lies among them."""
    depth = max(signal_and_lag(name)[1] for name in names)
    span = tuple(regressor_name(output, lag) for lag in range(depth + 1))
    whole = np.isfinite(lagged(record, span)[:-1]).all(axis=1) & np.isfinite(record[output][1:])
    return lagged(record, names)[:-1][whole], record[output][1:][whole]


def _thin_rules(output: str, support: Array, regressors: int) -> list[Flag]:
    return [
        flag(output, rule, "thin", f"rests on only about {samples:.0f} samples; try fewer rules")
        for rule, samples in enumerate(support)
        if samples < _SAMPLES_A_COEFFICIENT * (regressors + 1)
    ]


def _clusters(base: RuleBase, points: Array, targets: Array, betas: Array) -> dict[str, Any]:
    shown = slice(None, None, -(-len(points) // _SHOWN_POINTS))
    centres = base.breakpoints[:, :, 1]
    return {
        "points": dict(zip(base.regressors, map(_listed, points[shown].T), strict=True)),
        "next": _listed(targets[shown]),
        "rule": (betas[shown].argmax(axis=1) + 1).tolist(),
        "centres": dict(zip(base.regressors, centres.T.tolist(), strict=True))
        | {"next": ((base.coefficients * centres).sum(axis=1) + base.offsets).tolist()},
    }


def trial(model: FuzzyModel, experiment: Callable[[int], Columns]) -> dict[str, Any]:
    """On the experiment of a seed that no model is fitted to by default: the `trial`, or else a `trial_refusal`."""
    try:
        metrics, shown = _validate(model, record := experiment(_TRIAL_SEED))
    except InputError as error:
        return {"trial_refusal": str(error)}
    return {"trial": {"metrics": metrics | {"held_out_samples": len(record["time_h"])}, "held_out": shown}}


def _validate(model: FuzzyModel, record: Columns) -> tuple[dict[str, float], dict[str, Any]]:
    """The scores on all of the record, and its first stretch to draw."""
    free_run, one_step = predict(model, record, free=True), predict(model, record, free=False)
    metrics = {f"vaf_{output}": vaf(record[output], free_run[output]) for output in model.outputs}
    metrics |= {f"vaf_one_step_{output}": vaf(record[output], one_step[output]) for output in model.outputs}
    shown: dict[str, Any] = {"time_h": _listed(record["time_h"][:_SHOWN_SAMPLES])}
    for output in model.outputs:
        curves = {"plant": record, "one_step": one_step, "free_run": free_run}
        shown[output] = {key: _listed(curve[output][:_SHOWN_SAMPLES]) for key, curve in curves.items()}
    return metrics, shown


def _listed(values: Array) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.round(3).tolist()]
