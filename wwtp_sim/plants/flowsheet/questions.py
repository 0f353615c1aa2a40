"""An operator's what-if: today beside a change, at rest and over the days between."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wwtp_sim.analysis.conditions import other_fits, trust, with_tuning
from wwtp_sim.analysis.reports.document import Block, Heading, Note, SideBySide, Verdict
from wwtp_sim.analysis.reports.plot import Plot, Series, line, rounded
from wwtp_sim.analysis.reports.table import Table, shown, with_unit
from wwtp_sim.core.arrays import Columns, Row
from wwtp_sim.core.config import AnyConfig
from wwtp_sim.core.errors import InputError, SimulationError, unknown
from wwtp_sim.core.settings import Setting
from wwtp_sim.jobs.pool import Progress
from wwtp_sim.plants.flowsheet import steady, water
from wwtp_sim.plants.flowsheet.controllers import Loops, LoopTuning
from wwtp_sim.plants.flowsheet.settings import PERMITS, layout_of
from wwtp_sim.scenario.events import Event, number
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.batch import Result, simulate_briefly

_CHANGE_H, _STORM_H, _DAYS, _STORM_DAYS = 24.0, 30.0, 28, 4  # the storm then peaks with the day's flow, at noon
_STORM = "faults.storm"
Changes = dict[str, Any]


class Question(NamedTuple):
    label: str
    fields: Mapping[str, tuple[Setting, Any]]  # each with its usual value
    clause: str  # it follows "If", and takes the fields' values
    changes: Callable[..., Changes]  # from today's signals at rest, and the fields' values


def _amount(label: str, value: float, unit: str, low: float, high: float) -> tuple[Setting, float]:
    return Setting(label, "", unit, low, high), value


def questions(config: AnyConfig) -> dict[str, Question]:
    layout, plant = layout_of(config), dict(config.plant)
    largest = max(layout.tanks, key=lambda tank: (tank.aerated, plant[f"tanks.{tank.name}.volume"])).name

    def wasting(today: Row, percent: float) -> Changes:
        return {"plant.sludge.waste": today["was"] * (1 + percent / 100)} | {
            f"plant.sludge.{loop}": "off" for loop in ("srt", "mlss")
        }

    def without(key: str, share: float) -> Changes:
        return {f"plant.{key}.in_service": plant[f"{key}.in_service"] * (1 - share)}

    def lanes(_: Row, count: float) -> Changes:
        return {key: v for name in layout.names for key, v in without(f"tanks.{name}", 1 / count).items()}

    def cooling(_: Row, celsius: float) -> Changes:
        return {"plant.temperature": celsius, "plant.season.swing": 0}

    celsius = water.mean_load(config)[-2]
    colder = 10 if celsius > 11 else max(round(celsius) - 3, 1)
    tank = Setting("Tank", "", choices=dict(zip(layout.names, layout.names, strict=True))), largest
    found = {
        "waste_more": Question("Waste more", {"by": _amount("By", 20, "%", 1, 500)}, "you waste {:g} % more", wasting),
        "waste_less": Question(
            "Waste less", {"by": _amount("By", 20, "%", 1, 90)}, "you waste {:g} % less",
            lambda today, percent: wasting(today, -percent),
        ),
        "oxygen": Question(
            "Another DO", {"to": _amount("Set-point", 1, "mg/l", 0.1, 6)}, "you hold the DO at {:g} mg/l",
            lambda _, oxygen: at_oxygen(config, oxygen),
        ),
        "cold": Question(
            "Colder water", {"to": _amount("To", colder, "°C", 1, 40)}, "the water goes to {:g} °C", cooling
        ),
        "tank": Question(
            "A tank out", {"tank": tank}, "the tank “{}” is out of service", lambda _, name: without(f"tanks.{name}", 1)
        ),
        "lane": Question("A lane out", {"of": _amount("One of", 4, "", 2, 50)}, "one of {:g} lanes is out", lanes),
        "settler": Question(
            "A settler out", {"of": _amount("One of", 3, "", 2, 50)}, "one of {:g} settlers is out",
            lambda _, count: without("settler", 1 / count),
        ),
        "storm": Question(
            "A storm", {"by": _amount("Peak flow up", 150, "%", 10, 300)}, "a storm of 12 h adds {:g} % to the flow",
            lambda _, percent: {_STORM: percent},
        ),
        "load": Question(
            "More load", {"by": _amount("By", 20, "%", 1, 300)}, "the sewage is {:g} % stronger",
            lambda _, percent: {"influent.strength": config.influent.strength * (1 + percent / 100)},
        ),
        "settling": Question(
            "Worse settling", {"to": _amount("SVI", min(plant["settler.svi"] + 80, 400), "ml/g", 40, 400)},
            "the SVI goes to {:g} ml/g", lambda _, svi: {"plant.settler.svi": svi},
        ),
    }  # fmt: skip
    pointless = ["settler", "settling"] * (not layout.layered) + ["tank"] * (len(layout.tanks) == 1)
    return {key: question for key, question in found.items() if key not in pointless}


def at_oxygen(config: AnyConfig, oxygen: float) -> Changes:
    """One fixed set-point for every aerated tank."""
    keys = [f"plant.tanks.{tank.name}.oxygen" for tank in layout_of(config).tanks if tank.aerated]
    if not keys:
        raise InputError("No tank of this plant is aerated.")
    return dict.fromkeys(keys, oxygen) | {"controller.cascade": False}


def as_operated(scenario: Scenario) -> Scenario:
    """Under its own loops, with nothing in hand, and with a file's temperature as a setting that can be changed."""
    if (table := scenario.config.table_in_use) and "temperature" in table.columns:
        columns = {name: values for name, values in table.columns.items() if name != "temperature"}
        mean = {"plant.temperature": min(max(table.mean_over_time("temperature"), 1), 40), "plant.season.swing": 0}
        scenario = scenario.with_influent(replace(table, columns=columns), mean)
    tuning = {name: value for name, value in scenario.config.controller if name in LoopTuning.declared()}
    return with_tuning(scenario, Loops.kind, tuning)


def over_days(scenario: Scenario, days: float, events: tuple[Event, ...] = ()) -> Result:
    table = scenario.config.table_in_use
    hours = min(24 * days, table.span_h) if table else 24 * days
    return simulate_briefly(replace(scenario, duration_h=hours, score_from_h=0).with_events(events))


def exceeded(config: AnyConfig, signals: Mapping[str, Any]) -> list[str]:
    """What passes its permit, in a row or anywhere in columns."""
    permits = config.description.permits.items()
    over = [name for name, permit in permits if np.any(signals[name] > signals.get(permit, np.inf))]
    return [PERMITS[name.removeprefix("effluent.")][0] for name in over]


class _Trial(NamedTuple):
    """One fit of the plant, asked the question."""

    clauses: list[str]
    changed: AnyConfig
    rests: tuple[Row, Row] | None  # today's and the changed one, unless the change passes
    run: Columns


def _tried(scenario: Scenario, asked: Mapping[str, Any]) -> _Trial:
    scenario = as_operated(scenario)
    today = steady.at_rest(scenario.config)
    clauses, changes = _changes(scenario.config, today, asked)
    lasting = {key: value for key, value in changes.items() if key != _STORM}
    changed = scenario.with_settings(lasting).config
    rests = (today, steady.at_rest(changed)) if lasting else None
    events = tuple(Event(_STORM_H if key == _STORM else _CHANGE_H, key, value) for key, value in changes.items())
    run = over_days(scenario, 1 + (_DAYS if lasting else _STORM_DAYS), events)
    if run.scenario.duration_h < 2 * _CHANGE_H:
        raise InputError("The influent file must cover two days at least to ask this.")
    return _Trial(clauses, changed, rests, run.columns)


def _tried_on_all(
    scenario: Scenario, others: Sequence[Scenario], asked: Mapping[str, Any], progress: Progress
) -> list[_Trial]:
    """The plant as it stands comes first."""

    def tried(other: Scenario) -> _Trial | None:
        with suppress(InputError, SimulationError):
            return _tried(other, asked)
        return None

    trials = [_tried(scenario, asked)]
    with ThreadPoolExecutor(2) as threads:
        for done, trial in enumerate(threads.map(tried, others), start=1):
            progress(done / len(others), "Asking the other fits")
            trials += [trial] if trial else []
    return trials


def _later(run: Columns) -> Columns:
    first = np.searchsorted(run["time_h"], _CHANGE_H)
    return {name: values[first:] for name, values in run.items()}


def answer(scenario: Scenario, asked: Mapping[str, Any], progress: Progress = lambda *_: None) -> list[Block]:
    """`asked` holds the values of its fields for each question's key."""
    others = other_fits(scenario)
    trials, operated = _tried_on_all(scenario, others, asked, progress), as_operated(scenario)
    (clauses, changed, rests, _), config = trials[0], operated.config
    unchanged = over_days(operated, 1 + (_DAYS if rests else _STORM_DAYS)).columns
    before, afters = _later(unchanged), [_later(trial.run) for trial in trials]
    after, then = afters[0], rests[1] if rests else steady.at_rest(config)
    days = f"the {len(after['time_h']) * scenario.plant.sample_h / 24:.3g} days after the change"
    moved, effect = _effect(config, rests, before, after)
    passing = [trouble for trouble in scenario.plant.troubles if not trouble.holds(then)]
    spells = [(trouble.words, after["time_h"][trouble.holds(after)] - _CHANGE_H) for trouble in passing]
    said = [f"For a time, from {hours[0]:.3g} h after the change, {words}." for words, hours in spells if len(hours)]
    tables = [_at_rest(config, rests[0], [trial.rests[1] for trial in trials if trial.rests])] if rests else []
    lost = len(others) + 1 - len(trials)
    table = scenario.config.table_in_use
    weather = "the influent file's first days, at a steady temperature" if table else "the weather that is set"
    return [
        Verdict(f"If {' and '.join(clauses)}, {effect}", bool(exceeded(config, then) or exceeded(config, after))),
        *([_range(config, moved, trials, afters)] if len(trials) > 1 else []),
        *[f"Under {lost} more of the fits the plant cannot be run or finds no rest, so the range is too narrow."]
        * bool(lost),
        trust(scenario),
        *steady.remarks(changed, then),
        *said,
        SideBySide([[table] for table in (*tables, _over_days(config, f"Over {days}", before, afters))]),
        Heading("Day by day"),
        SideBySide([[plot] for plot in _plots(config, unchanged, [trial.run for trial in trials])]),
        Note(f"The change comes after one day, with the plant's own loops in automatic, under {weather}."),
    ]


def _range(config: AnyConfig, moved: str, trials: Sequence[_Trial], afters: Sequence[Columns]) -> Verdict:
    pairs = list(zip(trials, afters, strict=True))
    values = [trial.rests[1][moved] if trial.rests else after[moved].max() for trial, after in pairs]
    broken = sum(bool(exceeded(config, after) or (t.rests and exceeded(config, t.rests[1]))) for t, after in pairs)
    permit = {0: "holds in all", len(trials): "is broken in all"}.get(broken, f"is broken in {broken} of them")
    span = f"{shown(float(min(values)), 3)} to {shown(float(max(values)), 3)} mg/l"
    what = f"{'level' if trials[0].rests else 'peak'} of {PERMITS[moved.removeprefix('effluent.')][0]}"
    return Verdict(
        f"Over the {len(trials)} fits that your data allow, the {what} comes to {span}, and the permit {permit}.",
        bool(broken),
    )


def _changes(config: AnyConfig, today: Row, asked: Mapping[str, Any]) -> tuple[list[str], Changes]:
    known, clauses, changes = questions(config), [], Changes()
    if not asked:
        raise InputError("Choose a question first.")
    if {"waste_more", "waste_less"} <= asked.keys():
        raise InputError("Choose either to waste more or to waste less.")
    for key, given in asked.items():
        if key not in known or not isinstance(given, dict):
            raise unknown("question", key, known)
        question, values = known[key], []
        for name, (about, usual) in question.fields.items():
            value, what = given.get(name, usual), f"“{question.label}”" + f", in {about.unit}," * bool(about.unit)
            if about.choices and value not in list(about.choices):
                raise unknown("tank", value, about.choices)
            values.append(value if about.choices else number(what, value, about.low or 0, about.high or 0))
        clauses.append(question.clause.format(*values))
        for setting, value in question.changes(today, *values).items():
            changes[setting] = min(value, changes[setting]) if setting in changes else value  # a tank, and its lanes
    return clauses, changes


def _effect(config: AnyConfig, rests: tuple[Row, Row] | None, before: Columns, after: Columns) -> tuple[str, str]:
    """The effluent figure that moves most against its permit; and a clause on it, the permit and the money."""
    today, then = rests or ({name: float(values.max()) for name, values in run.items()} for run in (before, after))
    permits, money = config.description.permits, layout_of(config).money
    days = len(after["time_h"]) * config.description.sample_h / 24
    moved = max(permits, key=lambda name: abs(then[name] - today[name]) / today.get(permits[name], 1e9))
    what = f"{'level' if rests else 'peak'} of {PERMITS[moved.removeprefix('effluent.')][0]}"
    effluent = f"the effluent's {what} goes from {shown(today[moved], 3)} to {shown(then[moved], 3)} mg/l"
    if lasting := exceeded(config, then) * bool(rests):
        permit = f"the permit is broken for good ({', '.join(lasting)})"
    elif passing := exceeded(config, after):
        spell = f"{_hours_out(config, after):.3g} h in {days:.3g} days"
        permit = f"the permit is broken at the peaks ({', '.join(passing)}) for {spell}"
    else:
        permit = "the permit holds"
    if hours := _hours_out(config, before):
        permit += f", against {hours:.3g} h out of permit today"
    extra = (
        365 * (then["cost"] - today["cost"])
        if rests
        else _total(config, after, "cost") - _total(config, before, "cost")
    )
    amount = f"{shown(float(f'{abs(extra):.2g}'), 2)} {money}{' a year' if rests else ''}"
    return moved, f"{effluent}, {permit}, and it costs about {amount} {'more' if extra > 0 else 'less'}."


def _total(config: AnyConfig, columns: Columns, daily: str) -> float:
    return float(columns[daily].sum()) * config.description.sample_h / 24


def _hours_out(config: AnyConfig, columns: Columns) -> float:
    over = next(metric for metric in config.description.metrics if metric.name == "hours_over_limit")
    return float(over.term(columns).sum()) * config.description.sample_h


def _compared(label: str, unit: str, today: float, thens: Sequence[float]) -> list[Any]:
    """Over several fits, their range takes the place of the difference."""
    today, then = float(f"{today:.6g}"), float(f"{thens[0]:.6g}")
    figures = (today, then, then - today) if len(thens) == 1 else (today, then, min(thens), max(thens))
    percent = round(100 * (then / today - 1), 1) if abs(today) > 1e-3 else None
    return [with_unit(label, unit), *(float(f"{value:.3g}") for value in figures), percent]


def _permit(signals: Mapping[str, Any], name: str, permit: str) -> str:
    if permit not in signals:
        return ""
    limit = float(np.max(signals[permit]))
    return f"{'⚠ over' if np.max(signals[name]) > limit else 'within'} {limit:g}".replace(" ", "\N{NO-BREAK SPACE}")


def _header(fits: int) -> tuple[str, ...]:
    return "Figure", "Today", "Changed", *(("Difference",) if fits == 1 else ("Least", "Most")), "Change (%)", "Permit"


def _at_rest(config: AnyConfig, today: Row, thens: Sequence[Row]) -> Table:
    plant, money = config.description, layout_of(config).money
    names = [*plant.permits, *plant.board, "air", "power", "wasted_kg_d"]
    rows = [
        [
            *_compared(plant.signal[n].label, plant.signal[n].unit, today[n], [then[n] for then in thens]),
            _permit(thens[0], n, plant.permits.get(n, "")),
        ]
        for n in dict.fromkeys(names)
    ]
    disposal = getattr(config.plant, "tariff.sludge") / 1000
    costs: dict[str, Callable[[Row], float]] = {
        "Cost of power": lambda row: 24 * row["power"] * row["price"],
        "Cost of sludge disposal": lambda row: disposal * (row["wasted_kg_d"] + row["primary_kg_d"]),
        "Running cost, with doses" if layout_of(config).doses else "Running cost": lambda row: row["cost"],
    }
    rows += [
        [*_compared(label, f"{money}/year", 365 * cost(today), [365 * cost(then) for then in thens]), ""]
        for label, cost in costs.items()
    ]
    return Table("At rest, under the mean load", _header(len(thens)), rows)


def _over_days(config: AnyConfig, title: str, before: Columns, afters: Sequence[Columns]) -> Table:
    plant, rows = config.description, []
    for name in (*plant.permits, *{"blanket"} & plant.signal.keys()):
        signal = plant.signal[name]
        label = f"Peak {signal.label.removeprefix('Effluent ').replace('Sludge', 'sludge')}"
        compared = _compared(label, signal.unit, before[name].max(), [after[name].max() for after in afters])
        rows.append([*compared, _permit(afters[0], name, plant.permits.get(name, ""))])
    totals: dict[tuple[str, str], Callable[[Columns], float]] = {
        ("Out of permit", "h"): lambda columns: _hours_out(config, columns),
        ("Energy", "kWh"): lambda columns: 24 * _total(config, columns, "power"),
        ("Running cost", layout_of(config).money): lambda columns: _total(config, columns, "cost"),
    }
    rows += [[*_compared(*about, total(before), [*map(total, afters)]), ""] for about, total in totals.items()]
    return Table(title, _header(len(afters)), rows)


def _plots(config: AnyConfig, before: Columns, afters: Sequence[Columns]) -> list[Plot]:
    plant, days, after, plots = config.description, before["time_h"] / 24, afters[0], []
    names = ("effluent.NH4", "effluent.TN", "effluent.TP", "effluent.TSS", "mlss", "blanket", "power")
    for name in (name for name in names if name in plant.signal and before[name].any()):
        series = [line("Today", days, before[name], "grey"), line("Changed", days, after[name], "blue")]
        if len(afters) > 1:
            hourly = slice(None, None, round(1 / plant.sample_h))
            values = np.array([each[name][hourly] for each in afters])
            edges = rounded(days[hourly]), rounded(values.max(axis=0))
            series.insert(0, Series("Other fits", *edges, "blue", "band", rounded(values.min(axis=0))))
        permit = plant.permits.get(name, "")
        if permit in after and after[permit][0] < 5 * after[name].max():  # a far one would flatten the lines
            series.append(line("Permit", days, after[permit], "orange", "dashdot"))
        plots.append(Plot(plant.signal[name].label, plant.signal[name].unit, series, "Day", [_CHANGE_H / 24]))
    return plots
