"""Whose table a spouse takes: one of their own sex, and not the holder's unless the study says so.

A contract says nothing of the spouse's health or habits. So what the study leaves unsaid is taken
from the first of the `ranked` segments that agrees with the rest.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from qxflow.core.errors import InputError, suggestion
from qxflow.core.experience import Experience
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.valuation.contract_columns import SPOUSE_TABLES
from qxflow.valuation.settings import Valuation

HOLDER = "holder"
# The ages at which most of a spouse's pension is paid.
_PENSION_AGES = (60, 90)


@dataclass(frozen=True)
class Spouses:
    """`stated` gives segment columns a value, or `HOLDER`. By default, all are the holder's."""

    ranked: tuple[Segment, ...] = ()
    stated: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def by_exposure(
        cls, valuation: Valuation, tables: Mapping[Segment, object], experience: Experience
    ) -> Self:
        """A spouse is most likely like most lives."""
        exposure = {s: part.total("exposure") for s, part in experience.by_segment().items()}
        return cls._ranked(valuation, {s: -exposure.get(s, 0.0) for s in tables})

    @classmethod
    def by_mortality(cls, valuation: Valuation, tables: Mapping[Segment, Table]) -> Self:
        """Tables alone do not say which segment is the usual one: the lightest is prudent."""
        first = max([_PENSION_AGES[0], *(table.first_age for table in tables.values())])
        ages = np.arange(first, max(first, _PENSION_AGES[1]) + 1)

        def level(table: Table) -> float:
            rates = table.qx[np.isin(table.ages, ages)]
            return float(np.nanmean(rates)) if np.isfinite(rates).any() else np.inf

        return cls._ranked(valuation, {segment: level(table) for segment, table in tables.items()})

    @classmethod
    def _ranked(cls, valuation: Valuation, ranks: Mapping[Segment, float]) -> Self:
        ranked = tuple(sorted(ranks, key=lambda segment: (ranks[segment], segment)))
        columns = [name for name in (ranked[0].columns if ranked else ()) if name != "sex"]
        given = valuation.spouse_segment or {}
        stated = dict.fromkeys(columns, HOLDER) if isinstance(given, str) else given
        for column, value in stated.items():
            if column not in columns:
                raise InputError(
                    f"`spouse_segment` takes segment columns other than sex, and not '{column}'.",
                    suggestion(column, columns) if columns else "Remove it.",
                )
            if value not in (known := sorted({HOLDER, *(str(s.get(column)) for s in ranked)})):
                raise InputError(
                    f"`spouse_segment` has {column} = '{value}', and no table is of that segment.",
                    suggestion(value, known),
                )
        return cls(ranked, stated)

    def segments(self, holder: Segment) -> list[Segment]:
        """Whose tables a segment's contracts number: its own, then those of the spouses."""
        return [holder, *(self._segment(holder, wanted) for wanted in self._wanted(holder))]

    def guessed(self, holder: Segment) -> list[int]:
        """The numbers of the tables that were each chosen among several."""
        choices = enumerate(map(self._candidates, self._wanted(holder)), 1)
        return [
            number
            for number, found in choices
            if len(found) > 1 or (found and self._differs(found[0], holder))
        ]

    @property
    def inheriting(self) -> "Spouses":
        """With the holder's value wherever the study states none."""
        return replace(self, ranked=())

    def _wanted(self, holder: Segment) -> Iterator[dict[str, str | None]]:
        """What is known of a man, of a woman, and of a spouse whose sex nothing gives."""
        stated = {c: holder.get(c) if v == HOLDER else v for c, v in self.stated.items()}
        for sex in (*SPOUSE_TABLES, holder.get("sex")):
            yield {"sex": sex, **stated}

    def _candidates(self, wanted: Mapping[str, str | None]) -> list[Segment]:
        return [s for s in self.ranked if all(s.get(c) in (v, None) for c, v in wanted.items())]

    def _differs(self, chosen: Segment, holder: Segment) -> bool:
        unsaid = set(chosen.columns) - {"sex", *self.stated}
        return any(chosen.get(column) != holder.get(column) for column in unsaid)

    def _segment(self, holder: Segment, wanted: Mapping[str, str | None]) -> Segment:
        chosen = next(iter(self._candidates(wanted)), holder)
        pairs = zip(holder.columns, holder.values, strict=True)
        return replace(holder, values=tuple(wanted.get(c) or chosen.get(c) or v for c, v in pairs))
