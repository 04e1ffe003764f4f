"""Values contracts on every basis and under every shock, in one pass over their cash flows."""

from functools import partial

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.valuation.bases import EXPERIENCE, REFERENCE, Bases, changed, frozen
from qxflow.valuation.closed_ages import FittedAges
from qxflow.valuation.engine import Mortality, Portfolio, Tables
from qxflow.valuation.interest import Interest
from qxflow.valuation.products.registry import (
    whose_product,
)
from qxflow.valuation.series import Series
from qxflow.valuation.shocks import (
    BEST_ESTIMATE_SHOCKS,
    CATASTROPHE,
    EXPENSE,
    FACTORS,
    LAPSE_RATES,
    MASS_LAPSE,
    SHOCKS,
    Catastrophe,
    after_mass_lapse,
    dearer,
)
from qxflow.valuation.tally import Tally
from qxflow.valuation.timeline import PART_OF, PARTS

# A shock that moves a reserve by less than this share of the amount is rounding.
_NOISE = 1e-11
# A basis, and what is done to its tables, if anything.
_View = tuple[str, str | None]


# The experience's flows on the contracts that the reference values too.
COMPARED = "compared"


def appraise(
    portfolio: Portfolio, bases: Bases, interest: Interest, year: int
) -> tuple[dict[str, Floats], Tally]:
    """Each contract's reserve by basis, NaN where that lacks a rate; the experience has all."""
    reserves = {basis: np.full(len(portfolio), np.nan) for basis in bases}
    tally = Tally()
    compared = portfolio.covered(bases.get(REFERENCE, bases[EXPERIENCE]))
    alone = {basis: tables for basis, tables in bases.items() if basis != REFERENCE}
    for which, their_bases in ((compared, bases), (~compared, alone)):
        if which.any():
            appraisal = _Appraisal(portfolio.take(which), their_bases, interest, year)
            for basis, values in appraisal.run().items():
                reserves[basis][which] = values
            tally.absorb(appraisal.tally)
    return reserves, tally


class _Appraisal:
    def __init__(self, portfolio: Portfolio, bases: Bases, interest: Interest, year: int) -> None:
        self.portfolio, self.bases, self.interest = portfolio, bases, interest
        self.tally = Tally()
        self.main = [basis for basis in (EXPERIENCE, REFERENCE) if basis in bases]
        self.shocks = SHOCKS if _exposed_to_deaths(portfolio) else ("longevity",)
        self.views = self._views(year)
        experience = self.views[EXPERIENCE, None]
        self.fitted = FittedAges.of(portfolio.lives, bases[EXPERIENCE], experience.grid)
        self.values = {view: 0 * on.now[: len(portfolio)] for view, on in self.views.items()}
        self.catastrophe = None
        if CATASTROPHE in self.shocks:
            self.catastrophe = Catastrophe.of(portfolio, experience)
            self.values[EXPERIENCE, CATASTROPHE] = np.zeros(len(portfolio))
        self.shocked_lapses = {}
        if persistency := portfolio.persistency:
            for shock, change in LAPSE_RATES.items():
                rates = change(persistency.assumptions.lapse)
                self.shocked_lapses[shock] = persistency.factors(rates)
                self.values[EXPERIENCE, shock] = np.zeros(len(portfolio))
        self.expenses = np.zeros(len(portfolio))

    def run(self) -> dict[str, Floats]:
        for series in self.portfolio.series():
            self._value(series)
        for basis in self.main:
            self.tally.timelines[basis].count(self.portfolio, self.views[basis, None])
        if REFERENCE in self.bases:
            self.tally.timelines[COMPARED] += self.tally.timelines[EXPERIENCE]
            for basis in self.main:
                values = self.values.get((basis, "frozen"), self.values[basis, None])
                self.tally.add("frozen", basis, value=values.sum())
        self._shock_best_estimate()
        for shock in (
            s for s in (*SHOCKS, *BEST_ESTIMATE_SHOCKS) if (EXPERIENCE, s) in self.values
        ):
            change = self.values[EXPERIENCE, shock] - self.values[EXPERIENCE, None]
            raised = change > _NOISE * self.portfolio.contracts.amount
            self.tally.add("raised", shock, value=raised.sum())
            self.tally.add("increase", shock, value=change[raised].sum())
        return {basis: self.values[basis, None] for basis in self.bases}

    def _shock_best_estimate(self) -> None:
        portfolio, reserves = self.portfolio, self.values[EXPERIENCE, None]
        if (assumptions := portfolio.assumptions) is None:
            return
        self.values[EXPERIENCE, MASS_LAPSE] = after_mass_lapse(portfolio, assumptions, reserves)
        shocked, mortality = reserves - self.expenses, self.views[EXPERIENCE, None]
        for series in portfolio.expenses(dearer(assumptions.costs)):
            shocked[series.contract] += portfolio.present_values(series, mortality, self.interest)
        self.values[EXPERIENCE, EXPENSE] = shocked

    def _views(self, year: int) -> dict[_View, Mortality]:
        views: dict[_View, Tables] = {(basis, None): tables for basis, tables in self.bases.items()}
        for shock in (shock for shock in self.shocks if shock in FACTORS):
            views[EXPERIENCE, shock] = self.bases[EXPERIENCE]
        for basis in self.main if REFERENCE in self.bases else ():
            if any(table and table.generational for table in self.bases[basis]):
                views[basis, "frozen"] = changed(self.bases[basis], partial(frozen, year=year))
        return {
            view: self.portfolio.on(tables, FACTORS.get(view[1] or "", 1))
            for view, tables in views.items()
        }

    def _value(self, series: Series) -> None:
        portfolio, pool = self.portfolio, self.portfolio.pool(series, *self.views.values())
        couples = [*(on.couple for on in self.views.values()), self.fitted.couple(series)]
        *units, at_fitted_ages = pool.units.present_values(couples, self.interest)
        whose = slice(None) if len(series) == len(portfolio) else series.contract
        part = PART_OF[series.kind]
        for (view, mortality), unit in zip(self.views.items(), units, strict=True):
            amounts = portfolio.per_survivor(series, mortality)
            values = pool.spread(unit) * amounts
            self.values[view][whose] += values
            if view[0] in self.main and view[1] is None:
                self.tally.timelines[view[0]].record(series.kind, pool, amounts, mortality)
                self.tally.add("part", view[0], part, value=PARTS[part] * values.sum())
            if view != (EXPERIENCE, None):
                continue
            if self.catastrophe:
                shocked = self.catastrophe.shocked(series, values, self.interest)
                self.values[EXPERIENCE, CATASTROPHE][whose] += shocked
            for shock, factors in self.shocked_lapses.items():
                lapsing = pool.units.with_factors(factors)
                (each,) = lapsing.present_values([mortality.couple], self.interest)
                self.values[EXPERIENCE, shock][whose] += pool.spread(each) * amounts
            if part == "expenses":
                self.expenses[whose] += values
            if part == "benefits":
                self.tally.add("benefits", value=values.sum())
                self.tally.add(
                    "fitted_benefits", value=np.sum(pool.spread(at_fitted_ages) * amounts)
                )


def _exposed_to_deaths(portfolio: Portfolio) -> bool:
    """More deaths raise a reserve only through death cover, a spouse's pension or lost premiums."""
    contracts = portfolio.contracts
    covered = whose_product(contracts, lambda product: product.covers_death)
    return bool((covered | contracts.has_spouse | (contracts.premium > 0)).any())
