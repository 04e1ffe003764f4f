"""Which policy year an exit belongs to, and which policy years were seen whole."""

import datetime as dt
from collections.abc import Sequence
from typing import Literal

import polars as pl

from qxflow.exposure.ages import age_on, birth_rank, birthday, day_number

AnniversaryExits = Literal["year_starting", "year_ending"]

_ISSUED = birth_rank(pl.col("issue_date").cast(pl.Int32))
_START, _END = pl.col("start").cast(pl.Int32), pl.col("end").cast(pl.Int32)
# Chance puts one exit in 365 on an anniversary.
_MANY, _FEWEST = 0.05, 10


def contracts_of(spells: pl.DataFrame, anniversary_exits: AnniversaryExits) -> pl.DataFrame:
    """One row for a contract on any day, as exits other than death count them.

    `died` then says that a death ended the contract.
    """
    if not spells["counts_contract"].all():
        last = pl.col("end") == pl.max("end").over("contract")
        ended = last & (last & pl.col("died")).any().over("contract") & pl.col("exit").is_null()
        spells = spells.with_columns(died=ended).filter("counts_contract")
    spells = spells.drop("death_share", strict=False)
    return in_year_ending(spells) if anniversary_exits == "year_ending" else spells


def on_anniversary() -> pl.Expr:
    """Whether a spell ends by a named exit on an anniversary of its issue."""
    years = age_on(_ISSUED, _END)
    return pl.col("exit").is_not_null() & (years > 0) & (birthday(_ISSUED, years) == _END)


def dated_exits(contracts: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The named `exits`, and those `on_anniversary`, by `keys`, cause and whole years in force."""
    exits = contracts.filter(pl.col("exit").is_not_null())
    dated = exits.select(
        *keys, "exit", years=age_on(_ISSUED, _END), on_anniversary=on_anniversary()
    )
    return dated.group_by(*keys, "exit", "years").agg(pl.sum("on_anniversary"), exits=pl.len())


def many_on_anniversaries(dated: pl.DataFrame, keys: Sequence[str]) -> dict[str, int]:
    """From `dated_exits`, those on an anniversary for each cause that has many.

    They may be many in one segment or one policy year alone, as at the end of a level term.
    """
    count = pl.sum("on_anniversary")
    many = count >= pl.max_horizontal(_FEWEST, _MANY * pl.sum("exits"))
    groups: list[Sequence[str]] = [[], keys, ["years"], [*keys, "years"]]
    found = dated.filter(
        pl.any_horizontal(many.over("exit", *g) for g in groups).any().over("exit")
    )
    return dict(found.group_by("exit").agg(count).sort("exit").rows())


def in_year_ending(contracts: pl.DataFrame) -> pl.DataFrame:
    """The exits dated on an anniversary moved to its eve.

    One whose eve was not observed leaves the study, with its one day.
    """
    marked = contracts.with_columns(_moved=on_anniversary())
    moved = marked.with_columns(end=(_END - pl.col("_moved").cast(pl.Int32)).cast(pl.Date))
    emptied = pl.col("end") < pl.col("start")
    # The eve may be the end of the contract's spell before, if its amount changed that day.
    eves = moved.filter(emptied).select("contract", "end", _exit="exit")
    return (
        moved.filter(~emptied)
        .join(eves, on=["contract", "end"], how="left", maintain_order="left")
        .with_columns(exit=pl.coalesce("exit", "_exit"))
        .select(contracts.columns)
    )


def whole_policy_years(contracts: pl.DataFrame, last_day: dt.date, lag: int = 0) -> pl.DataFrame:
    """The spells cut to the policy years that were, or would have been, observed throughout.

    With a `lag` of one day, the anniversary that ends a year must have been observed too.
    """
    seen_to = pl.lit(day_number(last_day), pl.Int32)
    if "observed_to" in contracts:
        seen_to = pl.min_horizontal(seen_to, pl.col("observed_to").cast(pl.Int32))
    first = birthday(_ISSUED, age_on(_ISSUED, _START.min().over("contract") - 1) + 1)
    last = birthday(_ISSUED, age_on(_ISSUED, seen_to + 1 - lag)) - 1
    within = last >= _END
    return contracts.with_columns(
        start=pl.max_horizontal(_START, first).cast(pl.Date),
        end=pl.min_horizontal(_END, last).cast(pl.Date),
        exit=pl.when(within).then("exit"),
        died=within & pl.col("died"),
    ).filter(pl.col("start") <= pl.col("end"))
