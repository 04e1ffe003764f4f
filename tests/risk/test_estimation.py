"""Estimation and trend risk, against the delta method, a plain loop and a known truth."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.optimize import minimize
from scipy.special import expit, logit

import qxflow
from qxflow.closure.closing import closing
from qxflow.core.conventions import hazard_to_qx, qx_to_hazard
from qxflow.risk.brass import brass_pairs
from qxflow.risk.estimate import Estimate
from support.risk import AGES, aged, counts, fitted, risk_of
from support.valuation import DATE, makeham

YEARS = range(2006, 2026)


def annuity_at_65(hazard):
    return 1000 * qxflow.annuity(qxflow.Table(AGES, hazard_to_qx(hazard)), 65, 0.02, term=20)


@pytest.mark.parametrize("method", ["refit", "brass"])
@pytest.mark.parametrize("level_variance", [0, 0.05**2])
def test_the_spread_is_that_of_the_delta_method(method, level_variance):
    fit = fitted(level_variance=level_variance)
    nudged = [annuity_at_65(fit.hazard * np.exp(1e-6 * step)) for step in np.eye(len(AGES))]
    slopes = (np.array(nudged) - annuity_at_65(fit.hazard)) / 1e-6
    found = risk_of(aged(65), fit, term=20, method=method, simulations=4000, sizes=4).estimation
    assert found.reserve == pytest.approx(annuity_at_65(fit.hazard))
    assert found.sd == pytest.approx(np.sqrt(slopes @ fit.covariance @ slopes), rel=0.04)
    assert abs(found.mean - found.reserve) < 0.1 * found.sd
    assert found.sizes()["relative_sd"][1] == pytest.approx(found.sd / found.reserve / 2, rel=0.1)
    assert found.size_needed(found.relative_error / 2) == pytest.approx(4, rel=0.03)


def test_intervals_cover_the_true_reserve():
    true, held, shifts = annuity_at_65(qx_to_hazard(makeham().rates(AGES))), 0, []
    for seed in range(60):
        fit = fitted("whittaker_henderson", seed=seed)
        found = risk_of(aged(65), fit, term=20, simulations=100, seed=seed, closure="none")
        held += found.estimation.holds(true)
        shifts.append((found.estimation.mean - found.estimation.reserve) / found.estimation.sd)
    assert held >= 53  # fewer happens once in a hundred, at 95%
    assert abs(np.mean(shifts)) < 0.1


def test_segments_share_their_late_claims_and_not_their_deaths():
    def correlation(**settings):
        fits = {"M": fitted(**settings), "F": fitted(**settings)}
        risk = risk_of(aged(65, 65, sex=["M", "F"]), fits)
        women, men = (figures.estimation.draws for figures in risk.segments.values())
        assert risk.estimation.draws == pytest.approx(women + men)
        return np.corrcoef(women, men)[0, 1]

    assert abs(correlation()) < 0.1
    assert correlation(level_variance=0.2**2) > 0.9


def test_a_brass_pair_maximises_the_likelihood():
    fit = fitted(deaths=200)
    exposure, deaths = fit.cells.exposure, fit.redraw(np.random.default_rng(0), 1)[0]

    def loss(pair):
        expected = exposure * qx_to_hazard(expit(pair[0] + pair[1] * logit(fit.table().qx)))
        return (expected - deaths * np.log(expected)).sum()

    best = minimize(loss, [0, 1], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12})
    pairs = brass_pairs(np.array([deaths, 0 * deaths]), fit.expected, exposure)
    assert pairs[0] == pytest.approx(best.x, abs=1e-5)
    assert np.isnan(pairs[1]).all()


def test_a_projection_has_estimation_and_trend_risk_apart():
    fit = fitted("cbd", deaths=200_000, years=YEARS)
    risk = risk_of(aged(65), fit, term=20, simulations=400, closure="none")

    def plain_sd(surfaces):
        tables = (qxflow.Table(AGES, qx, years=fit.years(2050)) for qx in surfaces)
        return np.std([1000 * qxflow.annuity(t, 65, 0.02, year=2026, term=20) for t in tables])

    assert risk.estimation.sd == pytest.approx(plain_sd(fit.bootstrap(300, until=2050)), rel=0.15)
    assert risk.trend.sd == pytest.approx(plain_sd(fit.simulate(300, until=2050)), rel=0.15)
    assert risk.trend.sd > 2 * risk.estimation.sd
    assert {"risk", "trend_risk"} <= risk.frames().keys()


def test_segments_meet_the_same_trend():
    """Whatever their models and their first years."""
    fits = {
        "M": fitted("lee_carter", deaths=10**7, years=YEARS),
        "F": fitted("cbd", deaths=10**7, years=YEARS[3:], seed=1),
    }
    risk = risk_of(aged(80, 80, sex=["M", "F"]), fits, simulations=100, method="brass")
    assert np.corrcoef([figures.trend.draws for figures in risk.segments.values()])[0, 1] > 0.9


def test_the_reference_is_compared_on_the_contracts_that_it_values():
    fit = fitted()
    table = qxflow.close(fit.table())
    from_70 = qxflow.Table(table.ages[10:], table.qx[10:])
    found = risk_of(aged(65, 75), fit, reference=from_70).estimation
    assert found.gap.reserve == pytest.approx(0, abs=1e-6)
    assert found.gap.sd == pytest.approx(risk_of(aged(75), fit).estimation.sd)
    assert found.reference_inside is True
    assert risk_of(aged(65), fit, reference=table.scaled(0.8)).estimation.reference_inside is False


@pytest.mark.filterwarnings("ignore:The Coale-Kisker slope")
def test_two_other_closures_are_valued():
    fit = fitted()
    closures = risk_of(aged(80), fit, simulations=100).closures
    assert len(closures) == 2
    for method, beside in closures.items():
        table = qxflow.close(fit.table(), method)
        assert beside.other == pytest.approx(1000 * qxflow.annuity(table, 80, 0.02))


class FailsAbove:
    def __init__(self, fit):
        self.fit = fit

    def __call__(self, cells, deaths):
        failed = deaths.sum(axis=1, keepdims=True) > self.fit.expected.sum()
        return np.where(failed, np.nan, self.fit.refitter(cells, deaths))


def test_failed_refits_are_counted_and_left_blank():
    fit = fitted()
    with pytest.warns(UserWarning, match="could not be fitted|mean reserve"):
        risk = risk_of(aged(65), replace(fit, refitter=FailsAbove(fit)))
    frames = risk.frames()
    assert frames["risk"]["draw"].to_list() == list(range(1, 1001))
    assert 400 < frames["risk"]["reserve"].null_count() == frames["risk_summary"]["failed"][0] < 600
    assert {finding.code for finding in risk.findings} == {"risk_draws_failed", "risk_off_centre"}


def test_a_draw_that_cannot_be_closed_fails_alone():
    fit = fitted()
    closed = closing(fit.table())
    spoiled = lambda qx: np.where(np.arange(len(qx))[:, None] == 2, 1.5, qx)  # noqa: E731
    estimate = Estimate(fit, closed.closer, closed.table, spoiled)
    tables = estimate.redrawn("refit", np.random.default_rng(0), np.zeros(5))
    assert np.isnan(tables).all(axis=1).tolist() == [False, False, True, False, False]


def test_published_rates_have_no_estimation_risk_but_a_prudent_table():
    risk = risk_of(aged(*range(60, 90)), fitted(sampled=False), levels=0.95)
    assert risk.estimation is None
    assert [finding.code for finding in risk.findings] == ["risk_not_sampled"]
    assert "risk" not in risk.frames()
    assert risk.prudence.covers[0].factor < 1


def test_the_seed_sets_the_draws():
    fit, keys = fitted(), {"simulations": 100, "levels": 0.5}
    first, again, other = (risk_of(aged(65, 70), fit, seed=seed, **keys) for seed in (0, 0, 1))
    for draws in (lambda risk: risk.estimation.draws, lambda risk: risk.prudence.costs.draws):
        assert (draws(first) == draws(again)).all()
        assert (draws(first) != draws(other)).mean() > 0.9


def test_contracts_left_out_are_counted():
    with pytest.warns(UserWarning, match="in no figure: 1"):
        assert risk_of(aged(30, 65), fitted()).policies == 1
    one_dead = aged(65, 65).with_columns(exit_reason=pl.Series(["death", None]))
    with pytest.warns(UserWarning, match="in no figure: 1"):
        assert risk_of(one_dead, fitted()).policies == 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"levels": 99.5}, "0.995"),
        ({"target_error": 2}, "0.02"),
        ({"simulations": 5}, "simulations"),
        ({"method": "logit"}, "brass"),
        ({"simulatoins": 500}, "simulatoins"),
    ],
)
def test_bad_settings_say_what_to_give(keys, words):
    with pytest.raises(qxflow.InputError, match=words):
        risk_of(aged(65), fitted(), **keys)


def test_bad_arguments_say_what_to_give():
    fit = qxflow.fit(qxflow.Experience.from_frame(counts()))
    for contracts, given, words in [
        (aged(65), fit.table(), "needs a fit"),
        (aged(65), {"M": fit}, "'sex'"),
        (aged(30), fit, "No contract"),
        (pl.DataFrame({"age": [65]}), fit, "birth_date"),
    ]:
        with pytest.raises(qxflow.InputError, match=words):
            qxflow.reserve_risk(contracts, given, 0.02, DATE)


def test_a_reversion_needs_sexes_that_can_be_told_apart():
    contracts, fits = aged(65).with_columns(sex=1), {1: fitted(), 2: fitted()}
    with pytest.raises(qxflow.InputError, match="which sex is which"):
        qxflow.reserve_risk(contracts, fits, 0.02, DATE, reversion=0.6, spouse_age_gap=2)
