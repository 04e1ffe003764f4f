"""The factors of a study's analysis, and where each one's values come from."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from qxflow.analysis.banding import Census
from qxflow.analysis.cube import Grouping
from qxflow.analysis.factor import Factor, Value
from qxflow.analysis.settings import OF_ISSUE, OF_TIME, Analysis, source_of
from qxflow.core.errors import InputError, suggestion
from qxflow.reading.derived import DerivedColumn

_MOST_CELLS = 100_000


@dataclass(frozen=True, eq=False)
class Choice:
    """`usual` are the factors for a study that lists none. `axes` are those that it counts by."""

    settings: Analysis
    segments: tuple[str, ...]
    axes: tuple[str, ...]
    usual: tuple[str, ...]
    derived: Mapping[str, DerivedColumn] = field(default_factory=dict)

    @cached_property
    def groupings(self) -> tuple[Grouping, ...]:
        """The whole, what the study lists, and each modelled factor."""
        listed = self.settings.by or tuple((name,) for name in self.usual)
        return tuple(dict.fromkeys(((), *listed, *((name,) for name in self.settings.model or ()))))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for by in self.groupings for name in by))

    def source(self, name: str) -> str:
        return source_of(name, self.segments, self.derived)

    def is_timed(self, name: str) -> bool:
        """Whether its value changes as a policy runs."""
        return self.source(name) in OF_TIME and name not in self.segments

    def factor(self, name: str, census: Census) -> Factor:
        """A derived column keeps the study's order, and its bands their edges."""
        column = self.derived.get(name)
        if column is None or not column.bands:
            return census.factor(name, column.ordered_values if column else ())
        edges = pairwise((-math.inf, *column.edges, math.inf))
        bands = [
            Value(label, *edge) for label, edge in zip(column.ordered_values, edges, strict=True)
        ]
        others = () if self.is_timed(name) else Factor.of_texts(name, census.counts["value"]).values
        values = (*bands, *(v for v in others if v.label not in column.ordered_values))
        return Factor(name, values, closed=False, about=column.bands)

    def column(self, name: str) -> str:
        """Where cells hold a factor."""
        source = self.source(name)
        is_axis = source in (*OF_TIME, *OF_ISSUE) and source not in self.segments
        return source if is_axis else by_columns([source])[source]

    def refuse_unknown(self, columns: Collection[str]) -> None:
        """For cells, which may lack an axis."""
        known = (*self.segments, *self.axes)
        for name in self.names:
            if self.column(name) not in columns:
                raise InputError(
                    f"The data have no '{name}' to analyse by.", suggestion(name, known)
                )

    def refuse_vast_crossings(self, factors: Mapping[str, Factor]) -> None:
        for by in self.groupings:
            if (cells := math.prod(len(factors[n]) for n in by if n in factors)) > _MOST_CELLS:
                raise InputError(
                    f"Crossing {', '.join(by)} makes {cells:,} cells, over {_MOST_CELLS:,}.",
                    "Cross fewer columns, or group their values under [derived].",
                )


def by_columns(names: Iterable[str]) -> dict[str, str]:
    """The working name of each of a user's columns."""
    return {name: f"by_{name}" for name in names}
