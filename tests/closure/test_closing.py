"""What all closures share: the join, the blend, intervals, surfaces and many tables at once."""

import math
import pickle

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qxflow.closure.closing import close, closing
from qxflow.closure.life_table import expectancies, share_on_closed_ages
from qxflow.closure.registry import CLOSURES
from qxflow.core.errors import InputError
from qxflow.core.findings import Level
from qxflow.core.table import Table
from support.closure import fitted, makeham_qx, surface
from support.data import data_file

CHOICES = [(name, {}) for name in CLOSURES if name != "none"]
CHOICES += [("denuit_goderniaux", {"fitted": True}), ("mechanical", {"order": 3})]
every_closure = pytest.mark.parametrize(("method", "options"), CHOICES)


def precision(method):
    """A law's fit stops at a gain of 1e-11 in its loss, the square of the error in its rates."""
    return 1e-5 if method in ("kannisto", "thatcher", "perks", "makeham") else 1e-11


@pytest.mark.parametrize(("last", "method"), [(79, "reference"), (80, "denuit_goderniaux")])
def test_the_default_follows_the_reference_when_the_fit_ends_before_80(last, method):
    assert closing(fitted(30, last), reference="TH 00-02").closer.method == method
    levels = [finding.level for finding in closing(fitted(30, last)).findings]
    assert levels == ([Level.ALERT] if last < 80 else [])


def test_the_library_warns_as_a_study_would():
    with pytest.warns(UserWarning, match="The fit ends at 60"):
        assert close(fitted(30, 60)).closed


@pytest.mark.parametrize(("fall", "join"), [(0.09, 90), (0.11, 82)])
def test_falling_rates_are_closed_from_their_peak(fall, join):
    rising = makeham_qx(range(30, 83))
    table = Table(range(30, 91), [*rising, *rising[-1] * (1 - np.linspace(0.01, fall, 8))])
    result = closing(table)
    assert result.table.fitted_ages == (30, join)
    c = math.log(table.rates(join)) / (130 - join) ** 2
    assert result.table.rates(95) == pytest.approx(math.exp(c * 35**2))
    alerts = [(finding.code, finding.level) for finding in result.findings]
    # A fall that is kept leaves the old ages lighter than any nation's.
    assert alerts == [("closure_from_peak" if join == 82 else "implausible_table", Level.ALERT)]
    assert closing(table, join=88).join == 88


def test_a_hump_before_40_is_no_peak():
    table = Table(range(20, 50), [0.01] * 5 + list(np.linspace(0.001, 0.003, 25)))
    assert closing(table).join == 49


def test_the_blend_is_a_moving_geometric_mean_on_five_ages_each_side():
    plain = closing(fitted(30, 70), reference="TH 00-02", blend=False).table.qx
    expected = plain.copy()
    for age in (*range(25, 35), *range(66, 76)):
        expected[age] = math.prod(plain[age - 2 : age + 3]) ** (1 / 5)
    blended = closing(fitted(30, 70), reference="TH 00-02").table.qx
    np.testing.assert_allclose(blended, expected, rtol=1e-13)


def test_an_anchored_closure_is_blended_only_on_request():
    table = fitted(30, 85)
    np.testing.assert_array_equal(closing(table).table.qx[:56], table.qx)
    changed = closing(table, blend=True).table.qx != closing(table).table.qx
    assert list(30 + np.flatnonzero(changed)) == list(range(81, 91))


def test_the_interval_at_the_join_is_carried_onto_closed_ages():
    table = fitted(30, 85)
    closed = closing(table).table
    power = ((130 - np.arange(86, 131)) / 45) ** 2
    np.testing.assert_allclose(closed.lower, [*table.lower, *table.lower[-1] ** power], rtol=1e-12)
    np.testing.assert_allclose(closed.upper, [*table.upper, *table.upper[-1] ** power], rtol=1e-12)
    assert closing(table.with_rates(table.qx)).table.lower is None


@every_closure
@settings(max_examples=12)
@given(first=st.integers(0, 64), last=st.integers(80, 104), level=st.floats(0.2, 1.5))
def test_any_closure_gives_a_closed_table_inside_its_bounds(method, options, first, last, level):
    table = fitted(first, last, level)
    closed = closing(table, method, reference="TF 00-02", **options).table
    assert (closed.first_age, closed.closed) == (0, True)
    assert ((closed.lower > 0) & (closed.lower <= closed.qx) & (closed.qx <= closed.upper)).all()
    untouched = np.arange(first + 5, closed.fitted_ages[1] - 4)
    np.testing.assert_array_equal(closed.rates(untouched), table.rates(untouched))


@every_closure
@pytest.mark.parametrize("shape", ["period", "year", "cohort"])
def test_many_tables_close_at_once_as_each_would_alone(method, options, shape):
    table = fitted(50, 89) if shape == "period" else surface(years=range(2000, 2006))
    by = "year" if shape == "period" else shape
    result = closing(table, method, reference="TGH 05", by=by, **options)
    closer = pickle.loads(pickle.dumps(result.closer))
    draws = table.qx * np.random.default_rng(1).lognormal(0, 0.02, (2, 3, *table.qx.shape))
    together = closer.rates(draws)
    assert together.shape == (2, 3, *result.table.qx.shape)
    np.testing.assert_allclose(together[1, 2], closer.rates(draws[1, 2]), rtol=precision(method))
    np.testing.assert_allclose(closer.rates(table.qx), result.table.qx, rtol=precision(method))
    with pytest.raises(InputError, match="does not end with"):
        closer.rates(draws[..., 1:])


@pytest.mark.parametrize(("method", "options"), [c for c in CHOICES if "fitted" not in c[1]])
def test_a_surface_closes_as_its_years_or_its_cohorts_would(method, options):
    table = surface(years=range(2000, 2101))
    settings = {"reference": "TH 00-02", "young": False, "blend": False, **options}
    by_year = closing(table, method, **settings).table
    alone = closing(table.period(2030), method, **settings).table
    np.testing.assert_allclose(by_year.period(2030).qx, alone.qx, rtol=precision(method))
    by_cohort = closing(table, method, by="cohort", **settings).table
    alone = closing(table.cohort(1960), method, **settings).table
    np.testing.assert_allclose(by_cohort.cohort(1960).qx, alone.qx, rtol=precision(method))
    assert np.isfinite(by_cohort.qx).all()


def test_undefined_cells_of_a_surface_stay_undefined():
    table = surface()
    qx = np.where(table.years - table.ages[:, None] > 1980, np.nan, table.qx)
    closed = closing(table.with_rates(qx), reference="TH 00-02").table
    assert closed.closed
    assert np.isnan(closed.rates([10, 50], 2040)).all()
    assert np.isfinite(closed.rates(range(60, 131), 2040)).all()


@every_closure
def test_two_nearly_equal_years_close_to_nearly_equal_tables(method, options):
    counts = pl.read_csv(data_file("england_wales_male.csv")).filter(
        pl.col("age").is_between(40, 89)
    )
    for year in (1961, 1980, 1995, 2011):
        rows = counts.filter(year=year).sort("age")
        x = (rows["age"].to_numpy() - 65) / 25
        log_hazard = np.polyval(np.polyfit(x, np.log(rows["deaths"] / rows["exposure"]), 5), x)
        first, second = (
            closing(
                Table(rows["age"], -np.expm1(-np.exp(curve))), method, reference=1580, **options
            )
            for curve in (log_hazard, log_hazard + 0.001 * (x + x**2))
        )
        np.testing.assert_allclose(first.table.qx, second.table.qx, rtol=0.015)


def test_the_share_of_life_expectancy_on_closed_ages_equals_a_plain_loop():
    table = closing(fitted(30, 70), reference="TH 00-02").table
    for age in (0, 40, 70, 71):
        alive, total, closed = 1.0, 0.0, 0.0
        for x in range(age, table.last_age + 1):
            alive *= 1 - table.qx[x]
            total += alive
            closed += 0 if 30 <= x <= 70 else alive
        assert expectancies(table)[age] == pytest.approx(total)
        assert share_on_closed_ages(table)[age] == pytest.approx(closed / total)


@pytest.mark.parametrize("age", [64, 95])
def test_a_rate_of_one_in_a_distant_year_changes_no_other_year(age):
    ages, years = np.arange(60, 96), np.arange(2020, 2101)
    qx = np.tile(makeham_qx(ages)[:, None], len(years))
    exploded = qx.copy()
    exploded[age - 60, -1] = 1
    sound, closed = (close(Table(ages, rates, years=years)) for rates in (qx, exploded))
    assert closed.fitted_ages == (60, 95)
    assert np.array_equal(closed.qx[:, :-1], sound.qx[:, :-1])
    assert closed.rates(age, 2100) == 1


@pytest.mark.filterwarnings("ignore:The Coale-Kisker slope")
def test_a_join_that_the_method_cannot_keep_is_warned_of():
    table = Table(np.arange(60, 96), makeham_qx(np.arange(60, 96)))
    with pytest.warns(UserWarning, match="`join` is 90, but coale_kisker keeps .* age 79"):
        close(table, "coale_kisker", join=90, sex="M")


@pytest.mark.filterwarnings("ignore:The Coale-Kisker slope")
def test_the_sex_and_the_method_are_written_as_in_a_study():
    table = Table(np.arange(60, 96), makeham_qx(np.arange(60, 96)))
    women = close(table, {"method": "coale_kisker", "one_slope": True}, sex="female")
    assert women.rates(110) == pytest.approx(1 - math.exp(-0.8))
    with pytest.warns(UserWarning, match="sex is unknown"):
        close(table, "coale_kisker", sex="X")


def test_a_decimal_year_is_the_calendar_year_that_holds_it():
    ages = np.arange(50, 76)
    table = Table(ages, makeham_qx(ages))
    decimal, same, later = (close(table, reference="TGH 05", year=y) for y in (2011.7, 2011, 2012))
    assert decimal.qx.tolist() == same.qx.tolist() != later.qx.tolist()
