"""A reference as a period table at the date of the experience."""

import math

import numpy as np

from qxflow.core.cells import Cells
from qxflow.core.errors import InputError
from qxflow.core.messages import Message
from qxflow.core.table import Table
from qxflow.graduation.bands import Bands
from qxflow.references.catalogue import as_table


def at_date(reference: Table, date: float | None) -> Table:
    """A period table as it is; a generational one at that moment, between its two nearest years."""
    if reference.years is None:
        return reference
    if date is None:
        raise InputError(
            Message(
                "{reference} is a generational table, and the experience has no years.",
                reference=reference.name,
            ),
            Message("Give a `year` column, or a period table as the reference."),
        )
    year = math.floor(date)
    neighbour = year + (1 if date - year > 0.5 else -1)
    own = reference.period(year)
    other = reference.rates(own.ages, neighbour)
    share = abs(date - year - 0.5)
    blended = np.where(other > 0, own.qx ** (1 - share) * other**share, own.qx)
    return own.with_rates(blended, reference.name).replace(date=date)


def standard_for(cells: Cells, reference: Table | str | None, method: str) -> Table:
    """The period table on which a method rests, which must have a rate at each age."""
    if reference is None:
        raise InputError(f"{method} needs a reference table.", "Give `reference`.")
    table = at_date(as_table(reference), cells.date)
    ages = Bands(cells).ages
    rates = table.rates(ages)
    missing = ages[~((rates > 0) & (rates < 1))]
    if len(missing):
        raise InputError(
            Message(
                "The reference {reference} has no rate between 0 and 1 at age {age}.",
                reference=table.name,
                age=missing[0],
            ),
            Message(
                "Narrow `ages`, now {first} to {last}, or take another reference.",
                first=ages[0],
                last=ages[-1],
            ),
        )
    return table
