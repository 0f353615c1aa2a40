"""`wwtp-sim calibrate`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wwtp_sim.cli.common import (
    InfluentOption,
    ScenarioArgument,
    SetOption,
    build_scenario,
    check_output,
    open_output,
    progress_bar,
    say,
    split_assignments,
    with_file_options,
)
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.files.text import read_bytes

if TYPE_CHECKING:
    from wwtp_sim.analysis.calibration.outcome import Outcome
    from wwtp_sim.core.measurement import Measurement

_MEASURED = "What was measured in the plant and its effluent; may be repeated."
_MATCH = r"Such as effluent.NH4=Ammonium, air=Blower1+Blower2 or 'mlss=TS \[g/l]'. Without any, the names decide."
_FIT = "A setting to fit, or KEY=LOW:HIGH with bounds. Without any, they are chosen by what was measured."
_LEVEL = "A mean that is known without a log, such as mlss=4500."
_START = "The date at which the influent starts, if it has no dates of its own."


@with_file_options
def calibrate(
    scenario: ScenarioArgument,
    *,
    measured: Annotated[list[Path], typer.Option(metavar="FILE", help=_MEASURED, readable=False)],
    match: Annotated[list[str] | None, typer.Option(metavar="SIGNAL=COLUMN", help=_MATCH)] = None,
    influent: InfluentOption = None,
    fit: Annotated[list[str] | None, typer.Option(metavar="KEY", help=_FIT)] = None,
    level: Annotated[list[str] | None, typer.Option(metavar="SIGNAL=VALUE", help=_LEVEL)] = None,
    assignments: SetOption = None,
    start: Annotated[str | None, typer.Option(metavar="DATE", help=_START)] = None,
    warm_up: Annotated[float | None, typer.Option(metavar="DAYS", help="Fit to nothing before this day.")] = None,
    judge_from: Annotated[float | None, typer.Option(metavar="DAY", help="Fit to nothing after this day.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FITTED.toml", help="Write the fitted scenario here.")] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write a printable report.")] = None,
    no_fit: Annotated[bool, typer.Option("--no-fit", help="Only check the data, and compare the plant.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the constants and the errors as JSON.")] = False,
    read_options: ReadOptions,
) -> None:
    """Fit a plant to measurements, and judge the fit on a later period that it never saw."""
    from wwtp_sim.analysis.calibration import matching, outcome, record
    from wwtp_sim.analysis.calibration.report import blocks, data_warnings, levels, printable
    from wwtp_sim.scenario.loading import load_scenario

    if not (out or no_fit):
        raise InputError("Give --out FITTED.toml for the fitted scenario, or --no-fit.")
    for path in (out, report):
        check_output(path, scenario, influent, *measured)
    if out and report and out.resolve() == report.resolve():
        raise InputError("--out and --report must be two files.")
    asked = {key.strip(): _bounds(bounds) for key, _, bounds in (text.partition("=") for text in fit or ())}
    known = {signal: _number("--level", text) for signal, text in split_assignments("--level", level)}
    if influent:  # the measurements came of this influent as it was, not scaled to the scenario's means
        described = load_scenario(scenario)
        assignments = [*(f"{key}=auto" for key in described.plant.automatic(described.config)), *(assignments or ())]
    plant = build_scenario(scenario, assignments, influent, read_options if influent else ReadOptions())
    columns = matching.named_apart((path.name, _read(path, influent, read_options)) for path in measured)
    given = [matching.typed_match(plant.plant, *pair, columns) for pair in split_assignments("--match", match)]
    matches = record.usual_matches(plant, columns, given)
    say(*(f"Taken as {each.signal}: {' + '.join(map(quoted, each.columns))}." for each in matches if each.suggested))
    data = record.record_of(plant, columns, matches, known, record.Periods(start, warm_up, judge_from))
    told = len(data.remarks)
    say(*data.remarks, *data_warnings(data))
    with progress_bar("Fitting") as progress:
        found = outcome.compare(data) if no_fit else outcome.calibrate(data, asked, lambda share, _: progress(share))
    if out:
        with open_output(out) as file:
            file.write(found.scenario.to_toml().encode())
    if report:
        with open_output(report) as file:
            file.write(printable(found, blocks(found)))
    say(*data.remarks[told:], *filter(None, [found.run.warning]), *levels(found))
    say(found.verdict(), *found.cautions(by_key=True))
    _print(found, as_json)


def _read(path: Path, influent: Path | None, options: ReadOptions) -> "list[Measurement]":
    """Beside an influent file, the flags that choose its columns and rows are its own."""
    from wwtp_sim.files.measured import read_measurements

    if influent and influent.resolve() != path.resolve():
        options = ReadOptions(date_order=options.date_order, decimal=options.decimal, encoding=options.encoding)
    columns, remarks = read_measurements(read_bytes(path), path.name, options)
    say(*remarks)
    return columns


def _number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag} needs a number, not {quoted(text)}.") from None


def _bounds(text: str) -> tuple[float, float] | None:
    low, _, high = text.partition(":")
    return (_number("LOW in --fit KEY=LOW:HIGH", low), _number("HIGH in --fit KEY=LOW:HIGH", high)) if text else None


def _print(found: "Outcome", as_json: bool) -> None:
    held_out = {each.signal.name: found.held_out(each) for each in found.record.observed}
    if as_json:
        print(json.dumps({"fitted": found.fit.fits[0] if found.fit else {}, "held_out": held_out}))
        return
    if found.fit:
        for key, value in found.fit.fits[0].items():
            least, most = found.fit.span(key)
            print(f"{key:<36}{value:>10.4g}   from {least:.3g} to {most:.3g}")
    print(f"{'Held out':<36}{'bias':>10}{'RMSE':>10}{'RMSE of the mean':>18}")
    for name, scores in held_out.items():
        print("{:<36}{:>10.4g}{:>10.4g}{:>18.4g}".format(name, *scores.values()))
