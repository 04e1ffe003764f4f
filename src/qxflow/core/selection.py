"""The cells that a model fits, or that a table is compared with: one rule for all of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from qxflow.core.cells import Cells, Surface
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience, first_and_last
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.open_group import closed_as_told
from qxflow.core.segments import split

_OPEN, _IF_CLOSED = pl.col("in_open_group"), pl.col("width_if_closed")


@dataclass(frozen=True)
class Selection:
    """The chosen cells, with a finding for each open group that was left out."""

    experience: Experience
    findings: tuple[Finding, ...] = ()

    def pooled(self) -> Cells:
        return self._exposed().pooled()

    def surface(self) -> Surface:
        return self._exposed().surface()

    def _exposed(self) -> Experience:
        if not self.experience.total("exposure"):
            raise InputError("There is no exposure at these ages and years.", "Widen them.")
        return self.experience


def select_cells(
    experience: Experience, ages: Sequence[int] | None = None, years: Sequence[int] | None = None
) -> Selection:
    """The cells within `ages` and `years`, less any open group, whose rate is of older lives."""
    chosen = closed_as_stated(experience, ages).select(ages=ages, years=years)
    if "in_open_group" not in chosen.frame.columns:
        return Selection(chosen)
    cells = chosen.frame.with_columns(chosen.column("width_if_closed"))
    left_out = split(cells.filter(_OPEN), chosen.segments)
    findings = tuple(
        _left_out(*group).about(segment) if segment.columns else _left_out(*group)
        for segment, rows in left_out.items()
        for group in rows.select("age", "width_if_closed").unique().sort(pl.all()).iter_rows()
    )
    overruled = cells.filter(~_OPEN, _IF_CLOSED.is_not_null())["age"].unique().sort()
    kept = replace(chosen, frame=chosen.frame.filter(~_OPEN))
    return Selection(kept, (*findings, *map(closed_as_told, overruled)))


def closed_as_stated(experience: Experience, ages: Sequence[int] | None) -> Experience:
    """What the user states wins: `ages` that end where an inferred open group would, close it."""
    if ages is None or "width_if_closed" not in experience.frame.columns:
        return experience
    closed = (pl.col("age") + _IF_CLOSED - 1).eq_missing(first_and_last("ages", ages)[1])
    width = pl.when(closed).then(_IF_CLOSED).otherwise("width").alias("width")
    widths = [width] if "width" in experience.frame.columns else []
    frame = experience.frame.with_columns(*widths, in_open_group=_OPEN & ~closed)
    return replace(experience, frame=frame)


def _left_out(age: int, width_if_closed: int | None) -> Finding:
    if width_if_closed is None:
        fact = Message(
            "The open group {age}+ has the rate of older lives. It is left out of the fits and of "
            "actual over expected, and the closure supplies its ages.",
            age=age,
        )
        return Finding("open_group_left_out", fact)
    fact = Message(
        "Age {age} is taken for the open group {age}+, whose rate is that of older lives. It is "
        "left out of the fits and of actual over expected, and the closure supplies its ages.",
        age=age,
    )
    remedy = Message(
        "If it ends at {last}, give it a `width` of {width}, or end `ages` at {last}.",
        last=age + width_if_closed - 1,
        width=width_if_closed,
    )
    return Finding("open_group_left_out", fact, remedy=remedy)
