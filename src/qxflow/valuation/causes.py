"""Why a contract cannot be valued."""

from enum import IntEnum, auto

import polars as pl

from qxflow.core.arrays import Integers
from qxflow.core.catalogue import Entry, catalogue


class Cause(IntEnum):
    """A contract is counted under the first that applies."""

    NONE = 0
    QUARANTINED = auto()
    LAST_SEEN_EARLIER = auto()
    UNKNOWN_SURVIVOR = auto()
    MISSING_PRODUCT = auto()
    UNKNOWN_PRODUCT = auto()
    MISSING_AMOUNT = auto()
    NEGATIVE_AMOUNT = auto()
    MISSING_DATE = auto()
    MISSING_START = auto()
    INVALID_TERMS = auto()
    MISSING_TERM = auto()
    TERM_OVER = auto()
    MISSING_SPOUSE_AGE = auto()
    REVERSION_ON_TWO_LIVES = auto()
    MISSING_COEFFICIENT = auto()
    MISSING_SURRENDER_VALUE = auto()
    LAPSE_WITH_REVERSION = auto()
    NO_LAPSE_RATES = auto()
    NO_TABLE = auto()
    AGE_OUTSIDE_TABLE = auto()
    SPOUSE_OUTSIDE_TABLE = auto()
    TABLE_ENDS_TOO_SOON = auto()

    @property
    def code(self) -> str:
        return self.name.lower()

    @property
    def entry(self) -> Entry:
        """Its `label` says what is wrong, and its `remedy` what to do."""
        return catalogue()[f"not_valued_{self.code}"]

    @classmethod
    def codes(cls, causes: Integers) -> pl.Series:
        """Null for a contract that is valued."""
        return pl.Series([cause.code if cause else None for cause in cls]).gather(causes)
