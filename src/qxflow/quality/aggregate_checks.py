"""Counts and published life tables: cells that cannot be right stop the study, by name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from qxflow.core.axes import AXES, OF_POLICY, combined
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.implied_bands import band_widths
from qxflow.core.open_group import with_open_groups
from qxflow.quality.overlaps import undeclared_overlaps
from qxflow.quality.widths import with_widths
from qxflow.reading.wanted import Wanted

_CORRECT = "Correct the cell, or leave it out with the source's `exclude`."
_CLOSED_WIDTH = pl.when(pl.col("width").is_finite()).then("width")


@dataclass(frozen=True)
class Counts:
    cells: pl.DataFrame
    by_factors: pl.DataFrame | None  # the same, with each cell split by the study's factors
    pooled_rows: int  # added to another of their own source
    findings: tuple[Finding, ...]


def sound_counts(
    cells: pl.DataFrame, segments: Sequence[str], undeclared: Mapping[int, str], wanted: Wanted
) -> Counts:
    """Deaths and central exposure by cell; rows of one cell are added up.

    `undeclared` names, by rank, the sources that do not say how they overlap the earlier ones.
    """
    deaths, rate, exposure = pl.col("deaths"), pl.col("rate"), pl.col("exposure")
    _refuse_fractions(cells, segments)
    policy_year = list(OF_POLICY) if {*OF_POLICY} <= {*cells.columns} - {*segments} else []
    exits = wanted.counted_exits("counts")
    _refuse_policy_years(cells, segments, policy_year, exits)
    cells, findings = with_widths(cells, segments)
    listed, cells = cells, cells.filter(~pl.col("superseded"))
    _refuse(cells, segments, exposure < 0, "a negative exposure")
    _refuse(cells, segments, (deaths < 0) | (rate < 0), "a negative number of deaths or rate")
    unexposed = exposure.fill_null(0) == 0
    _refuse(cells, segments, unexposed, f"{'exits' if exits else 'deaths'} but no exposure")
    _refuse(cells, segments, pl.col("year") < 0, "a negative year")
    _refuse(cells, segments, pl.col("width") < 1, "a band of less than a year")
    initial = pl.col("initial")
    # Those who die are exposed for half the year on average, and rates are central.
    from_rate = pl.when(initial).then(rate * exposure / (1 + rate / 2)).otherwise(rate * exposure)
    cells = cells.with_columns(deaths=pl.coalesce(deaths, from_rate))
    _refuse(cells, segments, initial & (deaths > exposure), "more deaths than its initial exposure")
    cells = cells.with_columns(
        *(
            pl.when(initial)
            .then(exposure)
            .otherwise(exposure + pl.col(count) / 2)
            .alias(f"initial_{count}")
            for count in exits.values()
        ),
        exposure=pl.when(initial).then(exposure - deaths / 2).otherwise(exposure),
        initial_exposure=pl.when(initial).then(exposure).otherwise(exposure + deaths / 2),
    )
    sums = ["deaths", "exposure", *(["initial_exposure"] if cells["initial"].any() else [])]
    sums += [name for count in exits.values() for name in (count, f"initial_{count}")]
    keys = _keys(cells, segments)
    for own in cells.partition_by("source_rank"):
        _refuse(own, segments, _CLOSED_WIDTH.n_unique().over(keys) > 1, "two widths")
    _refuse_other_bands(cells, segments)
    _refuse_overlaps(cells, segments)
    if_closed = pl.col("width_if_closed")
    # What one source states of a cell's ages wins over what another's only imply.
    of_age = [pl.max("width"), pl.when(~if_closed.has_nulls()).then(if_closed.max())]
    rows = _whole(cells).with_columns(pl.col(policy_year).cast(pl.Int64))
    by_age = rows.group_by(keys).agg(*of_age, pl.sum(*sums)).sort(keys)
    by_age, about_last_ages = with_open_groups(by_age, segments)

    def split(*columns: str) -> pl.DataFrame:
        finer = rows.group_by(*keys, *columns).agg(map(combined, sums))
        return by_age.drop(sums).join(finer, keys).sort(*keys, *columns)

    factors = [f"by_{name}" for name in wanted.factor_columns]
    overlaps = undeclared_overlaps(listed, [*segments, *policy_year], undeclared)
    return Counts(
        split(*policy_year) if policy_year else by_age,
        split(*policy_year, *factors) if factors else None,
        rows.height - rows.n_unique(["source_rank", *keys, *policy_year, *factors]),
        (*findings, *overlaps, *about_last_ages),
    )


def _refuse_policy_years(
    cells: pl.DataFrame, segments: Sequence[str], axes: Sequence[str], exits: Mapping[str, str]
) -> None:
    for axis in axes:
        _refuse(cells, segments, pl.col(axis) % 1 != 0, f"a fraction in `{axis}`")
    if "duration" in axes:
        remedy = "A duration is the policy year, from 1: if these count from 0, add 1 to each."
        _refuse(cells, segments, pl.col("duration") < 1, "a duration under 1", remedy)
    for name, count in exits.items():
        _refuse(cells, segments, pl.col(count) < 0, f"a negative number for '{name}'")
        too_many = pl.col("initial") & (pl.col(count) > pl.col("exposure"))
        _refuse(cells, segments, too_many, f"more exits by '{name}' than its initial exposure")


def sound_life_tables(cells: pl.DataFrame, segments: Sequence[str]) -> pl.DataFrame:
    listed, cells = cells, cells.filter(~pl.col("superseded"))
    lx, qx, keys = pl.col("lx"), pl.col("qx"), _keys(cells, segments)
    _refuse_fractions(cells, segments)
    _refuse_spliced_tables(listed, segments)
    _refuse(cells, segments, qx > 1, "a probability above 1", "Give probabilities, not per mille.")
    _refuse(cells, segments, (qx < 0) | (lx < 0), "a negative value")
    repeated = ~pl.struct(keys).is_first_distinct()
    remedy = (
        "If the file holds several tables, name the column that tells them apart in `segments`."
    )
    _refuse(cells, segments, repeated, "other values in an earlier row", remedy)
    cells = cells.sort(keys)
    table = [key for key in keys if key != "age"]
    before = lx.forward_fill().shift()
    rising = lx > (before.over(table) if table else before)
    _refuse(cells, segments, rising, "more survivors than the age before")
    return _whole(cells).select(*keys, "lx", "qx")


def _refuse_other_bands(cells: pl.DataFrame, segments: Sequence[str]) -> None:
    """Each source may be right by itself, but a band cannot be shared out among its ages."""
    keys = _keys(cells, segments)
    unlike = cells.filter(_CLOSED_WIDTH.n_unique().over(keys) > 1)
    if unlike.is_empty():
        return
    files = ", ".join(unlike["file"].unique(maintain_order=True).head(3))
    raise InputError(
        f"{files}: these counts have different bands of ages, first at age "
        f'{unlike["age"].sort()[0]:g}, so `overlap = "add"` cannot add them cell by cell.',
        "Sum the deaths and exposures of the finer file into the other's bands, and give it their "
        "`width`.",
    )


def _refuse_overlaps(cells: pl.DataFrame, segments: Sequence[str]) -> None:
    """The deaths of a cell that lies within another's band would count twice."""
    table, age = [*segments, "year"], pl.col("age")
    cells = cells.unique([*table, "age"], keep="first", maintain_order=True).sort(*table, "age")
    # In this order, the first cell that overlaps any does so with the one before it.
    inside = age < (age + pl.col("width").fill_null(1)).shift().over(table)
    if len(rows := cells.select(inside).to_series().arg_true()):
        band = cells.row(rows[0] - 1, named=True)
        _refuse(
            cells[rows[0]],
            segments,
            pl.lit(True),
            f"ages that the band from {band['age']:g} also counts, in {band['file']}, row "
            f"{band['row_number']}",
            "Keep each age once: leave the band or the ages within it out with the source's "
            "`exclude`, or correct the band's `width`.",
        )


def _refuse_spliced_tables(cells: pl.DataFrame, segments: Sequence[str]) -> None:
    """One table cannot take yearly probabilities from a source and bands from another."""
    table = [*segments, "year"]
    rates = cells.filter(pl.col("qx").is_not_null())
    rates = rates.filter((~pl.col("superseded")).any().over(*table, "source_rank"))
    rates = rates.filter(pl.col("source_rank").n_unique().over(table) > 1)
    for rows in rates.partition_by(table):
        abridged = {}
        for (rank,), own in rows.partition_by("source_rank", as_dict=True).items():
            ages = own["age"].cast(pl.Int64).unique().sort().to_numpy()
            # A row or two mend another source's gaps, and have no bands of their own.
            if len(ages) > 2:
                abridged[rank] = bool((band_widths(ages) > 1).any())
        if len(set(abridged.values())) > 1:
            _refuse(
                rows,
                segments,
                pl.col("source_rank").is_in([rank for rank in abridged if abridged[rank]]),
                "the probability of a band, in a table that another source gives by single ages",
                "Keep one source for that table: leave it out of the other with `exclude`.",
            )


def _keys(cells: pl.DataFrame, segments: Sequence[str]) -> list[str]:
    if 0 < cells["year"].null_count() < cells.height:
        raise InputError(
            "Some files give years and others do not.", "Give a `year` column in all or in none."
        )
    return [*segments, "age", *([] if cells["year"].null_count() else ["year"])]


def _whole(cells: pl.DataFrame) -> pl.DataFrame:
    return cells.with_columns(pl.col("age", "year").cast(pl.Int64))


def _refuse_fractions(cells: pl.DataFrame, segments: Sequence[str]) -> None:
    fractional = (pl.col("age") % 1 != 0) | (pl.col("year") % 1 != 0)
    _refuse(cells, segments, fractional, "an age or a year that is not whole")


def _refuse(
    cells: pl.DataFrame, segments: Sequence[str], wrong: pl.Expr, fault: str, remedy: str = _CORRECT
) -> None:
    found = cells.filter(wrong)
    if found.is_empty():
        return
    cell = found.row(0, named=True)
    names = [f"{column} {cell[column]}" for column in segments]
    axes = [axis for axis in AXES if axis not in segments and cell.get(axis) is not None]
    names += [f"{axis} {cell[axis]:g}" for axis in axes]
    others = f" So do {found.height - 1:,} more." if found.height > 1 else ""
    place = f"{cell['file']}, row {cell['row_number']}"
    raise InputError(f"{place}: the cell of {', '.join(names)} has {fault}.{others}", remedy)
