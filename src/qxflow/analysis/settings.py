"""The study's [analysis]: the factors by which actual is set against expected."""

from collections.abc import Collection, Iterable
from typing import Self

from pydantic import Field, model_validator

from qxflow.core.errors import InputError
from qxflow.core.settings import OneOrMore, Section
from qxflow.reading.derived import Derived

# Factors that are counted, and not read from a column.
OF_TIME = ("age", "year", "duration")
OF_ISSUE = ("duration", "issue_age")
ENTRY_YEAR = "entry_year"
_COUNTED = (*OF_TIME, "issue_age")
_OUTCOMES = ("exit_date", "exit_reason", "death_date", "exit_age", "died", "deaths")
_MOST_FACTORS = 30


class Analysis(Section):
    by: OneOrMore[OneOrMore[str]] = Field((), description="an inner list crosses its columns")
    model: OneOrMore[str] | None = Field(None, description="default: chosen among `by`")

    @property
    def factors(self) -> tuple[str, ...]:
        """Every factor that the section names, once."""
        crossed = (name for names in self.by for name in names)
        return tuple(dict.fromkeys((*crossed, *(self.model or ()))))

    def by_duration(self, segments: Collection[str], derived: Derived) -> bool:
        sources = (source_of(name, segments, derived) for name in self.factors)
        return any(name in OF_ISSUE and name not in segments for name in sources)

    def bands_of_time(self, segments: Collection[str], derived: Derived) -> set[str]:
        return {name for name in self.factors if source_of(name, segments, derived) != name}

    def columns(
        self, segments: Collection[str], derived: Derived, *, dated: bool
    ) -> tuple[str, ...]:
        """The files' columns that the factors need, beside the segments.

        Only `dated` rows, those of extracts, give `entry_year` from their date of entry.
        """
        sources = (source_of(name, segments, derived) for name in self.factors)
        named = (name for name in sources if name not in (*segments, *_COUNTED))
        by_entry = {ENTRY_YEAR: "entry_date"} if dated and ENTRY_YEAR not in derived else {}
        return tuple(dict.fromkeys(by_entry.get(name, name) for name in named))

    @model_validator(mode="after")
    def _check_factors(self) -> Self:
        for names in (*self.by, *([self.model] if self.model else [])):
            if not names or len(set(names)) < len(names):
                raise InputError(
                    "A list of columns under [analysis] is empty, or names one twice.",
                    'Write it as in by = ["channel", ["sex", "smoker"]].',
                )
        if len(self.factors) > _MOST_FACTORS:
            raise InputError(
                f"[analysis] names {len(self.factors)} columns.", f"Keep at most {_MOST_FACTORS}."
            )
        return self


def refuse_outcomes(columns: Iterable[str]) -> None:
    for name in columns:
        if name in _OUTCOMES:
            raise InputError(
                f"'{name}' is only known once a policy has ended, so it cannot explain why.",
                "Use a column that is known while the policy is in force.",
            )


def source_of(name: str, segments: Collection[str], derived: Derived) -> str:
    """The axis of time that a derived factor bands, or else the factor's own name."""
    bands = derived[name].bands if name in derived and name not in segments else None
    return bands if bands in OF_TIME and bands not in segments else name
