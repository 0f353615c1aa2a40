"""The four places of a comparison, and what may fill them."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import html

from components.pages.basis import fetch, saved_choices
from components.pages.forms import field, menu
from wwtp_sim.analysis.comparison import MOST, Offer, offers
from wwtp_sim.analysis.reports.table import with_unit, written
from wwtp_sim.catalog import plant_of
from wwtp_sim.cli.common import parse_value
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.settings import Setting

NOBODY = "none"
_OWN = {"run": "This tab's run, as you drove it", "now": "This tab's present tuning"}
_NOTES = {
    NOBODY: "This place is empty.",
    "run": "Its controller, with each change that you made to it, at the time you made it.",
    "now": "The controller as it is set now, from the start.",
    "saved": "Its controller, with each change that was made to it, under the conditions chosen above.",
}


def layout() -> Any:
    def slot(place: int) -> Any:
        chooser = dbc.Select(id={"compare-slot": place}, options=menu({NOBODY: "None"}), value=NOBODY, size="sm")
        label = html.Label([html.Span(f"Controller {place + 1}"), chooser])
        return html.Div([label, html.Div(id={"compare-slot": place, "part": "detail"})], className="field")

    return html.Div([slot(place) for place in range(MOST)], className="slots")


def choices(plant: str) -> dict[str, str]:
    return {NOBODY: "None"} | {key: offer.label for key, offer in _offers(plant).items()} | _OWN | saved_choices(plant)


def rivals(plant: str) -> list[str]:
    """What the places hold at first."""
    return ([key for key, offer in _offers(plant).items() if offer.rival] + [NOBODY] * MOST)[:MOST]


def detail(plant: str, place: int, choice: object) -> Any:
    """A line on the choice and, for a preset, its settings to change."""
    offer = _offers(plant).get(str(choice))
    if offer is None:
        return html.Div(_NOTES.get(str(choice).partition(":")[0]), className="note")
    declared = offer.declared
    names = sorted(offer.tuning, key=lambda name: declared[name].section)
    inputs = [_input(place, name, declared[name], offer.tuning[name]) for name in names]
    tuning = html.Details([html.Summary("Change its tuning"), html.Div(inputs, className="fields")])
    return [html.Div(offer.note, className="note"), tuning]


def contender(plant: str, choice: object, typed: dict[str, Any], run: object) -> dict[str, Any]:
    """As the comparison's job takes it."""
    if not str(choice).startswith("offer:"):
        source = fetch(choice, run)
        return {"label": source.name or source.scenario.title, "scenario": source.scenario.to_dict()}
    if (offer := _offers(plant).get(str(choice))) is None:
        raise InputError("The plant has changed; please choose the controllers again.")
    changes = {name: parse_value(str(text)[:40]) for name, text in typed.items() if text not in (None, "")}
    return offer.tuned({name: value for name, value in changes.items() if name in offer.tuning})


def _offers(plant: str) -> dict[str, Offer]:
    return {f"offer:{plant}:{index}": offer for index, offer in enumerate(offers(plant_of(plant)))}


def _input(place: int, name: str, setting: Setting, value: Any) -> Any:
    id = {"compare-tuning": place, "name": name}
    if isinstance(value, bool):
        control = dbc.Select(id=id, options=menu({"true": "On", "false": "Off"}), value=written(value), size="sm")
    elif setting.choices is not None:
        control = dbc.Select(id=id, options=menu(setting.choices), value=value, size="sm")
    else:
        control = dbc.Input(id=id, value=written(value), placeholder=written(value), size="sm")
    help = f"{setting.section}. {setting.help}" if setting.section not in ("", "More") else setting.help
    return field(with_unit(setting.label, setting.unit), control, help)
