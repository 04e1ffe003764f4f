"""Ages written as bands: `60-64`, `110+`, `under 1`."""

import math

import polars as pl

_BAND = r"^\[?(?<first>\d+)\s*(?:[-–_]|to|à|a)\s*(?<last>\d+)\]?$"
_OPEN = r"^(?:>=|≥)\s*(\d+)$|^(\d+)\s*(?:\+|(?:et|ou|and|or|&) (?:plus|\+|over|more|older|above))$"
_UNDER = r"^(?:<|under|moins d[e'’])\s*(\d+)$"


def split_bands(text: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Each band's first age, still as text, and its width if written: infinite for `85+`."""
    age = pl.col("age").str.to_lowercase().str.replace(r"\s*(ans?|years?)\b", "")
    band = age.str.extract_groups(_BAND)
    first, last = (band.struct.field(end).cast(pl.Float64) for end in ("first", "last"))
    under = age.str.extract(_UNDER).cast(pl.Float64)
    bands = text.to_frame("age").select(
        age=pl.coalesce(
            pl.when(last >= first).then(band.struct.field("first")),
            pl.when(under > 0).then(pl.lit("0")),
            age.str.replace(_OPEN, "$1$2"),
        ),
        width=pl.coalesce(
            pl.when(last >= first).then(last - first + 1),
            under,
            pl.when(age.str.contains(_OPEN)).then(math.inf),
        ),
    )
    return bands["age"], bands["width"]
