"""Contracts as the engine takes them: one array for each term, times in years from now."""

from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.valuation.clock import DAY

LONGEST_TERM = 150
MOST_INSTALMENTS = 366
# Cover for life may mature at a great age, but hardly before this one.
WHOLE_LIFE_AGE = 95


class Status(IntEnum):
    """What must last for a contract to go on."""

    ONE_LIFE = 0
    BOTH_LIVES = 1
    EITHER_LIFE = 2
    # The rest of a guarantee, after a death.
    CERTAIN = 3


@dataclass(frozen=True)
class Contracts:
    """`product` is a place in the registry of products, and `table` one among a basis's tables.

    A contract without an end has an `end` of infinity. On two lives, the second is the spouse.
    """

    product: Integers
    amount: Floats
    table: Integers
    age: Floats
    cohort: Floats  # the birth, as a decimal year
    status: Integers
    entry: Floats
    # Policy years run from `issued`. It, and a stated issue age, are NaN where there is none.
    issued: Floats
    issue_age: Floats
    end: Floats
    frequency: Integers
    # Death cover.
    mid_year: Booleans
    loan_rate: Floats
    # Annuities: the first period opens at `start`, and is paid then if `due`, else at its end.
    # If `on_eve`, that is on its last day rather than on the first of the next.
    start: Floats
    due: Booleans
    on_eve: Booleans
    guaranteed: Floats
    indexation: Floats
    # A spouse gets `reversion` a year after a death from `start` on, and after an earlier
    # death `early_reversion`, from `early_start` at the soonest.
    reversion: Floats
    early_reversion: Floats
    early_start: Floats
    spouse_table: Integers
    spouse_age: Floats
    spouse_cohort: Floats
    spouse_issue_age: Floats
    second_life: Integers  # its number among the portfolio's lives
    # Premiums, a year, in advance.
    premium: Floats
    premium_start: Floats
    premium_end: Floats
    premium_frequency: Integers
    # The place of the product's code in the study's catalogue, which says how it lapses.
    plan: Integers
    surrender_value: Floats

    @classmethod
    def of(cls, product: Integers | int, **terms: Any) -> "Contracts":
        """Terms broadcast together. Unless told, 1 for life, yearly in advance from now."""
        terms["product"] = product
        usual = {"amount": 1.0, "end": np.inf, "frequency": 1, "due": True, "premium_frequency": 1}
        usual |= dict.fromkeys(("issued", "issue_age", "spouse_issue_age"), np.nan)
        types: dict[Any, type] = {Integers: np.int64, Floats: np.float64, Booleans: np.bool_}
        arrays: list[Any] = [
            np.asarray(terms.get(term.name, usual.get(term.name, 0)), dtype=types[term.type])
            for term in fields(cls)
        ]
        return cls(*(array.reshape(-1) for array in np.broadcast_arrays(*arrays)))

    def __len__(self) -> int:
        return len(self.age)

    @property
    def last_day(self) -> Floats:
        """The middle of the last day of cover."""
        return self.end - DAY / 2

    @property
    def has_reversion(self) -> Booleans:
        return (self.reversion > 0) | (self.early_reversion > 0)

    @property
    def on_two_lives(self) -> Booleans:
        return np.asarray((self.status == Status.BOTH_LIVES) | (self.status == Status.EITHER_LIFE))

    @property
    def has_spouse(self) -> Booleans:
        return self.has_reversion | self.on_two_lives

    def where(self, which: Booleans, **terms: Any) -> "Contracts":
        """With other terms for some of the contracts."""
        own = {name: getattr(self, name) for name in terms}
        changed = {n: np.where(which, terms[n], own[n]).astype(own[n].dtype) for n in terms}
        return replace(self, **changed)

    def take(self, which: Integers | Booleans) -> "Contracts":
        """A term that all share, as most are, stays one number in memory."""
        rows = np.flatnonzero(which) if which.dtype == bool else which
        terms = (getattr(self, term.name) for term in fields(self))
        return Contracts(
            *(
                np.broadcast_to(values[0], len(rows)) if _shared(values) else values[rows]
                for values in terms
            )
        )


def _shared(values: NDArray[Any]) -> bool:
    return len(values) > 1 and values.strides == (0,)
