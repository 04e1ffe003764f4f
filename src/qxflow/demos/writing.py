"""The demos' files: simulated ones spelt as a French-speaking insurer does, and published ones."""

from importlib.resources import files
from pathlib import Path

import polars as pl

SEXE = pl.col("sex").replace({"M": "H"})


def write_french(
    rows: pl.DataFrame, path: Path, *, dates: str = "%d/%m/%Y", encoding: str = "utf-8"
) -> None:
    """With semicolons and decimal commas."""
    text = rows.write_csv(separator=";", date_format=dates, decimal_comma=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))


def copy_published(country: str, folder: Path) -> None:
    """The figures of a country's thesis, and the note that credits them."""
    target = folder / "published"
    target.mkdir()
    for file in (files("qxflow.demos") / "published").iterdir():
        if file.name.startswith((country, "SOURCES")):
            (target / file.name).write_bytes(file.read_bytes())
