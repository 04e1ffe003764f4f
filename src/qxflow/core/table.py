"""A mortality table: yearly probabilities of death by age, and perhaps by calendar year."""

import dataclasses
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from qxflow.core.age_basis import converted
from qxflow.core.arguments import one_of
from qxflow.core.arrays import Floats, Integers
from qxflow.core.conventions import TableBasis
from qxflow.core.errors import InputError
from qxflow.core.messages import Message
from qxflow.core.select_rates import SelectFactors, SelectGrid, SelectPart

RADIX = 100_000.0
_PER_THOUSAND = "Probabilities lie between 0 and 1: divide rates per thousand by 1000."


class Table:
    """Probabilities of death for consecutive ages.

    A period table has one `qx` for each age. A generational one has `years` too, and `qx` is
    ages by calendar years, NaN where undefined; a life's cohort is the year less its age.
    A year's rate holds from 1 January to 31 December. In a table published `by_generation`, it
    holds instead from a life's birthday in that year to the next.
    `fitted_ages` are those that rest on data, and `date` is the moment, as a decimal year,
    that a period table describes.
    A select table has a `select` part for the first policy years, and `qx` is its ultimate.
    `age_basis` is "nearest" where the year of age x runs from exact age x, as in national tables,
    and "last" where it runs from x + 1/2, as in an insurer's table by last birthday.
    `basis_assumed` is true of an insurance table whose source does not tell.
    """

    def __init__(
        self,
        ages: ArrayLike,
        qx: ArrayLike,
        *,
        years: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        name: str = "table",
        fitted_ages: tuple[int, int] | None = None,
        date: float | None = None,
        by_generation: bool = False,
        select: SelectPart | None = None,
        age_basis: TableBasis = "nearest",
        basis_assumed: bool = False,
    ) -> None:
        self.name = name
        self.ages = _consecutive(ages, "ages", name)
        self.years = None if years is None else _consecutive(years, "years", name)
        self.qx = self._probabilities(qx)
        self.lower = None if lower is None else self._probabilities(lower)
        self.upper = None if upper is None else self._probabilities(upper)
        self.fitted_ages = fitted_ages
        self.date = date
        self.by_generation = by_generation
        self.select = select
        one_of(age_basis, TableBasis, "age_basis")
        self.age_basis = age_basis
        self.basis_assumed = basis_assumed

    @property
    def first_age(self) -> int:
        return int(self.ages[0])

    @property
    def last_age(self) -> int:
        return int(self.ages[-1])

    @property
    def ages_on_data(self) -> tuple[int, int]:
        """The fitted ages, or all of them for a table that does not say."""
        return self.fitted_ages or (self.first_age, self.last_age)

    @property
    def generational(self) -> bool:
        return self.years is not None

    @property
    def by_calendar_year(self) -> bool:
        """Whether a life's rate changes on 1 January as well as on its birthday."""
        return self.generational and not self.by_generation

    @property
    def closed(self) -> bool:
        """Whether nobody outlives the table."""
        last = np.atleast_1d(self.qx[-1])
        return bool((last == 1).any() and not (last < 1).any())

    @property
    def select_period(self) -> int:
        return self.select.period if self.select else 0

    @property
    def select_factors(self) -> list[float] | None:
        """The factor on the hazard in each policy year, if that is what the select part is."""
        return (
            list(map(float, self.select.factors))
            if isinstance(self.select, SelectFactors)
            else None
        )

    @property
    def issue_age_basis(self) -> TableBasis:
        """The basis of the issue ages at which the select rates are read."""
        grid = self.select
        return grid.issue_age_basis if isinstance(grid, SelectGrid) else self.age_basis

    @property
    def ultimate(self) -> "Table":
        """The table without its select part."""
        return self if self.select is None else self.replace(select=None)

    def rates(
        self,
        ages: ArrayLike,
        years: ArrayLike | None = None,
        issue_age: ArrayLike | None = None,
        duration: ArrayLike | None = None,
    ) -> Floats:
        """qx at whole ages and years, which broadcast together.

        It is NaN where the table says nothing, and 1 past the end of a closed table. A period
        table is the same in every year. Without `issue_age`, a select table gives its ultimate
        rates, as it does for an issue age that its select part lacks. `duration`, the policy year
        from 1, is by default age - issue age + 1.
        """
        rates = self._look_up(self.qx, ages, years)
        if self.closed:
            rates = np.where(np.asarray(ages) > self.last_age, 1.0, rates)
        if issue_age is None:
            return rates
        attained, issued = np.asarray(ages, np.int64), np.asarray(issue_age, np.int64)
        since = attained - issued + 1 if duration is None else np.asarray(duration, np.int64)
        rates, attained, issued, since = np.broadcast_arrays(rates, attained, issued, since)
        if self.select is None:
            return rates.copy()
        period, ultimate = self.select.period, partial(self.rates, years=years)
        select = self.select.rates(ultimate, attained, issued, since.clip(1, period))
        return np.where(since < 1, np.nan, np.where(since <= period, select, rates))

    def replace(self, **changes: Any) -> "Table":
        """The table with some of its constructor's arguments changed, and the others kept."""
        return Table(**{**vars(self), **changes})

    def with_select_factors(self, factors: ArrayLike) -> "Table":
        """The select table whose hazard is this one's times the factor of each policy year."""
        return self.replace(select=SelectFactors(np.array(factors, dtype=np.float64)))

    def with_select_rates(self, issue_ages: ArrayLike, qx: ArrayLike) -> "Table":
        """This period table as the ultimate of `qx`, which is issue ages by policy years."""
        issued, grid = _consecutive(issue_ages, "issue ages", self.name), np.array(qx, np.float64)
        if self.generational or grid.ndim != 2 or len(grid) != len(issued) or not grid.size:
            raise InputError(
                f"These select rates do not fit {self.name}.",
                "Give a period table a row of rates for each issue age.",
            )
        if len(wrong := np.argwhere((grid < 0) | (grid > 1))):
            row, column = wrong[0]
            raise InputError(
                f"{self.name} has the probability {grid[row, column]:g} at issue age "
                f"{issued[row]} and duration {column + 1}.",
                _PER_THOUSAND,
            )
        return self.replace(select=SelectGrid(issued, grid, self.age_basis, self.ages, self.qx))

    def labelled(self, age_basis: TableBasis) -> "Table":
        """The same rates, stated to be on this basis."""
        select = self.select
        if isinstance(select, SelectGrid):
            select = dataclasses.replace(select, issue_age_basis=age_basis)
        return self.replace(age_basis=age_basis, select=select, basis_assumed=False)

    def on_basis(self, age_basis: TableBasis, issue_age_basis: TableBasis | None = None) -> "Table":
        """The table for ages by "nearest" or "last" birthday: half a year on the log hazard.

        Select rates are for issue ages on `issue_age_basis`, which is by default the same.
        """
        issue_age_basis = issue_age_basis or age_basis
        for basis in (age_basis, issue_age_basis):
            one_of(basis, TableBasis, "age_basis")
        select = self.select
        unchanged = age_basis == self.age_basis
        if isinstance(select, SelectGrid):
            unchanged &= issue_age_basis == select.issue_age_basis
            select = select.on_basis(self.age_basis, age_basis, issue_age_basis)
        if unchanged:
            return self
        qx, lower, upper = (
            None if rates is None else converted(rates, self.age_basis, age_basis)
            for rates in (self.qx, self.lower, self.upper)
        )
        return self.replace(qx=qx, lower=lower, upper=upper, select=select, age_basis=age_basis)

    def nearest_year(self, year: int | None) -> int | None:
        """The table's own year that is nearest to this one, by default its first."""
        if self.years is None:
            return None
        return int(np.clip(year or self.years[0], self.years[0], self.years[-1]))

    def period(self, year: int) -> "Table":
        """The rates of one calendar year, at the ages where they are defined."""
        return self._along(np.full(len(self.ages), year), f"{self.name}, year {year}", year + 0.5)

    def cohort(self, birth_year: int) -> "Table":
        """The rates that one generation meets, at the ages where they are defined."""
        return self._along(birth_year + self.ages, f"{self.name}, born in {birth_year}", None)

    def with_rates(self, qx: ArrayLike, name: str | None = None) -> "Table":
        """The same ages and years with other rates, to which the intervals no longer apply.

        Select rates move with the ultimate ones.
        """
        return self.replace(qx=qx, lower=None, upper=None, name=name or self.name)

    def scaled(self, factor: float) -> "Table":
        """min(1, factor x qx); a closed table stays closed."""
        return self.with_rates(np.where(self.qx == 1, 1.0, np.minimum(1.0, factor * self.qx)))

    def to_frame(self) -> pl.DataFrame:
        """`age`, `year` if generational, `qx`, `lower` and `upper`, without undefined cells."""
        keys = {"age": self.ages}
        if self.years is not None:
            keys = {
                "age": np.repeat(self.ages, len(self.years)),
                "year": np.tile(self.years, len(self.ages)),
            }
        missing = np.full(self.qx.size, np.nan)
        columns = {"qx": self.qx, "lower": self.lower, "upper": self.upper}
        values = {name: missing if v is None else v.ravel() for name, v in columns.items()}
        return pl.DataFrame({**keys, **values}).fill_nan(None).drop_nulls("qx")

    def select_frame(self) -> pl.DataFrame:
        """`issue_age`, `duration` and `qx` of a period table, up to its first ultimate year."""
        issued = self.select.issue_ages if isinstance(self.select, SelectGrid) else self.ages
        durations = np.arange(1, self.select_period + 2)
        issue_age, duration = np.repeat(issued, len(durations)), np.tile(durations, len(issued))
        ages = issue_age + duration - 1
        qx = self.rates(ages, issue_age=issue_age)
        frame = pl.DataFrame({"issue_age": issue_age, "duration": duration, "qx": qx})
        return frame.filter((ages <= self.last_age) & ~np.isnan(qx))

    def __repr__(self) -> str:
        years = "" if self.years is None else f", years {self.years[0]}-{self.years[-1]}"
        select = f", select period {self.select_period}" if self.select else ""
        return f"<Table {self.name!r}: ages {self.first_age}-{self.last_age}{years}{select}>"

    def _look_up(self, values: Floats, ages: ArrayLike, years: ArrayLike | None) -> Floats:
        row = np.asarray(ages, dtype=np.int64) - self.first_age
        if years is not None:
            row, years = np.broadcast_arrays(row, np.asarray(years, dtype=np.int64))
        inside = (row >= 0) & (row < len(self.ages))
        if self.years is None:
            return np.where(inside, values.take(row, mode="clip"), np.nan)
        if years is None:
            raise InputError(
                Message("{table} is a generational table.", table=self.name),
                Message("Give the calendar year."),
            )
        column = np.asarray(years) - self.years[0]
        inside &= (column >= 0) & (column < len(self.years))
        return np.where(inside, values.take(row * len(self.years) + column, mode="clip"), np.nan)

    def _along(self, years: Integers, name: str, date: float | None) -> "Table":
        if self.years is None:
            return self
        defined = np.isfinite(self._look_up(self.qx, self.ages, years))
        if not defined.any():
            raise InputError(
                f"There is no rate in {name}.",
                f"The table covers the years {self.years[0]} to {self.years[-1]}.",
            )
        ages, years = self.ages[defined], years[defined]
        return self.replace(
            ages=ages,
            years=None,
            qx=self._look_up(self.qx, ages, years),
            lower=None if self.lower is None else self._look_up(self.lower, ages, years),
            upper=None if self.upper is None else self._look_up(self.upper, ages, years),
            name=name,
            date=date,
            by_generation=False,
        )

    def _probabilities(self, values: ArrayLike) -> Floats:
        array = np.array(values, dtype=np.float64)
        shape = self.ages.shape + (() if self.years is None else self.years.shape)
        if array.shape != shape:
            raise InputError(
                f"{self.name} has rates of shape {array.shape}, not {shape}.",
                "Give one rate for each age, and for each year if there are years.",
            )
        impossible = np.argwhere((array < 0) | (array > 1))
        if len(impossible):
            cell = tuple(impossible[0])
            year = "" if self.years is None else f" in {self.years[cell[1]]}"
            raise InputError(
                f"{self.name} has the probability {array[cell]:g} at age "
                f"{self.ages[cell[0]]}{year}.",
                _PER_THOUSAND,
            )
        array.flags.writeable = False
        return array


def _consecutive(values: ArrayLike, axis: str, name: str) -> Integers:
    array = np.asarray(values)
    if array.ndim != 1 or not len(array) or (array % 1 != 0).any():
        raise InputError(f"{name} has no list of whole {axis}.", f"Give one or more whole {axis}.")
    gaps = np.flatnonzero(np.diff(array) != 1)
    if len(gaps):
        raise InputError(
            f"The {axis} of {name} go from {array[gaps[0]]:g} to {array[gaps[0] + 1]:g}.",
            f"Give consecutive {axis}, each once.",
        )
    return array.astype(np.int64)
