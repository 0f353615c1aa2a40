"""A fuzzy model of the Manresa plant, from a designed experiment or from a record, with the evidence for it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wwtp_sim.core.arrays import Array, Columns
from wwtp_sim.core.errors import InputError, quoted, unknown
from wwtp_sim.fuzzy.fitting import fit_rules
from wwtp_sim.fuzzy.model import MAX_RULES, FuzzyModel
from wwtp_sim.fuzzy.record import constant_signals, on_grid, split
from wwtp_sim.fuzzy.rules import MAX_LAG, RuleBase, regressor_name
from wwtp_sim.fuzzy.validation import lagged, predict, vaf
from wwtp_sim.plants.manresa.equations import EQUATIONS, MOST, SAMPLE_H, SLUDGE_STATES, at_rest, constants
from wwtp_sim.plants.manresa.frozen import OUTPUTS, VARIABLES
from wwtp_sim.plants.manresa.rules import flag, input_ranges, rule_flags
from wwtp_sim.plants.manresa.settings import Parameters

REGRESSORS = {regressor_name(v, lag): (v, lag) for v in VARIABLES for lag in range(MAX_LAG + 1)}
# The structure of the published FM1.
DEFAULT_RULES = {"s": 6, "x": 5}
DEFAULT_REGRESSORS = {"s": ("s", "x", "q_i", "s_i", "q_r", "q_r_prev"), "x": ("x", "q_i", "q_r")}
DEFAULT_SEED = 1
EXPERIMENT_SAMPLES = 8000
_SAMPLES_A_COEFFICIENT = 3
_SHOWN_POINTS, _SHOWN_SAMPLES = 1000, 1500
_POOR_VAF = 50


@dataclass(frozen=True, eq=False)
class Identification:
    """All but the model is plain JSON."""

    model: FuzzyModel
    metrics: dict[str, float]  # vaf_s and vaf_x (free run), vaf_one_step_s and _x, all held out; counts
    clusters: dict[str, Any]  # by output: `points` by regressor, `next`, each point's `rule`, and `centres`
    held_out: dict[str, Any]  # `time_h` and, by output, `plant`, `one_step` and `free_run`; None in a gap
    flags: list[dict[str, Any]]  # see `rule_flags`
    remarks: list[str]

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"model": self.model.to_dict()}


def identify(
    record: Mapping[str, Any] | None = None,
    *,
    parameters: Parameters | None = None,
    rules: Mapping[str, int] | None = None,
    regressors: Mapping[str, Sequence[str]] | None = None,
    seed: int = DEFAULT_SEED,
    name: str = "Identified",
    progress: Callable[[float], None] = lambda share: None,
) -> Identification:
    """Without a `record` (columns by name), the plant with these `parameters` is excited.

    `rules` and `regressors` are by output. `progress` gets the share done, and may raise to cancel.
    """
    plant = parameters or Parameters()
    counts, names = DEFAULT_RULES | dict(rules or {}), {**DEFAULT_REGRESSORS, **(regressors or {})}
    _check_choices(counts, names, seed)
    remarks: list[str] = []
    if record is None:  # one experiment to fit, and a fresh one to check on
        training, held_out = (excite(plant, EXPERIMENT_SAMPLES, each) for each in (seed, (seed + 1) % 2**32))
    else:
        training, held_out = split(on_grid(record, VARIABLES, SAMPLE_H, remarks))
    for output in OUTPUTS:
        _check_amount(output, counts[output], tuple(names[output]), training, held_out)
    constant = constant_signals(training, ("q_r", *OUTPUTS))
    remarks += [f"{variable} is constant in the record, so the model leaves it out." for variable in sorted(constant)]
    bases, clusters, thin = {}, {}, []
    for done, output in enumerate(OUTPUTS):
        used = tuple(each for each in names[output] if REGRESSORS[each][0] not in constant) or (output,)
        points, targets = _pairs(training, used, output)
        base = fit_rules(used, points, targets, counts[output], seed, _part(progress, 0.1 + 0.35 * done, 0.35))
        betas = np.array([base.activations(point) for point in points])
        bases[output], clusters[output] = base, _clusters(base, points, targets, betas)
        thin += _thin_rules(output, betas.sum(axis=0), len(used))
    origin = "a designed experiment" if record is None else "a record"
    source = f"Gustafson-Kessel clustering of {len(training['s'])} samples of {origin}, seed {seed}."
    model = FuzzyModel(name[:100], source, SAMPLE_H, bases, plant.changed())
    progress(0.8)
    metrics, shown = validate(model, held_out)
    flags = rule_flags(model) + thin
    metrics |= {"samples": len(training["s"]), "held_out_samples": len(held_out["s"]), "flags": len(flags)}
    remarks += [
        f"The model explains little of {output} on the held-out data; give it a longer record with larger moves."
        for output in OUTPUTS
        if metrics[f"vaf_{output}"] < _POOR_VAF
    ]
    progress(1.0)
    return Identification(model, metrics, clusters, shown, flags, remarks)


def _part(progress: Callable[[float], None], start: float, length: float) -> Callable[[float], None]:
    return lambda share: progress(start + length * share)


def excite(parameters: Parameters, samples: int, seed: int) -> Columns:
    """A designed experiment from rest. The recycle holds for 2 to 16 h, the influent for 2 to 8 h."""
    random, p = np.random.RandomState(seed), constants(parameters)
    inputs = {
        name: _holds(random, samples, low, high, 16 if name == "q_r" else 8)
        for name, (low, high) in input_ranges(parameters).items()
    }
    states = np.empty((samples, 2))
    state = at_rest(p, parameters.start_q_r, parameters.start_q_i, parameters.start_s_i).state
    for sample, flows in enumerate(np.column_stack([*inputs.values(), np.ones(samples)])):
        if not 0 <= state[:SLUDGE_STATES].min() <= state.max() < MOST:
            raise InputError("With these parameters the plant leaves its physical range; check sizes and purge.")
        states[sample] = state[:2]
        EQUATIONS.advance(state, flows[:1], flows[1:], p, state)
    return {"time_h": np.arange(samples, dtype=float) * SAMPLE_H, "s": states[:, 0], "x": states[:, 1], **inputs}


def _holds(random: np.random.RandomState, samples: int, low: float, high: float, longest_h: float) -> Array:
    shortest, longest = round(2 / SAMPLE_H), round(longest_h / SAMPLE_H)
    count = samples // shortest + 1
    return np.repeat(random.uniform(low, high, count), random.randint(shortest, longest + 1, count))[:samples]


def _check_choices(counts: Mapping[str, Any], names: Mapping[str, Sequence[str]], seed: Any) -> None:
    if type(seed) is not int or not 0 <= seed < 2**32:
        raise InputError(f"The seed must be a whole number from 0 to {2**32 - 1}, not {quoted(seed)}.")
    for output in sorted({*counts, *names} - set(OUTPUTS)):
        raise unknown("output", output, OUTPUTS)
    for output in OUTPUTS:
        count, chosen = counts[output], names[output]
        if type(count) is not int or not 1 <= count <= MAX_RULES:
            raise InputError(f"The number of rules of {output} must be from 1 to {MAX_RULES}, not {quoted(count)}.")
        for name in chosen:
            if not isinstance(name, str) or name not in REGRESSORS:
                raise unknown("regressor", name, REGRESSORS)
        if not chosen or len(set(chosen)) < len(chosen):
            raise InputError(f"{output} needs at least one regressor, and each only once.")
    if not any(REGRESSORS[name][0] == "q_r" for chosen in names.values() for name in chosen):
        raise InputError("No regressor is the recycle, so the model could not steer the plant; add q_r.")


def _check_amount(output: str, count: int, names: tuple[str, ...], training: Columns, held_out: Columns) -> None:
    needed, usable = _SAMPLES_A_COEFFICIENT * count * (len(names) + 1), len(_pairs(training, names, output)[1])
    if usable < needed:
        raise InputError(
            f"Too little data: {count} rules of {output} need {needed} samples of 0.2 h to fit, and the record gives "
            f"{usable} (a quarter is held out); use a longer record, or fewer rules or regressors."
        )
    if len(_pairs(held_out, names, output)[1]) < 2:
        raise InputError("The last quarter of the record is too short or broken to check a model on; use a longer one.")


def _pairs(record: Columns, names: tuple[str, ...], output: str) -> tuple[Array, Array]:
    """The regressors and the output a sample later, wherever no gap lies among them."""
    depth = max(REGRESSORS[name][1] for name in names)
    span = tuple(name for name, (variable, lag) in REGRESSORS.items() if variable == output and lag <= depth)
    whole = np.isfinite(lagged(record, span)[:-1]).all(axis=1) & np.isfinite(record[output][1:])
    return lagged(record, names)[:-1][whole], record[output][1:][whole]


def _thin_rules(output: str, support: Array, regressors: int) -> list[dict[str, Any]]:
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


def validate(model: FuzzyModel, record: Columns) -> tuple[dict[str, float], dict[str, Any]]:
    """The scores on all of the record, and its first stretch to draw."""
    free_run, one_step = predict(model, record, free=True), predict(model, record, free=False)
    metrics = {f"vaf_{output}": vaf(record[output], free_run[output]) for output in OUTPUTS}
    metrics |= {f"vaf_one_step_{output}": vaf(record[output], one_step[output]) for output in OUTPUTS}
    shown: dict[str, Any] = {"time_h": _listed(record["time_h"][:_SHOWN_SAMPLES])}
    for output in OUTPUTS:
        curves = {"plant": record, "one_step": one_step, "free_run": free_run}
        shown[output] = {key: _listed(curve[output][:_SHOWN_SAMPLES]) for key, curve in curves.items()}
    return metrics, shown


def _listed(values: Array) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.round(3).tolist()]
