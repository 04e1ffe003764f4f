"""Parts of a portfolio that each get their own table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from qxflow.core.errors import InputError
from qxflow.core.messages import Message, Text


@dataclass(frozen=True, order=True)
class Segment:
    """One combination of the segment columns' values; without columns, the whole portfolio.

    It equals its key as a study writes it, "M" or "M/yes", which so finds it in a dictionary.
    """

    columns: tuple[str, ...] = ()
    values: tuple[str, ...] = ()

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Segment):
            return (self.columns, self.values) == (other.columns, other.values)
        return self.key == other if isinstance(other, str) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.key)

    @property
    def key(self) -> str:
        return "/".join(map(str, self.values))

    @property
    def label(self) -> str:
        return " / ".join(self.values) or "all"

    @property
    def text(self) -> Text:
        """The label as a report shows it, in the reader's language."""
        return self.label if self.columns else Message("all")

    def get(self, column: str) -> str | None:
        return dict(zip(self.columns, self.values, strict=True)).get(column)

    def tag(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame with this segment's columns in front."""
        for column in set(self.columns) & set(frame.columns):
            raise name_taken(column)
        tags = [pl.lit(v).alias(c) for c, v in zip(self.columns, self.values, strict=True)]
        return frame.with_columns(tags).select(*self.columns, *frame.columns)


def split(frame: pl.DataFrame, columns: Sequence[str]) -> dict[Segment, pl.DataFrame]:
    """Each segment's rows, without the segment columns, in the order of the segments."""
    if not columns:
        return {Segment(): frame}
    parts = frame.partition_by(*columns, as_dict=True, include_key=False)
    return {Segment(tuple(columns), values): parts[values] for values in sorted(parts)}


def stack(frames: Mapping[Segment, pl.DataFrame]) -> pl.DataFrame:
    """The reverse of `split`."""
    if not frames:
        return pl.DataFrame()
    tagged = [segment.tag(frames[segment]) for segment in sorted(frames)]
    return pl.concat(tagged, how="diagonal_relaxed")


def name_taken(column: str) -> InputError:
    return InputError(
        f"The release already has a column '{column}'.",
        f"Name the segment '{column}_group', and under the source's `columns` write "
        f'{column}_group = "{column}".',
    )
