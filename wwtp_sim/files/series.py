"""From rows as they came to one row for each time, in order."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.core.measurement import EPOCH
from wwtp_sim.files.account import Account, counted
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.files.times import Times


def tidy(times: Times, columns: dict[str, Array], options: ReadOptions, account: Account) -> pd.DataFrame:
    """The values within the period asked for, indexed by rising time in the unit of `times`."""
    frame = pd.DataFrame(columns, index=times.values)
    timeless = np.isnan(times.values)
    empty = frame.isna().all(axis=1).to_numpy() & ~timeless
    for rows, lacking in ((timeless, "a readable time"), (empty, "a value")):
        if rows.any():
            account.tell(f"Dropped {counted(rows.sum(), 'row')} without {lacking}.")
    frame = frame[~timeless & ~empty]
    if back := int((np.diff(frame.index) < 0).sum()):
        account.tell(f"Sorted the rows: time stepped back {counted(back, 'time')}.")
    frame = merged(frame, account)
    if len(frame) < 2:
        raise InputError(f"The file has values for {counted(len(frame), 'time')}; at least two are needed.")
    frame = _period(frame, times, options, account)
    _tell_gaps(np.diff(frame.index) / times.per_hour, account)
    return frame


def merged(frame: pd.DataFrame, account: Account) -> pd.DataFrame:
    if not frame.index.has_duplicates:
        return frame.sort_index()
    groups = frame.groupby(level=0)
    if repeats := int((groups.count().max(axis=1) - 1).sum()):
        account.tell(f"Merged {counted(repeats, 'row')} with a repeated time, by the mean.")
    first = groups.first()
    return first.where(groups.min() == groups.max(), groups.mean())  # equal values keep their last digit


def _period(frame: pd.DataFrame, times: Times, options: ReadOptions, account: Account) -> pd.DataFrame:
    if not options.start and not options.end:
        return frame
    first, last = frame.index[0], frame.index[-1]
    part = frame[is_in_period(frame.index.to_numpy(), first, times, options)]
    if len(part) < 2:
        covered = f"0 to {(last - first) / times.per_hour:g} h"
        covered += f" ({as_date(first):%Y-%m-%d} to {as_date(last):%Y-%m-%d})" if times.dated else ""
        raise InputError(f"The period of --from and --to holds fewer than two rows; the file covers {covered}.")
    account.tell(f"Kept {len(part)} of {counted(len(frame), 'time')}, in the period asked for.")
    return part


def is_in_period(time: Array, first: float, times: Times, options: ReadOptions) -> np.ndarray:
    start = _moment(options.start, "--from", first, times) if options.start else -np.inf
    end = _moment(options.end, "--to", first, times) if options.end else np.inf
    return (time >= start) & (time <= end)


def _moment(text: str, flag: str, first: float, times: Times) -> float:
    try:
        return first + float(text) * times.per_hour
    except ValueError:
        pass
    try:
        moment = datetime.fromisoformat(text.strip()).replace(tzinfo=None)
    except ValueError:
        raise InputError(f"{flag} takes hours (48) or a date (2024-03-01 06:00), not {quoted(text)}.") from None
    if not times.dated:
        raise InputError(f"The file has no dates, so {flag} takes hours from its first row, such as 48.")
    whole_day = flag == "--to" and len(text.strip()) <= 10
    return (moment - EPOCH).total_seconds() + (86399.999 if whole_day else 0)


def as_date(seconds: float) -> datetime:
    return EPOCH + timedelta(seconds=seconds)


def _tell_gaps(steps_h: Array, account: Account) -> None:
    usual = float(np.median(steps_h))
    if gaps := int((steps_h > 1.9 * usual).sum()):
        account.tell(
            f"The usual step is {duration(usual)}; there {'is' if gaps == 1 else 'are'} {counted(gaps, 'gap')} "
            f"in time, of up to {duration(steps_h.max())}."
        )


def duration(hours: float) -> str:
    if hours >= 48:
        return f"{round(hours / 24, 2):g} days"
    return f"{hours:.3g} h" if hours >= 1 else f"{hours * 60:.3g} min"
