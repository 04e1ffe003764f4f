"""The input and output of a closure method: many lines of rates by age, closed at once."""

from dataclasses import dataclass, field, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from qxflow.core.arrays import Floats, Integers
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.messages import Message, Plural

Age = Annotated[int, Field(ge=1, le=150)]

# A rate of 0 or 1, such as the bound of a wide interval, has no logarithm or logit.
_MARGIN = 1e-12


@dataclass(frozen=True)
class Lines:
    """Fitted rates as `qx[..., line, age]`.

    A period table is one line. A surface has a line for each calendar year or, `by_cohort`, for
    each birth year, and `origins` are those years. Leading axes hold simulations or bounds.
    """

    ages: Integers
    qx: Floats
    origins: Integers | None = None
    by_cohort: bool = False
    sex: str | None = None

    @property
    def first_age(self) -> int:
        return int(self.ages[0])

    @property
    def last_age(self) -> int:
        return int(self.ages[-1])

    def at(self, ages: Integers | int) -> Floats:
        """The rates at some fitted ages, strictly between 0 and 1."""
        return inside(self.qx[..., np.asarray(ages) - self.first_age])

    def up_to(self, age: int) -> "Lines":
        if age < self.first_age:
            raise InputError(
                Message(
                    "The fit starts at {first}, so it has no rate up to age {age}.",
                    first=self.first_age,
                    age=age,
                ),
                Message("Raise `join` or `omega`."),
            )
        kept = slice(age - self.first_age + 1)
        return replace(self, ages=self.ages[kept], qx=self.qx[..., kept])

    def years(self, ages: Integers) -> Integers | None:
        """The calendar year in which each line is at each of these ages."""
        if self.origins is None:
            return None
        return self.origins[:, np.newaxis] + ages * self.by_cohort

    def require(self, count: int, method: str) -> None:
        if len(self.ages) < count:
            raise InputError(
                Plural(
                    "{method} needs {needed} fitted ages, and there is {found}.",
                    "{method} needs {needed} fitted ages, and there are {found}.",
                    len(self.ages),
                    method=method,
                    needed=count,
                    found=len(self.ages),
                ),
                Message("Fit more ages, or choose another closure."),
            )


@dataclass(frozen=True, kw_only=True)
class Tail:
    """The rates `qx[..., line, age]` from the age after `join`, the last fitted one kept.

    An `anchored` tail starts from the fitted rates, and so needs no blend. `settled` are the
    options that repeat, on other rates, the choices made from these ones.
    """

    join: int
    qx: Floats
    formula: str
    anchored: bool = True
    parameters: dict[str, Floats] = field(default_factory=dict)
    settled: dict[str, Any] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()


def inside(qx: Floats) -> Floats:
    return np.clip(qx, _MARGIN, 1 - _MARGIN)


def ended(qx: Floats) -> Floats:
    """The rates with 1 at their last age, except on lines that are undefined."""
    return np.concatenate([qx[..., :-1], np.where(np.isnan(qx[..., -1:]), np.nan, 1.0)], axis=-1)
