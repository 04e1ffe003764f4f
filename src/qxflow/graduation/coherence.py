"""Checks that a table's rates rise with adult age, and that women's are not above men's."""

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.segments import Segment
from qxflow.core.spans import Spans, spans, written
from qxflow.core.table import Table

_ADULT = 30  # the accident hump is over
_MIDDLE_AGE = 40
_GRAVE_FALL = 0.1
_SEXES_APART = (20, 99)  # before and after, they nearly meet even in national tables


def falling_ages(table: Table) -> Spans:
    """The adult ages whose rate is below that of the age before."""
    ages = table.ages[1:]
    return spans(ages, ages, (table.qx[1:] < table.qx[:-1] * (1 - 1e-9)) & (ages > _ADULT))


def old_age_fall(table: Table) -> Finding | None:
    """A warning if, past 40, the rates come to lie over 10% below an earlier peak."""
    ages, qx = table.ages[table.ages >= _MIDDLE_AGE], table.qx[table.ages >= _MIDDLE_AGE]
    falls = 1 - qx / np.maximum.accumulate(qx)
    if not (falls > _GRAVE_FALL).any():
        return None
    low = int(falls.argmax())
    message = Message(
        "The rates fall at older ages: by {fall:.0%} from age {peak} to age {low}. True mortality "
        "does not, so deaths are probably missing there, or lives that left are still counted.",
        fall=float(falls[low]),
        peak=int(ages[qx[:low].argmax()]),
        low=int(ages[low]),
    )
    return Finding("rates_fall", message)


def men_of(segment: Segment) -> Segment | None:
    """The men's segment that matches one of women."""
    if segment.get("sex") != "F":
        return None
    pairs = zip(segment.columns, segment.values, strict=True)
    return Segment(segment.columns, tuple("M" if c == "sex" else value for c, value in pairs))


def ages_above(women: Table, men: Floats) -> Spans:
    return spans(women.ages, women.ages, women.qx > men)


def closed_ages_above(women: Table, men: Table) -> Spans:
    """The ages where women are above men and either table rests on its closure."""
    ages = women.ages
    limits = [table.ages_on_data for table in (women, men)]
    closed = np.any([(ages < first) | (ages > last) for first, last in limits], axis=0)
    apart = (ages >= _SEXES_APART[0]) & (ages <= _SEXES_APART[1])
    return spans(ages, ages, closed & apart & (women.qx > men.rates(ages)))


def women_above_men(ages: Spans, enforced: bool) -> Finding:
    if enforced:
        lowered = Message(
            "Women's rates were above men's at ages {ages}, and are lowered to them.",
            ages=written(ages),
        )
        return Finding("women_lowered_to_men", lowered)
    above = Message("Women's rates are above men's at ages {ages}.", ages=written(ages))
    return Finding("women_above_men", above)
