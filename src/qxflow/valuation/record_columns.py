"""The columns of a contract's record, beside its terms. Each may be absent, and is then blank."""

import polars as pl

# Settled from all the rows of a cover, by `consolidate/contracts.sql` or by `listed_records`.
ISSUED_ON = "record_issued_on"
PLANNED_END = "record_planned_end"
END_PRESUMED = "record_end_presumed"  # its source does not say when it was extracted
DIED_ON = "record_died_on"  # by the valuation date
MAY_LIVE = "record_may_live"  # that death may have been its partner's
UNSEEN = "record_unseen"  # its source stopped before the valuation date
COUPLE = "record_couple"  # the policy, if it is joint
ROW = "record_row"  # its place in a frame given to the library
ISSUE_AGE = "issue_age"  # as stated, on the basis at which select rates are read

# Settled from the study's terms, by `Register`.
CAUSE = "record_cause"
STATUS = "record_status"
SECOND_ROW = "record_second_row"
SECOND_LIFE = "record_second_life"
SECOND_BIRTH = "record_second_birth_date"
SECOND_ISSUE_AGE = "record_second_issue_age"
SECOND_SEGMENT = "record_second_segment"


def column_of(rows: pl.DataFrame, name: str, dtype: type[pl.DataType]) -> pl.Series:
    if name not in rows.columns:
        return pl.repeat(None, len(rows), dtype=dtype, eager=True).alias(name)
    return rows[name].cast(dtype, strict=False)
