"""Store an approved release of simulated data, in the format that this qxflow writes.

    python tests/release/formats/make.py

Run it once, when a format version is introduced. An archive is never made again: it stands for
the releases that users already hold.
"""

import datetime as dt
import json
import os
import tarfile
import tempfile
from pathlib import Path

import polars as pl

from qxflow.flows.pipeline import Pipeline
from qxflow.release.approvals import approve
from qxflow.release.manifest import FORMAT_VERSION
from qxflow.simulation.simulate import simulate

STUDY = """\
name = "simulated"
period = 2024
segments = ["scheme"]

[[policies]]
path = "policies.csv"

[[claims]]
path = "claims.csv"

[observation]
start = 2020-01-01
end = 2024-12-31

[projection]
methods = ["lee_carter_parametric"]
until = 2030

[valuation]
product = "term"
interest = 0.02
"""


def main():
    archive = Path(__file__).with_name(f"version_{FORMAT_VERSION}.tar.xz")
    os.environ["LOGNAME"] = "example"  # the account that the approval records
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(archive, "x:xz") as stored:
        with Pipeline(write_study(Path(scratch))) as pipeline:
            outcome = pipeline.release()
        release, audit = outcome.published.folder, outcome.published.audit
        approve(release, "Chief actuary", "Simulated data")
        for path in (release, release.parent / "approvals", audit / "contracts"):
            stored.add(path, path.relative_to(release.parents[2]), filter=ownerless)
    archive.with_name(f"version_{FORMAT_VERSION}.json").write_text(figures(outcome.results))


def write_study(folder):
    window = {"start": dt.date(2020, 1, 1), "end": dt.date(2024, 12, 31)}
    portfolio = simulate(lives=3000, entry_ages=(70, 90), terms=(4, 6), **window)
    # A value that the CSV files have to guard.
    portfolio.policies.with_columns(scheme=pl.lit("+1")).write_csv(folder / "policies.csv")
    portfolio.claims.write_csv(folder / "claims.csv")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def figures(results):
    """From the run itself, for the tests to find again in the archive."""
    (closure,) = results.closed.segments.values()
    found = {
        "deaths": results.developed.experience.frame["deaths"].sum(),
        "fitted_ages": closure.table.fitted_ages,
        "qx_80": float(closure.table.rates(80)),
        "qx_80_in_2030": float(closure.surface.rates(80, 2030)),
        "reserve": results.valued.reserves.filter(basis="experience")["reserve"].item(),
    }
    return json.dumps(found, indent=2) + "\n"


def ownerless(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    main()
