"""Units, as they are written in headers, unit rows and unit columns. One is understood whole, or not at all."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from wwtp_sim.files import names
from wwtp_sim.files.names import plain

FLOW, CONCENTRATION, LOAD, CELSIUS, VOLUME = "m³/h", "mg/l", "kg/d", "°C", "m³"
MONTH_H = 730.5
_GALLON = 3.785411784e-3
_AT_0_C = 273.15 / 293.15  # standard cubic feet are at 68 °F

# By its usual name: how a unit is spelt, in lower case and without accents, and its size.
_PERIODS = {  # in h
    "s": (r"s|secs?|seconds?|sek\w*|seg\w*|sn|с|秒|초", 1 / 3600),
    "min": (r"mins?|minut\w*|мин|分钟?|분", 1 / 60),
    "h": (
        r"h|hrs?|hours?|hourly|std|stunden?|horas?|heures?|u|uur|ora|timme|godz|hod|saat|ч|час|小?[时時]間?|시간?",
        1.0,
    ),
    "d": (
        r"d|days?|daily|tage?|dias?|j|jours?|dag|dygn|dogn|giorno|dob[ae]|den|gun|vrk|zi|nap|hari|ngay|сут\w*"
        r"|[日天]|일",
        24.0,
    ),
    "week": (r"wk|weeks?|woche|semana|semaine", 168.0),
    "month": (r"months?|mo|monat|mes|mois|maand|mese|月|월", MONTH_H),
}
_VOLUMES = {  # in m³; after a trip through the wrong code page, ³ may be any foreign character
    "m3": (
        r"m\^?3|cbm|mc(?=/)|cum(?=/)|cu\.? ?m(?=[ /])|cubic met(?:er|re)s?|м3|куб\.? ?м|ma3|m[?\ufffd]"
        r"|立方米?|[吨噸]|톤",
        1.0,
    ),
    "Nm3": (r"[ns]m\^?3", 1.0),
    "l": (r"l|lt|dm3|lit(?:er|re|ro)s?|л|升", 1e-3),
    "kl": (r"kl", 1.0),
    "Ml": (r"ml|megalit(?:er|re)s?", 1e3),
    "Mgal": (r"mgal|mg", 1e6 * _GALLON),  # no plant counts its load in milligrams
    "kgal": (r"kgal", 1e3 * _GALLON),
    "gal": (r"gal|gallons?", _GALLON),
    "ft3": (r"ft\^?3|cu\.? ?ft|cubic feet", 0.028316846592),
}
_MASSES = {  # in g
    "µg": (r"[uμ]g|мкг", 1e-6),
    "mg": (r"mg|мг|毫克", 1e-3),
    "g": (r"g|г", 1.0),
    "kg": (r"kg|кг|千克|公斤", 1e3),
    "t": (r"t(?=/)|tonnes?", 1e6),
    "lb": (r"lbs?|pounds?", 453.59237),
}
_IONS = {"nh4": 14.007 / 18.039, "no3": 14.007 / 62.004, "po4": 30.974 / 94.971}  # the N or P in a gram
_SHORT = {
    "mgd": "Mgal/d", "gpm": "gal/min", "gpd": "gal/d", "gph": "gal/h", "cfs": "ft3/s", "mld": "Ml/d",
    "kld": "m3/d", "mc/g": "m3/d",
    "ls": "l/s", "lps": "l/s", "lpm": "l/min", "cmh": "m3/h", "cmd": "m3/d", "cms": "m3/s", "cumecs": "m3/s",
    "cfm": "ft3/min", "scfm": "ft3/min", "ppm": "mg/l", "ppb": "ug/l", "gl": "g/l", "ppd": "lb/d", "tpd": "t/d",
}  # fmt: skip
_POWERS = {
    3: r"1[ ,.]?000|['’]000|thousands?(?: of)?|tsd\.?|miles de|milliers de|тыс\.?|tys\.?|千(?!克)|천",
    4: r"[万萬]",
    6: r"million|mio\.?",
}
_Sizes = Mapping[str, tuple[str, float]]


def _any(*tables: _Sizes) -> str:
    return "|".join(plain(spelt) for table in tables for spelt, _ in table.values())


_BEFORE, _AFTER = r"(?<![^\W_])", r"(?![^\W_])"
_SCALE = rf"(?:10 ?(?:\^|\*\*|e)|1?e\+?)0?\d|{plain('|'.join(_POWERS.values()))}"
_UNIT = re.compile(
    rf"{_BEFORE}(?:(?<![a-z\d]-)(?P<scale>{_SCALE})(?:[ x×*·]*|(?<!000)_))?(?:(?P<short>{'|'.join(_SHORT)})"
    rf"|(?:° ?|deg(?:rees?)?[ ._]*|grad )(?P<degrees>[cfс])|(?P<celsius>celsius)|(?P<fahrenheit>fahrenheit)"
    rf"|(?P<amount>{_any(_VOLUMES, _MASSES)})"
    rf"(?:(?:[ _]?(?P<of>o2|cod|csb|dqo|dco|bod5?|bsb5?|t?ss|ts|(?:(?:{'|'.join(_IONS)})-?)?[np]|{'|'.join(_IONS)}))??"
    rf"(?P<by>[\s_/(.·*每-]*(?:(?:per|pro|por|par|p)[\s_]*)?)(?:(?P<count>[1-9]\d?\d?)[ _-]?)?"
    rf"(?P<per>{_any(_PERIODS)}|lt?|lit(?:er|re|ro)|л|升|dm\^?-?3|дм3|m\^?-?3|м3)(?:\^?[-−]1)?)?){_AFTER}"
)
_MULTIPLE = re.compile(rf"{_BEFORE}[x×] ?({_SCALE}){_AFTER}|\* ?({_SCALE}){_AFTER}")
_PERIOD_APART = re.compile(
    rf"{_BEFORE}(?:(?:per|pro|por|par) |([1-9]\d?)[ -]?)({_any(_PERIODS)}){_AFTER}"
    rf"|{_BEFORE}(hourly|daily|tages|month(?=ly))"
)
_PER_ROW = re.compile(rf"(?:{_BEFORE}(?:per|pro|por|par) |/ ?)(?:interval\w*|period\w*|time ?step){_AFTER}")
# Beside a unit, which stands as §, any of these may change its size.
_DOUBT = re.compile(
    rf"/§|§[ )\]]*(?:[/·^]|\*[^ )]|(?:per|pro|por|par)\b)|[(\[][^)\]]*\d[ x×*]*§"
    rf"|{_BEFORE}(?<!-)(?:100+|k|m|mm)[ _x×*]*§"
    rf"|(?:flow|^)[ _]*10[346] ?§|[x×*/] ?10|10 ?\^|[万萬千百亿]"
    rf"|{_BEFORE}(?:1?e[-+]\d+|1?e[346]|thousands?|tausend|tsd|miles|mil"
    rf"|milliers|migliaia|million\w*|millones|mio|hundreds?|тыс|млн|tys|bin|000s?|imp|imperial|uk){_AFTER}"
)
_LIKE_A_UNIT = re.compile(
    rf"%|{_BEFORE}(?:[mkuμ]g[a-z]?|lbs?|tons?|tonnes?|[mμu]?mol\w?|meq|pp[mb]v|pe|ew"
    rf"|[a-z]{{1,4}}3? ?/ ?[a-z]{{1,3}}\d?){_AFTER}"
    r"|[(\[][gt][)\]]|/ ?(?:d|day|h|hr|week|month)\b"
)


@dataclass(frozen=True)
class Unit:
    """A value in this unit, times `factor` and plus `offset`, is in `base`."""

    name: str  # `stated` reads it back
    base: str
    factor: float
    offset: float = 0.0

    @property
    def is_of_gas(self) -> bool:
        return "Nm3" in self.name or "cfm" in self.name


DEGREES = {"c": Unit("°C", CELSIUS, 1.0), "f": Unit("°F", CELSIUS, 1 / 1.8, -32 / 1.8)}


def metric(unit: str) -> tuple[str, float, float] | None:
    """For a typed unit: mg/l, m³/h, kg/d or °C, and the factor and the offset that lead there."""
    found = DEGREES.get(unit.strip().lower()) or (None if without_unit(unit).strip("()[] ") else stated(unit))
    return (found.base, found.factor, found.offset) if found and found.base != VOLUME else None


@lru_cache(maxsize=4096)
def stated(label: str) -> Unit | None:
    """The one unit that a label states. None if it states none, several, or one that is understood only in part."""
    every, rest = _found(label)
    found = [unit for unit in every if unit.base != VOLUME] or every
    if len({(unit.base, f"{unit.factor:.9g}") for unit in found}) != 1:
        return None
    unit = found[0]
    if multiple := _MULTIPLE.search(rest):
        unit, rest = _scaled(unit, multiple[1] or multiple[2]), rest.replace(multiple[0], "", 1)
    if unit.base == VOLUME and (period := _PERIOD_APART.search(rest)):
        spelt = (period[2] or period[3]).replace("tages", "d")
        unit, rest = _rate(unit, period[1], spelt), rest.replace(period[0], "", 1)
    if unit.base == VOLUME:
        rest = _PER_ROW.sub("", rest)
    if ion := re.search(rf"\bas ({'|'.join(_IONS)})\b(?![- ][np]\b)", rest):
        unit = replace(unit, factor=unit.factor * _IONS[ion[1]])
    word = re.search(r"[(\[][^)\]]*?([^\W\d_]+)[ _]*§", rest) if unit.base in (FLOW, VOLUME) else None
    if word and not (word[1] in names.NO_MULTIPLE or word[1] in names.FLOW or names.place(word[1])):
        return None
    return None if _DOUBT.search(rest) or unit.name in ("Ml/s", "Ml/min") else unit  # there, ml is a millilitre


def is_unclear(label: str) -> bool:
    """Whether the label seems to state a unit that is not understood."""
    return not stated(label) and bool(_found(label)[0] or _LIKE_A_UNIT.search(_text(label)))


def without_unit(label: str) -> str:
    """The label's words, less its unit: `mg O2/l` names no oxygen."""
    return _found(label)[1].replace("§", "")


def flow_unit(label: str) -> str | None:
    """The one flow unit that a label states, such as `m3/d`."""
    return unit.name if (unit := stated(label)) and unit.base == FLOW else None


def time_unit(label: str) -> str | None:
    """The one time unit that a label states, as in `time_h` or `t (days)`."""
    text = plain(label)
    found = [unit for unit, spelt in _PERIODS.items() if re.search(rf"(?<![^\W\d_])(?:{spelt[0]}){_AFTER}", text)]
    return found[0] if len(found) == 1 and _PERIODS[found[0]][1] <= 24 else None


def is_unit(cell: str) -> bool:
    """Whether a header cell holds a unit and no name."""
    text = plain(cell).strip("[]()' ")
    return bool(re.match(r"(?:in )?(?:n?m3|[mkμu]?g ?(?:o2|cod|n)?/|m?l/|mgd|gpm|cfs|ppm|%|°|-$|[hd]$)", text))


def _text(label: str) -> str:
    label = re.sub("10(?=[³⁴⁵⁶])", "10^", label[:300])
    label = re.sub(r"#(?= ?(?:/|per\b|[)\]]|$))", " lb", label)  # as American operators write pounds
    label = re.sub(r"(?<=g) ?\(([\w-]{1,5})\)(?=/)", r" \1", label)  # mg(O2)/L
    label = re.sub("(?<=[a-z]{2})(?<![^a-z][mkuµ]g)(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z]{2})", " ", label)  # FlowMGD
    label = re.sub(r"(?<=[mM])[łüі¸](?=/)", "3", label).replace("º", "°").replace("Â°", "°")
    label = re.sub(r"(?<=[\u3040-\u9fff])(?<![万萬千百十亿])(?=[万萬千吨噸]|立方|毫克)", " ", label)
    label = re.sub(r"(?<=[\u3040-\u9fff\uac00-\ud7af])(?<![万萬千천每])(?=[a-zA-Z㎥])|(?<=\w)(?=°)", " ", label)
    return plain(label).replace("§", "")


@lru_cache(maxsize=4096)
def _found(label: str) -> tuple[tuple[Unit, ...], str]:
    """The units in a label, and the label with a § for each."""
    text, found = _text(label), []

    def take(match: re.Match[str]) -> str:
        if not (unit := _unit(match)):
            return match[0]
        found.append(_scaled(unit, match["scale"]) if match["scale"] else unit)
        return "§"

    rest = _UNIT.sub(take, text)
    return tuple(found), rest


def _unit(match: re.Match[str]) -> Unit | None:
    if short := match["short"]:
        unit = stated(_SHORT[short])
        return unit and replace(unit, name=short, factor=unit.factor * (_AT_0_C if short == "scfm" else 1))
    if not match["amount"]:
        return DEGREES["f" if match["fahrenheit"] or match["degrees"] == "f" else "c"]
    amount, per = match["amount"], match["per"] or ""
    at = match.start("amount"), match.end("amount")
    volume, mass = (_named(table, match.string, *at) for table in (_VOLUMES, _MASSES))
    if len(amount) == 1 and amount.isascii() and not match["by"]:  # "lu", "ld" and "Line L" hold no unit
        return None
    if per and not _named(_PERIODS, per):
        litres = 1e3 if re.match("[mм]", per) else 1.0
        if not mass or match["count"]:
            return None
        return Unit(f"{mass}/{per}", CONCENTRATION, _MASSES[mass][1] * 1e3 / litres * _IONS.get(match["of"], 1))
    if volume and not match["of"]:
        unit = Unit(volume, VOLUME, _VOLUMES[volume][1])
        return _rate(unit, match["count"], per) if per else unit
    if mass and per:
        return replace(_rate(Unit(mass, "", _MASSES[mass][1] * 24 / 1e3), match["count"], per), base=LOAD)
    return None


def _named(table: _Sizes, text: str, start: int = 0, end: int | None = None) -> str:
    """The name of the unit that is spelt from `start` to `end`, or ""."""
    for name, (spelt, _) in table.items():
        if re.compile(rf"(?:{plain(spelt)})(?=.{{{len(text) - (end or len(text))}}}$)", re.S).match(text, start):
            return name
    return ""


def _rate(amount: Unit, count: str | None, period: str) -> Unit:
    period = _named(_PERIODS, period)
    return Unit(f"{amount.name}/{count or ''}{period}", FLOW, amount.factor / (int(count or 1) * _PERIODS[period][1]))


def _scaled(unit: Unit, scale: str) -> Unit:
    power = next((n for n, spelt in _POWERS.items() if re.fullmatch(plain(spelt), scale)), None) or int(scale[-1])
    return replace(unit, name=f"{1000 if power == 3 else f'10^{power}'} {unit.name}", factor=unit.factor * 10**power)
