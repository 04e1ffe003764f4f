"""Sources of counts that share cells without saying whether they repeat or add to each other."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from qxflow.core.findings import Effect, Finding
from qxflow.core.messages import Message, Plural

# Chi-square by degree of freedom, which is about 1 between independent samples.
_MOST_DISAGREEMENT = 0.35
# No cell counts for more, so that a few corrected ones do not hide a revision.
_CAP = 4.0
_MOST_EXPOSURE_GAP = 0.1
_FEWEST_DEGREES = 5

_DEATHS, _EARLIER = pl.col("deaths"), pl.col("deaths_earlier")


def undeclared_overlaps(
    cells: pl.DataFrame, segments: Sequence[str], undeclared: Mapping[int, str]
) -> Iterator[Finding]:
    """`undeclared` names the sources without `overlap`, by rank. Superseded cells are marked."""
    keys = [*segments, "year", "age"]
    deaths = pl.coalesce(_DEATHS, pl.col("rate") * pl.col("exposure"))
    cells = cells.with_columns(deaths, pl.col("exposure").fill_null(0))
    used, rank = cells.filter(~pl.col("superseded")), pl.col("source_rank")
    for number, name in undeclared.items():
        later, earlier = (
            rows.group_by(keys).agg(pl.sum("deaths", "exposure"))
            for rows in (cells.filter("superseded", rank == number), used.filter(rank < number))
        )
        shared = later.join(earlier, on=keys, suffix="_earlier", nulls_equal=True)
        if shared.is_empty():
            continue
        if _nearly_agree(shared):
            yield _repeated(name, shared.height)
        else:
            yield _independent(name, shared, float(used["deaths"].sum()))


def _nearly_agree(shared: pl.DataFrame) -> bool:
    """Whether the deaths are much closer than two samples' would be, on about the same exposure."""
    if (shared["deaths"] == shared["deaths_earlier"]).all():
        return True
    exposures = shared["exposure"], shared["exposure_earlier"]
    if (exposures[0] - exposures[1]).abs().sum() > _MOST_EXPOSURE_GAP * float(exposures[1].sum()):
        return False
    both = _DEATHS + _EARLIER
    shared = shared.filter(both > 0)

    def chi_square(share: pl.Expr) -> float:
        terms = (_DEATHS - both * share) ** 2 / (both * share * (1 - share))
        return float(shared.select(terms.fill_nan(_CAP).clip(upper_bound=_CAP).sum()).item())

    if chi_square(pl.lit(0.5)) <= _MOST_DISAGREEMENT * shared.height:
        return True
    # A revision may raise all the deaths of a year, by more than chance would in large counts.
    degrees = shared.height - shared["year"].n_unique()
    by_year = chi_square((_DEATHS.sum() / both.sum()).over("year"))
    return degrees >= _FEWEST_DEGREES and by_year <= _MOST_DISAGREEMENT * degrees


def _repeated(source: str, cells: int) -> Finding:
    fact = Plural(
        "{source} nearly agrees with earlier counts on the {cells:,} cell that they share. It is "
        "taken for a repeat or a revision, and the earlier counts stand.",
        "{source} nearly agrees with earlier counts on the {cells:,} cells that they share. It is "
        "taken for a repeat or a revision, and the earlier counts stand.",
        cells,
        source=source,
        cells=cells,
    )
    return Finding("counts_repeated", fact)


def _independent(source: str, shared: pl.DataFrame, used: float) -> Finding:
    """What is in doubt is the part of the deaths that one reading keeps and the other does not."""
    later, earlier = float(shared["deaths"].sum()), float(shared["deaths_earlier"].sum())
    fact = Message(
        "{source} shares cells with earlier counts, and differs from them as other lives would: "
        "its deaths there are {later:,.0f} against {earlier:,.0f}, and are left out.",
        source=source,
        later=later,
        earlier=earlier,
    )
    effect = Effect(level=later / (later + used) if later else earlier / used)
    return Finding("counts_overlap", fact, effect=effect)
