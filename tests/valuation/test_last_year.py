"""A surface that ends while a life is still young is warned of, and no other."""

import datetime as dt
import warnings

import numpy as np
import pytest

import qxflow as q
from support.projection import YEARS, experience_of, lee_carter_hazard
from support.valuation import DATE, makeham

pytestmark = pytest.mark.filterwarnings("error")
WHOLE = makeham(improvement=0.02)


def until(year):
    kept = WHOLE.years <= year
    return q.Table(WHOLE.ages, WHOLE.qx[:, kept], years=WHOLE.years[kept], name="short")


def warns(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **options)
    assert all(warning.filename == __file__ for warning in caught)
    return bool(caught)


def codes(table, born=1960, **terms):
    contract = {"birth_date": [dt.date(born, 1, 1)], "entry_date": [DATE], "amount": [1]}
    return [f.code for f in q.value_contracts(contract, table, 0.02, DATE, **terms).findings]


def test_a_projection_left_at_its_last_observed_year():
    fit = q.fit(experience_of(lee_carter_hazard(-0.4 * np.arange(len(YEARS)))), "lee_carter")
    with warnings.catch_warnings(action="ignore"):  # of the closure, which starts young
        short, long = q.close(fit.table()), q.close(fit.table(2100))
    with pytest.warns(UserWarning, match=f"lee_carter ends in {YEARS[-1]}.*until"):
        assert q.annuity(short, 65, 0.02, year=2025) < q.annuity(long, 65, 0.02, year=2025)
    assert "table_ends_early" in codes(short)
    assert "table_ends_early" in codes(long, reference=short)
    assert "table_ends_early" not in codes(long)


@pytest.mark.parametrize("term", [14, 15, 16, 17])
def test_the_warning_comes_exactly_when_the_end_changes_the_value(term):
    def cover(table):
        return q.insurance(table, 60, 0.02, year=2026, term=term)

    with warnings.catch_warnings(action="ignore"):
        changed = cover(until(2040)) != pytest.approx(cover(WHOLE), rel=1e-12)
    assert warns(cover, until(2040)) == changed == (term > 15)


@pytest.mark.parametrize(("end", "warned"), [(2059, True), (2060, False)])
def test_every_function_warns_until_the_life_is_100(end, warned):
    table = until(end)
    assert warns(q.life_expectancy, table, [65, 90], year=2025) == warned
    assert warns(q.life_expectancy, table, 65, year=2025, complete=True) == warned
    assert warns(q.premium, table, 65, 0.02, "whole_life", year=2025) == warned
    assert warns(q.annuity, table, 90, 0.02, year=2025, reversion=0.6, spouse_age=65) == warned
    assert ("table_ends_early" in codes(table)) == warned


@pytest.mark.parametrize("name", ["TGH 05", "TGF 05", "TH 00-02"])
def test_shipped_tables_do_not_warn(name):
    assert not warns(q.annuity, q.reference(name), np.arange(100), 0.02, year=[[2025], [2090]])
    assert "table_ends_early" not in codes(name, born=2024)
