"""A last age that stands for all the older ones, as "85+" does. It is found once, on entry."""

from collections.abc import Sequence

import polars as pl

from qxflow.core.findings import Finding
from qxflow.core.messages import Message

YOUNGEST_OPEN = 60
# So few outlive this age that its open group is hardly more than the age itself.
_OLDEST_OPEN = 104
# From this age, a table that ends its bands with a lone age means an open group by it.
_USUALLY_OPEN = 85
_FEWEST_DEATHS = 25
# Over the age before. A last age of its own has fewer lives than that one, and no more deaths.
_EXPOSURE_JUMP, _DEATHS_JUMP = 1.3, 1.7

_AGE, _WIDTH, _IF_CLOSED = pl.col("age"), pl.col("width"), pl.col("width_if_closed")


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

    On the way in, `width` is blank where nobody gave one, and infinite for an open group. A band
    that is only inferred has a `width_if_closed`. On the way out only an inferred open group has
    one, which it takes if the user's ages say so.
    """
    facts = _about_last_ages(cells, segments)
    ends_open, unsaid = _WIDTH.is_infinite().fill_null(False), _WIDTH.is_null()
    large, after_band = pl.col("large"), pl.col("after_band")
    # A release writes an open group with a width of 1, and may be read again as counts.
    as_released = _WIDTH.eq_missing(1) & after_band
    inferred = (
        (unsaid & (large | after_band))
        | (_IF_CLOSED.is_not_null() & (large | ends_open))
        | (as_released & (large | (_AGE >= _USUALLY_OPEN)))
    )
    is_open = inferred | (ends_open & ((_AGE <= _OLDEST_OPEN) | large | after_band))
    marks = facts.select(
        width=pl.when(~ends_open & ~inferred).then(_WIDTH).fill_null(1).cast(pl.Int64),
        in_open_group=is_open,
        width_if_closed=pl.when(inferred).then(_IF_CLOSED.fill_null(1)).cast(pl.Int64),
    )
    unused = [] if cells["width"].is_finite().any() else ["width"]
    unused += [] if marks["in_open_group"].any() else ["in_open_group", "width_if_closed"]
    lone = facts.filter(as_released & ~inferred)["age"].unique().sort()
    stated = facts.filter(large & ~is_open)["age"].unique().sort()
    findings = (*map(_single_after_bands, lone), *map(closed_as_told, stated))
    return cells.drop("width_if_closed").with_columns(marks).drop(unused), findings


def _about_last_ages(cells: pl.DataFrame, segments: Sequence[str]) -> pl.DataFrame:
    """For the last age of each segment and year: whether it is `large`, or comes `after_band`."""
    years = pl.when(_WIDTH.is_finite()).then(_WIDTH).fill_null(1)
    cells = cells.select(
        _AGE,
        _WIDTH,
        _IF_CLOSED,
        pl.col("deaths", "exposure") / years,
        years=years,
        segment=pl.struct(segments).rank("dense") if segments else 0,
        year=pl.col("year") if "year" in cells.columns else 0,
    )
    table = ("segment", "year")
    is_last = pl.col("is_last")
    cells = cells.with_columns(
        pl.col("deaths", "exposure", "years")
        .shift()
        .over(table, order_by="age")
        .name.suffix("_before"),
        is_last=_AGE.eq(_AGE.max().over(table)),
    )
    # Older years may close at another age, round or lasting. A cohort's last age moves every year.
    usual_end = (_AGE % 5 == 0) | (is_last.sum().over("segment", "age") > 1)
    cells = cells.with_columns(
        may_be_open=is_last & (_AGE.eq(_AGE.max().over("segment")) | usual_end)
    )
    sizes = [pl.col(name) for name in ("deaths", "exposure", "deaths_before", "exposure_before")]
    compared = pl.col("may_be_open") & pl.col("years_before").is_not_null()
    in_segment = [size.filter(compared).sum().over("segment", "age") for size in sizes]
    in_all = [size.filter(compared).sum().over("age") for size in sizes]
    # Years and segments that are too thin to show it follow the others.
    large = outsized(*sizes).fill_null(False) | outsized(*in_segment)
    large |= (in_segment[0] < _FEWEST_DEATHS) & outsized(*in_all)
    return cells.with_columns(
        large=pl.col("may_be_open") & (_AGE >= YOUNGEST_OPEN) & large,
        after_band=is_last & (pl.col("years_before").fill_null(1) > 1),
    )


def _single_after_bands(age: int) -> Finding:
    fact = Message("Age {age} comes after bands of ages, and is read as a single age.", age=age)
    return Finding("single_age_after_bands", fact)


def closed_as_told(age: int) -> Finding:
    fact = Message(
        "The last cell, from age {age}, looks like an open group, but ends where you say.", age=age
    )
    return Finding("open_group_overruled", fact)
