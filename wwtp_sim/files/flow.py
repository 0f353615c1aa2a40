"""Choosing the plant's inflow among a file's columns, and making a rate in m³/h of it."""

import numpy as np
import pandas as pd

from wwtp_sim.core.arrays import Array
from wwtp_sim.core.errors import InputError, quoted, unknown
from wwtp_sim.files import meaning, names, units
from wwtp_sim.files.account import Account, counted
from wwtp_sim.files.numbers import is_numeric, read_numbers
from wwtp_sim.files.options import FLOW_UNITS, AmbiguityError, ReadOptions, listed
from wwtp_sim.files.table import Column, Table
from wwtp_sim.files.times import Times
from wwtp_sim.files.units import Unit

_LEAST, _MOST = 0.5, 500_000  # m³/h: a few dozen houses, and twice the largest plant in a storm
_A_PART = 0.6  # of another flow in the file, below which a flow is hardly the whole plant's


def is_flow(column: Column, table: Table) -> bool:
    return is_numeric(column) and meaning.quantity(column, table) == "flow"


def flow_column(table: Table, times: list[Column], options: ReadOptions, account: Account) -> Column:
    if options.flow:
        return table.column(options.flow, "--flow")
    free = [column for column in table.columns if column not in times]
    numeric = [column for column in free if is_numeric(column)]
    flows = [column for column in numeric if is_flow(column, table)]
    best = [column for column in free if column.is_called("q_i")] or _likeliest(flows, table, options)
    best = best or [
        column for column in free if column.name in names.FLOW and meaning.quantity(column, table) == "flow"
    ]
    if not best:
        results = [column for column in numeric if column.name in names.VALUE] or numeric
        best = results if len(results) == 1 and _says_nothing(results[0], table) else []
    if len(best) == 1 and meaning.place(best[0], table) != "tank":
        if others := [column.name for column in flows if column is not best[0]]:
            account.tell(f"Other flows are left out ({listed(others, 4)}); --flow chooses one.")
        if meaning.place(best[0], table) == "outlet":
            account.tell(f"{quoted(best[0].name)} seems to be an outflow; it stands in for the inflow.")
        return best[0]
    if not numeric:
        raise InputError("The file has no column of numbers beside the time; it needs a flow, such as q_i.")
    question = "Several columns hold a flow" if len(best) > 1 else "No column is recognised as the flow"
    raise AmbiguityError(question, "flow", (column.name for column in (best if len(best) > 1 else numeric)))


def _says_nothing(column: Column, table: Table) -> bool:
    named = meaning.substance(column) is not None or column.label in names.AIR or column.label in names.LOAD
    unit = units.stated(column.label)
    return not (named or meaning.is_set_aside(column, table) or (unit and unit.base != units.VOLUME))


def _likeliest(flows: list[Column], table: Table, options: ReadOptions) -> list[Column]:
    """Those with the best evidence of being the plant's inflow."""

    def evidence(column: Column) -> tuple[bool, int, bool, bool]:
        name, unit = units.without_unit(column.label), units.stated(column.label)
        is_rate = not (unit and unit.base == units.VOLUME) and name not in names.RUNNING_TOTAL
        nearness = names.NEARNESS[meaning.place(column, table)]
        return name not in names.EXTREME, nearness, is_rate, name in names.WHOLE_PLANT and _is_plain(column)

    most = max(map(evidence, flows), default=None)
    best = [column for column in flows if evidence(column) == most]
    if len(flows) < 2 or len(best) > 4 or (len(best) == 1 and _is_plain(best[0])):
        return best
    rivals = [column for column in flows if column not in best and evidence(column)[0] and evidence(column)[2]][:20]
    sizes = {column: _sized(column, table, options) for column in best + rivals}
    if len(best) > 1 and _are_one(*(sizes[column] for column in best)):
        best = [max(best, key=lambda column: sizes[column][1].nunique())]  # the least rounded
    if len(best) > 1 or _is_plain(best[0]):
        return best
    unit, values = sizes[best[0]]
    alike = [column for column in rivals if bool(sizes[column][0]) == bool(unit)]
    return best + [column for column in alike if values.median() < _A_PART * sizes[column][1].median()]


def _is_plain(column: Column) -> bool:
    """Whether the name says no more than `plant influent flow` does. Any other word may name a part of the plant."""
    name = units.without_unit(column.name)
    for known in (names.FLOW, names.INLET, names.WHOLE_PLANT):
        name = known.removed_from(name)
    return not name.strip()


def _sized(column: Column, table: Table, options: ReadOptions) -> tuple[Unit | None, pd.Series]:
    try:
        values = read_numbers(column, table, options, Account())
        unit = units.stated(meaning.unit_texts(column, table, values)[1][0])
    except InputError:
        return None, pd.Series(np.full(len(table), np.nan))
    return unit, pd.Series(values * (unit.factor if unit else 1)).where(values > 0)


def _are_one(*flows: tuple[Unit | None, pd.Series]) -> bool:
    """One flow in several units. In the same unit, equal flows may be those of parallel lines."""
    if len({unit.factor for unit, _ in flows if unit}) < len(flows):
        return False
    return all((values / flows[0][1] - 1).abs().quantile(0.8) < 0.02 for _, values in flows[1:])


def flow_in_m3_per_h(
    column: Column, values: Array, times: Times, table: Table, options: ReadOptions, account: Account
) -> Array:
    codes, texts = meaning.unit_texts(column, table, values)
    stated, given = [units.stated(text) for text in texts], given_unit(options)
    others = [unit.name for unit in stated if unit and unit.base not in (units.FLOW, units.VOLUME)]
    if others and not (given and texts == [column.label]):  # a label may be wrong; a row's own unit is not
        raise InputError(
            f"{quoted(column.name)} holds values in {others[0]}, which are no flow; choose another column "
            "with --flow, or the flow's rows with --where."
        )
    if given and len(stated) == 1:
        if stated[0] and stated[0].base != units.VOLUME and not np.isclose(stated[0].factor, given.factor):
            account.tell(f"--flow-unit {given.name} overrides the file's {stated[0].name}.")
        stated = [given]
    used = [known for unit in stated if (known := unit or given)]
    rates = None
    if len(used) == len(stated):
        rates = as_rate(column, meaning.converted(values, codes, used), used, times, bool(given), account)
    if rates is None:
        text = texts[stated.index(None) if None in stated else 0]
        problem = "states no known unit" if text == column.name else f"has no known unit in {quoted(text)}"
        if len(used) == len(stated):
            problem = f"is in {used[0].name}, and does not say in what time"
        raise AmbiguityError(f"The flow {quoted(column.name)} {problem}", "flow_unit", _offered(used, values, times))
    shown = " and ".join(dict.fromkeys(unit.name for unit in used))
    account.tell(f"Flow: {quoted(column.name)}, in {shown}{'' if shown == 'm3/h' else ', converted to m3/h'}.")
    account.choices.update(flow=column.name, flow_unit=used[0].name if len(used) == 1 else options.flow_unit)
    usual = pd.Series(rates[rates > 0]).median()
    if usual > _MOST and not given:
        question = f"In {shown}, the flow {quoted(column.name)} is {usual:.3g} m3/h, more than any plant takes"
        raise AmbiguityError(question, "flow_unit", _offered([], values, times))
    if usual > _MOST or usual < _LEAST:
        account.tell(f"A flow of {usual:.3g} m3/h is hardly a treatment plant's; check --flow and --flow-unit.")
    return rates


def given_unit(options: ReadOptions) -> Unit | None:
    unit = units.stated(options.flow_unit or "")
    if options.flow_unit and not (unit and unit.base in (units.FLOW, units.VOLUME)):
        raise unknown("--flow-unit", options.flow_unit, FLOW_UNITS)
    return unit


def _offered(used: list[Unit], values: Array, times: Times) -> list[str]:
    """A bare volume stands for that of each row, or for a meter's running total."""
    if used and used[0].base == units.VOLUME:
        return list(dict.fromkeys([used[0].name, f"{used[0].name}/h", f"{used[0].name}/d", *FLOW_UNITS]))
    return [*FLOW_UNITS, *["m3"] * _only_rises(_by_time(values, times), 10)]


def as_rate(
    column: Column, values: Array, used: list[Unit], times: Times, sure: bool, account: Account
) -> Array | None:
    """In m³/h, from m³/h or from m³. None if nothing shows what time a volume stands for."""
    if all(unit.base == units.FLOW for unit in used):
        if times.dated and all(unit.name.endswith("/month") for unit in used):
            return values * units.MONTH_H / (24 * pd.to_datetime(times.values, unit="s").days_in_month.to_numpy())
        return values
    volumes = _by_time(values, times)
    if len(volumes) < 2 or any(unit.base == units.FLOW for unit in used):
        return None
    steps_h = np.diff(volumes.index) / times.per_hour
    if _only_rises(volumes, 3 if column.label in names.RUNNING_TOTAL else 10):
        rates = pd.Series(np.diff(volumes) / steps_h, volumes.index[:-1])
        highest = volumes.cummax().to_numpy()[:-1]
        returns = (volumes.to_numpy()[:-1] < highest) & (volumes.to_numpy()[1:] >= highest)
        rates[returns & (rates > 3 * rates[rates > 0].median())] = np.nan  # the meter was only off for a while
        rates[(volumes.to_numpy()[1:] == 0) & (highest > 0) & (rates == 0)] = np.nan
        resets = f", with a gap at {counted(count, 'reset')}" if (count := (rates < 0).sum()) else ""
        account.tell(f"{quoted(column.name)} is a running total; the flow is its rise to the next row{resets}.")
        return np.where(np.isnan(values), np.nan, rates[rates >= 0].reindex(times.values))
    step_h = float(np.median(steps_h))
    # Rows a week apart may each hold a day's volume, and `Flow (m3)` each hour may be short for any rate.
    shown = abs(step_h - 24) < 0.5 or (step_h < 24 and column.label in names.VOLUME)
    if not sure and (not shown or column.label in names.RUNNING_TOTAL or (np.diff(volumes) > 0).mean() > 0.8):
        return None
    account.tell(f"{quoted(column.name)} is taken as the volume of each row's {step_h:.4g} h.")
    return values / step_h


def _by_time(values: Array, times: Times) -> pd.Series:
    return pd.Series(values).groupby(times.values).mean().dropna()


def _only_rises(volumes: pd.Series, fewest: int) -> bool:
    """As a meter does, which may stand still, and now and then starts again from nearly nothing."""
    if len(volumes) < fewest:
        return False
    rises, after = np.diff(volumes), volumes.to_numpy()[1:]
    resets = (rises < 0) & (after < -rises / 2)
    return bool(((rises >= 0) | resets).all() and resets.mean() <= 1 / 6 and (rises > 0).mean() > 0.5)
