"""An argument is understood as the caller means it, or refused: never ignored or misread."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import qxflow as q
from qxflow.projection.observed import Observed
from support import plain_valuation as plain
from support.graduation import counts, experience
from support.valuation import DATE, makeham, simulated_contracts

TABLE, OPEN = makeham(), q.fit(experience()).table()
CONTRACTS = simulated_contracts(3, ages=(60, 80))
NO_SQUARES = q.Experience.from_frame(counts().with_columns(deaths_amount=1, exposure_amount=9))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: q.annuity(TABLE, 65, 0, due="arrears"), "`due` cannot be 'arrears'"),
        (lambda: q.annuity(TABLE, 65, 0, frequency=np.array([1, 12])), "payments a year"),
        (lambda: q.annuity(TABLE, 65, 0, reversion=[0.6, 60], spouse_age=60), "not a share"),
        (lambda: q.annuity(TABLE, 65, 0, spouse_age=60), "Give `reversion`"),
        (lambda: q.annuity(TABLE, 65, 0, spouse_table=TABLE), "Give `reversion`"),
        (lambda: q.life_expectancy(TABLE, 65, complete="no"), "True or False"),
        (lambda: q.premium(TABLE, 65, 0, "annuity", spouse_table=TABLE), "Give `reversion`"),
        (lambda: q.premium(TABLE, 65, 0, "annuity", date=DATE), "no use for `date`"),
        (lambda: q.premium(TABLE, 65, 0, "annuity", by="sex"), "no use for `by`"),
        (lambda: q.value_contracts(CONTRACTS, TABLE, 0, DATE, grid={}), "no use for `grid`"),
        (lambda: q.value_contracts(CONTRACTS, TABLE, 0, DATE, loadings={}), "for `loadings`"),
        (lambda: q.reserve_risk(CONTRACTS, q.fit(experience()), 0, DATE, by="sex"), "for `by`"),
        (lambda: q.actual_over_expected(experience(), TABLE, weight="amounts"), "mean 'amount'"),
        (lambda: q.actual_over_expected(experience(), TABLE, "sex"), "by_segment"),
        (lambda: q.actual_over_expected(experience(), TABLE, "age", band=0), "whole number"),
        (lambda: q.actual_over_expected(experience(), TABLE, full_credibility=0), "more than 0"),
        (lambda: q.actual_over_expected(counts(), TABLE), "from_frame"),
        (lambda: q.actual_over_expected(NO_SQUARES, TABLE, weight="amount"), "amount_squared"),
        (NO_SQUARES.by_amount, "amount_squared"),
        (lambda: q.close(OPEN, join=85.5), "whole number"),
        (lambda: q.close(OPEN, young="no"), "True or False"),
        (lambda: q.close(OPEN, blend="no"), "True or False"),
        (lambda: q.crude_rates(experience(), by_year="no"), "True or False"),
        (lambda: q.Interest.curve([0.01, 0.02]), "one rate for each term"),
        (lambda: q.Interest.curve(pd.Series([0.01, 0.02], [1, 1])), "one rate for each term"),
        (lambda: q.Interest.curve({"1y": 0.01}), "one rate for each term"),
    ],
)
def test_arguments_that_are_refused(call, message):
    with pytest.raises(q.InputError, match=message):
        call()


def test_pandas_series_serve_as_mappings():
    curve = q.Interest.curve(pd.Series({10: 0.03, 1: 0.01}))
    assert curve.discount([1, 10]) == pytest.approx([1.01**-1, 1.03**-10])
    cells = {"age": 60, "year": [2019, 2020, 2021], "deaths": 1, "exposure": 9}
    surface = q.Experience.from_frame(cells).surface()
    assert Observed.of(surface, pd.Series({2020: 0.0, 2021: 0.5})).weights.tolist() == [1, 0, 0.5]


def test_ages_cut_by_pandas_are_bands():
    frame = pd.DataFrame({"age": range(60, 80), "deaths": 1, "exposure": 10})
    cut = frame.assign(age=pd.cut(frame["age"], [60, 65, 75, 80], right=False))
    for given in (cut, cut.groupby("age", observed=True).sum()):
        cells = q.Experience.from_frame(given).to_frame()
        assert cells["age", "width", "deaths"].rows() == [(60, 5, 5), (65, 10, 10), (75, 5, 5)]
    with pytest.raises(q.InputError, match="right=False"):
        q.Experience.from_frame(frame.assign(age=pd.cut(frame["age"], [59, 69, 79])))


def test_an_open_interval_is_an_open_age():
    cells = pl.DataFrame({"age": ["[60.0, 65.0)", "[65.0, inf)"], "deaths": 1, "exposure": 9})
    assert q.Experience.from_frame(cells).frame["age", "width"].rows() == [(60, 5), (65, 1)]


def test_a_whole_age_may_be_a_float():
    assert q.close(OPEN, join=85.0).fitted_ages == (50, 85)


def test_commutation_columns_of_a_table_by_name():
    assert q.commutation("TH 00-02", 0.02)["Dx"][1] == pytest.approx(99_511 / 1.02)


def test_reversions_may_be_an_array():
    holder, spouse = (plain.survival(TABLE, age, DATE) for age in (65, 60))
    shares = np.array([0, 0.6, 1])
    expected = sum(holder(t) + shares * spouse(t) * (1 - holder(t)) for t in range(60))
    assert q.annuity(TABLE, 65, 0, reversion=shares, spouse_age=60) == pytest.approx(expected)
