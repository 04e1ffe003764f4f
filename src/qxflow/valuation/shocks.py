"""The three shocks on mortality of the Solvency II standard formula."""

from dataclasses import dataclass

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.valuation.engine import Mortality, Portfolio
from qxflow.valuation.interest import Interest
from qxflow.valuation.series import Series

FACTORS = {"mortality": 1.15, "longevity": 0.8}
CATASTROPHE = "catastrophe"
SHOCKS = (*FACTORS, CATASTROPHE)
EXTRA_DEATHS = 0.0015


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
        first = shocked_first = series.amount * interest.discount(series.paid)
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
