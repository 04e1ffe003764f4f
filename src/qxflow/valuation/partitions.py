"""Values one file of contracts, giving totals to add up and a list of each one's reserves."""

import math
import shutil
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import polars as pl

from qxflow.core.safe_csv import to_csv
from qxflow.core.segments import Segment
from qxflow.valuation.book import ContractFiles
from qxflow.valuation.job import Job
from qxflow.valuation.tally import Tally

_IDENTITY = ("file", "row_number", "policy_id", "life_id")
# Contracts that are alike are valued together, which gains less in a smaller batch.
_BATCH_ROWS = 300_000
# NumPy works without the interpreter's lock. Each thread holds a batch, so they are few.
_THREADS = 2


def value_partition(
    job: Job, files: ContractFiles, folder: Path, number: int
) -> dict[Segment, Tally]:
    tallies: defaultdict[Segment, Tally] = defaultdict(Tally)
    batches = [
        (segment, batch)
        for segment, rows in files.read(files.paths[number])
        for batch in rows.iter_slices(math.ceil(len(rows) / math.ceil(len(rows) / _BATCH_ROWS)))
    ]
    with _part(folder, number).open("wb") as listing, ThreadPoolExecutor(_THREADS) as threads:
        for segment, lines, tally in threads.map(partial(_value_batch, job), batches):
            tallies[segment].absorb(tally)
            listing.write(lines)
    return dict(tallies)


def _value_batch(job: Job, batch: tuple[Segment, pl.DataFrame]) -> tuple[Segment, bytes, Tally]:
    segment, rows = batch
    outcomes, tally = job.value(segment, rows)
    return segment, to_csv(rows.select(_IDENTITY).hstack(outcomes)).partition(b"\n")[2], tally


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
