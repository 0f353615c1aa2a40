"""US units, for what a visitor reads. Scenarios and data files are always metric."""

import re
from contextvars import ContextVar
from typing import NamedTuple


class Shown(NamedTuple):
    unit: str
    factor: float
    offset: float = 0.0


_MEGAGALLON, _FOOT, _POUND = 3785.411784, 0.3048, 0.45359237  # m³, m, kg
US_UNITS = {
    "m³/d": Shown("MGD", 1 / _MEGAGALLON),
    "m³/h": Shown("MGD", 24 / _MEGAGALLON),
    "m³": Shown("Mgal", 1 / _MEGAGALLON),
    "m²": Shown("ft²", _FOOT**-2),
    "m": Shown("ft", 1 / _FOOT),
    "m/d": Shown("ft/d", 1 / _FOOT),
    "Nm³/h": Shown("scfm", _FOOT**-3 / 60 * 293.15 / 273.15),  # a standard cubic foot is at 68 °F
    "kg": Shown("lb", 1 / _POUND),
    "kg/d": Shown("lb/d", 1 / _POUND),
    "kg/m²/d": Shown("lb/ft²/d", _FOOT**2 / _POUND),
    "°C": Shown("°F", 1.8, 32),
    "K": Shown("°F", 1.8),
    **{f"{sign}/kg": Shown(f"{sign}/lb", _POUND) for sign in "€$£¤"},
    **{f"{sign}/t": Shown(f"{sign}/ton", 2 * _POUND) for sign in "€$£¤"},
}
WANTS_US = ContextVar("wants_us", default=False)  # of the visitor whom this request or job serves
_QUANTITY = re.compile(r"(?<![\w.])(\d[\d\u202f]*(?:\.\d+)?) (Nm³/h|m³/d|m³/h|m³|m²|kg/d|°C)(?![\w/])")


def shown_in(unit: str) -> Shown:
    return US_UNITS[unit] if WANTS_US.get() and unit in US_UNITS else Shown(unit, 1.0)


def with_shown_units(sentence: str) -> str:
    def converted(found: re.Match[str]) -> str:
        unit, factor, offset = US_UNITS[found[2]]
        value = float(found[1].replace("\u202f", "")) * factor + offset
        return f"{float(f'{value:.3g}'):.9g} {unit}"

    return _QUANTITY.sub(converted, sentence) if WANTS_US.get() else sentence
