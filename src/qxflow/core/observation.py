"""The window in which lives are observed."""

import datetime as dt
from typing import Any, Self

from pydantic import Field, ValidationInfo, model_validator

from qxflow.core.errors import InputError
from qxflow.core.settings import Section


class Observation(Section):
    """`start` to `end`, both included. `years` gives a window that moves with the period."""

    start: dt.date
    end: dt.date
    years: int | None = Field(None, ge=1, le=200)
    as_of: dt.date | None = None
    reporting_lag: int = Field(90, ge=0, le=3660, description="days")

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    @model_validator(mode="before")
    @classmethod
    def _place_window(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict) or "years" not in data:
            return data
        if "start" in data or "end" in data:
            raise InputError("The window is given twice.", "Keep `years`, or `start` and `end`.")
        period, years = (info.context or {}).get("period"), data["years"]
        if not isinstance(period, int) or not isinstance(years, int) or not 0 < years < period:
            raise InputError("`years` needs a whole number and a period.", "Write `years = 10`.")
        return {**data, "start": dt.date(period - years + 1, 1, 1), "end": dt.date(period, 12, 31)}

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end < self.start:
            raise InputError(
                f"The window is empty: it starts on {self.start} and ends on {self.end}.",
                "Put `start` before `end`.",
            )
        if self.as_of is not None and self.as_of < self.end:
            raise InputError(
                f"`as_of` ({self.as_of}) precedes the end of the window ({self.end}).",
                "Set it to the date of the extracts, or end the window earlier.",
            )
        return self

    def refuse_future(self, today: dt.date) -> None:
        """Days that have not happened would count as exposure without a death or a late claim."""
        latest = today + dt.timedelta(1)  # it may already be tomorrow where the extracts are from
        if self.end > latest:
            raise InputError(
                f"The window ends on {self.end}, which is still to come.",
                "Choose an earlier period. To study or monitor part of a year, give `start` and "
                "`end` under [observation], without `years`: end on the last day that the extracts "
                "cover, and set `as_of` to their date.",
            )
        if self.as_of is not None and self.as_of > latest:
            raise InputError(
                f"The extracts' date would be {self.as_of}, which is still to come.",
                "Set `as_of` under [observation] to the day on which they were taken.",
            )

    def as_known_then(self) -> "Observation":
        """For scheduled runs and backfills: only what was known `reporting_lag` days later."""
        as_of = self.as_of or self.end + dt.timedelta(self.reporting_lag)
        if as_of > dt.date.today():
            # Months that have not happened would pass for months without a late claim.
            raise InputError(
                f"The extracts' date would be {as_of}, which is still to come.",
                "Run later, or shorten `reporting_lag` under [observation].",
            )
        return self.model_copy(update={"as_of": as_of})
