"""A calibration from start to end, and what can be said of it in words."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wwtp_sim.analysis.calibration import checks
from wwtp_sim.analysis.calibration.constants import Bounds, chosen
from wwtp_sim.analysis.calibration.fitting import Fit, fit
from wwtp_sim.analysis.calibration.matching import quantities
from wwtp_sim.analysis.calibration.record import Observed, Record
from wwtp_sim.analysis.reports.table import listing
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.core.measurement import Measurement
from wwtp_sim.scenario.calibration import Calibration
from wwtp_sim.scenario.scenario import Scenario
from wwtp_sim.simulation.batch import Result, simulate_briefly

STANDINGS = ("beats", "is hardly better than", "is no better than")
_CLEARLY = 0.95  # of the mean's RMSE
_FAR, _FAR_MG_L = 0.5, 3.0  # from a measured mean
_FIXED, _SURE = 0.05, 2.5  # a constant is found if so many standard deviations lie within this share
_TWINNED, _UNMOVED = 0.8, 0.8  # a correlation; and a share of the doubt before the fit


@dataclass(frozen=True, eq=False)
class Outcome:
    record: Record
    before: Result
    fit: Fit | None = None
    after: Result | None = None

    @property
    def run(self) -> Result:
        return self.after or self.before

    @property
    def scenario(self) -> Scenario:
        if not self.fit:
            return self.run.scenario
        return replace(self.run.scenario, calibration=Calibration(self.verdict()[:4000], tuple(self.fit.fits)))

    def held_out(self, observed: Observed, run: Result | None = None) -> dict[str, float]:
        """The errors in the period that the fit never saw, and those of the fitted period's mean."""
        judged, mean = self.record.judged_part(observed), self.record.fitted_part(observed).values.mean()
        errors = judged.modelled(run or self.run) - judged.values
        return {
            "bias": float(errors.mean()),
            "rmse": float(np.sqrt(np.mean(errors**2))),
            "rmse_of_mean": float(np.sqrt(np.mean((mean - judged.values) ** 2))),
        }

    def standing(self, observed: Observed) -> str:
        """One of `STANDINGS`."""
        scores = self.held_out(observed)
        return STANDINGS[sum(scores["rmse"] >= share * scores["rmse_of_mean"] for share in (_CLEARLY, 1))]

    def verdict(self) -> str:
        record = self.record
        days = f"{(record.scenario.duration_h - record.judge_from_h) / 24:.3g} days"
        claims = [
            f"{words} the plain mean on {listing([_lower(each.signal.label) for each in some])}"
            for words in STANDINGS
            if (some := [each for each in record.observed if self.standing(each) == words])
        ]
        opening = f"In the {days} that the fit never saw, the" if self.fit else f"In the last {days}, the present"
        missed = [_lower(each.signal.label) for each in record.observed if not self._meets_target(each)]
        target = "the usual target of 10 %, or 1 mg/l of nitrogen"
        means = f"Its mean misses {target}, on {listing(missed)}." if missed else f"Its means are within {target}."
        return f"{opening} model {'; it '.join(claims)}. {means}"

    def _meets_target(self, observed: Observed) -> bool:
        nitrogen = quantities(self.run.scenario.config).get(observed.signal.name) in ("NH4", "NO3", "TN")
        allowed = max(0.1 * abs(self.record.judged_part(observed).values.mean()), 1.0 * nitrogen)
        return abs(self.held_out(observed)["bias"]) <= allowed

    def cautions(self, by_key: bool = False) -> list[str]:
        """On the constants that ended on a bound, and those that the data do not fix."""
        if not (found := self.fit):
            return []
        constants, deviations = found.constants, found.deviations
        names = [c.key if by_key else f"“{c.label}”" for c in constants]
        said = [
            f"{name} ended on its {side} bound, {bound:.4g}, so it may stand in for something that the model lacks."
            for name, c in zip(names, constants, strict=True)
            for side, bound in (("lower", c.low), ("upper", c.high))
            if abs(found.fits[0][c.key] / bound - 1) < 0.005 and abs(c.start / bound - 1) >= 0.005
        ]
        loose = {n for n, deviation in enumerate(deviations) if _SURE * deviation > _FIXED}
        loose |= {n for n, c in enumerate(constants) if np.ptp(np.log(found.span(c.key))) > 2 * _FIXED}
        twinned = abs(found.covariance / np.outer(deviations, deviations)) > _TWINNED
        pairs = [(m, n) for n in sorted(loose) for m in sorted(loose) if m < n and twinned[m, n]]
        said += [
            f"The data cannot tell {names[m]} and {names[n]} apart: one can make up for the other." for m, n in pairs
        ]
        loose -= {n for pair in pairs for n in pair}
        unmoved = {n for n in loose if deviations[n] > _UNMOVED * constants[n].doubt}
        for words, some in (
            ("The data cannot determine {}: quite other values fit as well.", unmoved),
            ("The data fix {} only loosely, not within 5 %.", loose - unmoved),
        ):
            said += [words.format(listing([names[n] for n in sorted(some)]))] * bool(some)
        return said


def compare(record: Record) -> Outcome:
    """The plant as it stands. A column whose size it cannot have is refused, as being in another unit."""
    before = _run(record.scenario, "as it is described")
    for name in record.levels.keys() - before.columns.keys():
        raise InputError(f"This run does not record {name}.")
    for observed in list(record.observed):
        record.observed.remove(observed)
        with record.trying(observed.suggested):
            if observed.signal.name not in before.columns:
                raise InputError(f"This run does not record {observed.signal.name}.")
            column = Measurement(observed.column, observed.time_h, observed.values, unit=observed.signal.unit)
            checks.check_size(column, float(observed.modelled(before).mean()))
            record.observed.append(observed)
    record.check_some_left()
    return Outcome(record, before)


def calibrate(record: Record, asked: Mapping[str, Bounds | None], progress: Callable[..., None]) -> Outcome:
    """With nothing `asked`, the constants are chosen by what was measured."""
    progress(0.0, "Running the plant as it is")
    outcome = compare(record)
    signals = list(dict.fromkeys([*(each.signal.name for each in record.observed), *record.levels]))
    constants, fitted_to = chosen(record.scenario.config, signals, asked)
    readings = sum(len(record.fitted_part(each).values) for each in record.observed if each.signal.name in fitted_to)
    if readings + len(record.levels) <= len(constants):
        raise InputError(f"There are too few measurements: {readings} cannot fix {len(constants)} constants.")
    if only_judged := [record.scenario.plant.signal[name].label for name in signals if name not in fitted_to]:
        record.remarks.append(f"No constant is fitted to {listing([*map(_lower, only_judged)])}, which is only judged.")
    found = fit(record, constants, fitted_to, progress)
    after = _run(record.scenario.with_settings(found.fits[0]), "as it was fitted")
    _check_near([record.fitted_part(each) for each in record.observed if each.signal.name in fitted_to], after)
    return replace(outcome, fit=found, after=after)


def _check_near(fitted: Sequence[Observed], run: Result) -> None:
    """No constant makes up for a plant that is described wrongly."""
    means = [(each.signal, each.modelled(run).mean(), each.values.mean()) for each in fitted]
    far = [
        f"{_lower(signal.label)} stays at {modelled:.4g} against {measured:.4g} {signal.unit}"
        for signal, modelled, measured in means
        if abs(modelled - measured) > max(_FAR * measured, _FAR_MG_L * (signal.unit == "mg/l"))
    ]
    if len(far) > 1 and 2 * len(far) >= len(means):
        raise InputError(
            f"The fit does not converge on the data: {listing(far)}; check the plant's volumes and wasting."
        )


def _run(scenario: Scenario, how: str) -> Result:
    try:
        return simulate_briefly(scenario)
    except SimulationError as error:
        raise InputError(f"The plant {how} cannot be run through the record, so no fit converges. {error}") from None


def _lower(label: str) -> str:
    """Within a list, where a comma of its own would mislead."""
    what, _, where = label.partition(", ")
    return (what if what[:2].isupper() else what[0].lower() + what[1:]) + f" ({where})" * bool(where)
