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
    facts = _facts(frame)
    entry, end, person, policy = map(pl.col, ("entry", "exit", "person", "policy"))
    death = pl.coalesce("death", pl.when("marked").then(end))
    # A death without any date is taken to be past.
    past = pl.when(death <= day).then(death).when(death.is_null() & pl.col("marked")).then(day)
    facts = facts.with_columns(died=past).with_columns(died=_over(pl.min("died"), "died", person))
    # A contract that starts the next day is new business, valued at its very start.
    begun = (entry <= day + dt.timedelta(days=1)).fill_null(True)
    running = (end > day).fill_null(~pl.col("ended"))
    died = pl.col("died")
    until_death = (entry <= died).fill_null(True) & (end >= died).fill_null(~pl.col("ended"))
    earlier = pl.when(~running).then(entry).min().over(policy, person, "product")
    record = facts.select(
        pl.coalesce(
            "issue", pl.min_horizontal(entry, pl.when(policy.is_not_null()).then(earlier))
        ).alias(ISSUED_ON),
        pl.when(pl.col("planned") & (end > day) & death.is_null()).then(end).alias(PLANNED_END),
        pl.lit(True).alias(END_PRESUMED),
        died.alias(DIED_ON),
        pl.when(person.n_unique().over(policy) == 2).then(policy).alias(COUPLE),
        life=_over(pl.min("row"), "row", pl.col("life_id")),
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
        for name in ("entry", "issue", "exit", "death")
    }
    reason = column_of(frame, "exit_reason", pl.String)
    ids = (column_of(frame, name, pl.String).str.strip_chars() for name in ("life_id", "policy_id"))
    life_id, policy = (text.set(is_blank(text) | (text == ""), None) for text in ids)
    # With the birth date, so that a placeholder does not join strangers.
    person = ("L" + life_id).fill_null("P" + policy) + column_of(frame, "birth_date", pl.String)
    facts = {
        "marked": CodeColumn("exit_reason", {}).read(reason) == "death",
        "ended": says_ended(reason),
        "planned": says_planned(reason),
        "product": column_of(frame, "product", pl.String),
        "life_id": life_id,
        "policy": policy,
        "person": person,
    }
    return pl.DataFrame(dates | facts).with_row_index("row")


def _over(value: pl.Expr, own: str, key: pl.Expr) -> pl.Expr:
    """A value for the rows that share a key. A row without the key keeps its own."""
    return pl.when(key.is_null()).then(own).otherwise(value.over(key))
