"""Days lived by segment, age and stretch, without a row for each year of each life.

The number of lives of an age changes only at an entry, an exit or a birthday. Entries and exits
are added up by cell. Birthdays are found for each birth date, not for each life, by cumulating
its entries and exits. Cumulating all these changes over time then gives the days.
"""

import polars as pl

from qxflow.exposure.ages import age_on, birthday
from qxflow.exposure.window import Window

# Several keys are packed into one integer, which is much quicker to group and sort.
_AGES = 4096
_RANKS = 2**21

_BORN, _AGE, _DAY = pl.col("born"), pl.col("age"), pl.col("day")


def with_ages(spells: pl.LazyFrame) -> pl.LazyFrame:
    return spells.with_columns(
        first_age=age_on(_BORN, pl.col("start")), last_age=age_on(_BORN, pl.col("end"))
    )


def birthdays(spells: pl.DataFrame, weights: list[str]) -> pl.DataFrame:
    """The weights of the lives that reach each `age` on each `day`, in the course of a spell."""
    generation = (pl.col("segment").cast(pl.Int64) * _RANKS + _BORN) * _AGES
    ageing = spells.lazy().filter(pl.col("first_age") < pl.col("last_age"))
    moves = pl.concat(
        [
            ageing.select(pl.col(weights), key=generation + pl.col("first_age")),
            ageing.select(pl.col(weights) * -1, key=generation + pl.col("last_age")),
        ]
    )
    key = pl.col("key")
    # Each generation's moves add up to nothing, so one running sum serves them all.
    return (
        moves.group_by("key")
        .sum()
        .sort("key")
        .with_columns(pl.col(weights).cum_sum(), until=key.shift(-1))
        .filter(pl.col("lives") > 0)
        .select(*weights, key=pl.int_ranges(key + 1, pl.col("until") + 1))
        .explode("key")
        .select(
            *weights,
            segment=(key // (_RANKS * _AGES)).cast(pl.Int32),
            born=(key // _AGES % _RANKS).cast(pl.Int32),
            age=(key % _AGES).cast(pl.Int32),
        )
        .with_columns(day=birthday(_BORN, _AGE))
        .collect()
    )


def changes(
    spells: pl.DataFrame, birthdays: pl.DataFrame, weights: list[str], window: Window
) -> pl.DataFrame:
    """By segment, age and stretch: the net change of each weight, and of weight x day."""
    stretches = window.stretches.height + 1

    def added(rows: pl.DataFrame, age: pl.Expr, day: pl.Expr) -> pl.LazyFrame:
        key = (pl.col("segment").cast(pl.Int64) * _AGES + age) * stretches + window.stretch_of(day)
        dated = (pl.col(weights) * day).name.suffix("_dated")
        return rows.lazy().select(*weights, dated, key=key).group_by("key").sum()

    key, values = pl.col("key"), pl.exclude("key")
    older = added(birthdays, _AGE, _DAY).collect().lazy()
    moves = [
        added(spells, pl.col("first_age"), pl.col("start")),
        added(spells, pl.col("last_age"), pl.col("end") + 1).with_columns(values * -1),
        older,
        older.with_columns(values * -1, key - stretches),
    ]
    return (
        pl.concat(moves)
        .group_by("key")
        .sum()
        .select(
            values,
            segment=(key // (stretches * _AGES)).cast(pl.Int32),
            age=key // stretches % _AGES,
            stretch=(key % stretches).cast(pl.Int32),
        )
        .collect()
    )


def days_by_stretch(
    changes: pl.DataFrame, segments: list[str], weights: list[str], window: Window
) -> pl.DataFrame:
    """By segment, age and stretch: each weight added up over the days."""
    row = [*segments, "age"]

    def over_days(weight: str) -> pl.Expr:
        change, dated = pl.col(weight).fill_null(0), pl.col(f"{weight}_dated").fill_null(0)
        opening = change.cum_sum().over(row) - change
        return opening * pl.col("length") + change * pl.col("after") - dated

    return (
        changes.select(row)
        .unique()
        .join(window.stretches, how="cross")
        .join(changes, on=[*row, "stretch"], how="left")
        .sort(*row, "stretch")
        .select(*row, "year", "month", "census", *map(over_days, weights))
        .filter(pl.col("lives") > 0)
        .rename({"lives": "days"})
    )
