"""Times the valuation of simulated contracts, and their revaluation on batches of tables.

python benchmarks/valuation.py [--quick]
"""

import argparse
import datetime as dt
import math
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
from pydantic import TypeAdapter

import qxflow
from qxflow.closure.result import SegmentClosure
from qxflow.quality.result import Consolidated
from qxflow.segments import Segment
from qxflow.study.reference import References
from qxflow.study.valuation import Valuation
from qxflow.valuation.portfolio import value_portfolio
from qxflow.valuation.revaluing import revalue
from qxflow.valuation.weights import Revaluation
from qxflow.workspace import Workspace

DATE = dt.date(2025, 12, 31)
ALL = Segment()
# The table, its reference, the lives' ages, and the terms.
CASES = {
    "Yearly annuities, period table": ("TH 00-02", "TV 88-90", (55, 95), {}),
    "Yearly annuities, generational table": ("TGH 05", "TGF 05", (55, 95), {}),
    "Monthly annuities, generational table": ("TGH 05", "TGF 05", (55, 95), {"frequency": 12}),
    "Reversionary annuities, generational table": (
        "TGH 05",
        "TGF 05",
        (55, 95),
        {"reversion": 0.6, "spouse_age_gap": 3},
    ),
    "Decreasing term cover, period table": (
        "TH 00-02",
        "TD 88-90",
        (30, 65),
        {"product": "decreasing_term", "term": 20},
    ),
}


def write_contracts(path: Path, size: int, ages: tuple[int, int]) -> Path:
    rng, today = np.random.default_rng(0), np.datetime64(DATE)
    frame = pl.DataFrame(
        {
            "birth_date": today - rng.integers(ages[0] * 365, ages[1] * 365, size),
            "entry_date": today - rng.integers(0, 19 * 365, size),
            "amount": rng.lognormal(8, 1, size),
            "row_number": np.arange(size),
        }
    )
    blanks = {name: pl.lit(None, pl.String) for name in ("life_id", "product")}
    named = {"file": pl.lit("policies.csv"), "policy_id": pl.col("row_number").cast(pl.String)}
    frame.with_columns(**blanks, **named).write_parquet(path)
    return path


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def measure(folder: Path, case: str, size: int, draws: int) -> str:
    name, reference, ages, terms = CASES[case]
    table, valuation = qxflow.reference(name), Valuation(interest=0.02, **terms)
    paths = (write_contracts(folder / "contracts.parquet", size, ages),)
    totals, one_basis = timed(revalue, paths, {ALL: table}, valuation, DATE)
    valued, stage = timed(
        value_portfolio,
        Consolidated(rows=pl.DataFrame(), contracts=paths),
        (),
        {ALL: SegmentClosure(table=table)},
        TypeAdapter(References).validate_python(reference),
        valuation,
        DATE,
        Workspace(folder),
    )
    revaluation, reducing = timed(Revaluation.of, paths, {ALL: table}, valuation, DATE)
    # One batch is drawn and used again, since 10,000 generational tables would fill the memory.
    batch = np.array([table.scaled(factor).qx for factor in np.linspace(0.99, 1.01, 250)])
    runs = [timed(revaluation.reserves, {ALL: batch}) for _ in range(draws // len(batch))]
    exact = revalue(paths, {ALL: table.scaled(0.99)}, valuation, DATE)["reserve"][0]
    assert totals["policies"][0] == size
    assert math.isclose(valued.headline.reserve, totals["reserve"][0], rel_tol=1e-12)
    assert math.isclose(runs[0][0][ALL][0], exact, rel_tol=1e-4 if "reversion" in terms else 1e-8)
    batched = sum(seconds for _, seconds in runs)
    gain = draws * one_basis / (reducing + batched)
    return (
        f"| {case} | {one_basis:.2f} s | {stage:.2f} s | {reducing:.2f} s | {batched:.2f} s "
        f"| {gain:,.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    size, draws = (20_000, 250) if parser.parse_args().quick else (1_000_000, 10_000)
    print(
        f"| {size:,} contracts | One basis | Whole `value` stage | Reduction to weights "
        f"| {draws:,} tables on the weights | Times as fast as a loop |"
    )
    print("|---|---:|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            print(measure(Path(folder), case, size, draws), flush=True)


if __name__ == "__main__":
    main()
