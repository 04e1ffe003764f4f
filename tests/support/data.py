"""Published figures, which the repository holds, and real data, which it does not."""

import os
from pathlib import Path

import polars as pl
import pytest

ROOT = Path(__file__).resolve().parents[2]
CASES = ROOT / "tests" / "cases"
DATA = Path(os.environ.get("QXFLOW_DATA", ROOT.parent / "shared" / "data"))


def case(name):
    """A file of `tests/cases`, such as "morocco/crude_rates"."""
    return pl.read_csv(CASES / f"{name}.csv", infer_schema_length=None)


def require(present, reason):
    """Skip a test that lacks something optional; in CI, which has it all, fail."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def data_file(name):
    path = DATA / name
    require(path.exists(), f"needs the public data file {path}: see docs/development.md")
    return path
