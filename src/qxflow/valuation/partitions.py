"""The valuation of one file of contracts: totals to add up, and each contract's reserves."""

import shutil
from pathlib import Path

import polars as pl

from qxflow.release.frames import to_csv
from qxflow.segments import Segment
from qxflow.valuation.appraisal import Tally
from qxflow.valuation.book import ContractFiles
from qxflow.valuation.job import Job

_IDENTITY = ("file", "row_number", "policy_id", "life_id")


def value_partition(
    job: Job, files: ContractFiles, folder: Path, number: int
) -> dict[Segment, Tally]:
    tallies = {}
    with _part(folder, number).open("wb") as listing:
        for segment, rows in files.read(files.paths[number]):
            outcomes, tallies[segment] = job.value(segment, rows)
            text = to_csv(rows.select(_IDENTITY).hstack(outcomes))
            listing.write(memoryview(text)[text.index(b"\n") + 1 :])
    return tallies


def joined_listing(job: Job, files: ContractFiles, folder: Path) -> Path:
    """The partitions' lists of reserves as one file, under one header."""
    path = folder / "reserves.csv"
    header = dict.fromkeys([*_IDENTITY, *job.outcome_names], pl.String)
    with path.open("wb") as whole:
        whole.write(to_csv(pl.DataFrame(schema=header)))
        for number in range(len(files.paths)):
            with _part(folder, number).open("rb") as part:
                shutil.copyfileobj(part, whole)
            _part(folder, number).unlink()
    return path


def _part(folder: Path, number: int) -> Path:
    return folder / f"reserves-{number:04d}.csv"
