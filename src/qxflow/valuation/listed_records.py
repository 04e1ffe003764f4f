"""A frame of contracts as the records that a study's consolidation would make of it."""

import datetime as dt
from collections.abc import Iterable

import polars as pl

from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.reading.codes import CodeColumn, says_ended, says_planned
from qxflow.reading.numbers import is_blank
from qxflow.valuation.clock import YEARS
from qxflow.valuation.record_columns import (
    COUPLE,
    DIED_ON,
    END_PRESUMED,
    ISSUED_ON,
    PLANNED_END,
    column_of,
)

# For so long, a life that leaves a policy may overlap with the one that takes its place.
_HANDOVER = dt.timedelta(days=31)


def listed_records(frame: pl.DataFrame, date: dt.date) -> pl.DataFrame:
    """The rows in force at the day's end, and those that a death has ended.

    Each has the number of its `life`, whose contracts end together.
    """
    if not isinstance(date, dt.date):
        raise InputError("The valuation date is not a date.", "Give a `datetime.date`.")
    if date.year not in YEARS:
        raise InputError(
            f"No contract can be valued on {date}.", f"Give a date from {YEARS[0]} to {YEARS[-1]}."
        )
    day = dt.date(date.year, date.month, date.day)
    entry, end, died, running = map(pl.col, ("entry", "exit", "died", "running"))
    death = pl.coalesce("death", pl.when("marked").then(end))
    # A death without any date is taken to be past.
    past = death.fill_null(pl.when("marked").then(day))
    facts = _facts(frame).with_columns(
        died=pl.when(past <= day).then(past), running=(end > day).fill_null(~pl.col("ended"))
    )
    # A contract that starts the next day is new business, valued at its very start.
    begun = (entry <= day + dt.timedelta(days=1)).fill_null(True)
    until_death = (entry <= died).fill_null(True) & (end >= died).fill_null(~pl.col("ended"))
    record = _with_related_rows(facts).select(
        pl.coalesce("issue", pl.min_horizontal(entry, "earlier")).alias(ISSUED_ON),
        pl.when(pl.col("planned") & (end > day) & death.is_null()).then(end).alias(PLANNED_END),
        pl.lit(True).alias(END_PRESUMED),
        died.alias(DIED_ON),
        COUPLE,
        "life",
        kept=begun & pl.when(died.is_null()).then(running).otherwise(until_death),
    )
    if not record["kept"].any():
        raise none_in_force(day)
    return frame.with_columns(record.drop("kept")).filter(record["kept"])


def none_in_force(date: dt.date) -> InputError:
    return InputError(f"No contract is in force at the end of {date:%Y-%m-%d}.", "Check the date.")


def refuse_doubts(findings: Iterable[Finding]) -> None:
    """Where a study would stop."""
    for finding in findings:
        if finding.exceeds():
            raise InputError(f"{finding.fact} {finding.effect.sentence}", str(finding.remedy))


def _facts(frame: pl.DataFrame) -> pl.DataFrame:
    dates = {
        name: column_of(frame, f"{name}_date", pl.Date)
        for name in ("birth", "entry", "issue", "exit", "death")
    }
    reason = column_of(frame, "exit_reason", pl.String)
    ids = (column_of(frame, name, pl.String).str.strip_chars() for name in ("life_id", "policy_id"))
    life_id, policy = (text.set(is_blank(text) | (text == ""), None) for text in ids)
    facts = {
        "marked": CodeColumn("exit_reason", {}).read(reason) == "death",
        "ended": says_ended(reason),
        "planned": says_planned(reason),
        "product": column_of(frame, "product", pl.String),
        "life_id": life_id,
        "policy": policy,
    }
    return pl.DataFrame(dates | facts).with_row_index("row")


def _with_related_rows(facts: pl.DataFrame) -> pl.DataFrame:
    """What each row learns from the others of its life or policy, which most rows lack."""
    life, policy = pl.col("life_id"), pl.col("policy")
    # With the birth date, so that a placeholder does not join strangers.
    person = ("L" + life).fill_null("P" + policy) + pl.col("birth").cast(pl.String)
    ended_entry = pl.when(policy.is_not_null() & ~pl.col("running")).then("entry")
    repeated = (key.is_not_null() & key.hash().is_duplicated() for key in (life, policy))
    rows = facts.filter(pl.any_horizontal(repeated)).with_columns(person=person)
    related = rows.select(
        "row",
        pl.when(policy.is_in(_joint_policies(rows).implode())).then(policy).alias(COUPLE),
        died=pl.when(pl.col("person").is_not_null()).then(pl.min("died").over("person")),
        earlier=ended_entry.min().over(policy, "person", "product"),
        life=pl.when(life.is_not_null()).then(pl.min("row").over(life)),
    )
    return facts.join(related, on="row", how="left", maintain_order="left").with_columns(
        died=pl.coalesce("died_right", "died"), life=pl.coalesce("life", "row")
    )


def _joint_policies(rows: pl.DataFrame) -> pl.Series:
    """Those of several lives, never over two together, by the rule of `check/couples.sql`."""
    first, last = pl.col("first"), pl.col("last")
    leaves = last < last.max().over("policy")
    covers = (
        rows.drop_nulls("policy")
        .group_by("policy", "person")
        .agg(
            first=pl.min("entry").fill_null(dt.date.min),
            last=pl.min_horizontal("exit", "death").fill_null(dt.date.max).max(),
        )
        .filter(pl.len().over("policy") > 1)
        .with_columns(last=pl.when(leaves).then(last - _HANDOVER).otherwise(last))
    )
    moves = pl.concat(
        covers.select("policy", day=day, move=move)
        for day, move in ((first, 1), (pl.max_horizontal(first, last), -1))
    )
    most = moves.sort("day", "move").group_by("policy").agg(pl.col("move").cum_sum().max())
    return most.filter(pl.col("move") <= 2)["policy"]
