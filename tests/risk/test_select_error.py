"""The interval of a reserve on fitted select factors, against the spread of many experiences."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

import qxflow
from qxflow.closure.closing import closing
from qxflow.closure.result import SegmentClosure
from qxflow.core.segments import Segment
from qxflow.core.workspace import Workspace
from qxflow.graduation.selecting import fit_select_period
from qxflow.graduation.settings import Graduation
from qxflow.risk.assess import assess
from qxflow.risk.estimate import Estimate
from qxflow.risk.holdings import Holdings
from qxflow.risk.settings import Risk
from qxflow.valuation.arguments import settings_of
from qxflow.valuation.spouses import Spouses
from support.risk import AGES, aged
from support.valuation import DATE

ALL = Segment()
# Most of the experience is select, so the ultimate level is much less sure than the overall one.
FACTORS, EXPOSURE = np.array([0.5, 0.8, 1.0]), np.array([1500, 1000, 300])
TERMS = {"one year, just selected": 1, "mostly ultimate": 12}


def estimated(seed):
    age, duration = np.repeat(AGES, 3), np.tile([1, 2, 3], len(AGES))
    exposure = EXPOSURE[duration - 1].astype(float)
    deaths = np.random.default_rng(seed).poisson(exposure * FACTORS[duration - 1] * 3e-5 * 1.1**age)
    cells = {"age": age, "issue_age": age - duration + 1, "duration": duration}
    policy_years = qxflow.Experience(pl.DataFrame(cells | {"deaths": deaths, "exposure": exposure}))
    by_age = policy_years.sum_over("issue_age", "duration")
    selected = fit_select_period(by_age, policy_years, Graduation(select_period=2))
    fit = qxflow.fit(selected.experience.by_segment()[ALL], "gompertz")
    closed, selection = closing(fit.table()), selected.factors[ALL]
    table = closed.table.with_select_factors(selection.factors)
    return Estimate(fit, closed.closer, table, selection=selection)


@pytest.fixture(scope="module")
def estimates():
    return [estimated(seed) for seed in range(150)]


@pytest.mark.parametrize("term", TERMS.values(), ids=TERMS)
def test_the_standard_deviation_is_that_of_other_experiences(estimates, term):
    first = estimates[0]
    holdings = Holdings(
        partitions=[{ALL: aged(72).with_row_index("life")}.items],
        tables={ALL: first.table},
        spouses=Spouses(),
        valuation=settings_of(product="term", term=term),
        interest=qxflow.Interest.of(0.02),
        date=DATE,
        workspace=Workspace(Path()),
    )
    settings = Risk(simulations=2000, sizes=(), levels=())
    risk = assess(holdings, {ALL: first}, {ALL: SegmentClosure(table=first.table)}, {}, settings, 0)
    others = [
        1000 * qxflow.insurance(e.table, 72, 0.02, issue_age=72, term=term) for e in estimates
    ]
    # A standard deviation of 150 draws is known to about 6%.
    assert risk.estimation.sd == pytest.approx(np.std(others, ddof=1), rel=0.15)
    assert not risk.late_claims
