"""The valuation of simulated contracts, and their revaluation on batches of tables."""

import datetime as dt
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from harness import Options, Row, require, seconds, timed
from pydantic import TypeAdapter
from whole_runs import scratch

import qxflow
from qxflow.closure.open_reference import ended
from qxflow.closure.result import SegmentClosure
from qxflow.core.segments import Segment
from qxflow.core.workspace import Workspace
from qxflow.quality.result import Consolidated
from qxflow.references.settings import References
from qxflow.valuation.revaluing import revalue
from qxflow.valuation.settings import Valuation
from qxflow.valuation.spouses import Spouses
from qxflow.valuation.value_portfolio import value_portfolio
from qxflow.valuation.weights import Revaluation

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
    "Best estimate of term cover, select tables": (
        "SOA 3265",
        "SOA 3266",
        (40, 65),
        {
            "product": "term",
            "term": 20,
            "lapse": (0.1, 0.08, 0.06, 0.05),
            "expenses": {"per_policy": 20, "of_premium": 0.05, "inflation": 0.03},
        },
    ),
}


def write_contracts(path: Path, size: int, ages: tuple[int, int], *, paying: bool = False) -> Path:
    rng, today = np.random.default_rng(0), np.datetime64(DATE)
    frame = pl.DataFrame(
        {
            "birth_date": today - rng.integers(ages[0] * 365, ages[1] * 365, size),
            "entry_date": today - rng.integers(0, 19 * 365, size),
            "amount": rng.lognormal(8, 1, size),
            "row_number": np.arange(size),
        }
    )
    if paying:
        frame = frame.with_columns(premium=pl.col("amount") / 200)
    blanks = {name: pl.lit(None, pl.String) for name in ("life_id", "product")}
    named = {"file": pl.lit("policies.csv"), "policy_id": pl.col("row_number").cast(pl.String)}
    frame.with_columns(**blanks, **named).write_parquet(path)
    return path


def valued_row(folder: Path, case: str, size: int, draws: int) -> Row:
    name, reference, ages, terms = CASES[case]
    table, valuation = qxflow.reference(name), Valuation(interest=0.02, **terms)
    if table.select:
        # A study's own table has select factors, and its reference a grid.
        table = ended(table.ultimate).with_select_factors([0.5, 0.6, 0.7, 0.8, 0.9])
    paths = (write_contracts(folder / "contracts.parquet", size, ages, paying="lapse" in terms),)
    one_basis = timed(revalue, paths, {ALL: table}, valuation, DATE, Spouses())
    stage = timed(
        value_portfolio,
        Consolidated(rows=pl.DataFrame(), contracts=paths),
        (),
        {ALL: SegmentClosure(table=table)},
        TypeAdapter(References).validate_python(reference),
        Spouses(),
        valuation,
        DATE,
        Workspace(folder),
    )
    reducing = timed(Revaluation.of, paths, {ALL: table}, valuation, DATE, Spouses())
    # One batch is drawn and used again, since 10,000 generational tables would fill the memory.
    batch = np.array([table.scaled(factor).qx for factor in np.linspace(0.99, 1.01, 250)])
    runs = [timed(reducing.result.reserves, {ALL: batch}) for _ in range(draws // len(batch))]
    exact = revalue(paths, {ALL: table.scaled(0.99)}, valuation, DATE, Spouses())["reserve"][0]
    totals, tolerance = one_basis.result, 1e-4 if "reversion" in terms else 1e-8
    require(
        totals["policies"][0] == size
        and math.isclose(stage.result.headline.reserve, totals["reserve"][0], rel_tol=1e-12)
        and math.isclose(runs[0].result[ALL][0], exact, rel_tol=tolerance),
        f"The reserves disagree: {case}.",
    )
    batched = sum(run.seconds for run in runs)
    gain = draws * one_basis.seconds / (reducing.seconds + batched)
    cells = {
        f"{size:,} simulated contracts": case,
        "One basis": seconds(one_basis.seconds),
        "Whole `value` stage": seconds(stage.seconds),
        "Reduction to weights": seconds(reducing.seconds),
        f"{draws:,} tables on the weights": seconds(batched),
        "Times as fast as a loop": f"{gain:,.0f}",
    }
    return Row("valuation", cells)


def measure(options: Options) -> Iterator[Row]:
    size, draws = (20_000, 250) if options.quick else (1_000_000, 10_000)
    with scratch(options) as folder:
        for case in CASES:
            yield valued_row(folder, case, size, draws)
