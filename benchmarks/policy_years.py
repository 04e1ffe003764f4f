"""Exposure by policy year on a million simulated policies, beside actxps."""

import datetime as dt
from collections.abc import Iterator
from importlib.metadata import version

import polars as pl
from harness import Options, Row, beside, require, timed

import qxflow
from qxflow.simulation.underwritten import Book, draw_book

RUNS = 5


def measure(options: Options) -> Iterator[Row]:
    from actxps import ExposedDF

    book = Book(50_000 if options.quick else 1_000_000)
    # It leaves out the policies issued on the last day. It also gives those of 1 March a year too
    # many when they end on 29 February, so both kinds are set aside.
    policies = (
        draw_book(book)
        .select("policy_id", "sex", "exit_date", "exit_reason", issue_date="entry_date")
        .filter(pl.col("issue_date") < book.end, pl.col("issue_date").dt.strftime("%m%d") != "0301")
    )
    census = policies.select(
        "sex",
        "issue_date",
        pol_num="policy_id",
        term_date="exit_date",
        status=pl.col("exit_reason").fill_null("active"),
    )

    def with_qxflow() -> pl.DataFrame:
        cells = qxflow.count_policy_years(
            policies, dt.date(1900, 1, 1), book.end, decrements="lapse", segments="sex"
        )
        return cells.filter(decrement="lapse").select(
            "sex", "duration", "initial_exposure", "exits"
        )

    def with_actxps() -> pl.DataFrame:
        years = ExposedDF.expose_py(
            census, book.end, target_status="lapse", default_status="active"
        )
        return years.data.group_by("sex", duration=pl.col("pol_yr").cast(pl.Int64)).agg(
            initial_exposure=pl.sum("exposure"), exits=(pl.col("status") == "lapse").sum()
        )

    ours, theirs = timed(with_qxflow, runs=RUNS), timed(with_actxps, runs=RUNS)
    both = ours.result.join(theirs.result, on=["sex", "duration"])
    gap = (both["initial_exposure"] / both["initial_exposure_right"] - 1).abs().max()
    require(len(both) == len(ours.result) == len(theirs.result), "actxps has other policy years.")
    require((both["exits"] == both["exits_right"]).all(), "actxps counts other lapses.")
    require(gap < 1e-9, f"actxps' exposure differs by {gap:.1e}.")
    work = f"Exposure by sex and policy year, {len(policies):,} simulated policies"
    answers = f"lapses equal in every cell; exposure within {gap:.0e}"
    yield beside(work, f"`actxps` {version('actxps')}", ours.seconds, theirs.seconds, 10, answers)
