"""The commands on measured data: `wwtp-sim influent` and `wwtp-sim identify`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from wwtp_sim.cli.common import (
    JsonOption,
    check_output,
    open_output,
    parse_value,
    progress_bar,
    say,
    split_assignments,
    with_file_options,
)
from wwtp_sim.core.errors import InputError, quoted
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.files.text import read_bytes

_RECORD_HELP = "A table with time_h and the model's signals. Without one, the simulated plant is excited."
_SCENARIO_HELP = "Whose plant the model is for, such as a file of your own; the published plant unless given."
_SET_HELP = "A plant parameter, such as plant.volume=9000, or with --scenario any setting; may be repeated."
_LAGS_HELP = "Add _prev, _prev2 or _prev3 to a name for its past values."


@with_file_options
def influent(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV, TXT, XLSX, XLS or ODS file.", readable=False)],
    read_options: ReadOptions,
) -> None:
    """Print an influent file as it is understood: time_h, q_i in m³/h and, if there is COD, s_i in mg/l."""
    data = read_bytes(file)

    import pandas as pd

    from wwtp_sim.files.influent import read_influent

    reading = read_influent(data, file.name, read_options)
    say(*reading.remarks)
    table = reading.table
    shown = {"time_h": table.time_h, "q_i": table.at("q_i", table.time_h)}
    if "s_i" in table.columns:  # gaps stay empty: lab values are sparse, and filled ones would outnumber them
        shown["s_i"] = table.columns["s_i"]
    pd.DataFrame(shown).to_csv(sys.stdout, index=False, lineterminator="\n")


@with_file_options
def identify(
    record: Annotated[Path | None, typer.Argument(metavar="RECORD.csv", help=_RECORD_HELP)] = None,
    *,
    out: Annotated[Path, typer.Option(metavar="MODEL.json", help="Write the model here.")],
    scenario: Annotated[str | None, typer.Option("--scenario", metavar="SCENARIO", help=_SCENARIO_HELP)] = None,
    assignments: Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help=_SET_HELP)] = None,
    rules_s: Annotated[int | None, typer.Option(metavar="N", help="Rules for s; 6 unless given.")] = None,
    rules_x: Annotated[int | None, typer.Option(metavar="N", help="Rules for x; 5 unless given.")] = None,
    regressors_s: Annotated[
        str | None, typer.Option(metavar="A,B,…", help=f"s,x,q_i,s_i,q_r,q_r_prev unless given. {_LAGS_HELP}")
    ] = None,
    regressors_x: Annotated[str | None, typer.Option(metavar="A,B,…", help="x,q_i,q_r unless given.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Of the excitation and the clustering.")] = None,
    as_json: JsonOption = False,
    read_options: ReadOptions,
) -> None:
    """Identify a fuzzy model for FMBPC, and print its fit (VAF, in %) on held-out data."""
    from wwtp_sim.fuzzy import identification
    from wwtp_sim.scenario.loading import load_scenario
    from wwtp_sim.simulation.models import design_for

    check_output(out, record, scenario)
    if record is None:
        read_options.refuse_without_file("name a RECORD.csv")
    settings = {key: parse_value(value) for key, value in split_assignments("--set", assignments)}
    for key in (key for key in settings if not (scenario or key.startswith("plant."))):
        raise InputError(f"identify can set only plant parameters, such as plant.volume=9000, not {quoted(key)}.")
    design = design_for(load_scenario(scenario or {}).with_settings(settings).config)
    table = None
    if record is not None:
        from wwtp_sim.files.record import read_record

        table, remarks = read_record(read_bytes(record), record.name, read_options, design.variables)
        say(*remarks)
    lists = {"s": regressors_s, "x": regressors_x}
    with progress_bar("Identifying") as progress:
        found = identification.identify(
            design,
            table,
            rules={output: count for output, count in (("s", rules_s), ("x", rules_x)) if count is not None},
            regressors={output: text.replace(",", " ").split() for output, text in lists.items() if text is not None},
            seed=identification.DEFAULT_SEED if seed is None else seed,
            progress=progress,
        )
    with open_output(out) as file:
        file.write(found.model.to_json().encode())
    say(*found.remarks, *(flag["text"] for flag in found.flags))
    lines = (f"{name:<{max(22, *map(len, found.metrics))}}{value:>12.6g}" for name, value in found.metrics.items())
    print(json.dumps(found.metrics) if as_json else "\n".join(lines))
