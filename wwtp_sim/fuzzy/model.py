"""A Takagi-Sugeno model of s and x, and its JSON format."""

import json
import re
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.core.resources import resource
from wwtp_sim.files.text import decode
from wwtp_sim.fuzzy.inference import activations

VERSION = 1
BUILT_IN_MODELS = {
    "identified": "Identified",
    "identified-no-inflow": "Identified, blind to q_i",
    "fm1": "FM1, published",
    "fm2": "FM2, published",
}
OUTPUTS = ("s", "x")
VARIABLES = ("s", "x", "q_i", "s_i", "q_r")
MAX_LAG = 3
MAX_RULES = 30


def regressor_name(variable: str, lag: int) -> str:
    """`q_r`, `q_r_prev`, `q_r_prev2`, `q_r_prev3`."""
    return variable + ("", "_prev", f"_prev{lag}")[min(lag, 2)]


REGRESSORS = {regressor_name(v, lag): (v, lag) for v in VARIABLES for lag in range(MAX_LAG + 1)}


@dataclass(frozen=True, eq=False)
class RuleBase:
    """The rules of one output."""

    regressors: tuple[str, ...]
    breakpoints: Array  # rule × regressor × 4: membership is 1 between the middle two
    coefficients: Array  # rule × regressor
    offsets: Array
    ranges: Array  # regressor × (lowest, highest) of the data behind the rules

    @cached_property
    def sets(self) -> Array:
        """The breakpoints for `activations`: an outermost side of no width is an open shoulder."""
        sets = self.breakpoints.copy()
        first, left, right, last = np.moveaxis(self.breakpoints, 2, 0)
        sets[:, :, 1][(first == left) & (first <= first.min(axis=0))] = -np.inf
        sets[:, :, 2][(last == right) & (last >= last.max(axis=0))] = np.inf
        return sets

    def activations(self, point: Array) -> Array:
        return activations(self.sets, np.asarray(point, dtype=float))

    def predict(self, point: Array) -> float:
        return float(self.activations(point) @ (self.coefficients @ point + self.offsets))


@dataclass(frozen=True, eq=False)
class FuzzyModel:
    name: str
    source: str
    sample_time_h: float
    outputs: dict[str, RuleBase]
    plant: dict[str, float] = field(default_factory=dict)  # parameters that differed from the published

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def to_dict(self) -> dict[str, Any]:
        head = {"version": VERSION, "name": self.name, "source": self.source}
        outputs = {output: _rules_to_dict(rules) for output, rules in self.outputs.items()}
        return head | {"sample_time_h": self.sample_time_h, "plant": self.plant, "outputs": outputs}

    def to_json(self) -> str:
        """Indented, with each list of numbers on one line."""
        text = json.dumps(self.to_dict(), indent=1)
        return re.sub(r"\[\n[-+.,\de\s]+\]", lambda found: json.dumps(json.loads(found[0])), text) + "\n"

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        if isinstance(data, dict) and data.get("version", VERSION) != VERSION:
            raise InputError(f"This release reads models of version {VERSION}, not {quoted(data['version'])}.")
        try:
            parsed = _ModelFile.model_validate(data)
        except ValidationError as error:
            problem = error.errors()[0]
            place = quoted(".".join(map(str, problem["loc"])), 100).strip("'") or "its top level"
            message = "Input should be a table" if problem["type"] == "model_type" else problem["msg"]
            raise InputError(f"This is not a fuzzy model: at {place}: {message}.") from None
        if set(parsed.outputs) != set(OUTPUTS):
            raise InputError("A fuzzy model needs rules for both outputs, s and x.")
        outputs = {output: _rule_base(output, parsed.outputs[output]) for output in OUTPUTS}  # type: ignore[index]
        return cls(parsed.name, parsed.source, parsed.sample_time_h, outputs, parsed.plant)

    @classmethod
    def from_json(cls, data: bytes) -> Self:
        try:
            content = json.loads(decode(data))
        except (ValueError, RecursionError) as error:
            raise InputError(f"The model file is not valid JSON: {str(error)[:100]}.") from None
        return cls.from_dict(content)


@cache
def built_in_model(name: str) -> FuzzyModel:
    return FuzzyModel.from_json((resource("data") / "models" / f"{name}.json").read_bytes())


_Number = Annotated[float, Field(gt=-1e15, lt=1e15)]  # so that sums and differences cannot overflow


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class _Rule(_Strict):
    breakpoints: list[list[_Number]]
    coefficients: list[_Number]
    offset: _Number


class _Output(_Strict):
    regressors: list[str] = Field(min_length=1)
    ranges: list[list[_Number]] | None = None
    rules: list[_Rule] = Field(min_length=1, max_length=MAX_RULES)


class _ModelFile(_Strict):
    version: int = VERSION
    name: str = Field("model", max_length=100)
    source: str = Field("", max_length=1000)
    sample_time_h: float = Field(gt=0)
    plant: dict[str, float] = Field({}, max_length=100)
    outputs: dict[Literal["s", "x"], _Output]


def _rule_base(output: str, parsed: _Output) -> RuleBase:
    names, count = tuple(parsed.regressors), len(parsed.regressors)
    if len(set(names)) < count or not set(names) <= set(REGRESSORS):
        raise InputError(f"The regressors of {output} must be different ones of: {', '.join(REGRESSORS)}.")
    for number, rule in enumerate(parsed.rules, 1):
        ordered = all(len(points) == 4 and points == sorted(points) for points in rule.breakpoints)
        if not ordered or len(rule.breakpoints) != count or len(rule.coefficients) != count:
            raise InputError(
                f"Rule {number} of {output} needs a coefficient and four rising breakpoints for each regressor."
            )
    breakpoints = np.array([rule.breakpoints for rule in parsed.rules])
    if parsed.ranges is None:
        ranges = np.column_stack([breakpoints[:, :, 1].min(axis=0), breakpoints[:, :, 2].max(axis=0)])
    elif len(parsed.ranges) == count and all(len(pair) == 2 and pair[0] <= pair[1] for pair in parsed.ranges):
        ranges = np.array(parsed.ranges)
    else:
        raise InputError(f"The ranges of {output} need a lowest and a highest value for each regressor.")
    coefficients = np.array([rule.coefficients for rule in parsed.rules])
    return RuleBase(names, breakpoints, coefficients, np.array([rule.offset for rule in parsed.rules]), ranges)


def _rules_to_dict(rules: RuleBase) -> dict[str, Any]:
    parts = zip(rules.breakpoints.tolist(), rules.coefficients.tolist(), rules.offsets.tolist(), strict=True)
    return {
        "regressors": list(rules.regressors),
        "ranges": rules.ranges.tolist(),
        "rules": [{"breakpoints": b, "coefficients": c, "offset": offset} for b, c, offset in parts],
    }
