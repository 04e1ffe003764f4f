"""The parts from which products are built: instalments, death cover and a sum at maturity."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.valuation.clock import DAY
from qxflow.valuation.contract_arrays import Contracts
from qxflow.valuation.products.declaration import Payments
from qxflow.valuation.series import (
    Kind,
    Series,
    instalments,
    on_anniversaries,
    periods_until,
    shape_of,
)
from qxflow.valuation.survival import INSTANT, Fractional


def among(
    concerned: Booleans, payments: Payments, contracts: Contracts, fractional: Fractional
) -> Iterator[Series]:
    """The payments of the contracts concerned, which keep their numbers among all."""
    which = np.flatnonzero(concerned)
    if len(which):
        some = contracts if len(which) == len(contracts) else contracts.take(which)
        for series in payments(some, fractional):
            if len(series):
                yield replace(series, contract=which[series.contract])


@dataclass(frozen=True)
class Schedule:
    """Instalments for periods that run from `start`, and grow on each of its anniversaries."""

    kind: Kind
    start: Floats
    frequency: Integers
    due: Booleans
    on_eve: Booleans
    indexation: Floats
    fractional: Fractional

    @classmethod
    def of_annuities(cls, contracts: Contracts, fractional: Fractional) -> "Schedule":
        c = contracts
        return cls("survival", c.start, c.frequency, c.due, c.on_eve, c.indexation, fractional)

    @classmethod
    def of_premiums(cls, contracts: Contracts, fractional: Fractional) -> "Schedule":
        start, frequency = contracts.premium_start, contracts.premium_frequency
        always = np.ones(len(contracts), dtype=bool)
        return cls("premium", start, frequency, always, ~always, np.zeros(len(start)), fractional)

    def between(
        self,
        opens: Floats,
        closes: Floats,
        yearly: Floats,
        *,
        vested_at: Floats | None = None,
        spouse: bool = False,
    ) -> Iterator[Series]:
        """The instalments still to come from `opens` to `closes`, on lives as in a `Series`."""
        first_due, lead = self.start + ~self.due / self.frequency, self.on_eve * DAY
        # An instalment in arrears on a boundary belongs to the period that ends there.
        nudge = ~self.due * 2 * INSTANT
        first = periods_until(np.maximum(opens + nudge, lead), first_due, self.frequency)
        stop = np.where(yearly == 0, 0, periods_until(closes + nudge, first_due, self.frequency))
        for which, number, count in instalments(first, stop, self.frequency):
            frequency = self.frequency[which]
            paid = np.maximum(first_due[which] + number / frequency - lead[which], 0)
            alive = paid if vested_at is None else vested_at[which]
            level = Series(self.kind, which, yearly[which] / frequency, paid, alive, count)
            series = replace(
                self._indexed(level, number), vested=vested_at is not None, spouse=spouse
            )
            if self.fractional == "woolhouse" and (spouse or not series.vested):
                part = (number % frequency + ~self.due[which]) / frequency
                yield from on_anniversaries(series, part)
            else:
                yield series

    def _indexed(self, series: Series, number: Floats) -> Series:
        """The amount is that of the year of payment now running, or else of the first."""
        which = series.contract
        growth = 1 + self.indexation[which]
        if (growth == 1).all():
            return series
        year_now = np.maximum(np.ceil(-self.start[which] - INSTANT) - 1, 0)
        rises = number // self.frequency[which] - year_now
        shape = shape_of(bend=1, growth=growth)
        return replace(series, amount=series.amount * growth**rises, shape=shape)


def at_maturity(contracts: Contracts, _: Fractional) -> Iterator[Series]:
    """The amount at the end of the term, if the holder is alive."""
    everyone, end = np.arange(len(contracts)), contracts.end
    yield Series("survival", everyone, contracts.amount, end, end, np.ones(len(end)))


@dataclass(frozen=True)
class Period:
    """One period of cover for each of some contracts: its `number`, from 0 at entry, `out_of`."""

    contracts: Contracts
    which: Integers
    number: Floats
    out_of: Floats

    @property
    def frequency(self) -> Integers:
        return self.contracts.frequency[self.which]


# The share of the amount that is covered in a period, and its `shape_of` over the following years.
SumAssured = tuple[Floats | float, Floats | None]


@dataclass(frozen=True)
class DeathCover:
    """A sum on a death before the end of cover. It is level unless `sum_assured` says otherwise."""

    sum_assured: Callable[[Period], SumAssured] | None = None

    def __call__(self, contracts: Contracts, _: Fractional) -> Iterator[Series]:
        """Periods run from entry. The one under way, and one that the end cuts short, go apart."""
        entry, end, frequency = contracts.entry, contracts.end, contracts.frequency
        begun, periods = periods_until(0, entry, frequency), periods_until(end, entry, frequency)
        whole = periods_until(end + 2 * INSTANT, entry, frequency) - 1
        for which, number, years in instalments(begun, whole, frequency):
            yield from self._cover(Period(contracts, which, number, periods[which]), years)

        current = (begun > 0) & (entry + begun / frequency > INSTANT) & (end > INSTANT)
        last = (periods > whole) & (periods > begun)
        for cut, number in ((current, begun - 1), (last, periods - 1)):
            which = np.flatnonzero(cut)
            period = Period(contracts, which, number[which], periods[which])
            yield from self._cover(period, np.ones(len(which)))

    def _cover(self, period: Period, years: Floats) -> Iterator[Series]:
        """The benefit on a death in this period, and in the same one of later years."""
        contracts, which, number = period.contracts, period.which, period.number
        entry, frequency = contracts.entry[which], period.frequency
        opens = np.maximum(entry + number / frequency, 0)
        closes = np.minimum(entry + (number + 1) / frequency, contracts.end[which])
        paid = np.where(contracts.mid_year[which], (opens + closes) / 2, closes)
        share, shape = self.sum_assured(period) if self.sum_assured else (1.0, None)
        series = Series("death", which, contracts.amount[which] * share, paid, opens, years, shape)
        series = replace(series, unlapsed=opens)
        yield series
        yield replace(series, amount=-series.amount, alive=closes)
