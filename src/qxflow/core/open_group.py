"""A last age that stands for all the older ones, as "85+" does. It is found once, on entry."""

from collections.abc import Sequence

import polars as pl

from qxflow.core.findings import Finding
from qxflow.core.messages import Message

YOUNGEST_OPEN = 60
# So few outlive this age that its open group is hardly more than the age itself.
_OLDEST_OPEN = 104
_FEWEST_DEATHS = 25
# Over the age before. A last age of its own has fewer lives than that one, and no more deaths.
_EXPOSURE_JUMP, _DEATHS_JUMP = 1.3, 1.7

_AGE, _WIDTH = pl.col("age"), pl.col("width")


def outsized(
    deaths: pl.Expr, exposure: pl.Expr, deaths_before: pl.Expr, exposure_before: pl.Expr
) -> pl.Expr:
    """Whether a last cell is too large for its ages. All four are for one year of age."""
    return (
        (deaths >= _FEWEST_DEATHS)
        & (deaths >= _DEATHS_JUMP * deaths_before)
        & (exposure > _EXPOSURE_JUMP * exposure_before)
        & (exposure_before > 0)
    )


def with_open_groups(
    cells: pl.DataFrame, segments: Sequence[str]
) -> tuple[pl.DataFrame, tuple[Finding, ...]]:
    """The cells with whole widths, and `in_open_group` if any is.

    On the way in, `width` is blank where nobody gave one, and infinite for an open group. One
    that is only inferred has a `width_if_closed`, which it takes if the user's ages say so.
    """
    facts = _about_last_ages(cells, segments)
    written, unsaid = _WIDTH.is_infinite().fill_null(False), _WIDTH.is_null()
    large, after_band = pl.col("large"), pl.col("after_band")
    # A release writes an open group with a width of 1, and may be read again as counts.
    as_released = _WIDTH.eq_missing(1) & after_band
    inferred = (unsaid & (large | after_band)) | (as_released & large)
    is_open = inferred | (written & ((_AGE <= _OLDEST_OPEN) | large | after_band))
    marks = facts.select(
        width=pl.when(~written).then(_WIDTH).fill_null(1).cast(pl.Int64),
        in_open_group=is_open,
        width_if_closed=pl.when(inferred).then(1).otherwise("width_if_closed").cast(pl.Int64),
    )
    kept = ["width"] if cells["width"].is_finite().any() else []
    kept += ["in_open_group", "width_if_closed"] if marks["in_open_group"].any() else []
    lone = facts.filter(as_released & ~large)["age"].unique().sort()
    return (
        cells.drop("width", "width_if_closed").hstack(marks.select(kept)),
        tuple(_single_after_bands(age) for age in lone),
    )


def _about_last_ages(cells: pl.DataFrame, segments: Sequence[str]) -> pl.DataFrame:
    """For the last age of each segment and year: whether it is `large`, or comes `after_band`."""
    names = {name: f"segment_{rank}" for rank, name in enumerate(segments)}
    cells = cells.select(
        *segments, pl.col("^(age|year|deaths|exposure|width.*)$").exclude(segments)
    )
    cells = cells.rename(names).with_columns(whole=pl.lit(0))
    segment = [*names.values(), "whole"]
    table = [*segment, *(["year"] if "year" in cells.columns else [])]
    years = pl.when(_WIDTH.is_finite()).then(_WIDTH).fill_null(1)
    sizes = {"own_deaths": pl.col("deaths") / years, "own_exposure": pl.col("exposure") / years}
    before = {f"{name}_before": size for name, size in {**sizes, "years": years}.items()}
    is_last = _AGE.eq(_AGE.max().over(table))
    cells = cells.with_columns(
        **sizes,
        **{name: value.shift().over(table, order_by="age") for name, value in before.items()},
        is_last=is_last,
        # Older years may close at another round age. A cohort's last age moves every year.
        may_be_open=is_last & (_AGE.eq(_AGE.max().over(segment)) | (_AGE % 5 == 0)),
    )

    def large_over(*group: str) -> pl.Expr:
        columns = (*sizes, *(f"{name}_before" for name in sizes))
        sums = (pl.col(name).filter("may_be_open").sum().over(*group, "age") for name in columns)
        return outsized(*sums)

    # Segments too thin to show it follow the others.
    large = pl.col("may_be_open") & (_AGE >= YOUNGEST_OPEN) & (large_over(*segment) | large_over())
    after_band = pl.col("is_last") & (pl.col("years_before") > 1)
    return cells.with_columns(large=large, after_band=after_band.fill_null(False))


def _single_after_bands(age: int) -> Finding:
    fact = Message("Age {age} comes after bands of ages, and is read as a single age.", age=age)
    return Finding("single_age_after_bands", fact)
