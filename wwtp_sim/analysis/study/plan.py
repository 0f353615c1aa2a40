"""Which runs a study holds, and what it varies and draws unless it is told otherwise.

Each run follows from its number alone, so it is the same wherever it is computed.
"""

import math
import zlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from wwtp_sim.analysis.reports.run import metrics_of
from wwtp_sim.analysis.reports.table import assignments
from wwtp_sim.core.controller import External
from wwtp_sim.core.errors import InputError, quoted, unknown
from wwtp_sim.core.settings import Setting
from wwtp_sim.scenario.changes import declared_settings, every_setting
from wwtp_sim.scenario.events import number
from wwtp_sim.scenario.scenario import Scenario

MOST_DRAWS = 10**7
_TOP_UNITS = {"duration_h": "h", "score_from_h": "h", "seed": ""}  # keys outside the groups that can be varied
_LEVEL_SPREAD = 20  # assumed, in ± %: the load is known less well than any parameter
_STEPS = 5


@dataclass(frozen=True, eq=False)
class Study:
    """A cell is one combination of the swept values. Runs count through the cells, the last key fastest."""

    scenario: Scenario
    sweep: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    draws: int = 0  # runs of each cell; 0 is one run with nothing drawn
    spread: Mapping[str, float] = field(default_factory=dict)  # each is drawn evenly within ± this many %

    def __post_init__(self) -> None:
        if not (self.sweep or self.draws):
            raise InputError("A study needs a setting to vary, a number of draws, or both.")
        if type(self.draws) is not int or not 0 <= self.draws <= MOST_DRAWS:
            raise InputError(f"The draws must be a whole number from 0 to {MOST_DRAWS}, not {quoted(self.draws)}.")
        if self.spread and not self.draws:
            raise InputError("A spread needs a number of draws.")
        for key, values in self.sweep.items():
            self._check_swept(key, values)
        for key, percent in self.spread.items():
            self._check_drawn(key, percent)
        kinds = self.sweep.get("controller.kind", [self.scenario.config.controller_kind])
        if External.kind in [*kinds, *(e.value for e in self.scenario.events if e.key == "controller.kind")]:
            raise InputError(
                "A study cannot ask your own program, and its recorded moves would not answer what is varied; choose "
                "another controller, or call wwtp_sim.simulate(scenario, controller=...) for each variant."
            )

    @cached_property
    def declared(self) -> dict[str, Setting]:
        return every_setting(self.scenario.plant)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.sweep.values())

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def runs_per_cell(self) -> int:
        return max(self.draws, 1)

    @property
    def runs(self) -> int:
        return self.cells * self.runs_per_cell

    def cell(self, number: int) -> dict[str, Any]:
        places = []
        for size in reversed(self.shape):
            number, place = divmod(number, size)
            places.append(place)
        return {key: values[place] for (key, values), place in zip(self.sweep.items(), places[::-1], strict=True)}

    def cell_name(self, number: int) -> str:
        return assignments(self.cell(number), self.declared) or "the scenario as it is"

    def label(self, run: int) -> dict[str, Any]:
        """What tells a run from the others, before anything is drawn."""
        cell, draw = divmod(run, self.runs_per_cell)
        return self.cell(cell) | ({"draw": draw + 1} if self.draws else {})

    def settings(self, run: int) -> dict[str, Any]:
        """How a run differs from the scenario. Every cell meets the same draws, so that cells compare fairly."""
        cell, draw = divmod(run, self.runs_per_cell)
        swept = self.cell(cell)
        if not self.draws:
            return swept
        scenario = self.scenario.with_settings(swept)
        seed, centres = scenario.config.seed, _values_in_force(scenario)
        drawn = {key: self._drawn(key, centres.get(key), seed, draw) for key in self.spread}
        return {"seed": (seed + draw + 1) % 2**32} | swept | drawn

    def scenario_of(self, run: int) -> Scenario:
        """A run by itself, named after its place in the study."""
        title = f"Study: {assignments(self.label(run), self.declared)}"[:200]
        return self.scenario.with_settings(self.settings(run) | {"title": title, "description": ""})

    def units(self) -> dict[str, str]:
        """The columns of the output, in order, each with its unit."""
        known = _TOP_UNITS | {key: setting.unit for key, setting in self.declared.items()}
        keys = [*self.sweep, *(("draw", "seed", *self.spread) if self.draws else ())]
        metrics = {name: metric.unit for name, metric in metrics_of(self.scenario.plant).items()}
        return {key: known.get(key, "") for key in keys} | metrics | {"error": ""}

    def remarks(self) -> list[str]:
        """Why a varied key may do less than one expects."""
        scenario, config = self.scenario, self.scenario.config
        keys, idle = [*self.sweep, *self.spread], {}
        if not any(isinstance(value, str | bool) for values in self.sweep.values() for value in values):
            idle = config.idle()
        reset = {event.key: event.at_h for event in reversed(scenario.events) if event.at_h < scenario.duration_h}
        return [f"{key} has no effect in this scenario. {idle[key]}" for key in keys if key in idle] + [
            f"{key} is varied only until {reset[key]:g} h, when an event sets it." for key in keys if key in reset
        ]

    def to_dict(self) -> dict[str, Any]:
        sweep = {key: list(values) for key, values in self.sweep.items()}
        return {"scenario": self.scenario.to_dict(), "sweep": sweep, "draws": self.draws, "spread": dict(self.spread)}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(Scenario.from_dict(data["scenario"]), data["sweep"], data["draws"], data["spread"])

    def _drawn(self, key: str, centre: Any, seed: int, draw: int) -> float:
        """A stream for each key and draw, so that more draws or another key leave the others as they were."""
        if isinstance(centre, str | None):
            raise InputError(f"{key} has no number in this run, so nothing can be drawn around it.")
        share = np.random.RandomState([seed, draw, zlib.crc32(key.encode())]).uniform(-1, 1)
        value = float(f"{centre * (1 + share * self.spread[key] / 100):.6g}")
        value = float(np.clip(value, self.declared[key].low, self.declared[key].high))
        return round(value) if self._is_whole(key) else value

    def _is_whole(self, key: str) -> bool:
        group, _, name = key.partition(".")
        return type(getattr(self.scenario.config, group)).model_fields[name].annotation is int

    def _check_swept(self, key: str, values: Sequence[Any]) -> None:
        """A wrong key spoils every run, so it is refused here. A wrong value spoils only its own rows."""
        if not values or "" in values:
            raise InputError(f"{quoted(key)} needs values with a comma between each two, such as 3,6,12.")
        if any(isinstance(value, int | float) and not abs(value) < 1e15 for value in values):
            raise InputError(f"The values of {quoted(key)} must be finite, and smaller than 1e15.")
        known = self.declared if "controller.kind" in self.sweep else self.scenario.config.flat()
        if key == "plant.kind" or key not in (*known, *_TOP_UNITS):
            self.scenario.with_settings({key: values[0]})  # its refusal names the nearest key
            raise InputError(f"{key} changes nothing in a run, so it cannot be varied.")

    def _check_drawn(self, key: str, percent: float) -> None:
        centres = drawable(self.scenario)
        if key in self.sweep:
            raise InputError(f"{key} cannot be both varied and drawn.")
        if key in self.scenario.config.flat() and key not in centres:
            value = self.scenario.config.flat()[key]
            raise InputError(f"{key} is {quoted(value)}; draws need a number other than 0 to spread around.")
        if key not in centres:
            raise unknown("setting", key, centres)
        number(f"The spread of {key}, in %,", percent, 0, 100)


def _values_in_force(scenario: Scenario) -> dict[str, Any]:
    """The settings at the start, with the plant's own numbers for those left blank."""
    values = scenario.config.flat()
    automatic = scenario.plant.automatic(scenario.config)
    return values | {key: value for key, value in automatic.items() if isinstance(values.get(key), str)}


def drawable(scenario: Scenario) -> dict[str, float]:
    """The settings that a share can be taken of."""
    values = _values_in_force(scenario).items()
    return {key: value for key, value in values if not isinstance(value, str | bool) and value}


def default_spread(scenario: Scenario, swept: Collection[str] = ()) -> dict[str, float]:
    """The plant's growth and settling, and the influent's mean levels."""
    spread = {f"plant.{name}": percent for name, percent in scenario.plant.spread.items()}
    spread |= {key: _LEVEL_SPREAD for key in scenario.plant.automatic(scenario.config) if key.startswith("influent.")}
    known = drawable(scenario)
    return {key: percent for key, percent in spread.items() if key in known and key not in swept}


def example_sweep(scenario: Scenario) -> dict[str, list[Any]]:
    """The two settings that matter most to the scenario's controller, or else its first two."""
    config = scenario.config
    if example := scenario.plant.controller(config.controller_kind).sweep:
        return {key: list(values) for key, values in example.items()}
    declared = declared_settings(config.description, config.controller_kind)
    keys = [key for key in declared if key.startswith("controller.") and declared[key].low is not None]
    keys.sort(key=lambda key: (bool(declared[key].section), declared[key].blank is not None))
    return {key: suggested_values(scenario, key) for key in keys[:2]}


def suggested_values(scenario: Scenario, key: str) -> list[Any]:
    """Every choice; or numbers around the present one; or, if there is none, across the slider."""
    config = scenario.config
    setting, value = declared_settings(config.description, config.controller_kind)[key], config.flat()[key]
    if setting.choices is not None:
        unfit = [External.kind] if key == "controller.kind" else ["file"] * (config.table is None)
        return [choice for choice in setting.choices if choice not in unfit]
    if setting.low is None or setting.high is None:
        return [False, True]
    if centre := drawable(scenario).get(key):
        factors = np.geomspace(0.25, 4, _STEPS) if key.startswith("controller.") else np.linspace(0.8, 1.2, _STEPS)
        values = np.clip(centre * factors, setting.low, setting.high)
    else:
        values = np.linspace(*(setting.slider or (setting.low, setting.high)), _STEPS)
    tidy = [round(n) if isinstance(value, int) else float(f"{n:.3g}") for n in values.tolist()]
    return sorted({min(max(n, setting.low), setting.high) for n in tidy})
