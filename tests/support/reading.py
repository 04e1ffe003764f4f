"""Small files written and ingested, to see what was read."""

import itertools
from dataclasses import dataclass

import duckdb
import polars as pl

from qxflow.core.workspace import Workspace
from qxflow.reading.result import Ingested
from qxflow.reading.sources import Source
from qxflow.tasks.ingest import ingest

_RUNS = itertools.count()


@dataclass
class Read:
    ingested: Ingested
    rows: pl.DataFrame

    @property
    def file(self):
        return self.ingested.files[0]

    @property
    def findings(self):
        return {finding.code: str(finding) for finding in self.ingested.findings}

    def __getitem__(self, column):
        return self.rows[column].to_list()


def read(folder, content=None, kind="policies", carried=(), segments=(), **keys):
    """Ingest one source: `content`, as text or bytes, or else the files that `path` names."""
    if content is not None:
        path = folder / keys.setdefault("path", "extract.csv")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    source = Source.model_validate(keys, context={"folder": folder})
    workspace = Workspace(folder / f"run_{next(_RUNS)}")
    workspace.folder.mkdir()
    ingested = ingest.compute({kind: [source]}, (*segments, *carried), segments, 2025, workspace)
    with duckdb.connect(ingested.database, read_only=True) as connection:
        return Read(ingested, connection.sql(f"FROM parsed_{kind} ORDER BY row_id").pl())


def as_french_excel_saves(policies):
    """The French insurer's rows, with French headers, words and dates, a title and a total."""
    dates = {"BirthDate": "Date de naissance", "EntryDate": "Date d'entrée"}
    dates["ExitDate"] = "Date de sortie"
    table = policies.select(
        pl.col("PolicyID").alias("N° de police"),
        pl.col("Gender").replace({"M": "Homme", "F": "Femme"}).alias("Sexe"),
        *(
            pl.col(name).str.to_date().dt.strftime("%d/%m/%Y").alias(french)
            for name, french in dates.items()
        ),
        pl.col("ExitStatus").replace({"deceased": "Décès", "other": "Autre"}).alias("Motif"),
    ).write_csv(separator=";", line_terminator="\r\n")
    title, total = "Portefeuille prévoyance;;;;;\r\n;;;;;\r\n", f"Total;{policies.height};;;;\r\n"
    return (title + table + total).encode("cp1252")
