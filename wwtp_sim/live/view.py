"""What a page shows of a run, besides its samples."""

import math
import time

import numpy as np

from wwtp_sim.core.arrays import Array, Columns, Row
from wwtp_sim.core.metrics import Totals
from wwtp_sim.core.plant import Plant
from wwtp_sim.live.run import LiveRun
from wwtp_sim.live.session import Session
from wwtp_sim.scenario.changes import default_config
from wwtp_sim.scenario.events import sample_at
from wwtp_sim.simulation.alarms import Raised

Shown = dict[str, object]  # only the page's scripts look inside
_SHOWN_EVENTS = 300
_SECRET = ("faults.", "influent.")
_RECENT_H = 24.0  # a whole daily wave, so that the scores do not swing with it
_SLOW_RATE = 2.0  # samples a second: below this, the live values are interpolated between samples


def alarm_id(alarm: Raised) -> str:
    return f"{alarm.name}@{alarm.at_h:.9g}"


def revision(session: Session) -> str:
    """Changes whenever `setup` would."""
    simulation = session.run.simulation
    log, breaches = simulation.alarms.log, simulation.alarms.breaches
    alarms = f"{log[-1].at_h if log else 0}.{len(simulation.alarms.active)}.{breaches[-1].at_h if breaches else ''}"
    return f"{session.epoch}.{session.revision}.{simulation.events_done}.{alarms}.{is_secret(session):d}"


def state(session: Session) -> Shown:
    """What changes from poll to poll."""
    run, position, row = session.run, session.position, session.run.last_row
    share = min(max(session.clock - run.sample + 1, 0.0), 1.0)  # of the way to the next sample
    # After a failed step the controller may be a new one, which did not make the last row.
    explained = row is not None and not session.failed
    return {
        "epoch": session.epoch,
        "revision": revision(session),
        "clock_h": max(run.sample - 1 + share, 0) * run.plant.sample_h,
        "playing": position.playing,
        "speed": position.speed,
        "behind": position.playing and time.monotonic() < session.behind_until,
        "notice": session.notice,
        "status": run.simulation.status(row) if row and explained else "",
        "prediction": {n: v.tolist() for n, v in run.simulation.prediction().items()} if explained else {},
        "between": _between(session, row, share) if row and explained and session.rate < _SLOW_RATE else {},
        "totals": run.totals(),
        "program": session.program(),
        "identifying": session.identifying,
        "recent": _recent(session),
        "comparison": session.branch and session.branch.comparison(run),
        "baseline": session.baseline and session.baseline.comparison(run) | {"keys": session.baseline.keys},
    }


def setup(session: Session) -> Shown:
    """What changes only with an event, an alarm or a breach of the permit."""
    run, config = session.run, session.run.config()
    simulation, start = run.simulation, run.start
    controller = config.description.controller(config.controller_kind)
    done, followed = simulation.events_done, config.followed()
    shown = simulation.scenario.events[max(done - _SHOWN_EVENTS, 0) : done + _SHOWN_EVENTS]
    acknowledged = set(session.position.acknowledged)
    told: Shown = {
        "name": session.position.name,
        "title": start.title,
        "description": start.description,
        "end_h": None if start.endless else start.duration_h,
        "kept_samples": run.capacity,
        "settings": config.flat(),
        "automatic": run.plant.automatic(config),
        "idle": config.idle(),
        "followed": sorted(followed, key=lambda name: not run.plant.tracking.endswith(f"_{name}")),
        "followers": followed,
        "models": list(config.models),
        "file": config.table and config.table.name,
        "warnings": controller.warnings(config) + [simulation.warning] * bool(simulation.warning),
        "events": [list(event) for event in shown],
        "alarms": [
            vars(alarm) | {"id": alarm_id(alarm), "acknowledged": alarm_id(alarm) in acknowledged}
            for alarm in simulation.alarms.log
        ],
        "breaches": [vars(breach) for breach in simulation.alarms.breaches],
        "secret": is_secret(session),
    }
    return told | _without_secrets(run) if told["secret"] else told


def is_secret(session: Session) -> bool:
    """Whether the run is a drill's shift that has yet to end."""
    return bool(session.position.shift) and session.goal < session.run.start.samples


def _without_secrets(run: LiveRun) -> Shown:
    """Only the trainee's own events. The faults, and the influent, whose pattern may hold a storm, read as usual."""
    config = run.config()
    usual = default_config(run.plant, config.controller_kind).flat()
    return {
        "events": [list(event) for event in run.made[-_SHOWN_EVENTS:]],
        "settings": config.flat() | {key: value for key, value in usual.items() if key.startswith(_SECRET)},
        "automatic": {key: value for key, value in run.plant.automatic(config).items() if not key.startswith(_SECRET)},
        "idle": {key: why for key, why in config.idle().items() if not key.startswith(_SECRET)},
        "file": None,
    }


def drawn_columns(plant: Plant, columns: Columns) -> dict[str, Array]:
    """The columns that the time plot draws as solid lines."""
    charted = {name for chart in plant.charts for name in (*chart.signals, *chart.right)}
    solid = [signal.name for signal in plant.signals if signal.name in charted and signal.line == "solid"]
    return {name: columns[name] for name in ("time_h", *solid) if name in columns}


def baseline_columns(session: Session, start: int, stop: int) -> dict[str, Array]:
    """`NAME_baseline` for these samples, with gaps where it has none."""
    if not session.baseline:
        return {}
    history = session.baseline.history
    columns, lacking = drawn_columns(session.run.plant, history.read(start, stop)), max(history.first - start, 0)
    count = len(columns.pop("time_h"))
    gaps = lacking, stop - start - lacking - count
    if any(gaps):
        columns = {name: np.pad(values, gaps, constant_values=math.nan) for name, values in columns.items()}
    return {f"{name}_baseline": values for name, values in columns.items()}


def _recent(session: Session) -> Shown:
    """The live scores over the last day, or the plot's window if that is shorter. In play, once a second will do."""
    run, (scored, scores) = session.run, session.recent
    if scores and session.just_now(scored):
        return scores
    columns = run.history.read(run.sample - sample_at(min(_RECENT_H, run.plant.window_h), run.plant.sample_h))
    totals = Totals(run.live_metrics, run.plant.sample_h)
    totals.add(columns)
    session.recent = run.sample, {"hours": len(columns["time_h"]) * run.plant.sample_h, "scores": totals.values()}
    return session.recent[1]


def _between(session: Session, row: Row, share: float) -> Row:
    coming = session.run.simulation.peek()
    return {name: row[name] + share * (value - row[name]) for name, value in coming.items()}
