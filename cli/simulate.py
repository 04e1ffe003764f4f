"""`qxflow simulate`: extracts drawn from a known mortality."""

import datetime as dt
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from qxflow.core.errors import InputError

if TYPE_CHECKING:
    from qxflow.core.table import Table

_DATE = ["%Y-%m-%d"]
_USUAL_SHARE = 0.0001


def simulate(
    out: Annotated[Path, Option(help="A new or empty folder.")] = Path("qxflow-simulated"),
    lives: Annotated[int, Option(help="How many lives.")] = 100_000,
    seed: Annotated[int, Option(help="The same seed gives the same files.")] = 0,
    start: Annotated[
        dt.datetime | None, Option(formats=_DATE, show_default="2016-01-01", help="Window's start.")
    ] = None,
    end: Annotated[
        dt.datetime | None, Option(formats=_DATE, show_default="2025-12-31", help="Window's end.")
    ] = None,
    as_of: Annotated[
        dt.datetime | None, Option(formats=_DATE, show_default="the end", help="Extracts' date.")
    ] = None,
    mortality: Annotated[
        list[str] | None,
        Option(
            help="A reference table or a file. Give it twice for men, then women.",
            show_default="Makeham's law",
        ),
    ] = None,
    entry_ages: Annotated[tuple[int, int], Option(help="Youngest and oldest.")] = (30, 75),
    terms: Annotated[
        tuple[int, int] | None, Option(help="Shortest and longest, in years.", show_default="life")
    ] = None,
    lapse_rate: Annotated[float, Option(help="Share of contracts that lapse in a year.")] = 0.03,
    amount: Annotated[float, Option(help="Median amount.")] = 10_000.0,
    second_contracts: Annotated[float, Option(help="Share of lives with two contracts.")] = 0.0,
    mean_delay: Annotated[float, Option(help="Mean days from a death to its report.")] = 60.0,
    names: Annotated[bool, Option("--names", help="Give the lives invented names.")] = False,
    defect: Annotated[
        list[str] | None,
        Option(help="A defect to plant, as NAME or NAME=SHARE; `all` plants every kind."),
    ] = None,
    fault: Annotated[
        str | None, Option(help="A fault of whole files, such as system_stops, left undeclared.")
    ] = None,
    format: Annotated[Literal["csv", "parquet"], Option(help="Of the extracts.")] = "csv",
) -> None:
    """Draw policy and claim extracts from a known mortality, with a study that reads them."""
    from qxflow.simulation.writing import write_portfolio

    if out.is_dir() and any(out.iterdir()):
        raise InputError(f"{out} is not empty.", "Give a new folder with --out.")
    dates = {"start": start, "end": end, "as_of": as_of}
    truth = write_portfolio(
        out,
        lives,
        format=format,
        fault=fault,
        seed=seed,
        mortality=_tables(mortality or []),
        entry_ages=entry_ages,
        terms=terms,
        lapse_rate=lapse_rate,
        amount=amount,
        second_contracts=second_contracts,
        mean_delay=mean_delay,
        names=names,
        defects=_shares(defect or []),
        **{name: date.date() for name, date in dates.items() if date},
    )
    print(
        f"{lives:,} simulated lives, with {truth.deaths:,} deaths in the window, "
        f"of which {truth.unreported_deaths:,} are not yet reported.",
        file=sys.stderr,
    )
    print(out / "study.toml")


def _tables(names: list[str]) -> "dict[str, Table] | None":
    from qxflow.references.catalogue import reference
    from qxflow.references.read_table import read_table

    if len(names) > 2:
        raise InputError("--mortality is given more than twice.", "Give men's, then women's.")
    tables = [read_table(Path(name)) if Path(name).suffix else reference(name) for name in names]
    return {"M": tables[0], "F": tables[-1]} if tables else None


def _shares(defects: list[str]) -> dict[str, float]:
    from qxflow.simulation.defects import DEFECTS

    shares: dict[str, float] = {}
    for defect in defects:
        name, _, text = defect.partition("=")
        try:
            share = float(text or _USUAL_SHARE)
        except ValueError:
            raise InputError(f"'{text}' is not a share.", f"Write {name}=0.01.") from None
        shares |= dict.fromkeys(DEFECTS if name == "all" else [name], share)
    return shares
