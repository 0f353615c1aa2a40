"""How far a user's plant is from its edges: of nitrification, of its settlers, and of its permit at the least cost."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from wwtp_sim.analysis.conditions import other_fits, trust
from wwtp_sim.analysis.reports.document import Block, Heading, Note, SideBySide, Verdict
from wwtp_sim.analysis.reports.plot import Plot, Series, line
from wwtp_sim.analysis.reports.table import Table, shown
from wwtp_sim.core.arrays import Row
from wwtp_sim.core.errors import SimulationError
from wwtp_sim.jobs.pool import Progress
from wwtp_sim.plants.flowsheet import steady
from wwtp_sim.plants.flowsheet.questions import as_operated, at_oxygen, exceeded, over_days
from wwtp_sim.plants.flowsheet.settings import layout_of
from wwtp_sim.plants.flowsheet.signals import washed_out
from wwtp_sim.process.settling import CORRELATIONS, greatest_flow
from wwtp_sim.scenario.scenario import Scenario

_SRTS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 25, 30, 40)  # d
_OXYGENS = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0)
_HALVINGS, _TRIAL_DAYS = 7, 7


def margins(scenario: Scenario, progress: Progress) -> list[Block]:
    caveat = trust(scenario) + " These margins are the best fit's; What if gives a range." * bool(other_fits(scenario))
    scenario = as_operated(scenario)
    today = steady.at_rest(scenario.config)
    progress(0.05, "Trying sludge ages")
    parts = [_nitrification(scenario, today), _state_point(scenario, today)]
    return [SideBySide([*parts, _cheapest(scenario, today, progress)]), Note(caveat)]


def _at_srt(scenario: Scenario, srt: float, settings: dict[str, Any] | None = None) -> tuple[Scenario, Row | None]:
    """Without signals if the plant cannot hold that SRT, as when the settlers lose too much sludge."""
    aged = scenario.with_settings({"plant.sludge.srt": srt, "plant.sludge.mlss": "off"} | (settings or {}))
    with suppress(SimulationError):
        signals = steady.at_rest(aged.config)
        return aged, signals if abs(signals["srt_d"] / srt - 1) < 0.02 else None
    return aged, None


def least_srt(scenario: Scenario, enough: Callable[[Row], bool]) -> float | None:
    def holds(srt: float) -> bool:
        return bool((signals := _at_srt(scenario, srt)[1]) and enough(signals))

    if (place := next((n for n, srt in enumerate(_SRTS) if holds(srt)), None)) is None:
        return None
    low, high = _SRTS[place - 1] if place else 0.5, float(_SRTS[place])
    for _ in range(_HALVINGS):
        low, high = (low, middle) if holds(middle := (low + high) / 2) else (middle, high)
    return high


def _nitrification(scenario: Scenario, today: Row) -> list[Block]:
    permit, now, water = today.get("nh4_permit"), today["srt_d"], f"At {today['temperature']:.3g} °C"
    washout = least_srt(scenario, lambda signals: not washed_out(signals))
    within = least_srt(scenario, lambda signals: signals["effluent.NH4"] <= permit) if permit else None
    if washout is None:
        sentence = f"{water} the nitrifiers wash out at any SRT that this plant can hold."
    else:
        sentence = f"{water} the nitrifiers wash out below an SRT of {washout:.1f} d"
        if permit:
            needs = f"needs {within:.1f} d" if within else "is out of reach"
            sentence += f", and the ammonium permit {needs} under the mean load"
        sentence += f". Today's SRT is {now:.1f} d, {now / (within or washout):.1f} times that."
    curve = {srt: signals for srt in _SRTS if srt < 2 * now + 5 and (signals := _at_srt(scenario, srt)[1])}
    series = [
        Series("At rest", list(curve), [signals["effluent.NH4"] for signals in curve.values()], "brown", "joined"),
        Series("Today", [now], [today["effluent.NH4"]], "blue", "large"),
    ]
    series += [Series("Permit", [1, max(*curve, now, 2)], [permit] * 2, "orange", "dashdot")] * bool(permit)
    return [
        Heading("The least SRT"),
        Verdict(sentence, not washout or now < (within or washout) or bool(permit and not within)),
        Plot("Effluent ammonium", "mg/l", series, "SRT (d)"),
        Note("A day's peak needs more than the mean load does; ask What if to see the peaks."),
    ]


def settler_capacities(scenario: Scenario, signals: Row) -> dict[str, float]:
    """The greatest inflow in m³/d, by each correlation, at these solids and this underflow."""
    _, area, svi, solids, underflow = _settlers(scenario, signals)
    laws = CORRELATIONS.items()
    return {name: greatest_flow(*law(svi), solids, area, underflow) + signals["was"] for name, law in laws}


def _settlers(scenario: Scenario, signals: Row) -> tuple[float, float, float, float, float]:
    """The effluent, the area in service, the SVI, the feed's solids in kg/m³, and the underflow."""
    plant, layout = dict(scenario.config.plant), layout_of(scenario.config)
    area, solids = plant["settler.area"] * plant["settler.in_service"], signals[f"{layout.names[-1]}.TSS"] / 1000
    underflow = signals["ras"] + signals["was"] * (not layout.waste_from_tank)
    return 24 * signals["q_e"], area, plant["settler.svi"], solids, underflow


def _range(capacities: dict[str, float]) -> str:
    low, high = (shown(float(f"{end(capacities.values()):.2g}"), 3) for end in (min, max))
    return f"{low} m³/d to {high} m³/d"


def _state_point(scenario: Scenario, today: Row) -> list[Block]:
    (effluent, area, svi, solids, underflow), inflow = _settlers(scenario, today), 24 * today["q_i"]
    capacities = settler_capacities(scenario, today)
    sentence = (
        f"At an SVI of {svi:g} ml/g, and today's solids and RAS, the settlers take an inflow of {_range(capacities)}: "
        f"{min(capacities.values()) / inflow:.1f} to {max(capacities.values()) / inflow:.1f} times today's mean."
    )
    loading = (effluent + underflow) * solids / area
    thickened = min(loading * area / max(underflow, 1e-9), 30.0)
    x = np.linspace(0, max(1.3 * thickened, 12), 80)
    series = [
        line(name, 1000 * x, 24 * law(svi)[0] * np.exp(-law(svi)[1] * x) * x, colour)
        for (name, law), colour in zip(CORRELATIONS.items(), ("green", "purple", "brown"), strict=True)
    ]
    series += [
        Series("Overflow", [0, 1500 * solids], [0, 1.5 * solids * effluent / area], "sky", "dash"),
        Series("Underflow", [0, 1000 * thickened], [loading, loading - thickened * underflow / area], "orange", "dash"),
        Series("State point", [1000 * solids], [solids * effluent / area], "blue", "large"),
    ]
    return [
        Heading("The settlers' state point"),
        Verdict(sentence, bool(min(capacities.values()) < inflow)),
        Plot("Solids flux", "kg/m²/d", series, "Solids (mg/l)"),
        Note(
            "The settlers hold while the state point, and the underflow line to its right, lie below a curve. "
            "The three published curves disagree, so the answer is a range."
        ),
    ]


def _cheapest(scenario: Scenario, today: Row, progress: Progress) -> list[Block]:
    """The cheapest at rest that keeps the permit through a week; one that overloads the settlers comes last."""
    config, money, tried = scenario.config, layout_of(scenario.config).money, []
    if not any(tank.aerated for tank in layout_of(config).tanks):
        return []
    for done, oxygen in enumerate(_OXYGENS):
        progress(0.2 + 0.1 * done, "Trying DO set-points")
        for srt in reversed(_SRTS):
            aged, signals = _at_srt(scenario, srt, at_oxygen(config, oxygen))
            if signals and not exceeded(config, signals):
                tried.append((signals["cost"], oxygen, srt, aged, signals))
            elif signals and signals["effluent.NH4"] > signals.get("nh4_permit", np.inf):
                break  # a younger sludge does worse still
    progress(0.8, "Trying the cheapest through a week")
    inflow = 24 * today["q_i"]
    tried.sort(key=lambda trial: (min(settler_capacities(*trial[3:]).values()) < inflow, trial[0]))
    weeks = ((trial, over_days(trial[3], _TRIAL_DAYS).columns) for trial in tried)
    best = next(((trial, week) for trial, week in weeks if not exceeded(config, week)), None)
    blocks: list[Block] = [Heading("The cheapest DO and SRT")]
    if best is None:
        why = "through a week's peaks, though some do under the mean load" if tried else "even under the mean load"
        return [*blocks, Verdict(f"No DO from 0.5 to 3 mg/l, with any SRT up to 40 d, keeps the permit {why}.", True)]
    (cost, oxygen, srt, aged, signals), week = best
    saved = 365 * (today["cost"] - cost)
    capacities, peak = settler_capacities(aged, signals), 24 * float(week["q_i"].max())
    tight = bool(min(capacities.values()) < peak)
    warning = f", so the week's peak of {shown(float(f'{peak:.2g}'), 3)} m³/d leans on their room to store sludge"
    if min(capacities.values()) < inflow:
        warning = ", which may be too little even for the mean inflow"
    sentence = (
        f"A DO of {oxygen:g} mg/l with an SRT of {srt:g} d is the cheapest that keeps the permit through a week: about "
        f"{shown(float(f'{abs(saved):.2g}'), 2)} {money} a year {'less' if saved > 0 else 'more'} than today. "
        f"The settlers would then take {_range(capacities)}{warning * tight}."
    )
    about = [
        scenario.plant.signal[name] for name in ("do", "srt_d", "was", "mlss", "effluent.NH4", "effluent.TN", "cost")
    ]
    rows = [[s.label, s.unit, *(float(f"{row[s.name]:.3g}") for row in (today, signals))] for s in about]
    return [
        *blocks,
        Verdict(sentence, tight),
        Table("", ("At rest", "Unit", "Today", "Cheapest"), rows),
        Note(
            "A sludge too thick for the settlers' state point is passed over, if another will do. The choice keeps no "
            "reserve for a storm or colder water. A low DO also favours bulking, which the model lacks."
        ),
    ]
