"""What each product pays and receives, as series of yearly payments."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.valuation.clock import DAY
from qxflow.valuation.contract_arrays import Contracts, Product
from qxflow.valuation.series import Kind, Series, instalments, on_anniversaries, periods_until
from qxflow.valuation.survival import INSTANT, Fractional


def cash_flows(contracts: Contracts, fractional: Fractional) -> Iterator[Series]:
    """Benefits are positive and premiums negative."""
    woolhouse = fractional == "woolhouse"
    annuity = contracts.product == Product.ANNUITY
    endowment = np.isin(contracts.product, (Product.ENDOWMENT, Product.PURE_ENDOWMENT))
    parts = (
        (annuity, lambda some: _annuities(some, woolhouse)),
        (annuity & contracts.has_spouse, lambda some: _reversions(some, woolhouse)),
        (~annuity & (contracts.product != Product.PURE_ENDOWMENT), _death_benefits),
        (endowment, _maturities),
        (contracts.premium > 0, lambda some: _premiums(some, woolhouse)),
    )
    for concerned, flows in parts:
        which = np.flatnonzero(concerned)
        if len(which):
            for series in flows(contracts if concerned.all() else contracts.take(which)):
                if len(series):
                    yield replace(series, contract=which[series.contract])


@dataclass(frozen=True)
class _Schedule:
    """Instalments for periods that run from `start`, and grow on each of its anniversaries."""

    kind: Kind
    start: Floats
    frequency: Integers
    due: Booleans
    on_eve: Booleans
    indexation: Floats
    woolhouse: bool

    @classmethod
    def of_annuities(cls, contracts: Contracts, woolhouse: bool) -> "_Schedule":
        c = contracts
        return cls("survival", c.start, c.frequency, c.due, c.on_eve, c.indexation, woolhouse)

    def between(
        self,
        opens: Floats,
        closes: Floats,
        yearly: Floats,
        *,
        vested_at: Floats | None = None,
        spouse: bool = False,
    ) -> Iterator[Series]:
        """The instalments still to come from `opens` to `closes`."""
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
            if self.woolhouse and (spouse or not series.vested):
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
        shape = np.column_stack([np.zeros_like(growth), np.ones_like(growth), growth])
        return replace(series, amount=series.amount * growth**rises, shape=shape)


def _annuities(contracts: Contracts, woolhouse: bool) -> Iterator[Series]:
    schedule = _Schedule.of_annuities(contracts, woolhouse)
    start, end, amount = contracts.start, contracts.end, contracts.amount
    assured = np.minimum(start + contracts.guaranteed, end)
    if contracts.guaranteed.any():
        yield from schedule.between(start, assured, amount, vested_at=np.maximum(start, 0))
    yield from schedule.between(assured, end, amount)


def _reversions(contracts: Contracts, woolhouse: bool) -> Iterator[Series]:
    """What a spouse gets who outlives the holder, the two lives being independent."""
    schedule = _Schedule.of_annuities(contracts, woolhouse)
    start, end, yearly = np.maximum(contracts.start, 0), contracts.end, contracts.reversion
    # The holder lives to the start and dies before the payment.
    opens = contracts.start + contracts.guaranteed
    yield from schedule.between(opens, end, yearly, vested_at=start, spouse=True)
    yield from schedule.between(opens, end, -yearly, spouse=True)

    # The holder dies before both, so the same dates are carried back before the start.
    early = np.where(start > 0, contracts.early_reversion, 0)
    if early.any():
        opens, back = contracts.early_start, np.ceil(start)
        early = early / (1 + contracts.indexation) ** back
        sooner = replace(schedule, start=start - back)
        yield from sooner.between(opens, end, early, vested_at=np.zeros_like(start), spouse=True)
        yield from sooner.between(opens, np.minimum(start, end), -early, spouse=True)
        yield from sooner.between(
            np.maximum(opens, start), end, -early, vested_at=start, spouse=True
        )


def _premiums(contracts: Contracts, woolhouse: bool) -> Iterator[Series]:
    start, size = contracts.premium_start, len(contracts)
    schedule = _Schedule(
        "premium",
        start,
        contracts.premium_frequency,
        np.ones(size, dtype=bool),
        np.zeros(size, dtype=bool),
        np.zeros(size),
        woolhouse,
    )
    return schedule.between(start, contracts.premium_end, -contracts.premium)


def _maturities(contracts: Contracts) -> Iterator[Series]:
    everyone, end = np.arange(len(contracts)), contracts.end
    yield Series("survival", everyone, contracts.amount, end, end, np.ones(len(end)))


def _death_benefits(contracts: Contracts) -> Iterator[Series]:
    """Periods of cover run from entry. Those that now or the end cut short are taken apart."""
    entry, end, frequency = contracts.entry, contracts.end, contracts.frequency
    begun, periods = periods_until(0, entry, frequency), periods_until(end, entry, frequency)
    whole = periods_until(end + 2 * INSTANT, entry, frequency) - 1
    for which, number, count in instalments(begun, whole, frequency):
        yield from _cover(contracts, which, number, count, periods[which])

    current = (begun > 0) & (entry + begun / frequency > INSTANT) & (end > INSTANT)
    last = (periods > whole) & (periods > begun)
    for cut, number in ((current, begun - 1), (last, periods - 1)):
        which = np.flatnonzero(cut)
        yield from _cover(contracts, which, number[which], np.ones(len(which)), periods[which])


def _cover(
    contracts: Contracts, which: Integers, number: Floats, count: Floats, periods: Floats
) -> Iterator[Series]:
    """The benefit on a death in the period of that number, and in the same one of later years."""
    entry, frequency = contracts.entry[which], contracts.frequency[which]
    opens = np.maximum(entry + number / frequency, 0)
    closes = np.minimum(entry + (number + 1) / frequency, contracts.end[which])
    paid = np.where(contracts.mid_year[which], (opens + closes) / 2, closes)
    share, shape = _outstanding(contracts, which, number, periods)
    series = Series("death", which, contracts.amount[which] * share, paid, opens, count, shape)
    yield series
    yield replace(series, amount=-series.amount, alive=closes)


def _outstanding(
    contracts: Contracts, which: Integers, number: Floats, periods: Floats
) -> tuple[Floats | float, Floats | None]:
    """The share of the initial sum still covered in a period, and its shape over later years."""
    product, frequency = contracts.product[which], contracts.frequency[which]
    loan = (product == Product.LOAN) & (contracts.loan_rate[which] != 0)
    linear = ~loan & np.isin(product, (Product.DECREASING_TERM, Product.LOAN))
    if not (loan | linear).any():
        return 1.0, None
    share, shape = np.ones(len(which)), np.tile([0.0, 0.0, 1.0], (len(which), 1))
    left = periods - number
    share[linear] = left[linear] / periods[linear]
    shape[linear, 0] = -frequency[linear] / left[linear]

    # A loan repaid in level instalments owes the present value of those that are left.
    force = np.log1p(contracts.loan_rate[which][loan] / frequency[loan])
    share[loan] = np.expm1(-force * left[loan]) / np.expm1(-force * periods[loan])
    shape[loan, 1] = -1 / np.expm1(force * left[loan])
    shape[loan, 2] = np.exp(force * frequency[loan])
    return share, shape
