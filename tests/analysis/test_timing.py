"""Lapses that bunch, in years that the window or 1 January cuts."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from qxflow.analysis.timing import exit_timing
from qxflow.exposure.movements import movements
from support.analysis import LAPSES, WINDOW, analysed


def book(day_of_year, size=20_000, in_2021=1.0):
    """Issued in the last months of each year. `day_of_year` places lapses in their policy years."""
    generator = np.random.default_rng(0)
    first = pl.date(
        *(pl.Series(generator.integers(*ends, size)) for ends in ((2019, 2023), (7, 13))), 15
    )
    issued = pl.select(first).to_series()
    lapse = pl.Series([None] * size, dtype=pl.Date)
    for year in range(4):
        days = pl.duration(days=pl.Series(day_of_year(generator, size)))
        day = pl.select(pl.lit(issued).dt.offset_by(f"{year}y") + days).to_series()
        rate = LAPSES[min(year, 2)] * np.where(day.dt.year() == 2021, in_2021, 1.0)
        lapse = lapse.fill_null(day.set(pl.Series(generator.random(size) > rate), None))
    return (
        pl.DataFrame({"issue_date": issued, "lapse": lapse})
        .with_columns(
            **dict.fromkeys(("life", "contract"), pl.int_range(size)),
            sex=pl.lit("F"),
            birth_date=pl.col("issue_date").dt.offset_by("-60y6mo"),
            issue_age=60,
            start=pl.max_horizontal("issue_date", WINDOW.start),
            end=pl.min_horizontal("lapse", WINDOW.end),
            exit=pl.when(pl.col("lapse") <= WINDOW.end).then(pl.lit("lapse")),
            died=False,
            counts_contract=True,
            amount=1.0,
        )
        .filter(pl.col("start") <= pl.col("end"))
    )


def early(_, size):
    return np.full(size, 10)


def late(_, size):
    return np.full(size, 364)


def lapses(spells, *, timed=True):
    moves = movements(spells, []) if timed else None
    return analysed(spells, ["year", "duration", "age"], movements=moves).decrements["lapse"]


@pytest.mark.parametrize("day_of_year", [early, late])
def test_nothing_drives_lapses_that_only_bunch(day_of_year):
    spells = book(day_of_year)
    blind, aware = lapses(spells, timed=False), lapses(spells)
    assert aware.explanation.dispersion < 2 < 50 < blind.explanation.dispersion
    assert not aware.explanation.contrasts
    assert aware.ratios["expected"].equals(blind.ratios["expected"])
    rows = aware.ratios.filter(pl.col("actual") > 100)
    errors = (rows["actual"] - rows["expected_by_timing"]) / rows["actual"].sqrt()
    assert errors.abs().max() < 3


def test_a_bad_year_for_bunched_lapses_is_found():
    ((name, found),) = lapses(book(late, in_2021=1.3)).explanation.contrasts.items()
    assert (name, [found.factor.labels[place] for place in found.places]) == ("year", ["2021"])
    assert found.lower < 1.3 < found.upper


def test_even_lapses_of_a_small_book_keep_their_initial_exposure():
    spells = book(lambda generator, size: generator.integers(0, 365, size), size=3000)
    assert exit_timing(movements(spells, []), "lapse") is None


def test_a_first_year_without_lapses_expects_none():
    spells = book(early).filter(
        pl.col("exit").is_null() | (pl.col("end") - pl.col("issue_date") > dt.timedelta(365))
    )
    first = lapses(spells).ratios.filter(by="duration", value="1")
    assert first["actual", "expected_by_timing"].row(0) == (0, 0)
