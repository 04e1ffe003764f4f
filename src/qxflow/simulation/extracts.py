"""What an insurer's systems show of simulated contracts on a given day."""

import datetime as dt
from typing import NamedTuple

import polars as pl

_HIDDEN = ("planned_exit", "death_date", "report_date")
_FIRST = ("policy_id", "life_id", "birth_date", "sex", "entry_date", "exit_date", "exit_reason")


class Extracts(NamedTuple):
    policies: pl.DataFrame
    claims: pl.DataFrame


def extracts_on(contracts: pl.DataFrame, date: dt.date) -> Extracts:
    """A contract whose death is not yet reported runs on as planned."""
    dead = (pl.col("report_date") <= date).fill_null(False)
    ended = pl.col("planned_exit") <= date
    policies = contracts.filter(pl.col("entry_date") <= date).with_columns(
        exit_date=pl.when(dead).then("death_date").when(ended).then("planned_exit"),
        exit_reason=pl.when(dead).then(pl.lit("death")).when(ended).then(pl.lit("other")),
    )
    claims = claims_on(policies.filter(dead), pl.col("death_date"), pl.col("report_date"))
    return Extracts(policies.select(*_FIRST, pl.exclude(*_FIRST, *_HIDDEN)), claims)


def claims_on(policies: pl.DataFrame, death: pl.Expr, report: pl.Expr) -> pl.DataFrame:
    """One paid claim for each policy."""
    return policies.with_columns(
        death_date=death, report_date=report, status=pl.lit("paid")
    ).select(
        pl.col("policy_id").str.replace("P", "C").alias("claim_id"),
        *("policy_id", "death_date", "report_date", "status"),
        pl.col("^amount$"),
    )
