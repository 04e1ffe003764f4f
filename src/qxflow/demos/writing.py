"""The demos' files: simulated ones spelt as a French-speaking insurer does, and published ones."""

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path

import polars as pl

from qxflow.core.segments import Segment, stack
from qxflow.core.table import Table

SEXE = pl.col("sex").replace({"M": "H"})


def write_french(
    rows: pl.DataFrame, path: Path, *, dates: str = "%d/%m/%Y", encoding: str = "utf-8"
) -> None:
    """With semicolons and decimal commas."""
    text = rows.write_csv(separator=";", date_format=dates, decimal_comma=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))


def write_truth(mortality: Table | Mapping[str, Table], folder: Path) -> None:
    """The rates that the lives were drawn from: one table, or one for each sex."""
    if isinstance(mortality, Table):
        rates = mortality.to_frame()
    else:
        rates = stack({Segment(("sex",), (sex,)): t.to_frame() for sex, t in mortality.items()})
    rates.drop("lower", "upper").write_csv(folder / "truth.csv")


def copy_published(country: str, folder: Path) -> None:
    """The figures of a country's thesis, and the note that credits them."""
    target = folder / "published"
    target.mkdir()
    for file in (files("qxflow.demos") / "published").iterdir():
        if file.name.startswith((country, "SOURCES")):
            (target / file.name).write_bytes(file.read_bytes())
