"""What the page has found, in a line for each question."""

from typing import Any

from dash import html

from components.pages.model import validation
from components.pages.model.selection import VIEWS
from components.widgets import caution, hint, panel
from wwtp_sim.catalog import plant_of


def section(result: dict[str, Any], identified: dict[str, Any] | None, setup: dict[str, Any]) -> Any:
    """`identified` is the result of the job that made this model, if one did."""
    rules, examined = result["rules"], bool(result.get("sections"))
    lines: dict[str, Any] = {"Rules": [_group(index, group) for index, group in enumerate(rules["groups"])]}
    if examined:
        lines |= {"Fit": validation.finding(result, identified), "Doubts": _doubts(rules["groups"], identified)}
    lines |= rules["findings"] | result.get("findings", {})
    terms = [part for heading, words in lines.items() for part in (html.Dt(heading), html.Dd(words))]
    warning = result.get("warning")
    return panel(
        "Summary",
        _other_plant(result["subject"]["plant"]["kind"], setup["settings"]["plant.kind"]),
        html.H3(rules["title"]),
        hint(rules["about"]),
        caution(warning) if warning and warning not in setup["warnings"] else None,
        html.Dl(terms, className="model-summary"),
    )


def _other_plant(shown: str, running: str) -> Any:
    if shown == running:
        return None
    why = "This tab runs another plant." if running in VIEWS else "This tab's plant has no fuzzy rules to show."
    whose = f"All below is of “{plant_of(shown).label}”, and no operating point is marked."
    return caution(f"{why} {whose}")


def _group(index: int, group: dict[str, Any]) -> Any:
    count, premises = len(group["rules"]), ", ".join(premise["label"] for premise in group["premises"])
    words = f"{group['title']}: {count} rule{'s' * (count > 1)}, weighted by {premises}."
    return html.Div([words, html.Span(id={"strongest": index})])


def _doubts(groups: list[dict[str, Any]], identified: dict[str, Any] | None) -> str:
    rules = [rule for group in groups for rule in group["rules"]]
    flagged = sum(bool(rule["flags"]) for rule in rules)
    thin = sum(flag["kind"] == "thin" for flag in identified["flags"]) if identified else 0
    words = "No rule is unstable or has a wrong sign."
    if flagged:
        fault = "is unstable or has" if flagged == 1 else "are unstable or have"
        words = f"{flagged} of the {len(rules)} rules {fault} a wrong sign."
    return words + f" {thin} {'rests' if thin == 1 else 'rest'} on little data." * bool(thin)
