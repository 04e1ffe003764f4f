"""Simulated extracts written to disk, in any number, with constant memory."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Literal

import polars as pl

from qxflow.core.errors import InputError
from qxflow.core.segments import Segment, stack
from qxflow.core.settings import validated
from qxflow.core.table import Table
from qxflow.simulation.settings import Settings
from qxflow.simulation.simulate import Truth, chunks, simulate

Format = Literal["csv", "parquet"]

_STUDY = """\
# Simulated extracts. truth.csv holds the mortality that they were drawn from.
name = "simulated"
period = {settings.end.year}
segments = ["sex"]

[observation]
start = {settings.start}
end = {settings.end}
as_of = {settings.extracted_on}

[[policies]]
path = "policies.{format}"

[[claims]]
path = "claims.{format}"
"""


def write_portfolio(
    folder: Path | str,
    lives: int = 10_000,
    *,
    format: Format = "csv",
    fault: str | None = None,
    **settings: Any,
) -> Truth:
    """Write the rows that `simulate` draws as `policies` and `claims`, replacing any there.

    Beside them go `truth.csv`, a `study.toml` that reads them, and perhaps `defects.csv`. With a
    `fault` the files are its own, and `declared.toml` is the study that says what is wrong.
    """
    checked = validated(Settings, {"lives": lives, **settings})
    if format not in ("csv", "parquet"):
        raise InputError(f"'{format}' is not a format.", "Use csv or parquet.")
    if fault and (checked.defects or format != "csv"):
        raise InputError("A fault of whole files takes no defect, and only CSV.", "Leave them out.")
    with _whole(Path(folder)) as draft:
        if fault:
            portfolio = simulate(lives, **settings)
            delivery, truth = portfolio.delivered(fault), portfolio.truth
            delivery.write(draft, declared=False)
            (draft / "declared.toml").write_text(delivery.study(), "utf-8")
        else:
            truth = _write_rows(draft, checked, format)
            study = _STUDY.format(settings=checked, format=format)
            (draft / "study.toml").write_text(study, "utf-8")
        write_truth(truth.tables, draft)
    return truth


def write_truth(mortality: Table | Mapping[str, Table], folder: Path) -> None:
    """The rates that the lives were drawn from: one table, or one for each sex."""
    if isinstance(mortality, Table):
        rates = mortality.to_frame()
    else:
        rates = stack({Segment(("sex",), (sex,)): t.to_frame() for sex, t in mortality.items()})
    rates.drop("lower", "upper").write_csv(folder / "truth.csv")


def _write_rows(folder: Path, settings: Settings, format: Format) -> Truth:
    names = {"policies": f"policies.{format}", "claims": f"claims.{format}"}
    if settings.defects:
        names["defects"] = "defects.csv"
    deaths = unreported = 0
    with ExitStack() as files:
        appenders = {part: _Appender(folder / name, files) for part, name in names.items()}
        for chunk in chunks(settings):
            for part, appender in appenders.items():
                appender.add(getattr(chunk, part))
            truth = chunk.truth
            deaths, unreported = deaths + truth.deaths, unreported + truth.unreported_deaths
    return Truth(settings.tables, deaths, unreported)


class _Appender:
    def __init__(self, path: Path, files: ExitStack) -> None:
        self.path, self.files = path, files
        self.writer: Any = None

    def add(self, rows: pl.DataFrame) -> None:
        if self.path.suffix == ".csv":
            with self.path.open("ab") as file:
                rows.write_csv(file, include_header=not file.tell())
            return
        from pyarrow.parquet import ParquetWriter

        table = rows.to_arrow()
        self.writer = self.writer or self.files.enter_context(
            ParquetWriter(self.path, table.schema)
        )
        self.writer.write_table(table)


@contextmanager
def _whole(folder: Path) -> Iterator[Path]:
    """A draft folder whose files move into place once all are written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as draft:
            yield Path(draft)
            for file in Path(draft).iterdir():
                shutil.move(file, folder / file.name)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written: {error.strerror or error}.", "Choose another folder."
        ) from None
