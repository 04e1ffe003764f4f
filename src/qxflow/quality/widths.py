"""The bands of ages of counts, which each source may give in its own way."""

import math
from collections.abc import Sequence

import polars as pl

from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.implied_bands import ADD_WIDTH, Bands, implied_bands

_AGE, _WIDTH = pl.col("age").cast(pl.Int64), pl.col("width")


def with_widths(
    cells: pl.DataFrame, segments: Sequence[str]
) -> tuple[pl.DataFrame, tuple[Finding, ...]]:
    """The cells in their order, with the widths that each source's own ages imply.

    That of an open group is infinite, and a band that is only inferred has a `width_if_closed`.
    """
    cells = cells.with_row_index("row_order").with_columns(width_if_closed=pl.lit(None, pl.Float64))
    written = cells.select(_WIDTH.is_finite().any().over("source_rank", "file")).to_series()
    parts, unsure, found = [cells.filter(written)], list[pl.DataFrame](), list[Bands]()

    def read(rows: pl.DataFrame, bands: Bands) -> pl.DataFrame:
        found.append(bands)
        return bands.given_to(rows)

    for rows in cells.filter(~written).partition_by("source_rank"):
        if bands := _bands(rows, segments):
            parts.append(read(rows, bands))
        else:
            neighbours = (rows["age"].unique().sort().diff() == 1).any()
            (parts if neighbours or not rows["width"].has_nulls() else unsure).append(rows)
    if unsure:
        # Too few ages to tell, unless they carry on the bands of other sources.
        rows, known = pl.concat(unsure), pl.concat(parts)
        implied = known.filter(~written.gather(known["row_order"]))
        if bands := _bands(pl.concat([rows, implied.drop_nulls("width")]), segments):
            rows = read(rows, bands)
        elif known["width"].is_between(1, math.inf, closed="none").any():
            raise InputError(
                f"{rows['file'][0]}: its ages may be single ones, or bands as in the other counts.",
                ADD_WIDTH,
            )
        parts.append(rows)
    findings = {str(bands.finding): bands.finding for bands in found}
    return pl.concat(parts).sort("row_order").drop("row_order"), tuple(findings.values())


def _bands(rows: pl.DataFrame, segments: Sequence[str]) -> Bands | None:
    deaths = pl.col("deaths").fill_null(pl.col("rate") * pl.col("exposure"))
    rows = rows.with_columns(_AGE, pl.col("year").cast(pl.Int64), deaths)
    try:
        return implied_bands(rows, segments)
    except InputError as error:
        files = ", ".join(rows["file"].unique(maintain_order=True).head(3))
        raise InputError(f"{files}: {error.cause}", error.remedy) from None
