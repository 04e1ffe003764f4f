"""`qxflow tables`: the reference tables that a study can name."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from qxflow.core.table import Table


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
    select: Annotated[
        bool, typer.Option("--select", help="Of a select table, print the rates by issue age.")
    ] = False,
) -> None:
    """List the shipped reference tables, or print the rates of one table."""
    if name is None:
        _print_catalogue()
    else:
        _print_rates(name, year, cohort, select)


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
    console.print("\nAll run from exact age, and none has a select period.")
    console.print("A study can also name a file, or an SOA number with pymort installed.")


def _print_rates(name: str, year: int | None, cohort: int | None, select: bool) -> None:
    from qxflow.cli.blocks import plain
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
    if select and not table.select:
        raise InputError(f"{table.name} has no select rates.", "Leave --select out.")
    if select:
        frame = table.select_frame()
    else:
        frame = (table.to_frame() if table.generational else life_table(table)).drop(
            "lower", "upper"
        )
    # On standard error, so that the output stays a CSV file.
    print(plain(_summary(table)), file=sys.stderr)
    sys.stdout.write(frame.write_csv())


def _summary(table: "Table") -> str:
    basis = "exact age or nearest" if table.age_basis == "nearest" else table.age_basis
    assumed = " (assumed)" if table.basis_assumed else ""
    period = f"select period {table.select_period}" if table.select else "no select period"
    return f"{table.name}: by {basis} birthday{assumed}, {period}."
