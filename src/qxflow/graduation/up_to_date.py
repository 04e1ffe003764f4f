"""Adjusts the selected fit before closure: improvement to date, then women capped at men."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.paths import StudyPath
from qxflow.core.segments import Segment
from qxflow.graduation.coherence import ages_above, men_of, women_above_men
from qxflow.graduation.result import SegmentGraduation
from qxflow.references.improvement import Scale, read_scale


def end_of_day(day: dt.date) -> float:
    """The end of that day, as a decimal year."""
    return day.year + day.timetuple().tm_yday / dt.date(day.year, 12, 31).timetuple().tm_yday


def improved(
    graduation: SegmentGraduation,
    segment: Segment,
    improvement: float | str | StudyPath,
    date: float,
) -> SegmentGraduation:
    """The table brought from the middle of its years to `date`, at a yearly rate or by a scale."""
    table = graduation.table
    if table.date is None:
        raise InputError(
            "`improvement` needs the date of the experience, which has no years.",
            "Give the input a `year` column, or remove `improvement`.",
        )
    if isinstance(improvement, str | StudyPath):
        factor = _scale(improvement, segment).factor(table.ages, table.date, date)
    else:
        factor = np.full(len(table.ages), (1 - improvement) ** (date - table.date))
    return _with_table(replace(graduation, improvement=factor), date)


def _scale(improvement: str | StudyPath, segment: Segment) -> Scale:
    source = improvement if isinstance(improvement, str) else improvement.file()
    try:
        return read_scale(source, segment=segment)
    except InputError as error:
        # The reader's remedies name options that a reference has and `improvement` lacks.
        raise InputError(
            error.cause,
            "Give `improvement` one scale: an XTbML projection scale, or columns `age` and `rate` "
            "(0.01 for 1%), perhaps with `year` and the study's segments.",
        ) from None


def made_coherent(
    graduations: Mapping[Segment, SegmentGraduation], enforce: bool
) -> tuple[dict[Segment, SegmentGraduation], list[Finding]]:
    """Women against the men of the same segment: each fit against theirs, and the final tables."""
    coherent, findings = dict(graduations), []
    for segment, women in graduations.items():
        men = graduations.get(men_of(segment) or segment, women)
        if men is women:
            continue
        fitted, final = (t.rates(women.table.ages) for t in (men.selected.table(), men.table))
        fits = women.comparison.fits
        above = {name: ages_above(f.table(), fitted) for name, f in fits.items() if f.converged}
        coherent[segment] = replace(women, above_men=above)
        if ages := ages_above(women.table, final):
            findings.append(women_above_men(ages, enforce).about(segment))
        if enforce:
            held = replace(coherent[segment], ceiling=final)
            coherent[segment] = _with_table(held, women.table.date)
    return coherent, findings


def _with_table(graduation: SegmentGraduation, date: float | None) -> SegmentGraduation:
    fitted = graduation.selected.table()
    qx = graduation.adjusted(fitted.qx)
    # The interval keeps its relative width.
    lower, upper = (
        None if bound is None else np.minimum(bound * qx / fitted.qx, 1.0)
        for bound in (fitted.lower, fitted.upper)
    )
    table = fitted.replace(qx=qx, lower=lower, upper=upper, date=date)
    return replace(graduation, table=table)
