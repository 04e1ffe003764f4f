"""The cells of counts or of lives, split by the columns that a study analyses."""

from collections.abc import Sequence

import polars as pl

from qxflow.analysis.factor_choice import by_columns
from qxflow.core.experience import Experience

_ENTRY, _EXIT, _AGE = pl.col("entry_age"), pl.col("exit_age"), pl.col("age")


def cells_of_lives(lives: pl.LazyFrame, keys: Sequence[str], select_years: int) -> pl.DataFrame:
    """By `keys` and age: deaths, exposure, the lives `present`, and those `entering` the study.

    A year of age includes its end, as in the study's own cells.
    """
    first, last = _ENTRY.floor(), _EXIT.ceil() - 1
    stays = (
        lives.select(*keys, _ENTRY + select_years, _EXIT, "died")
        .filter(_ENTRY < _EXIT)
        .group_by(
            *keys, _first=first.cast(pl.Int64), _last=last.cast(pl.Int64), maintain_order=True
        )
        .agg(
            present=pl.len().cast(pl.Int64),
            _before=(_ENTRY - first).cum_sum().last(),
            _after=(last + 1 - _EXIT).cum_sum().last(),
            _died=pl.sum("died"),
        )
    )
    enters, leaves, present = _AGE.eq(pl.col("_first")), _AGE.eq(pl.col("_last")), pl.col("present")
    exposure = present - pl.col("_before") * enters - pl.col("_after") * leaves
    return (
        stays.with_columns(age=pl.int_ranges("_first", pl.col("_last") + 1))
        .explode("age")
        .group_by(*keys, "age")
        .agg(
            present.sum(),
            entering=(present * enters).sum(),
            deaths=(pl.col("_died") * leaves).sum(),
            exposure=exposure.sort().cum_sum().last(),
        )
        .sort(*keys, "age")
        .collect()
    )


def split_deaths(cells: pl.DataFrame, split: pl.DataFrame, experience: Experience) -> pl.DataFrame:
    """Each of the `split` cells takes the `rate` of the one among `cells` that it is part of."""
    renamed = by_columns(experience.segments)
    axes = [renamed.get(axis, axis) for axis in experience.axes]
    rated = split.rename(renamed).join(cells.select(*axes, "rate"), on=axes, maintain_order="left")
    return rated.with_columns(exits="deaths", at_risk="exposure")


def split_exits(split: pl.DataFrame, decrement: str) -> pl.DataFrame:
    """Counts by policy year, in the form of another decrement's cells."""
    return split.with_columns(
        exits=f"exits_{decrement}", initial_exposure=f"initial_exits_{decrement}"
    )
