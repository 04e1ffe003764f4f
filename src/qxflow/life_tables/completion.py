"""Published life tables as an experience: one radix, no gaps, single ages."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from qxflow.core.conventions import hazard_to_qx
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding
from qxflow.core.implied_bands import band_widths
from qxflow.core.messages import Message
from qxflow.core.segments import Segment, split, stack
from qxflow.core.settings import value_for
from qxflow.life_tables.expansion import Laws, expanded
from qxflow.life_tables.filling import filled_by_trend, on_every_year
from qxflow.life_tables.mixed_ages import abridged_years, on_single_ages
from qxflow.life_tables.published import Published, on_one_radix, published
from qxflow.life_tables.result import Completed
from qxflow.life_tables.settings import Completion
from qxflow.life_tables.survivors import Survivors, from_lx, from_qx

# An expansion that misses a published band by more than this is warned of.
_LARGEST_MISS = 0.25


def to_experience(
    frame: pl.DataFrame, segments: Sequence[str], completion: Completion, laws: Laws
) -> Completed:
    """From rows of `age`, perhaps `year`, and `lx` or `qx`.

    The deaths and exposure are those of the table's own survivors, and so are not `sampled`.
    """
    counts, tables = {}, {}
    findings: list[Finding] = []
    for segment, rows in split(frame, segments).items():
        try:
            counts[segment], tables[segment], found = _complete(rows, segment, completion, laws)
        except InputError as error:
            where = f" of {segment.label}" if segment.columns else ""
            raise InputError(f"[[life_tables]]{where}: {error.cause}", error.remedy) from None
        findings += (finding.about(segment) for finding in found)
    cells = stack(counts)
    if (cells["width"] == 1).all():
        cells = cells.drop("width")
    experience = Experience(cells, tuple(segments), sampled=False).sum_over()
    return Completed(experience=experience, findings=tuple(findings), tables=tables)


def _complete(
    rows: pl.DataFrame, segment: Segment, completion: Completion, laws: Laws
) -> tuple[pl.DataFrame, pl.DataFrame, list[Finding]]:
    """One segment's notional counts, its completed tables, and what to say of them."""
    if ages := value_for(completion.ages, segment):
        rows = rows.filter(pl.col("age").is_between(*ages))
        if rows.is_empty():
            raise InputError("No row is within `completion.ages`.", "Widen them.")
    given = table = on_every_year(on_one_radix(published(rows)))
    yearly = table.quantity == "qx" and completion.qx_over == "year"
    if apart := {} if yearly else abridged_years(given):
        given = table = on_single_ages(given, apart)
    if completion.fill:
        table = filled_by_trend(given, completion.degree_for(segment))
    method, options = completion.expansion_for(segment)
    counts, tables, misses = [], [], []
    for row in range(len(table.values)):
        if row in apart:
            abridged, described = _one_table(apart[row], apart[row], 0, completion)
        else:
            abridged, described = _one_table(table, given, row, completion)
        if len(abridged.ages) < 2:
            continue
        try:
            single = expanded(abridged, method, options, laws)
        except InputError as error:
            raise InputError(
                f"Expanding the table{table.when(row)}: {error.cause}", error.remedy
            ) from None
        year = [] if table.years is None else [pl.lit(table.years[row], pl.Int64).alias("year")]
        counts.append(_notional_counts(single).with_columns(year))
        tables.append(described.select("age", *year, pl.exclude("age")))
        misses.append(_largest_miss(abridged, single))
    if not counts:
        raise InputError("The life table gives no rate under 1.", "Give two ages or more.")
    completed = pl.concat(tables).sort(pl.col("^(age|year)$"))
    findings = _findings(table, completed, method, max(misses))
    if apart and table.quantity == "qx" and table.years is not None:
        findings.append(_mixed(table.years[list(apart)].tolist()))
    return pl.concat(counts), completed, findings


def _one_table(
    table: Published, given: Published, row: int, completion: Completion
) -> tuple[Survivors, pl.DataFrame]:
    by_trend = table.ages[np.isnan(given.values[row]) & ~np.isnan(table.values[row])]
    if table.quantity == "lx":
        survivors, holes = from_lx(table.ages, table.values[row]), table.ages[:0]
    else:
        widths = band_widths(table.ages) if completion.qx_over == "band" else 0 * table.ages + 1
        survivors, is_hole = from_qx(table.ages, widths, table.values[row])
        holes = survivors.ages[:-1][is_hole]
    bands = pl.DataFrame(
        {
            "age": survivors.ages[:-1],
            "width": survivors.widths,
            "qx": hazard_to_qx(survivors.hazards),
        }
    )
    filled = np.isin(survivors.ages, np.union1d(by_trend, holes))
    limits = pl.DataFrame({"age": survivors.ages, "lx": survivors.lx, "filled": filled})
    frame = limits.join(bands, on="age", how="left", maintain_order="left")
    return survivors, frame.select("age", "width", "lx", "qx", "filled")


def _notional_counts(table: Survivors) -> pl.DataFrame:
    """The table's deaths, and the exposure at which they give its hazard back."""
    deaths, yearly = -np.diff(table.lx), table.hazards / table.widths
    exposure, initial = (
        np.divide(deaths, rate, out=table.lx[:-1] * table.widths, where=deaths > 0)
        for rate in (yearly, -np.expm1(-yearly))
    )
    return pl.DataFrame(
        {
            "age": table.ages[:-1],
            "width": table.widths,
            "deaths": deaths,
            "exposure": exposure,
            "initial_exposure": initial,
        }
    )


def _largest_miss(abridged: Survivors, single: Survivors) -> float:
    """The largest relative gap between a published band's probability and the expansion's."""
    again = Survivors(abridged.ages, single.lx[np.isin(single.ages, abridged.ages)])
    wanted, got = hazard_to_qx(abridged.hazards), hazard_to_qx(again.hazards)
    return float(np.abs(got[wanted > 0] / wanted[wanted > 0] - 1).max(initial=0))


def _findings(table: Published, completed: pl.DataFrame, method: str, miss: float) -> list[Finding]:
    """They give shares, which stay true when segments' equal findings are shown as one."""
    findings = []
    if count := int(completed["filled"].sum()):
        filled = Message(
            "{share:.1%} of the cells of the life tables were not published, and are filled from "
            "the others. A model fitted to them looks surer than it is.",
            share=count / len(completed),
        )
        findings.append(Finding("life_tables_filled", filled))
    if gaps := float(np.isnan(table.values).mean()):
        left = Message(
            "{share:.1%} of the life tables' cells are missing, and left so.", share=gaps
        )
        findings.append(Finding("life_tables_gaps", left))
    if table.quantity == "qx" and (completed["width"] > 1).any():
        banded = Message(
            "Each published probability is read as that of dying before the next published age."
        )
        findings.append(Finding("life_tables_banded", banded))
    if miss > _LARGEST_MISS:
        missed = Message(
            "The expansion by {method} misses a published band's probability by {miss:.0%}.",
            method=method,
            miss=miss,
        )
        findings.append(Finding("life_tables_expansion_off", missed))
    return findings


def _mixed(years: list[int]) -> Finding:
    message = Message(
        "The life tables are not all published at the same ages. In {years}, each probability is "
        "read as that of a band.",
        years=[str(year) for year in years],
    )
    return Finding("life_tables_mixed", message)
