"""Contracts as the engine takes them: one array for each term, times in years from now."""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any

import numpy as np

from qxflow.core.arrays import Booleans, Floats, Integers

LONGEST_TERM = 150
MOST_INSTALMENTS = 366
# Cover for life may mature at a great age, but hardly before this one.
WHOLE_LIFE_AGE = 95


class Product(IntEnum):
    ANNUITY = 0
    TERM = 1
    DECREASING_TERM = 2
    LOAN = 3
    WHOLE_LIFE = 4
    PURE_ENDOWMENT = 5
    ENDOWMENT = 6


@dataclass(frozen=True)
class Contracts:
    """`table` and `spouse_table` number the tables of a basis. What has no end has `inf`."""

    product: Integers
    amount: Floats
    table: Integers
    age: Floats
    cohort: Integers
    entry: Floats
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
    spouse_cohort: Integers
    # Premiums, a year, in advance.
    premium: Floats
    premium_start: Floats
    premium_end: Floats
    premium_frequency: Integers

    @classmethod
    def of(cls, **terms: Any) -> "Contracts":
        """Terms broadcast together. Unless told, 1 a year for life, yearly in advance from now."""
        usual = {"amount": 1.0, "end": np.inf, "frequency": 1, "due": True, "premium_frequency": 1}
        types: dict[Any, type] = {Integers: np.int64, Floats: np.float64, Booleans: np.bool_}
        arrays: list[Any] = [
            np.asarray(terms.get(term.name, usual.get(term.name, 0)), dtype=types[term.type])
            for term in fields(cls)
        ]
        return cls(*(array.reshape(-1) for array in np.broadcast_arrays(*arrays)))

    def __len__(self) -> int:
        return len(self.age)

    @property
    def has_spouse(self) -> Booleans:
        return (self.reversion > 0) | (self.early_reversion > 0)

    def take(self, which: Integers | Booleans) -> "Contracts":
        return Contracts(*(getattr(self, term.name)[which] for term in fields(self)))
