"""The study's [derived] columns. Each is data that describes a grouping: nothing is evaluated."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any, Self

import polars as pl
from pydantic import Field, SerializationInfo, field_serializer, model_validator

from qxflow.core.errors import InputError, suggestion
from qxflow.core.settings import OneOrMore, Section
from qxflow.reading.fields import FIELDS, OF_ISSUE, Kind
from qxflow.reading.filters import IMPERSONAL, WITHHELD, Filter, Range
from qxflow.reading.sources import Written
from qxflow.reading.synonyms import PERSONAL
from qxflow.reading.tidying import as_text

_KEYS = {"bands": {"edges", "labels"}, "year": set(), "map": {"values", "otherwise"}}
_HOLDS: dict[str, Kind] = {name: held for kind in FIELDS.values() for name, held in kind.items()}
_TAKEN = {*_HOLDS, *(name for names in OF_ISSUE.values() for name in names)}


class DerivedColumn(Section):
    bands: str | None = Field(None, description="a column of numbers")
    edges: OneOrMore[float] = Field((), description="each starts a band")
    labels: OneOrMore[Written] = Field((), description="one more than the edges")
    year: str | None = Field(None, description="a column of dates")
    map: str | None = Field(None, description="any column")
    values: dict[str, OneOrMore[Written]] = {}  # noqa: RUF012
    otherwise: Written | None = Field(None, description="default: the value itself")

    @property
    def source(self) -> str:
        return self.bands or self.year or self.map or ""

    @property
    def needs(self) -> Kind:
        """What its source must hold."""
        return "number" if self.bands else "date" if self.year else "text"

    @property
    def ordered_values(self) -> tuple[str, ...]:
        """The values that the study gives it, in their order. A year has none."""
        if self.bands:
            return self.labels or _band_labels(self.edges)
        return tuple(dict.fromkeys((*self.values, *filter(None, [self.otherwise]))))

    def of(self, source: pl.Series) -> pl.Series:
        """Its text for each value of its source. A blank stays blank, unless a map lists it."""
        if self.year:
            return source.dt.year().cast(pl.String)
        if self.bands:
            band = pl.Series(self.edges, dtype=pl.Float64).search_sorted(source, "right")
            return pl.Series(self.ordered_values).gather(band).set(source.is_null(), None)
        text = as_text(source).fill_null("")
        listed = self.listed
        new = {
            old: listed.get(_plain(old), old and (self.otherwise or old)) for old in text.unique()
        }
        return text.replace_strict(new, return_dtype=pl.String).replace("", None)

    @property
    def listed(self) -> dict[str, str]:
        """A map's new value for each old one, which is compared without regard to case."""
        return {_plain(old): new for new, olds in self.values.items() for old in olds}

    @field_serializer("values")
    def _redact(self, values: dict[str, Any], info: SerializationInfo) -> dict[str, Any]:
        hidden = (info.context or {}).get("public") and self.map not in IMPERSONAL
        return {new: [WITHHELD] if hidden else list(olds) for new, olds in values.items()}

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        forms = [form for form in _KEYS if getattr(self, form)]
        if len(forms) != 1:
            raise InputError(
                "A derived column needs one of `bands`, `year` and `map`.",
                'Write it as in { bands = "amount", edges = [100_000, 500_000] }.',
            )
        for form, keys in _KEYS.items():
            for key in sorted(keys) if form not in forms else ():
                if getattr(self, key):
                    raise InputError(f"`{key}` goes with `{form}` only.", "Remove it.")
        if self.bands:
            self._check_bands()
        elif self.map:
            self._check_map()
        if any("/" in value or not value.strip() for value in self.ordered_values):
            raise InputError("A derived value is blank, or has a slash.", "Give it another name.")
        return self

    def _check_bands(self) -> None:
        if not self.edges or any(low >= high for low, high in pairwise(self.edges)):
            raise InputError(
                "Bands need `edges`, each larger than the one before.",
                "Write them as in edges = [100_000, 500_000].",
            )
        if self.labels and {len(self.labels), len(set(self.labels))} != {len(self.edges) + 1}:
            raise InputError(
                f"These edges make {len(self.edges) + 1} bands.", "Give each a label of its own."
            )

    def _check_map(self) -> None:
        if not self.values:
            raise InputError(
                "A map needs `values`.", 'Write them as in values = { broker = ["B1", "B2"] }.'
            )
        if len(self.listed) < sum(len(set(map(_plain, olds))) for olds in self.values.values()):
            raise InputError("The map lists one value under two names.", "List it once.")


Derived = Mapping[str, DerivedColumn]


def lineage(derived: Derived, name: str) -> Iterator[str]:
    """A column, the one that it is derived from, and so on to one that the files hold."""
    yield name
    if name in derived:
        yield from lineage(derived, derived[name].source)


def origin(derived: Derived, name: str) -> str:
    return [*lineage(derived, name)][-1]


def values_in_order(derived: Derived, name: str, values: Iterable[str]) -> list[str]:
    """Some values of any column: bands from the lowest, a map's as listed, then the others."""
    known = derived[name].ordered_values if name in derived else ()
    places = {value: place for place, value in enumerate(known)}
    return sorted(set(values), key=lambda value: (places.get(value, len(places)), value))


def refuse_unsound(derived: Derived) -> None:
    earlier: dict[str, Kind] = {}
    for name, column in derived.items():
        source = column.source
        if name in _TAKEN or name == source:
            raise InputError(
                f"A derived column cannot be called '{name}', which the files give.",
                f"Name it '{name}_group'.",
            )
        if source in derived and source not in earlier:
            raise InputError(
                f"'{name}' is derived from '{source}', which comes after it.", "Swap them."
            )
        if is_personal(source) and not column.year:
            raise InputError(
                f"'{name}' groups '{source}', and would publish personal data.",
                "Use another column. Of a birth date, take the `year`, and make bands of that.",
            )
        held = earlier.get(source) or _HOLDS.get(source)
        # A field of text, such as a product's code, may well hold numbers.
        is_free = held is None or (
            held == "text" and source not in earlier and not is_personal(source)
        )
        if column.needs not in (held, "text") and not is_free:
            raise InputError(
                f"'{name}' needs a {column.needs}, which '{source}' is not.",
                "Take `bands` of a number, and the `year` of a date.",
            )
        earlier[name] = "number" if column.year else "text"


def is_personal(name: str) -> bool:
    return name.casefold() in (*PERSONAL, "spouse_birth_date")


def refuse_unknown_values(derived: Derived, criteria: Filter) -> None:
    """A filter on a value that a derived column never takes would silently match nothing."""
    for name, criterion in criteria.items():
        column = derived.get(name)
        if column is None or not (column.bands or column.otherwise):
            continue
        known = column.ordered_values
        wanted = ["a range"] if isinstance(criterion, Range) else map(str, criterion)
        for value in wanted:
            if _plain(value) not in ("", *map(_plain, known)):
                raise InputError(
                    f"A filter on '{name}' asks for '{value}', which is not one of its values.",
                    suggestion("", known),
                )


def _plain(value: str) -> str:
    return value.strip().casefold()


def _band_labels(edges: tuple[float, ...]) -> tuple[str, ...]:
    """They are numbered, so that they also sort in order as text."""
    # A year takes no separator.
    shown = [f"{edge:{',' * (max(map(abs, edges)) >= 10_000)}.12g}" for edge in edges]
    middle = (f"{low} to under {high}" for low, high in pairwise(shown))
    bands = (f"under {shown[0]}", *middle, f"{shown[-1]} and over")
    digits = len(str(len(bands)))
    return tuple(f"{rank:0{digits}}: {band}" for rank, band in enumerate(bands, 1))
