"""Select factors and signs of selection, on cells whose truth is known."""

import numpy as np
import polars as pl
import pytest
from statsmodels.stats.contingency_tables import StratifiedTable

from qxflow.core.experience import Experience
from qxflow.core.segments import Segment
from qxflow.exposure.early_years import early_years
from qxflow.graduation.select_factors import fit_selection
from qxflow.graduation.selecting import fit_select_period, ignored_selection
from qxflow.graduation.settings import Graduation

FACTORS = np.array([0.4, 0.6, 0.75, 0.85, 0.95])


def policy_years(deaths, factors=FACTORS, years=20, seed=None):
    """Young lives are mostly select, so that age and policy year are confounded."""
    issue_age, duration = (axis.ravel() for axis in np.mgrid[40:66, 1 : years + 1])
    age = issue_age + duration - 1
    hazard = ultimate(age) * np.r_[factors, np.ones(years)][duration - 1]
    exposure = 0.88**duration * deaths / (0.88**duration @ hazard)
    expected = exposure * hazard
    drawn = expected if seed is None else np.random.default_rng(seed).poisson(expected)
    cells = {"issue_age": issue_age, "duration": duration, "deaths": drawn, "exposure": exposure}
    return Experience.from_frame(pl.DataFrame({"age": age, **cells}))


def ultimate(age):
    return 3e-4 + 2e-5 * 1.1**age


def selected(cells, period):
    return fit_select_period(cells.by("age"), cells, Graduation(select_period=period))


@pytest.mark.parametrize("factors", [FACTORS, [0.6] * 5, [1.8, 1.2, 1.1]])
def test_many_deaths_give_back_the_factors_and_the_ultimate_rates(factors):
    found = selected(policy_years(1e6, factors), len(factors))
    assert found.factors[Segment()].factors == pytest.approx(factors, rel=3e-3)
    cells = found.experience.pooled()
    assert cells.deaths / cells.exposure == pytest.approx(ultimate(cells.ages), rel=3e-3)


def test_factors_are_unbiased_and_their_intervals_cover():
    fits = [fit_selection(policy_years(3000, seed=seed), 5).to_frame() for seed in range(80)]
    factor, lower, upper = (
        np.array([fit[c] for fit in fits]) for c in ("factor", "lower", "upper")
    )
    assert factor.mean(axis=0) == pytest.approx(FACTORS, rel=0.04)
    assert 0.92 < ((lower <= FACTORS) & (upper >= FACTORS)).mean() < 0.99


def test_the_ultimate_level_is_as_uncertain_as_it_is_said_to_be():
    levels, variances = [], []
    for seed in range(80):
        (part,) = (
            selected(policy_years(1500, years=8, seed=seed), 5).experience.by_segment().values()
        )
        cells = part.pooled()
        levels.append(np.log(cells.deaths.sum() / (cells.exposure @ ultimate(cells.ages))))
        variances.append(1 / cells.deaths.sum() + cells.level_variance)
    assert np.std(levels) == pytest.approx(np.sqrt(np.mean(variances)), rel=0.2)
    assert np.std(levels) > 1.3 / np.sqrt(1500)


@pytest.mark.parametrize(("years", "period"), [(4, 3), (1, 0)])
def test_a_select_period_longer_than_the_data_is_cut(years, period):
    found = selected(policy_years(2000, years=years), 10)
    assert [finding.code for finding in found.findings] == ["select_period_shortened"]
    assert sum(len(fitted.factors) for fitted in found.factors.values()) == period


def test_select_years_without_a_death_have_small_finite_factors():
    fitted = fit_selection(policy_years(500, [0.0, 0.0], seed=1), 2).to_frame()
    assert 0 < fitted["lower"].min() < fitted["upper"].max() < 0.3


def early(cells):
    return early_years(cells, cells.within(duration=(3, 99)))


def test_early_mortality_is_that_of_mantel_and_haenszel():
    cells = policy_years(3000, seed=3)
    sides = cells.frame.group_by("age", late=pl.col("duration") > 2).agg(
        pl.sum("deaths", "exposure")
    )
    # With deaths rare beside the exposure, the ratio of odds is that of rates.
    tables = [
        rows.sort("late").select("deaths", pl.col("exposure") * 1e6).to_numpy()
        for _, rows in sides.group_by("age")
        if len(rows) == 2
    ]
    assert early(cells).ratio == pytest.approx(StratifiedTable(tables).oddsratio_pooled, rel=1e-6)


def test_selection_is_told_of_when_it_is_there_and_not_otherwise():
    def told(factors):
        books = (policy_years(1500, factors, seed=seed) for seed in range(40))
        return sum(len(ignored_selection(early(cells))) for cells in books)

    assert (told(FACTORS), told([1.0])) == (40, 0)
