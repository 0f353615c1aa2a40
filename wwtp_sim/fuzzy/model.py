"""A Takagi-Sugeno model over named signals, and its JSON format."""

import json
import re
from dataclasses import dataclass, field
from functools import cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.core.resources import resource
from wwtp_sim.files.text import decode
from wwtp_sim.fuzzy.rules import RuleBase, signal_and_lag

VERSION = 1
BUILT_IN_MODELS = {
    "identified": "Identified",
    "identified-no-inflow": "Identified, blind to q_i",
    "fm1": "FM1, published",
    "fm2": "FM2, published",
}
AUTO, NO_MODEL = "auto", "none"  # for `controller.model`, where a plant has no built-in ones
RESERVED_NAMES = (*BUILT_IN_MODELS, AUTO, NO_MODEL)  # any other names a carried model, or a file
MAX_RULES = 30


@dataclass(frozen=True, eq=False)
class FuzzyModel:
    name: str
    source: str
    sample_time_h: float
    outputs: dict[str, RuleBase]
    plant: dict[str, float] = field(default_factory=dict)  # figures of the plant that it was made for

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @property
    def signals(self) -> tuple[str, ...]:
        """All that it needs, its outputs first."""
        read = (signal_and_lag(name)[0] for rules in self.outputs.values() for name in rules.regressors)
        return tuple(dict.fromkeys([*self.outputs, *read]))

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
        outputs = {output: _rule_base(output, parsed.outputs[output]) for output in sorted(parsed.outputs)}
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
_Name = Annotated[str, Field(pattern=r"^[^\x00-\x1f]{1,60}$")]  # a signal may bear the name of a user's tank


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class _Rule(_Strict):
    breakpoints: list[list[_Number]]
    coefficients: list[_Number]
    offset: _Number


class _Output(_Strict):
    regressors: list[_Name] = Field(min_length=1, max_length=100)
    ranges: list[list[_Number]] | None = None
    rules: list[_Rule] = Field(min_length=1, max_length=MAX_RULES)


class _ModelFile(_Strict):
    version: int = VERSION
    name: str = Field("model", max_length=100)
    source: str = Field("", max_length=1000)
    sample_time_h: float = Field(gt=0)
    plant: dict[str, float] = Field({}, max_length=100)
    outputs: dict[_Name, _Output] = Field(min_length=1, max_length=20)


def _rule_base(output: str, parsed: _Output) -> RuleBase:
    names, count = tuple(parsed.regressors), len(parsed.regressors)
    if len(set(names)) < count:
        raise InputError(f"The regressors of {output} must be different ones.")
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
    return RuleBase(names, names, breakpoints, coefficients, np.array([rule.offset for rule in parsed.rules]), ranges)


def _rules_to_dict(rules: RuleBase) -> dict[str, Any]:
    parts = zip(rules.breakpoints.tolist(), rules.coefficients.tolist(), rules.offsets.tolist(), strict=True)
    return {
        "regressors": list(rules.regressors),
        "ranges": rules.ranges.tolist(),
        "rules": [{"breakpoints": b, "coefficients": c, "offset": offset} for b, c, offset in parts],
    }
