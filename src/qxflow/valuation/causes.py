"""Why a contract cannot be valued."""

from enum import IntEnum, auto

import polars as pl

from qxflow.core.arrays import Integers
from qxflow.core.messages import Message


class Cause(IntEnum):
    """A contract is counted under the first that applies."""

    NONE = 0
    QUARANTINED = auto()
    UNKNOWN_PRODUCT = auto()
    MISSING_AMOUNT = auto()
    NEGATIVE_AMOUNT = auto()
    MISSING_DATE = auto()
    INVALID_TERMS = auto()
    MISSING_TERM = auto()
    TERM_OVER = auto()
    MISSING_SPOUSE_AGE = auto()
    MISSING_COEFFICIENT = auto()
    NO_TABLE = auto()
    AGE_OUTSIDE_TABLE = auto()
    SPOUSE_OUTSIDE_TABLE = auto()
    TABLE_ENDS_TOO_SOON = auto()

    @property
    def code(self) -> str:
        return self.name.lower()

    @classmethod
    def codes(cls, causes: Integers) -> pl.Series:
        """Null for a contract that is valued."""
        return pl.Series([cause.code if cause else None for cause in cls]).gather(causes)


# By code: what is wrong, and what to do.
EXPLANATIONS = {
    Cause.QUARANTINED.code: (
        Message("quarantined, though perhaps in force"),
        Message("Correct the rows that the quality report counts."),
    ),
    Cause.UNKNOWN_PRODUCT.code: (
        Message("unknown product"),
        Message("Describe each code of the product column under [valuation.products]."),
    ),
    Cause.MISSING_AMOUNT.code: (
        Message("no amount"),
        Message("Map the column of amounts or points, or set `amount` under [valuation]."),
    ),
    Cause.NEGATIVE_AMOUNT.code: (
        Message("negative amount or premium"),
        Message("Correct the extract."),
    ),
    Cause.MISSING_DATE.code: (
        Message("no birth date, or no entry date to count its terms from"),
        Message("Give the date in the extract."),
    ),
    Cause.INVALID_TERMS.code: (
        Message("impossible terms"),
        Message("Write durations in years, and rates and shares as fractions: 0.6 for 60%."),
    ),
    Cause.MISSING_TERM.code: (
        Message("no term or loan rate"),
        Message("Map `maturity_date`, or set `term` or `loan_rate` under [valuation]."),
    ),
    Cause.TERM_OVER.code: (
        Message("term already over"),
        Message("Check the term, or give these contracts their exit date."),
    ),
    Cause.MISSING_SPOUSE_AGE.code: (
        Message("reversion without the spouse's age"),
        Message("Map `spouse_birth_date`, or set `spouse_age_gap` under [valuation]."),
    ),
    Cause.MISSING_COEFFICIENT.code: (
        Message("no coefficient in the scheme's tables"),
        Message("Extend the tables to these ages, age gaps or guarantees."),
    ),
    Cause.NO_TABLE.code: (
        Message("segment without a table"),
        Message("Use fewer segments, or position this one on a reference."),
    ),
    Cause.AGE_OUTSIDE_TABLE.code: (
        Message("age outside the table"),
        Message("Name a reference along which the table can close at every age."),
    ),
    Cause.SPOUSE_OUTSIDE_TABLE.code: (
        Message("spouse without a table, or outside its ages"),
        Message("The study needs a table for the spouse's sex and age."),
    ),
    Cause.TABLE_ENDS_TOO_SOON.code: (
        Message("cover that outlasts the table"),
        Message("Choose a closure."),
    ),
}
