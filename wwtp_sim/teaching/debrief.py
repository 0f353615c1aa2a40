"""What happened in a shift, and when: for the page and as a report."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wwtp_sim.analysis.reports.document import Block, Heading, report
from wwtp_sim.analysis.reports.plot import Plot, line
from wwtp_sim.analysis.reports.run import alarm_table, run_plots
from wwtp_sim.analysis.reports.table import Table, with_unit
from wwtp_sim.core.settings import Setting
from wwtp_sim.fuzzy.model import AUTO, RESERVED_NAMES
from wwtp_sim.scenario.changes import every_setting
from wwtp_sim.scenario.events import Event, parse_event, sample_at, time_of
from wwtp_sim.simulation.models import MODEL
from wwtp_sim.teaching.drill import Drill, Shift, amounts, metrics_of, permitted, replay, yardsticks
from wwtp_sim.teaching.library import read_file

REPORT_FILE = "debrief.html"
_MOST_SPELLS = 6
_NOTICE_H = 3.0  # a rewind goes back this far before the trouble, to leave time to act


class Moment(NamedTuple):
    at_h: float
    text: str
    rewind_h: float | None = None  # only where something went wrong


def debrief(
    progress: Callable[[float, str], None], folder: Path, path: str, events: list[Any], practice: bool = False
) -> dict[str, Any]:
    """A job, on the drill in this file."""
    return debrief_of(Drill.parse(read_file(Path(path)), Path(path).name), progress, folder, events, practice)


def debrief_of(
    drill: Drill, progress: Callable[[float, str], None], folder: Path, events: list[Any], practice: bool
) -> dict[str, Any]:
    """`events` are all those of the live run. It leaves the report in the folder."""
    given = [parse_event(event) for event in events]
    # The events name the models that the live run identified, but do not hold them, so the replay identifies anew.
    actions = permitted(drill, [e._replace(value=AUTO) if _names_new_model(drill, e) else e for e in given])
    progress(0.1, "Replaying your shift")
    own = replay(drill, "You", actions)
    progress(0.3, "Replaying the rivals")
    shifts = [own, *yardsticks(drill)[:2]]
    story = moments(drill, own)
    ignored = sum(not (e in actions or e in drill.scenario.events or _names_new_model(drill, e)) for e in given)
    remarks = [f"{ignored} of your changes lay outside the drill's rules and did not count."] * bool(ignored)
    remarks += ["This was practice: the shift was rewound after its debrief."] * practice
    (folder / REPORT_FILE).write_bytes(_report(drill, shifts, story, actions, remarks))
    return {
        "shifts": [{"label": s.label, "score": s.score, "values": s.values, "lost": s.lost} for s in shifts],
        "moments": [moment._asdict() for moment in story],
        "remarks": remarks,
        "text": drill.debrief,
    }


def _names_new_model(drill: Drill, event: Event) -> bool:
    known = (*RESERVED_NAMES, *drill.scenario.config.models)
    return event.key == MODEL and drill.scenario.plant.identifies and event.value not in known


def moments(drill: Drill, shift: Shift) -> list[Moment]:
    """What the drill did to the plant, and where the shift lost points."""
    about, sample_h = every_setting(drill.scenario.plant), drill.scenario.plant.sample_h
    story = [
        Moment(e.at_h, f"{_label(about[e.key])} became {e.value} {about[e.key].unit}".rstrip() + ".")
        for e in drill.scenario.events
        if drill.start_h <= e.at_h < drill.scenario.duration_h
    ]
    for at_h, text in _troubles(drill, shift):
        story.append(Moment(at_h, text, time_of(sample_at(max(at_h - _NOTICE_H, drill.start_h), sample_h), sample_h)))
    return sorted(story, key=lambda moment: moment.at_h)


def _label(setting: Setting) -> str:
    return f"{setting.label} ({setting.section})" if setting.section else setting.label.removesuffix(" now")


def _troubles(drill: Drill, shift: Shift) -> Iterator[tuple[float, str]]:
    times, hours = amounts(drill, shift.result.columns, "permit")
    edges = np.flatnonzero(np.diff(hours > 0, prepend=False, append=False)).reshape(-1, 2)
    for first, end in sorted(edges.tolist(), key=lambda spell: spell[0] - spell[1])[:_MOST_SPELLS]:
        yield float(times[first]), f"The effluent went out of permit, for {round(hours[first:end].sum(), 2):g} h."
    for aspect in ("energy", "wear"):
        (times, added), allowed = amounts(drill, shift.result.columns, aspect), drill.scales[aspect].allowed
        if len(beyond := np.flatnonzero(added.cumsum() > allowed)):
            unit = metrics_of(drill)[aspect].unit
            yield float(times[beyond[0]]), f"The {aspect} allowance of {allowed:g} {unit} was used up."
    if shift.stopped:
        yield float(shift.result.columns["time_h"].max(initial=0)), shift.stopped


def _report(
    drill: Drill, shifts: Sequence[Shift], story: Sequence[Moment], actions: Sequence[Event], remarks: Sequence[str]
) -> bytes:
    scenario, metrics, about = drill.scenario, metrics_of(drill), every_setting(drill.scenario.plant)
    rows: list[Sequence[Any]] = [("Score, of 100", None, None, *(shift.score for shift in shifts))]
    for aspect, metric in metrics.items():
        label, scale = with_unit(metric.label, metric.unit), drill.scales[aspect]
        rows.append((label, scale.allowed, scale.cost, *(shift.values[aspect] for shift in shifts)))
    done = [(e.at_h, about[e.key].label, e.value, about[e.key].unit) for e in actions]
    blocks: list[Block] = [
        f"{drill.summary} {scenario.plant.label}, from {drill.start_h:g} h to {scenario.duration_h:g} h. "
        f"Every column is a replay with seed {scenario.config.seed}; the last is the best automatic controller.",
        *remarks,
        Table("Score", ("", "Allowed", "Points lost a unit beyond", *(shift.label for shift in shifts)), rows),
        Table("What happened", ("Time (h)", "Event"), [(moment.at_h, moment.text) for moment in story]),
        Heading("What to take from it"),
        *map(_plain, drill.debrief.split("\n\n")),
        Heading("Plots"),
        *(_running_total(drill, shifts, aspect) for aspect in ("permit", "energy")),
        *run_plots(shifts[0].result),
        Table("What you did", ("Time (h)", "Setting", "New value", "Unit"), done),
        alarm_table(shifts[0].result),
    ]
    return report(f"Debrief: {drill.title}", blocks)


def _running_total(drill: Drill, shifts: Sequence[Shift], aspect: str) -> Plot:
    metric, lines = metrics_of(drill)[aspect], []
    for shift, colour, style in zip(shifts, ("blue", "grey", "orange"), ("solid", "dash", "dot"), strict=True):
        times, added = amounts(drill, shift.result.columns, aspect)
        lines.append(line(shift.label, times, added.cumsum(), colour, style))  # type: ignore[arg-type]
    return Plot(f"{metric.label}, so far", metric.unit, lines)


def _plain(markdown: str) -> str:
    """Without the marks of links and emphasis, which a report does not render."""
    return re.sub(r"\[([^][]*)\]\([^)]*\)", r"\1", markdown).replace("*", "")
