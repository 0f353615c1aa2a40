"""Which settings are fitted, in what order, and within what bounds."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from wwtp_sim.analysis.calibration.matching import practice
from wwtp_sim.core.config import Config
from wwtp_sim.core.errors import InputError, unknown
from wwtp_sim.core.measurement import UNBOUNDED, Stage
from wwtp_sim.scenario.calibration import MOST_CONSTANTS
from wwtp_sim.scenario.changes import declared_settings

Bounds = tuple[float, float]
_WIDEST = 10.0  # times its starting value, either way
_DOUBT, _LESSER_DOUBT = 1.0, 0.35


@dataclass(frozen=True)
class Constant:
    key: str
    label: str
    unit: str
    start: float
    low: float
    high: float
    doubt: float = _DOUBT  # of its start, as the standard deviation of the logarithm
    stage: str = ""
    leads: tuple[str, ...] = ()  # the signals that it is first fitted to, alone


def stages(config: Config) -> list[Stage]:
    plant = config.description
    if own := practice(plant):
        return own.stages(config)
    return [Stage("The plant", tuple(plant.signal), dict.fromkeys((f"plant.{key}" for key in plant.spread), UNBOUNDED))]


def chosen(
    config: Config, signals: Collection[str], asked: Mapping[str, Bounds | None]
) -> tuple[list[Constant], list[str]]:
    """The constants that are asked for, or else those that these signals speak of; and the signals to fit them to."""
    found: dict[str, Constant] = {}
    told: list[str] = []
    idle = config.idle()
    for stage in stages(config):
        leads = tuple(name for name in signals if name in stage.signals)
        keys = [key for key in stage.constants if key not in found and key not in idle] if leads else []
        told += leads if keys else ()
        for place, key in enumerate(keys):
            if key in asked or (not asked and _value(config, key)):
                constant = _constant(config, key, asked.get(key), stage.constants[key])
                doubt = _LESSER_DOUBT if place and not asked else _DOUBT
                found[key] = replace(constant, doubt=doubt, stage=stage.name, leads=() if place else leads)
    found |= {key: _constant(config, key, bounds, UNBOUNDED) for key, bounds in asked.items() if key not in found}
    if not found:
        raise InputError(f"No constant is usually fitted to {', '.join(signals)}; choose the constants to fit.")
    if len(found) > MOST_CONSTANTS:
        raise InputError(f"At most {MOST_CONSTANTS} constants can be fitted at once, not {len(found)}.")
    return list(found.values()), list(dict.fromkeys(told)) if not asked else list(signals)


def _value(config: Config, key: str) -> object:
    return config.description.automatic(config).get(key) if config.flat()[key] == "auto" else config.flat()[key]


def _constant(config: Config, key: str, bounds: Bounds | None, plausible: Bounds) -> Constant:
    declared = declared_settings(config.description, config.controller_kind)
    if key not in declared:
        raise unknown("setting to fit", key, [name for name in declared if name.endswith(f".{key}")] or declared)
    about, start = declared[key], _value(config, key)
    if not isinstance(start, float) or start <= 0 or about.low is None or about.high is None:
        raise InputError(f"{key} is {start}; only a positive number that may take any value can be fitted.")
    if bounds is None:
        bounds = min(max(plausible[0], start / _WIDEST), start), max(min(plausible[1], start * _WIDEST), start)
    low, high = max(bounds[0], about.low), min(bounds[1], about.high)
    if not 0 < 1.05 * low < high:
        raise InputError(
            f"The bounds of {key} must be positive, 5 % apart, and within {about.low:g} to {about.high:g}."
        )
    return Constant(key, about.label, about.unit, min(max(start, low), high), low, high)
