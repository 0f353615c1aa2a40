"""Units, as they are written in headers, unit rows and unit columns."""

import re
from functools import lru_cache

from wwtp_sim.files.names import plain
from wwtp_sim.files.options import TIME_UNITS

_GALLON = 3.785411784e-3
_PERIODS = {
    "s": r"s|secs?|seconds?|sek\w*|seg\w*|с",
    "min": r"mins?|minut\w*|мин",
    "h": r"h|hrs?|hours?|hourly|std|stunden?|horas?|heures?|u|uur|timme|godz|hod|ч|час",
    "d": r"d|days?|daily|tage?|dias?|j|jours?|dag|dygn|dogn|giorno|doba|den|сут\w*",
}
_VOLUMES = {  # in m³; after a trip through the wrong code page, ³ may be any foreign character
    "m3": (r"m\^?3|cbm|mc(?=/)|cum|cu\.? ?m|cubic met(?:er|re)s?|м3|ma3|m[?\ufffd]", 1.0),
    "l": (r"l|lt|lit(?:er|re|ro)s?|л", 1e-3),
    "kl": (r"kl", 1.0),
    "Ml": (r"ml|megalit(?:er|re)s?", 1e3),
    "Mgal": (r"mgal|million gallons?", 1e6 * _GALLON),
    "kgal": (r"kgal", 1e3 * _GALLON),
    "gal": (r"gal|gallons?", _GALLON),
    "ft3": (r"ft\^?3|cu\.? ?ft|cubic feet", 0.028316846592),
}
_SHORT = {
    "mgd": "Mgal/d", "gpm": "gal/min", "gpd": "gal/d", "gph": "gal/h", "cfs": "ft3/s", "mld": "Ml/d",
    "ls": "l/s", "lps": "l/s", "lpm": "l/min", "cmh": "m3/h", "cmd": "m3/d", "cms": "m3/s", "cumecs": "m3/s",
}  # fmt: skip
_PER = r"[\s_/(.·*-]*(?:(?:per|pro|por|par|p)[\s_]*)?"
_THOUSANDS = r"(?:1[ ,.]?000|['’]000|10\^3|thousands?(?: of)?|tsd\.?|miles de|milliers de|тыс\.?)[\s_x×*]*"
_SCALE_WORDS = r"\b(?:thousands?|tausend|tsd|miles|mil|milliers|migliaia|millions|millones|hundreds?|тыс|000s?)\b"


def _word(pattern: str) -> str:
    return rf"(?<![^\W\d_])(?:{pattern})(?![^\W_])"


def _find(pattern: str, text: str) -> bool:
    return re.search(_word(pattern), text) is not None


@lru_cache(maxsize=4096)
def flow_unit(label: str) -> str | None:
    """The one flow unit that a label states, such as `m3/d`."""
    label = re.sub("(?<=[a-z]{3})(?=[A-Z])", " ", re.sub("10(?=[³⁴⁶])", "10^", label))  # FlowMGD
    text = plain(re.sub(r"(?<=[mM])[łüі¸](?=/)", "3", label))
    found = {short for short in _SHORT if _find(short, text)}
    for volume, (spelt, _) in _VOLUMES.items():
        for period, word in _PERIODS.items():
            per = _PER if volume != "l" else rf"(?=[\s_/.·]){_PER}"  # "lu" and "ld" are no units
            rate = rf"(?<!/)(?:{spelt}){per}(?:{word})(?:\^?[-−]1)?(?! ?/)"
            apart = _find(rf"(?<!/)(?:{spelt})(?! ?/)", text) and volume == "m3"
            if _find(rate, text) or (apart and _find(rf"(?:per|pro|por|par) (?:{word})", text)):
                found.add(f"{volume}/{period}")
    if not found and _find(r"(?<!/)m3(?! ?/)", text) and _find(r"daily|tages\w*", text):
        found.add("m3/d")
    if len({m3_per_h(unit) for unit in found}) != 1 or _find(r"imp|imperial|uk", text):
        return None
    spelt = "|".join(pattern for pattern, _ in _VOLUMES.values())
    scaled = re.search(rf"(?<![\w-]){_THOUSANDS}(?:{spelt})|[x×*] ?{_THOUSANDS}", text)
    other_scale = rf"(?<![\w-])(?:10\^\d|100+|million|mio\.?)[\s_x×*]*(?:m3|l/|gal|gp[mhd])|[x×*/] ?10|{_SCALE_WORDS}"
    if (not scaled and re.search(other_scale, text)) or found & {"Ml/s", "Ml/min"}:  # there, ml is a millilitre
        return None
    return ("1000 " if scaled else "") + min(found, key=len)


def m3_per_h(unit: str) -> float:
    """The size of a unit that `flow_unit` returned."""
    scale, _, unit = unit.rpartition(" ")
    volume, period = _SHORT.get(unit, unit).split("/")
    return float(scale or 1) * _VOLUMES[volume][1] / TIME_UNITS[period]


def mg_per_l(label: str) -> float | None:
    """The size of the concentration unit that a label states."""
    text = plain(label)
    of = r" ?(?:o2|cod|csb|n)?[ _/.·]+"
    for factor, pattern in (
        (1.0, rf"mg{of}(?:l|dm3)|g{of}m\^?-?3|ppm|mgl|мг/л"),
        (1e3, rf"g{of}l|kg{of}m\^?-?3"),
        (1e-3, rf"[uμ]g{of}l|ppb"),
    ):
        if _find(pattern, text):
            return factor
    return None


def is_load(label: str) -> bool:
    return _find(rf"(?:kg|t|lbs?) ?(?:o2|cod|csb|n)?[ _/]+(?:{'|'.join(_PERIODS.values())})", plain(label))


def time_unit(label: str) -> str | None:
    """The one time unit that a label states, as in `time_h` or `t (days)`."""
    found = [unit for unit, pattern in _PERIODS.items() if _find(pattern, plain(label))]
    return found[0] if len(found) == 1 else None


def is_unit(cell: str) -> bool:
    """Whether a header cell holds a unit and no name."""
    text = plain(cell).strip("[]() ")
    return bool(re.match(r"(?:in )?(?:m3|[mkμu]?g ?(?:o2|cod|n)?/|m?l/|mgd|gpm|cfs|ppm|%|°|-$|[hd]$)", text))
