"""The shocks of the life module of the Solvency II standard formula, on each contract."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.valuation.assumptions import Assumptions, Costs
from qxflow.valuation.engine import Mortality, Portfolio
from qxflow.valuation.interest import Interest
from qxflow.valuation.series import Series
from qxflow.valuation.surrenders import surrender_now

FACTORS = {"mortality": 1.15, "longevity": 0.8}
CATASTROPHE = "catastrophe"
SHOCKS = (*FACTORS, CATASTROPHE)
EXTRA_DEATHS = 0.0015
# Those of a best estimate.
LAPSE_RATES: dict[str, Callable[[Floats], Floats]] = {
    "lapse_up": lambda rates: np.minimum(1.5 * rates, 1),
    "lapse_down": lambda rates: np.maximum(0.5 * rates, rates - 0.2),
}
MASS_LAPSE, EXPENSE = "lapse_mass", "expense"
LAPSE_SHOCKS = (*LAPSE_RATES, MASS_LAPSE)
BEST_ESTIMATE_SHOCKS = (*LAPSE_SHOCKS, EXPENSE)
_MASS, _MORE_EXPENSES, _MORE_INFLATION = 0.4, 1.1, 0.01


def after_mass_lapse(portfolio: Portfolio, assumptions: Assumptions, reserves: Floats) -> Floats:
    """The reserves, with what is paid to those who leave at once."""
    leaving = _MASS * assumptions.may_lapse(portfolio.contracts)
    return reserves + leaving * (surrender_now(portfolio.contracts, assumptions) - reserves)


def dearer(costs: Costs) -> Costs:
    more = Costs(*(_MORE_EXPENSES * cost for cost in vars(costs).values()))
    return replace(more, inflation=costs.inflation + _MORE_INFLATION)


@dataclass(frozen=True)
class Catastrophe:
    """Extra deaths spread over the next twelve months, whichever ages those straddle.

    Survival falls by them within the year, and by a fixed proportion ever after. Since only a
    series' first payment can fall within the year, its shocked value follows from its own.
    """

    portfolio: Portfolio
    mortality: Mortality
    deaths: Floats
    spared: Floats

    @classmethod
    def of(cls, portfolio: Portfolio, mortality: Mortality) -> "Catastrophe":
        in_a_year = mortality.grid.at(portfolio.lives.place(slice(None), 1.0)) / mortality.now
        deaths = np.fmin(EXTRA_DEATHS, in_a_year)
        spared = 1 - EXTRA_DEATHS / np.fmax(in_a_year, EXTRA_DEATHS)
        return cls(portfolio, mortality, deaths, spared)

    def shocked(self, series: Series, values: Floats, interest: Interest) -> Floats:
        lives = [(self.portfolio.holders(series), series.alive, series.vested)]
        if series.spouse:
            spouses = self.portfolio.spouse[series.contract]
            lives.append((spouses, series.spouse_alive, series.spouse_vested))
        first = series.amount * interest.discount(series.paid)
        if self.portfolio.persistency:
            staying = self.portfolio.persistency.of(series)
            first *= staying.factors[staying.cell]
        shocked_first = first
        later_share = np.ones(len(series))
        for who, when, vested in lives:
            before, after = self._survival(who, when)
            first, shocked_first = first * before, shocked_first * after
            later_share *= after / np.maximum(before, 1e-300) if vested else self.spared[who]
        return shocked_first + (values - first) * later_share

    def _survival(self, who: Integers, when: Floats) -> tuple[Floats, Floats]:
        alive = self.mortality.grid.at(self.portfolio.lives.place(who, when))
        alive /= self.mortality.now[who]
        return alive, np.where(when < 1, alive - self.deaths[who] * when, alive * self.spared[who])
