"""Bounded least squares on the logarithms of constants, and how well the data fix each.

docs/methods/calibration.md gives the method and its reasons.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from wwtp_sim.analysis.calibration.constants import Constant
from wwtp_sim.analysis.calibration.record import Observed, Record
from wwtp_sim.core.arrays import Array
from wwtp_sim.core.cores import local_cores
from wwtp_sim.core.errors import InputError, SimulationError
from wwtp_sim.simulation.batch import simulate_briefly

Errors = dict[str, Array]  # the model less the measurements, by signal
_STEP, _STEPS = 0.02, (0.005, 0.15)  # of a difference quotient: the first, and the range of later ones
_STAGE_STEPS, _JOINT_STEPS, _TURNS = 4, 40, 4
_SETTLED, _REWEIGH = 0.2, 1.5  # a gain in χ² that counts as none; a change of weight that counts
_BLOCKS, _LEAST_ERROR, _LEVEL_ERROR = 10, 0.01, 0.02  # the errors are shares of the mean
_BIAS, _BIAS_MG_L = 0.02, 0.1  # a fifth and a tenth of the usual targets for a mean
_REACH, _TRIES = 2.0, 8  # standard deviations to another fit, where χ² should rise by 4
_FAR_ENOUGH, _ALLOWED, _LOST = 3.5, 7.0, 1e4  # of that rise


@dataclass(frozen=True, eq=False)
class Fit:
    constants: Sequence[Constant]
    fits: list[dict[str, float]]  # the best, then others that the data allow
    covariance: Array  # of the logarithms

    @property
    def deviations(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    def span(self, key: str) -> tuple[float, float]:
        """The least and the most of a constant over the fits."""
        values = [each[key] for each in self.fits]
        return min(values), max(values)


def fit(record: Record, constants: Sequence[Constant], signals: Sequence[str], progress: Callable[..., None]) -> Fit:
    """Each stage's first constant on its own signals, and then all constants on all `signals`."""
    with ThreadPoolExecutor(min(local_cores(), 4)) as threads:  # the kernels release the GIL
        problem = _Problem(record, constants, signals, threads)
        x = problem.start
        leading = [n for n, constant in enumerate(constants) if constant.leads and len(constants) > 1]
        for done, n in enumerate(leading):
            problem.tell = _teller(progress, 0.25 * done / len(leading), 0.25 / len(leading), 2, constants[n].stage)
            x = problem.solved(x, [n], [name for name in constants[n].leads if name in signals], _STAGE_STEPS)[0]
        problem.tell, every = _teller(progress, 0.25, 0.55, 5, "All constants together"), list(range(len(x)))
        for turn in range(_TURNS):  # each starts from better scales, and from better steps
            reweighed, before = problem.weigh(x), np.sum(problem.residuals(x, signals) ** 2)
            x, converged = problem.solved(x, every, signals, _JOINT_STEPS)
            if not converged:
                raise InputError(
                    f"The fit does not converge in {_JOINT_STEPS} steps; check the plant, or fit fewer constants."
                )
            if turn and not reweighed and before - np.sum(problem.residuals(x, signals) ** 2) < 1:
                break
        jacobian = problem.jacobian(x, every, signals)[len(signals) :]
        covariance, fits = np.linalg.inv(jacobian.T @ jacobian).astype(float), [x]
        ways = [(n, side * _REACH * covariance[n, n] ** 0.5) for n in every for side in (-1, 1)]
        for done, other in enumerate(threads.map(lambda way: problem.another(x, jacobian, *way), ways)):
            progress(0.8 + 0.2 * done / len(ways), "Looking for other fits that the data allow")
            fits += [] if other is None else [other]
    return Fit(constants, [problem.rounded(each) for each in fits], covariance)


def _teller(progress: Callable[..., None], since: float, share: float, usual: int, words: str) -> Callable[[], None]:
    """The number of steps is not known, so the bar slows as it passes the usual one."""
    steps = iter(range(10**6))
    progress(since, words)
    return lambda: progress(since + share * (1 - np.exp(-(next(steps) + 1) / usual)), words)


class _Problem:
    def __init__(
        self, record: Record, constants: Sequence[Constant], signals: Sequence[str], threads: ThreadPoolExecutor
    ) -> None:
        self.record, self.constants, self.signals, self.threads = record, constants, signals, threads
        self.observed = {each.signal.name: record.fitted_part(each) for each in record.observed}
        self.start, self.low, self.high = np.log([(c.start, c.low, c.high) for c in constants]).T
        self.doubt = np.array([constant.doubt for constant in constants])
        self.scales = {name: _LEVEL_ERROR * level for name, level in record.levels.items()}
        self.tolerances = {name: _tolerance(each) for name, each in self.observed.items()}
        self.slopes: Array | None = None
        self.tell: Callable[[], None] = lambda: None
        self._errors = lru_cache(maxsize=4 * len(constants) + 8)(self._simulated)
        self.weigh(self.start)

    def rounded(self, x: Array) -> dict[str, float]:
        values = zip(self.constants, np.exp(x), strict=True)
        return {c.key: min(max(float(f"{value:.4g}"), c.low), c.high) for c, value in values}

    def _simulated(self, x: tuple[float, ...]) -> Errors | None:
        """The run ends where the judging starts, so the fit cannot see past it."""
        record, pairs = self.record, zip(self.constants, np.exp(x).tolist(), strict=True)
        settings = {c.key: min(max(value, c.low), c.high) for c, value in pairs}
        duration_h = min(record.judge_from_h + record.scenario.plant.sample_h, record.scenario.duration_h)
        try:
            run = simulate_briefly(record.scenario.with_settings(settings | {"duration_h": float(duration_h)}))
        except (InputError, SimulationError):
            return None
        fitted = run.columns["time_h"] >= record.fit_from_h
        errors = {name: np.array([run.columns[name][fitted].mean() - level]) for name, level in record.levels.items()}
        return errors | {name: each.modelled(run) - each.values for name, each in self.observed.items()}

    def errors(self, x: Array) -> Errors | None:
        return self._errors(tuple(x.tolist()))

    def weigh(self, x: Array) -> bool:
        """Scale each signal by its errors at this point. True if that changes a scale much."""
        if (errors := self.errors(x)) is None:
            raise InputError("The fit does not converge: the plant cannot be simulated with its starting values.")
        scales = {name: error_scale(errors[name], each.values) for name, each in self.observed.items()}
        moved = any(abs(np.log(scales[name] / self.scales.get(name, 1))) > np.log(_REWEIGH) for name in scales)
        self.scales |= scales if moved or not scales.keys() <= self.scales.keys() else {}
        return moved

    def residuals(self, x: Array, signals: Sequence[str]) -> Array:
        """Each signal's bias, then its errors, then each constant's distance from its start; all scaled to about 1."""
        if (errors := self.errors(x)) is None:
            return np.full(len(self.residuals(self.start, signals)), np.inf)
        biases = [errors[name].mean() / self.tolerances.get(name, np.inf) for name in signals]
        scaled = (errors[name] / self.scales[name] for name in signals)
        return np.concatenate([biases, *scaled, (x - self.start) / self.doubt])

    def jacobian(self, x: Array, free: Sequence[int], signals: Sequence[str]) -> Array:
        here, steps = self.residuals(x, signals), self._steps(x, free)

        def change(step: Array) -> Array:
            for share in (1, 0.1):
                if np.isfinite(there := self.residuals(x + share * step, signals)).all():
                    return (there - here) / share
            raise InputError("The fit does not converge: the plant fails at the least change of its constants.")

        found = np.linalg.solve(steps[:, free], np.array(list(self.threads.map(change, steps)))).T
        if len(free) == len(x):
            self.slopes = found[len(signals) :]
        self.tell()
        return found

    def _steps(self, x: Array, free: Sequence[int]) -> Array:
        """For difference quotients: along the last Jacobian's own axes, and the longer the less the data tell there.

        With equal steps in single constants, the integrator's error would pass for evidence that tells two apart.
        """
        steps, up, down = np.eye(len(x)) * _STEP, self.high - x, x - self.low
        inner = np.flatnonzero(np.minimum(up, down) > _STEP)
        if self.slopes is not None and len(inner):
            _, sizes, axes = np.linalg.svd(self.slopes[:, inner], full_matrices=False)
            steps[np.ix_(inner, inner)] = axes * np.clip(_REACH / sizes, *_STEPS)[:, None]
        for step in steps:
            room = [(np.where(way > 0, up, down) / (abs(step) + 1e-30))[step != 0].min() for way in (step, -step)]
            step *= min(max(room), 1) * (1 if room[0] >= min(room[1], 1) else -1)
        return steps[free]

    def solved(self, x: Array, free: list[int], signals: Sequence[str], steps: int) -> tuple[Array, bool]:
        def whole(moved: Array) -> Array:
            changed = x.copy()
            changed[free] += moved
            return changed

        found = least_squares(  # from 0, so that its first step is at most a factor of e
            lambda moved: self.residuals(whole(moved), signals),
            np.zeros(len(free)),
            lambda moved: self.jacobian(whole(moved), free, signals),
            bounds=((self.low - x)[free].clip(max=0), (self.high - x)[free].clip(min=0)),
            method="dogbox",
            ftol=min(_SETTLED / max(np.sum(self.residuals(x, signals) ** 2), 1e-9), 0.1),
            xtol=1e-3,
            max_nfev=steps,
        )
        return whole(found.x), found.status > 0

    def evidence(self, x: Array, best: Array) -> Array:
        """How plainly the measurements would show that the plant is not the best fit, but this one."""
        return (self.residuals(x, self.signals) - self.residuals(best, self.signals))[len(self.signals) :]

    def another(self, best: Array, jacobian: Array, n: int, step: float) -> Array | None:
        """One constant moves, and the others make up for it as well as they can. A run must confirm the fit."""
        others = np.arange(len(best)) != n

        def made_up(x: Array, value: float) -> tuple[Array, float]:
            """From the run at `x`; with the rise in χ² that is expected there."""
            moved, left = x.copy(), self.evidence(x, best) + jacobian[:, n] * (value - x[n])
            if others.any():
                room = (self.low - x)[others], (self.high - x)[others]
                moved[others] += lsq_linear(jacobian[:, others], -left, room, method="bvls").x
            moved[n] = value
            return moved, float(np.sum((left + jacobian[:, others] @ (moved - x)[others]) ** 2))

        x, found = best, best
        for _ in range(_TRIES):  # a valley may bend, so each run corrects the next
            value = float(np.clip(best[n] + step, self.low[n], self.high[n]))
            if abs(value - found[n]) < 1e-4:
                break
            if not (rise := np.sum(self.evidence(x := made_up(x, value)[0], best) ** 2)) < _LOST:
                x, step = found, (found[n] + value) / 2 - best[n]
                continue
            least = made_up(x, value)[1]
            if rise <= _ALLOWED and abs(value - best[n]) > abs(found[n] - best[n]):
                found = x
            if rise <= _ALLOWED and least >= _FAR_ENOUGH:
                break
            if rise <= _ALLOWED or rise < 1.5 * least:  # from far off the valley's floor, `least` is no guide
                step = (value - best[n]) * np.clip(_REACH / np.sqrt(least + 1e-9), 0.5, 1.5)
        return None if found is best else found


def _tolerance(observed: Observed) -> float:
    """Of the bias. Least squares alone would give up a level to flatten peaks that come at the wrong times."""
    values, least = observed.values, _BIAS_MG_L if observed.signal.unit == "mg/l" else 1e-9
    return float(max(_BIAS * abs(values.mean()), values.std() / np.sqrt(len(values)), least))


def error_scale(errors: Array, values: Array) -> float:
    """The size of independent errors that would tell as little as these do.

    A model's errors last for weeks, so a year of 5-minute readings holds the evidence of perhaps ten.
    """
    blocks = np.array_split(errors, min(_BLOCKS, len(errors)))
    lasting = np.mean([len(block) * block.mean() ** 2 for block in blocks])
    alike = np.clip(errors[1:] @ errors[:-1] / (errors @ errors + 1e-30), 0, 0.999)  # as in a wrong daily wave
    at_peaks = np.average(errors**2, weights=(errors + values) ** 2 + 1e-30)  # where the constants show most
    waving = max(float(np.mean(errors**2)), float(at_peaks)) * min(float((1 + alike) / (1 - alike)), len(blocks[0]))
    return float(np.sqrt(max(waving, lasting, (_LEAST_ERROR * np.abs(values).mean()) ** 2, 1e-12)))
