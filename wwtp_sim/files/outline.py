"""What a file holds, for menus. This works on files that are too ambiguous to read."""

from dataclasses import dataclass, replace

from wwtp_sim.files import layouts, long_format
from wwtp_sim.files.account import Account
from wwtp_sim.files.influent import has_flow
from wwtp_sim.files.numbers import is_numeric
from wwtp_sim.files.options import AmbiguityError, ReadOptions
from wwtp_sim.files.source import Source, open_table, parse


@dataclass(frozen=True)
class Outline:
    sheets: tuple[str, ...]  # none for a text file
    columns: tuple[str, ...]  # values for `time`
    numeric: tuple[str, ...]  # values for `flow` and `cod`
    where: tuple[str, ...]  # values for `where`, each COLUMN=VALUE
    examples: dict[str, tuple[str, ...]]  # a few cells of each column


def outline(data: bytes, name: str, options: ReadOptions = ReadOptions()) -> Outline:  # noqa: B008
    """Describe the sheet that `options` chooses, or else the likeliest one."""
    return outline_of(parse(data, name, options.encoding), options)


def outline_of(source: Source, options: ReadOptions) -> Outline:
    try:
        table = open_table(source, options, Account(), lambda sheet: has_flow(sheet, options))
    except AmbiguityError as error:
        if error.option != "sheet":
            raise
        table = open_table(source, replace(options, sheet=error.candidates[0]), Account(), bool)
    labels = [column for column in table.columns if long_format.may_group(column) and not is_numeric(column)]
    choices = [long_format.conditions(column) for column in labels[:20]]
    columns = long_format.widen(layouts.annotate(table, Account()), options).columns
    return Outline(
        sheets=tuple(source.sheet_names),
        columns=tuple(column.name for column in columns),
        numeric=tuple(column.name for column in columns if is_numeric(column)),
        where=tuple(choice for some in choices if 1 < len(some) < long_format.MAX_GROUPS for choice in some),
        examples={column.name: tuple(cell[:60] for cell in column.sample[:3]) for column in columns},
    )
