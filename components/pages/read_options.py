"""The file reader's options as menus, and its messages in the words of those menus."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import dash_bootstrap_components as dbc
from dash import html

from components.widgets import field, menu, select
from wwtp_sim.files.options import FLOW_UNITS, ReadOptions

AUTO = "\u200b"  # no column has this name, and a Select shows nothing for ""
_FILTERS = ("where", "where_2", "where_3")
_NEEDS = {"where_2": "where", "where_3": "where_2", "clock": "time"}  # a menu shows once this other one is set
# A label and a line of help for each menu.
_BASIC = {
    "sheet": ("Sheet", "The workbook's sheet to read."),
    "where": ("Keep rows", "For a file that lists several sites or quantities."),
    "where_2": ("Keep rows, second", "Another value adds rows; another column narrows them."),
    "time": ("Time column", "The date, or the time elapsed."),
    "flow": ("Flow column", "The water that enters the plant."),
    "flow_unit": ("Flow unit", "As the file has it; mgd is US million gallons a day."),
    "cod": ("COD column", "Total COD of the inflow, if it was measured."),
    "date_order": ("Date order", "How a date such as 03/04/24 is meant."),
}
ADVANCED = {
    "clock": ("Clock column", "If the time of day stands apart from the time column chosen."),
    "time_unit": ("Time unit", "For a time that is a plain number."),
    "decimal": ("Decimal mark", "Whether 1,250 is a little over one, or over a thousand."),
    "encoding": ("Text encoding", "Change it if names look wrong."),
    "where_3": ("Keep rows, third", "One more condition."),
}
MENUS = _BASIC | ADVANCED
PERIOD = {"start": "From", "end": "To"}
LABELS = {name: label for name, (label, _) in MENUS.items()} | PERIOD
_FLAGS = {option.metadata["flag"]: LABELS.get(option.name, option.name) for option in fields(ReadOptions)}
_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "gb18030")
_OTHER_FLOW_UNITS = ("l/min", "l/h", "Ml/d", "1000 m3/d", "gpm", "cfs")
FIXED_CHOICES = {
    "flow_unit": {unit: unit.replace("m3", "m³") for unit in (*FLOW_UNITS, *_OTHER_FLOW_UNITS)}
    | {"m3": "m³ in each row, or as a running total"},
    "date_order": {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"},
    "time_unit": {"s": "Seconds", "min": "Minutes", "h": "Hours", "d": "Days"},
    "decimal": {"point": "Point: 1.5", "comma": "Comma: 1,5"},
    "encoding": {name: name for name in _ENCODINGS},
}


def layout() -> Any:
    def menus(names: Iterable[str]) -> Any:
        made = [field(LABELS[n], select(f"read-{n}", {}, AUTO), MENUS[n][1], id=f"read-{n}-field") for n in names]
        return html.Div(made, className="fields")

    def moment(name: str, blank: str) -> Any:
        control = dbc.Input(id=f"read-{name}", value="", placeholder=blank, debounce=True, size="sm", maxLength=40)
        return field(LABELS[name], control, "A date, as 2024-03-01 06:00, or hours from the first row.")

    more = html.Details([html.Summary("More about the file's format"), menus(ADVANCED)], id="read-more")
    period = html.Div([moment("start", "the first row"), moment("end", "the last row")], className="fields")
    return html.Div([menus(_BASIC), more, period])


def parse(values: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `ReadOptions`, from the inputs' values by name."""
    given: dict[str, Any] = {name: str(value)[:500] for name, value in values.items() if value and value != AUTO}
    given["where"] = [given.pop(name) for name in _FILTERS if name in given]
    if (clock := given.pop("clock", None)) and "time" in given:
        given["time"] += f"+{clock}"
    return given


def asking(result: Mapping[str, Any], values: Mapping[str, Any]) -> str | None:
    """The menu that must settle the reader's question."""
    option = result.get("question", {}).get("option")
    return next((name for name in _FILTERS if values[name] == AUTO), _FILTERS[-1]) if option == "where" else option


def states(result: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, tuple[list[Any], str]]:
    """By menu, its options and the class of its field."""
    found, asked, described = result.get("reading", {}).get("choices", {}), asking(result, values), {}
    if found and "s_i" not in result["reading"]["plots"]:
        found = found | {"cod": "none"}
    for name, offered in _offered(result).items():
        value = str(values[name])
        if name == asked:
            likely = {each: offered.get(each, each) for each in result["question"]["candidates"]}
            choices, style = {AUTO: "Choose…"} | likely | offered, "field asking"
        else:
            useful = offered and (name not in _NEEDS or values[_NEEDS[name]] != AUTO)
            choices = {AUTO: _automatic(name, found if value == AUTO else {})} | offered
            style = "field" if useful or value != AUTO else "field d-none"
        choices.setdefault(value, value)
        described[name] = menu(choices), style
    return described


def _automatic(name: str, found: Mapping[str, Any]) -> str:
    if name in _FILTERS:
        return "All rows"
    if found.get(name):
        return f"Found: {FIXED_CHOICES.get(name, {}).get(found[name], found[name])}"
    return "Automatic"


def _offered(result: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    outline = result.get("outline", {})

    def columns(kind: str) -> dict[str, str]:
        examples = {name: "; ".join(outline["examples"][name][:2]) for name in outline.get(kind, ())}
        return {name: f"{name[:70]} ({cells})" if cells else name[:70] for name, cells in examples.items()}

    sheets = {name: name for name in outline.get("sheets", ())}
    return {
        **FIXED_CHOICES,
        **{name: {each: each[:90] for each in outline.get("where", ())} for name in _FILTERS},
        "sheet": sheets | {"all": "All, joined"} if len(sheets) > 1 else {},
        "time": columns("columns"),
        "clock": columns("columns"),
        "flow": columns("numeric"),
        "cod": {"none": "None: use the plant's own"} | columns("numeric"),
    }


def remarks(sentences: Iterable[str]) -> Any:
    return html.Ul([html.Li(without_flags(sentence)) for sentence in sentences], className="remarks")


def without_flags(sentence: str) -> str:
    """The reader names the command line's flags, where the page has menus."""
    sentence = sentence.replace(" m3/", " m³/")
    return re.sub(r"--[a-z-]*[a-z]", lambda found: f"“{_FLAGS[f]}”" if (f := found[0]) in _FLAGS else f, sentence)
