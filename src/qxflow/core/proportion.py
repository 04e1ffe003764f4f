"""Deaths out of all proportion to their exposure, which is then missing or in other units."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from qxflow.core.findings import Effect, Finding
from qxflow.core.human_mortality import heaviest
from qxflow.core.messages import Message
from qxflow.core.segments import split

# What disability may add to the heaviest nation's yearly hazard.
_IMPAIRMENT = 0.1
# From this age, true hazards come near any ceiling.
_GREAT_AGE = 90
_CHANCE_Z = 4


class Proportion(NamedTuple):
    """The `deaths` and `exposure` under a great age, and the `most` deaths to expect of it."""

    deaths: float
    exposure: float
    most: float

    @classmethod
    def of(cls, cells: pl.DataFrame, impairment: float = _IMPAIRMENT) -> "Proportion":
        last_age = pl.col("age") + (pl.col("width") - 1 if "width" in cells else 0)
        is_open = pl.col("in_open_group") if "in_open_group" in cells else pl.lit(False)
        cells = cells.filter(last_age < _GREAT_AGE, ~is_open)
        ceiling = heaviest(cells.select("age", last=last_age).to_numpy()).max(axis=1) + impairment
        exposure = cells["exposure"].to_numpy()
        return cls(float(cells["deaths"].sum()), float(exposure.sum()), float(exposure @ ceiling))

    @property
    def exceeded(self) -> bool:
        return self.deaths > self.most + _CHANCE_Z * (math.sqrt(self.most) + 1)

    @property
    def effect(self) -> Effect:
        """The least share of the rates that is in excess."""
        return Effect(level=1 - self.most / self.deaths)


def deaths_out_of_proportion(cells: pl.DataFrame, segments: Sequence[str]) -> Iterator[Finding]:
    """For each segment whose deaths are surely more than its exposure could give."""
    for segment, rows in split(cells, segments).items():
        if (found := Proportion.of(rows)).exceeded:
            fact = Message(
                "There are {deaths:,.0f} deaths under age {age} in {exposure:,.1f} years of "
                "exposure, where even disabled lives would have under {most:,.0f}.",
                deaths=found.deaths,
                age=_GREAT_AGE,
                exposure=found.exposure,
                most=math.ceil(found.most),
            )
            finding = Finding("deaths_out_of_proportion", fact, effect=found.effect)
            yield finding.about(segment) if segment.columns else finding
