"""`qxflow tables`: the reference tables that a study can name."""

import sys
from typing import Annotated

import typer


def tables(
    name: Annotated[
        str | None,
        typer.Argument(help="A shipped name, an SOA number or a file, to print as CSV."),
    ] = None,
    year: Annotated[
        int | None, typer.Option(help="Of a generational table, print one calendar year.")
    ] = None,
    cohort: Annotated[
        int | None, typer.Option(help="Of a generational table, print one birth year.")
    ] = None,
) -> None:
    """List the shipped reference tables, or print the rates of one table."""
    if name is None:
        _print_catalogue()
    else:
        _print_rates(name, year, cohort)


def _print_catalogue() -> None:
    from rich.console import Console
    from rich.table import Table

    from qxflow.references.catalogue import NAMES, SHIFTED, SHIPPED, reference

    grid = Table("Name", "Ages", "Lives", "French order of", box=None, pad_edge=False)
    grid.columns[0].no_wrap = True
    for name in NAMES:
        table, source = reference(name), SHIPPED[SHIFTED.get(name, name)]
        lives = "With the age shifts" if name in SHIFTED else source.description
        grid.add_row(name, f"{table.first_age}-{table.last_age}", lives, source.order)
    console = Console(highlight=False)
    console.print(grid)
    console.print("\nA study can also name a file, or an SOA number with pymort installed.")


def _print_rates(name: str, year: int | None, cohort: int | None) -> None:
    from qxflow.closure.life_table import life_table
    from qxflow.core.errors import InputError
    from qxflow.references.catalogue import reference
    from qxflow.references.read_table import read_table
    from qxflow.references.settings import is_file_name

    table = read_table(name) if is_file_name(name) else reference(name)
    if year is not None and cohort is not None:
        raise InputError("--year and --cohort choose different rates.", "Give one of them.")
    if year is not None:
        table = table.period(year)
    elif cohort is not None:
        table = table.cohort(cohort)
    frame = table.to_frame() if table.generational else life_table(table)
    sys.stdout.write(frame.drop("lower", "upper").write_csv())
