"""A published table that ends with survivors, closed so that it can value whole lives."""

from contextlib import suppress

import numpy as np

from qxflow.closure.closing import RELIABLE_JOIN, closing
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding, Level
from qxflow.core.messages import Message
from qxflow.core.table import Table

# So few outlive this age that the rates after it move no value.
_NEARLY_EXTINCT = 110
# A table of children or young adults says nothing of old age.
_YOUNGEST_END = 50


def ended(table: Table) -> Table:
    """A table that stops when nearly all have died, with a rate of 1 at the next age."""
    if table.closed or table.last_age < _NEARLY_EXTINCT:
        return table
    qx = np.concatenate([table.qx, np.ones_like(table.qx[-1:])])
    ages = np.append(table.ages, table.last_age + 1)
    return table.replace(ages=ages, qx=qx, lower=None, upper=None)


def closed_reference(table: Table) -> Table:
    """Every published rate is kept. A table that cannot be carried on stays open."""
    if not table.closed and _YOUNGEST_END <= table.last_age < _NEARLY_EXTINCT:
        with suppress(InputError):
            return closing(table, "kannisto", join=table.last_age, young=False, blend=False).table
    return ended(table)


def closure_notes(table: Table) -> list[Finding]:
    """What `closed_reference` does to this table."""
    closed = closed_reference(table)
    if closed is table:
        return []
    if table.last_age >= _NEARLY_EXTINCT:
        fact = Message(
            "{reference} ends at age {age} with survivors. To value, all die in the next year.",
            reference=table.name,
            age=table.last_age,
        )
    else:
        fact = Message(
            "{reference} ends at age {age} with survivors. To value, Kannisto's law carries it on "
            "to age {end}.",
            reference=table.name,
            age=table.last_age,
            end=closed.last_age,
        )
    level = Level.WARNING if table.last_age < RELIABLE_JOIN else Level.NOTE
    return [Finding("reference_closed", fact, level)]
