"""The sentence that sums up a comparison: who is best, by how much, and at what price."""

import math
from collections.abc import Iterable, Mapping, Sequence

from wwtp_sim.analysis.reports.table import listing, shown
from wwtp_sim.core.metrics import Metric, Summary

Figure = Metric | Summary  # less is better
Scores = Mapping[str, Mapping[str, float]]  # by controller, then by the figure's name
_CLOSE, _ROUNDING = 0.01, 1e-9
_WITHIN = f"within {100 * _CLOSE:g} %"


def verdict(scores: Scores, figures: Sequence[Figure], running: str = "", remarks: Sequence[str] = ()) -> str:
    """The first figure ranks, and the others are the price. `remarks` are further clauses.

    The best is held against the running controller; if that is the best itself, against the next.
    """
    if len(scores) > 1:
        ranking = _ranking(scores, figures[0], figures[1:], running)
    elif scores:
        ranking = f"Only {names(scores)} ran to the end"
    else:
        return "No controller ran to the end, so none is best."
    return "; ".join([ranking, *remarks]) + "."


def leaders(scores: Scores, figure: Figure) -> list[str]:
    """The best, and those that tie with it."""
    least = min(each[figure.name] for each in scores.values())
    return [label for label, each in scores.items() if not _exceeds(each[figure.name], least)]


def names(labels: Iterable[str]) -> str:
    return listing([f"“{label}”" for label in labels])


def words_for(figure: Figure) -> str:
    """Its label inside a sentence. An abbreviation keeps its capitals."""
    label = figure.label[0].lower() + figure.label[1:] if figure.label[1:2].islower() else figure.label
    return f"time {label}" if figure.unit == "h" else label


def _ranking(scores: Scores, goal: Figure, prices: Sequence[Figure], running: str) -> str:
    best = leaders(scores, goal)
    behind = [label for label in scores if label not in best]
    if not behind:
        return f"{names(best)} tie on {words_for(goal)}, {_WITHIN}, and {_tie_break(scores, prices)}"
    other = running if running in behind else min(behind, key=lambda label: scores[label][goal.name])
    tied, theirs = len(best) > 1, scores[other]
    # Of several that tie, only what holds for each of them is said.
    at_least = "at least " * tied
    gain = _less(max(scores[label][goal.name] for label in best), theirs[goal.name], goal)
    sentence = f"{names(best)} {'tie for' if tied else 'is'} best on {words_for(goal)}, {gain} below “{other}”"
    spent = {price: [scores[label][price.name] for label in best] for price in prices}
    dearer = [_more(min(own), theirs[p.name], p) for p, own in spent.items() if _exceeds(min(own), theirs[p.name])]
    if dearer:
        return f"{sentence}, at the price of {at_least}{listing(dearer)}"
    if free := [words_for(p) for p, own in spent.items() if not _exceeds(max(own), theirs[p.name])]:
        return f"{sentence}, and no more than {100 * _CLOSE:g} % worse on {listing(free, 'or')}"
    return sentence


def _tie_break(scores: Scores, prices: Sequence[Figure]) -> str:
    won: dict[str, list[str]] = {}
    for price in prices:
        if len(best := leaders(scores, price)) < len(scores):
            won.setdefault(f"{names(best)} {'is' if len(best) == 1 else 'are'}", []).append(words_for(price))
    wins = [f"{who} best on {listing(what)}" for who, what in won.items()]
    return ", while ".join(wins) or f"also on {listing([words_for(price) for price in prices])}"


def _exceeds(value: float, other: float) -> bool:
    return value > other and not math.isclose(value, other, rel_tol=_CLOSE, abs_tol=_ROUNDING)


def _less(value: float, other: float, figure: Figure) -> str:
    if value <= 0:
        return _amount(other - value, figure)
    percent = 100 * (1 - value / other)
    return "over 99 %" if percent > 99 else f"{percent:.2g} %"


def _more(value: float, other: float, figure: Figure) -> str:
    if figure.unit == "h" or other <= _ROUNDING:
        return f"{_amount(value - other, figure)} more {words_for(figure)}"
    if value >= 1.995 * other:
        return f"{_two_digits(value / other)} times the {words_for(figure)}"
    return f"{100 * (value / other - 1):.2g} % more {words_for(figure)}"


def _amount(value: float, figure: Figure) -> str:
    return f"{_two_digits(value)} {figure.unit}".rstrip()


def _two_digits(value: float) -> str:
    return shown(float(f"{value:.2g}"))
