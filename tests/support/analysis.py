"""A small book of contracts, analysed by qxflow and, day by day, in the plainest way."""

import datetime as dt

import numpy as np
import polars as pl

from qxflow.analysis.settings import Analysis
from qxflow.analysis.spell_cube import Spells
from qxflow.analysis.study_analysis import Subject, analyse_study
from qxflow.core.experience import Experience
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.exposure.window import Window

WINDOW = Window(dt.date(2020, 1, 1), dt.date(2022, 12, 31))
SELECT_FACTORS = (0.5, 0.8)
LAPSES = np.array([0.2, 0.1, 0.15])
LEVELS = {"F": 0.03, "M": 0.05}
KNOWN_IN_2022 = 0.9
DAY = pl.col("day")


def contracts(lives=400, several=0.3, seed=0):
    """Spells as `consolidate` gives them. No date of birth or of issue is after the 28th."""
    generator, rows = np.random.default_rng(seed), []

    def date(first, last):
        return dt.date(*generator.integers([first, 1, 1], [last + 1, 13, 29]))

    for life in range(lives):
        born, sex, death = date(1945, 1962), generator.choice(["F", "M"]), date(2020, 2031)
        for _ in range(1 + 2 * (generator.random() < several)):
            issued, lapse = date(2016, 2022), date(2020, 2030)
            start, end = max(issued, WINDOW.start), min(death, lapse, WINDOW.end)
            if start <= end:
                row = {"life": life, "contract": len(rows), "sex": str(sex), "birth_date": born}
                row |= {"issue_date": issued, "issue_age": issued.year - born.year}
                row |= {"start": start, "end": end, "died": end == death, "counts_contract": True}
                row |= {"exit": "lapse" if end == lapse != death else None}
                row |= {"amount": float(generator.choice([1e4, 5e4, 2e5]))}
                rows.append(row | {"by_channel": str(generator.choice(["agent", "bank", "web"]))})
    return pl.DataFrame(rows, infer_schema_length=None)


def qx(level, age):
    return level * 1.05 ** (age - 70)


def analysed(
    spells, by, *, last_age=110, partitions=1, fewest=10, derived=None, model=None, movements=None
):
    ages = np.arange(40, last_age + 1)
    tables = {
        Segment(("sex",), (sex,)): Table(ages, qx(level, ages)).with_select_factors(SELECT_FACTORS)
        for sex, level in LEVELS.items()
    }
    cells = pl.DataFrame(
        [(sex, age, year) for sex in LEVELS for age in range(40, 100) for year in WINDOW.years],
        ["sex", "age", "year"],
        orient="row",
    ).with_columns(
        deaths=0,
        exposure=1.0,
        exposure_amount=1.0,
        share_known=pl.when(year=2022).then(KNOWN_IN_2022).otherwise(1.0),
    )
    files = tuple(spells.filter(pl.col("life") % partitions == n) for n in range(partitions))
    subject = Subject(
        experience=Experience(cells, ("sex",)),
        tables=tables,
        rates={"lapse": dict.fromkeys(tables, LAPSES)},
        spells=Spells(files, WINDOW, 2022, by_contract=True, by_duration=True),
        movements=movements,
    )
    return analyse_study(subject, Analysis(by=by, model=model), derived or {}, fewest, 1537.0)


def days_of(spells):
    """A row for each day of each contract, with its factors and its rates."""

    def years_since(name):
        before = DAY.dt.strftime("%m%d") < pl.col(name).dt.strftime("%m%d")
        return DAY.dt.year() - pl.col(name).dt.year() - before

    def anniversary(years):
        return pl.col("issue_date").dt.offset_by(pl.format("{}y", years))

    age, duration = pl.col("exact_age"), pl.col("duration")
    select = duration.replace_strict(dict(enumerate(SELECT_FACTORS, 1)), default=1.0)
    known = pl.when(DAY.dt.year() == 2022).then(KNOWN_IN_2022).otherwise(1.0)
    return (
        spells.with_columns(day=pl.date_ranges("start", "end"), channel="by_channel")
        .explode("day")
        .with_columns(exact_age=years_since("birth_date"), duration=years_since("issue_date") + 1)
        .with_columns(
            year=DAY.dt.year(),
            age=pl.format("{}-{}", age // 5 * 5, age // 5 * 5 + 4),
            year_days=(anniversary(duration) - anniversary(duration - 1)).dt.total_days(),
            days_left=(anniversary(duration) - DAY).dt.total_days() - 1,
            hazard=-(1 - qx(pl.col("sex").replace_strict(LEVELS), age)).log() * select * known,
            dies=pl.col("died") & (pl.col("end") == DAY),
            lapses=pl.col("exit").is_not_null() & (pl.col("end") == DAY),
        )
    )
