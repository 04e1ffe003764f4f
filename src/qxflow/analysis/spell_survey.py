"""A first look at the spells: the values of each factor, and the size of the sums to come."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from qxflow.analysis.banding import Census
from qxflow.analysis.exact_sums import Grains, grain_for
from qxflow.core.workspace import Mapper
from qxflow.exposure.ages import age_on, birth_rank
from qxflow.exposure.spells import Source, scan

# Of the spells' number or amounts, the most that their years and their exits are likely to make.
_YEARS, _EXITS = 32, 8


@dataclass(frozen=True)
class Survey:
    """`durations` is the last policy year that any spell reaches, in a study by duration."""

    censuses: dict[str, Census]
    durations: int

    @property
    def grains(self) -> Grains:
        counts = self.censuses["amount"].counts.sort("value")
        rows, amounts = counts["rows"].to_numpy(), counts["value"].fill_null(0.0).abs().to_numpy()
        count = grain_for(_YEARS * rows.sum())
        if not amounts.any():
            return Grains(count)
        return Grains(count, *(grain_for(_EXITS * rows @ amounts**power) for power in (1, 2)))


def survey(
    sources: Sequence[Source], columns: Mapping[str, str], by_duration: bool, mapper: Mapper
) -> Survey:
    """`columns` are those of the spells, by the name of their factor, and include the amount."""
    parts = mapper(partial(_survey, dict(columns), by_duration), list(sources))
    censuses = {name: Census.total([part.censuses[name] for part in parts]) for name in columns}
    return Survey(censuses, max(part.durations for part in parts))


def _survey(columns: dict[str, str], by_duration: bool, source: Source) -> Survey:
    spells, durations = scan(source), 0
    if by_duration:
        issued, end = (pl.col(name).cast(pl.Int32) for name in ("issue_date", "end"))
        durations = spells.select((age_on(birth_rank(issued), end) + 1).max()).collect().item() or 0
    read = (spells.select(column).collect().to_series() for column in columns.values())
    return Survey(dict(zip(columns, map(Census.of, read), strict=True)), durations)
