"""Rows that are one person's, seen from the birth and death dates that they share.

Such rows add to deaths and exposure alike, so the rates stand. But they die together, and the
variance of the deaths is then sum(n^2) / sum(n) times the Poisson one, for n rows to a death.
"""

from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from qxflow.core.experience import Experience
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.exposure.spells import Source, has_imputed_births, observed, scan
from qxflow.exposure.tally import Counting

_SIGNIFICANCE = 1e-4
# Dates heap in more ways than are modelled, so chance is allowed this many times its estimate.
_MARGIN = 1.5
_LEAST_DISPERSION = 1.02
# A birthday is heaped when it has this many times its share of the deaths, and this many more.
_HEAP_TIMES, _HEAP_MORE = 3, 10
# A death says nothing if chance alone gives it more twins than this, on average.
_MOST_TWINS = 0.25


def with_dispersion(
    experience: Experience, spells: Iterable[Source], counting: Counting
) -> tuple[Experience, tuple[Finding, ...]]:
    """The experience of these spells, with its dispersion if chance does not explain it."""
    deaths = pl.concat(_deaths(source, counting) for source in spells)
    if deaths.is_empty():
        return experience, ()
    telling = _twins(deaths).filter(pl.col("by_chance") <= _MOST_TWINS)
    # Summed in order, so that the last digit does not depend on the partitions.
    found, by_chance = (float(telling[c].sort().to_numpy().sum()) for c in ("twins", "by_chance"))
    dispersion = 1 + (found - by_chance) / max(telling.height, 1)
    if dispersion < _LEAST_DISPERSION or not _beyond_chance(found / 2, by_chance / 2):
        return experience, ()
    fact = Message(
        "{pairs:,.0f} pairs of deaths share a birth date and a death date, where chance would "
        "give {chance:,.1f}. One person probably counts as several lives, so the variance of the "
        "deaths is multiplied by {dispersion:.2f}, which widens the intervals.",
        pairs=found / 2,
        chance=by_chance / 2,
        dispersion=dispersion,
    )
    return replace(experience, dispersion=dispersion), (Finding("unlinked_lives", fact),)


def _deaths(source: Source, counting: Counting) -> pl.DataFrame:
    """Rows of different segments are in different tables, and so are never compared."""
    dead = observed(scan(source).filter("died"), counting.window, counting.select_years)
    if has_imputed_births(dead.collect_schema()):
        # Strangers share such a date whenever they took their policies on one day, at one age.
        dead = dead.filter(~pl.col("birth_imputed"))
    born, died = pl.col("birth_date"), pl.col("end").cast(pl.Date)
    return (
        dead.filter("died")
        .select(
            segment=pl.struct(counting.segments) if counting.segments else pl.lit(0),
            born=born,
            died=died,
            year=died.dt.year(),
            birthday=born.dt.month().cast(pl.Int32) * 100 + born.dt.day(),
        )
        .collect()
    )


def _twins(deaths: pl.DataFrame) -> pl.DataFrame:
    """For each death, the others with both its dates, and how many `by_chance` would have them.

    Two deaths of one year and birth date fall on one day as often as two with different birth
    dates do, which allows for heaped deaths. Each heaped birthday is a class apart, since poor
    records round both dates.
    """
    birthday = pl.col("birthday")
    heaped = pl.len().over(birthday) > _HEAP_TIMES * pl.len() / 365 + _HEAP_MORE
    deaths = deaths.with_columns(
        pl.col("segment").rank("dense"), heap=pl.when(heaped).then(birthday).otherwise(0)
    )
    peers = ("segment", "year", "heap")

    def alike(*columns: str) -> pl.Expr:
        return pl.len().over(*peers, *columns).cast(pl.Int64)

    counts = deaths.with_columns(
        twins=alike("born", "died") - 1,
        born_together=alike("born") - 1,
        others=alike() - alike("born"),
        others_that_day=alike("died") - alike("born", "died"),
        same_birthday=alike("birthday") - alike("born"),
        same_birthday_that_day=alike("birthday", "died") - alike("born", "died"),
    )

    def same_day(among: str, *over: str) -> pl.Expr:
        return (pl.sum(f"{among}_that_day") / pl.sum(among)).over(over).fill_nan(None)

    # The second sees deaths that are dated from a birthday, as a whole age at death makes them.
    chance = pl.max_horizontal(same_day("others", *peers), same_day("same_birthday", "heap"))
    return counts.select("twins", by_chance=pl.col("born_together") * chance.fill_null(1.0))


def _beyond_chance(pairs: float, by_chance: float) -> bool:
    from scipy.special import gammainc

    # One pair more is expected, since few deaths may put the estimate of chance at zero.
    return bool(gammainc(pairs, _MARGIN * by_chance + 1) < _SIGNIFICANCE)
