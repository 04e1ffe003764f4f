"""An argument given once for all contracts, or once for each of their segments."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import polars as pl

from qxflow.core.conventions import UNKNOWN_SEGMENT
from qxflow.core.errors import InputError
from qxflow.core.segments import Segment
from qxflow.reading.codes import usual_meaning
from qxflow.valuation.settings import Valuation

Value = TypeVar("Value")


@dataclass(frozen=True)
class Keyed(Generic[Value]):
    """Keys are those of `Experience.by_segment()`, or else values of the column `sex`."""

    name: str
    columns: tuple[str, ...]
    values: dict[Segment, Value]

    @classmethod
    def of(cls, given: Any, name: str) -> "Keyed[Any]":
        items = given.items() if isinstance(given, Mapping) else [(Segment(), given)]
        values = {_segment(key): value for key, value in items}
        if len(values) < len(items):
            raise InputError(f"Two keys of `{name}` are the same sex.", "Give each once.")
        columns = {segment.columns for segment in values}
        if len(columns) != 1:
            raise InputError(
                f"The keys of `{name}` are not the segments of one set of columns.",
                "Use those of `experience.by_segment()`, or the values of `sex`.",
            )
        return Keyed(name, columns.pop(), values)

    def get(self, segment: Segment) -> Value | None:
        """The value for a segment that has these columns, and perhaps others."""
        own = tuple(segment.get(column) or "" for column in self.columns)
        return self.values.get(Segment(self.columns, own))

    def require_sexes(self, contracts: pl.DataFrame, valuation: Valuation) -> None:
        """A spouse takes the table of their sex, which a code such as 1 does not name."""
        if "sex" not in self.columns:
            return
        usual = max(terms.reversion or 0 for terms in valuation.catalogue.values())
        share = pl.col("reversion") if "reversion" in contracts else pl.lit(None)
        married = contracts.filter(share.cast(pl.Float64).fill_nan(None).fill_null(usual) > 0)
        codes = {segment.get("sex") for segment in self.values} - {"M", "F", UNKNOWN_SEGMENT}
        if codes & set(married["sex"].unique()):
            raise InputError(
                f"The keys of `{self.name}` do not say which sex is which, and spouses need that.",
                "Write M and F, there and in the column `sex`.",
            )

    def require_any(self, segments: Collection[Segment]) -> None:
        if all(self.get(segment) is None for segment in segments):
            keys = ", ".join(segment.label for segment in self.values)
            columns = " / ".join(self.columns)
            raise InputError(
                f"No key of `{self.name}` ({keys}) is the {columns} of a contract.",
                "Spell them alike in both.",
            )


def spelled_as_keys(contracts: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """The segment columns as text, and each sex as a study writes it."""
    frame = contracts.with_columns(pl.col(columns).cast(pl.String).fill_null(UNKNOWN_SEGMENT))
    if "sex" not in columns:
        return frame
    return frame.with_columns(pl.col("sex").replace({s: _sex(s) for s in frame["sex"].unique()}))


def _segment(key: object) -> Segment:
    given = key if isinstance(key, Segment) else Segment(("sex",), (str(key),))
    pairs = zip(given.columns, given.values, strict=True)
    return Segment(given.columns, tuple(_sex(v) if name == "sex" else v for name, v in pairs))


def _sex(text: str) -> str:
    return usual_meaning("sex", text) or text
