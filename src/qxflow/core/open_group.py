"""A last age that stands for all the older ones, as "85+" does."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from qxflow.core.arrays import Booleans
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.segments import split

_ROW = "qxflow_row"
_YOUNGEST = 60
_FEWEST_DEATHS = 25
# Over the age before. A last age of its own has fewer lives than that one, and no more deaths.
_EXPOSURE_JUMP, _DEATHS_JUMP = 1.3, 1.7


def without_open_group(
    experience: Experience, ages: Sequence[int] | None = None, years: Sequence[int] | None = None
) -> tuple[Experience, tuple[Finding, ...]]:
    """One segment's cells within `ages` and `years`, less an open group that is among them."""
    experience = experience.select(years=years)
    rest, after_bands = _without_group_after_bands(experience, ages)
    group, chosen = _open_group(experience), rest.select(ages=ages)
    if group is None or group[0] not in chosen.frame["age"]:
        return chosen, after_bands
    message = Message(
        "Age {age} has {times:.1f} times the exposure of the age before, so it is taken for the "
        "open group {age}+, whose rate is that of older lives. It is left out of the fits and of "
        "actual over expected, and the closure supplies its ages.",
        age=group[0],
        times=group[1],
    )
    found = (*after_bands, Finding("open_group_left_out", message))
    return chosen.select(ages=(0, group[0] - 1)), found


def _without_group_after_bands(
    experience: Experience, ages: Sequence[int] | None
) -> tuple[Experience, tuple[Finding, ...]]:
    """A lone age that ends a year's bands is open whatever its size: "85+" is stored so."""
    frame, age, width = experience.frame, pl.col("age"), pl.col("width")
    if "width" not in frame.columns:
        return experience, ()
    year = pl.col("year") if experience.has_years else pl.lit(0)
    follows_band = width.filter(age < age.max()).sort_by(age.filter(age < age.max())).last() > 1
    is_open = ((age == age.max()) & (width == 1) & follows_band).over(year).fill_null(False)
    left_out = replace(experience, frame=frame.filter(is_open)).select(ages=ages).frame["age"]
    findings = tuple(
        Finding(
            "open_group_left_out",
            Message(
                "Age {age} comes after bands of ages, so it is taken for the open group {age}+, "
                "whose rate is that of older lives. It is left out of the fits and of actual over "
                "expected.",
                age=first,
            ),
        )
        for first in left_out.unique().sort()
    )
    return replace(experience, frame=frame.filter(~is_open)), findings


def in_open_groups(
    experience: Experience, pooled_by: Sequence[str] = ()
) -> tuple[Booleans, tuple[Finding, ...]]:
    """The rows in any segment's open group. Segments too thin to show it are also pooled."""
    frame = experience.frame.with_row_index(_ROW)
    found, findings = np.zeros(len(frame), dtype=np.bool_), list[Finding]()
    for columns in (pooled_by, experience.segments):
        for segment, part in split(frame, columns).items():
            kept, about = without_open_group(replace(experience, frame=part, segments=()))
            rows = np.setdiff1d(part[_ROW], kept.frame[_ROW])
            if not found[rows].all():
                found[rows] = True
                findings += [finding.about(segment) for finding in about]
    return found, tuple(findings)


def _open_group(experience: Experience) -> tuple[int, float] | None:
    """Its age, and its exposure over that of the age before.

    It is known by its size, as the "+" is often lost on the way. A group as old as "110+" is
    hardly more than its first age, and is not one.
    """
    frame = experience.frame
    ages = frame["age"].to_numpy()
    last = int(ages.max(initial=0))
    if last < _YOUNGEST:
        return None
    cells = ages == ages.max(initial=0, where=ages < last), ages == last
    widths = frame["width"].to_numpy() if "width" in frame.columns else 1
    (deaths_before, deaths), (exposure_before, exposure) = (
        np.dot(cells, frame[name].to_numpy() / widths) for name in ("deaths", "exposure")
    )
    many_deaths = deaths >= max(_FEWEST_DEATHS, _DEATHS_JUMP * deaths_before)
    if many_deaths and exposure > _EXPOSURE_JUMP * exposure_before > 0:
        return last, float(exposure / exposure_before)
    return None
