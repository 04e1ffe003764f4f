"""Spells by contract made into spells by life, so that a life counts once within a group."""

from collections.abc import Sequence

import polars as pl


def by_life(spells: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Unites a life's overlapping spells that have the same `keys`, adding up their amounts.

    A united spell's other columns are those of its latest contract, by date of issue.
    """
    group = ["life", *keys]
    shared = spells["life"].is_duplicated()
    if not shared.any():
        return spells
    several = spells.filter(shared).with_columns(
        pl.col("start", "end").cast(pl.Int32), _group=pl.struct(group).rank("dense")
    )
    cuts = pl.concat(
        several.select("_group", _from=day) for day in (pl.col("start"), pl.col("end") + 1)
    )
    cuts = cuts.unique().sort("_group", "_from").with_row_index("_cut")
    # A spell covers the stretches from the cut at its start to the one after its end.
    first = cuts.select("_group", start="_from", _first="_cut")
    after = cuts.select("_group", end=pl.col("_from") - 1, _after="_cut")
    stretches = (
        several.join(first, on=["_group", "start"])
        .join(after, on=["_group", "end"])
        .with_columns(_cut=pl.int_ranges("_first", "_after", dtype=pl.UInt32))
        .explode("_cut")
        .with_columns(
            start=pl.lit(cuts["_from"]).gather(pl.col("_cut")),
            end=pl.lit(cuts["_from"]).gather(pl.col("_cut") + 1) - 1,
            died=pl.col("died") & (pl.col("_cut") + 1 == pl.col("_after")),
        )
        .sort("_cut", "died", "issue_date", "contract")
    )
    amounts = pl.col("^amount$")
    amount = pl.when(amounts.is_not_null().any()).then(amounts.sum())
    united = stretches.group_by("_cut", maintain_order=True).agg(
        pl.exclude("amount").last(), amount
    )
    return pl.concat([spells.filter(~shared), united.select(spells.columns).cast(spells.schema)])
