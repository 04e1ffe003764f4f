"""Each closure against published figures and a plain loop of its rule."""

import math

import numpy as np
import polars as pl
import pytest
from scipy.integrate import quad

from qxflow.closure.closing import closing
from qxflow.core.errors import InputError
from qxflow.core.table import Table
from qxflow.graduation.laws.logistic import KANNISTO
from qxflow.references.catalogue import reference
from support.closure import fitted
from support.data import case


def logit(q):
    return np.log(q / (1 - q))


def codes(result):
    return [finding.code for finding in result.findings]


@pytest.fixture(scope="module")
def moroccan():
    rates = case("morocco/smoothed_rates").filter(method="whittaker_henderson")
    return Table(rates["age"], rates["repaired"])


def test_denuit_goderniaux_from_a_given_join():
    table = fitted(40, 95)
    closed = closing(table, "denuit_goderniaux", omega=120, join=85).table
    c = math.log(table.rates(85)) / 35**2
    expected = [*table.qx[:46], *(math.exp(c * (120 - x) ** 2) for x in range(86, 121))]
    np.testing.assert_allclose(closed.qx, expected, rtol=1e-14)


def test_denuit_goderniaux_fits_c_from_the_join_of_best_r_squared():
    ages = np.arange(40, 96)
    wobble = 0.004 * np.sin(ages) + 0.02 * np.maximum(0, 72 - ages)
    table = Table(ages, np.exp(-1.1e-3 * (130 - ages) ** 2 + wobble))
    trials = {}
    for join in range(50, 86):
        y, x = np.log(table.qx[ages >= join]), (130.0 - ages[ages >= join]) ** 2
        (c,), (residual,), *_ = np.linalg.lstsq(x[:, None], y)
        trials[1 - residual / ((y - y.mean()) ** 2).sum()] = join, c
    join, c = trials[max(trials)]
    result = closing(table, "denuit_goderniaux", fitted=True, blend=False)
    assert result.join == join == 72
    assert result.parameters == pytest.approx({"c": c, "R2": max(trials)})
    assert result.table.rates(90) == pytest.approx(math.exp(c * 40**2))


@pytest.mark.parametrize(("sex", "mu110"), [("M", 1.0), ("F", 0.8), (None, 1.0)])
@pytest.mark.parametrize("last", [79, 80, 95])
def test_coale_kisker_equals_a_plain_loop(sex, mu110, last):
    table = fitted(60, last)
    mu = {int(x): -math.log(1 - q) for x, q in zip(table.ages, table.qx, strict=True)}
    k80 = math.log(mu[79] / mu[64] if last == 79 else mu[80] / mu[65]) / 15
    s = -(math.log(mu[79] / mu110) + 31 * k80) / 465
    for x in range(80, 111):
        mu[x] = mu[x - 1] * math.exp(k80 + s * (x - 80))
    result = closing(table, "coale_kisker", sex=sex)
    expected = [1 - math.exp(-mu[x]) for x in range(60, 111)]
    np.testing.assert_allclose(result.table.qx, [*expected, 1], rtol=1e-12)
    assert mu[110] == pytest.approx(mu110)
    assert ("closure_sex_unknown" in codes(result)) == (sex is None)
    assert ("closure_slope_positive" in codes(result)) == (s > 0)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_coale_kisker_with_one_slope_gives_the_algerian_figures(sex):
    by_age = case("algeria/lee_carter_by_age").filter(sex=sex)
    kappa = case("algeria/lee_carter_by_year").filter(sex=sex)["kappa_adjusted"].to_numpy()
    future = kappa[-1] + np.diff(kappa).mean() * np.arange(1, 51)
    hazard = np.exp(by_age["alpha_adjusted"].to_numpy()[:, None] + np.outer(by_age["beta"], future))
    table = Table(by_age["age"], -np.expm1(-hazard), years=range(2009, 2059))
    result = closing(table, "coale_kisker", sex=sex[0].upper(), one_slope=True)
    expected = case("algeria/coale_kisker").filter(sex=sex)
    np.testing.assert_allclose(
        result.table.rates(110, expected["year"]), expected["q110"], atol=1e-8
    )
    assert result.parameters["s"] == pytest.approx(expected["slope"][0], abs=1e-10)
    printed = case("algeria/statistics").filter(sex=sex, statistic="q110_2009")["printed"].item()
    assert result.table.rates(110, 2009) == pytest.approx(printed, abs=0.005)
    assert codes(result) == ["closure_slope_positive"]


def test_the_mechanical_coefficient_is_the_moroccan_one(moroccan):
    printed = case("morocco/statistics").filter(statistic="closure_k1_coefficient")
    a1 = closing(moroccan, "mechanical", join=69).parameters["a1"]
    assert a1 == pytest.approx(printed["recomputed"].item(), abs=1e-9)
    assert a1 == pytest.approx(printed["printed"].item(), abs=7e-9)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_moroccan_coefficients_need_next_to_no_scaling(moroccan, order):
    printed = case("morocco/closure_coefficients").filter(pl.col("order") == order)
    result = closing(moroccan, "mechanical", join=69, coefficients=printed["coefficient"].to_list())
    np.testing.assert_allclose(list(result.parameters.values()), printed["coefficient"], rtol=2e-8)
    qx = list(moroccan.qx)
    for _ in range(41):
        qx.append(sum(a * qx[-lag] for lag, a in enumerate(printed["coefficient"], 1)))
    assert qx[-1] == pytest.approx(printed["q110_recomputed"][0], abs=1e-10)
    np.testing.assert_allclose(result.table.qx, qx, atol=2.1e-7)


@pytest.mark.parametrize("options", [{"order": 2}, {"order": 3}, {"coefficients": [1, 2, 30]}])
def test_mechanical_coefficients_are_scaled_to_reach_one(options):
    result = closing(fitted(40, 85), "mechanical", omega=118, **options)
    coefficients, qx = list(result.parameters.values()), list(fitted(40, 85).qx)
    for _ in range(33):
        qx.append(sum(a * qx[-lag] for lag, a in enumerate(coefficients, 1)))
    assert qx[-1] == pytest.approx(1, abs=1e-12)
    np.testing.assert_allclose(result.table.qx, np.minimum(1, qx), rtol=1e-12)
    shape = np.divide(coefficients, options.get("coefficients", 1))
    np.testing.assert_allclose(shape, shape[0])


@pytest.mark.parametrize("exponents", [(0.6,), (0.25, 0.26393), (0.121225, 0.138248, 0.1)])
def test_jaumain_equals_a_plain_loop_and_warns_of_its_jump(exponents):
    qx = list(fitted(40, 85).qx)
    for _ in range(86, 110):
        qx.append(math.prod(qx[-lag] ** b for lag, b in enumerate(exponents, 1)))
    result = closing(fitted(40, 85), "jaumain", order=len(exponents))
    np.testing.assert_allclose(result.table.qx, [*qx, 1], rtol=1e-12)
    assert codes(result) == ["closure_jump", "implausible_table"]  # over 75% die at 90
    assert f"{qx[46] / qx[45]:.1f}" in str(result.findings[0])


def test_both_ends_follow_brass_on_the_eleven_nearest_ages():
    table, old, young = fitted(30, 70), reference("TH 00-02"), reference("TV 88-90")

    def brass(on, along, ages):
        a, b = np.polyfit(logit(along.rates(on)), logit(table.rates(on)), 1)
        return [1 / (1 + math.exp(-a * logit(along.rates(x)) - b)) for x in ages]

    closed = closing(table, "reference", reference=old, young_reference=young, blend=False).table
    below = brass(range(30, 41), young, range(30))
    above = brass(range(60, 71), old, range(71, 110))
    np.testing.assert_allclose(closed.qx, [*below, *table.qx, *above, 1], rtol=1e-11)


@pytest.mark.parametrize("name", ["TD 88-90", "TGF 05"])
def test_part_of_the_reference_gives_the_reference_back(name):
    whole = reference(name).period(2005)
    part = Table(range(35, 71), whole.rates(range(35, 71)), date=2005.5)
    closed = closing(part, reference=name, blend=False).table
    np.testing.assert_allclose(closed.rates(range(105)), whole.rates(range(105)), rtol=1e-11)
    assert closed.closed


def test_a_generational_reference_gives_every_age_in_any_year():
    for year in (1980, 2020, 2200):
        closed = closing(fitted(40, 70), reference="TGH 05", year=year).table
        assert (closed.first_age, closed.closed) == (0, True)
        assert (closed.qx > 0).all()
        assert (np.diff(closed.qx == 1).sum()) == 1


def test_a_wild_brass_slope_is_held_and_warned_of():
    flat = Table(range(50, 71), np.full(21, 0.01))
    result = closing(flat, reference="TH 00-02")
    assert result.parameters["a"] == 0.5
    assert "closure_slope_limited" in codes(result)
    fixed = closing(flat, "reference", reference="TH 00-02", slope_limits=[1, 1])
    assert fixed.parameters["a"] == 1
    assert "closure_slope_limited" not in codes(fixed)


def test_a_reference_that_stops_short_is_finished():
    short = Table(range(101), reference("TH 00-02").qx[:101], name="short")
    result = closing(fitted(30, 70), reference=short)
    assert (result.table.last_age, result.table.closed) == (130, True)
    assert "closure_reference_open" in codes(result)


def test_a_reference_without_the_ages_is_named():
    old = Table(range(65, 111), reference("TH 00-02").qx[65:], name="pensioners")
    with pytest.raises(InputError, match=r"pensioners has ages 65-110, .* cover 60-70"):
        closing(fitted(30, 70), "reference", reference=old)
    with pytest.raises(InputError, match=r"pensioners has ages 65-110, .* cover 30-40"):
        closing(fitted(30, 70), young_reference=old)
    # Left to the default, it is passed over.
    assert codes(closing(fitted(30, 70), reference=old)) == ["closure_early"]


@pytest.mark.parametrize(
    ("method", "options", "said"),
    [
        ("reference", {}, "no table to follow"),
        ("mechanical", {"order": 2, "coefficients": [1]}, "`order` is 2"),
        ("jaumain", {"exponents": [0.7, 0.4]}, "add up to 1.1"),
        ("denuit_goderniaux", {"omega": 25}, "no rate up to age 24"),
        ("denuit_goderniaux", {"join": 70}, "outside the fitted ages 30-52"),
        ("denuit_goderniaux", {"fitted": True}, "needs 5 fitted ages"),
        ("denuit_goderniaux", {"order": 2}, "takes no option 'order'"),
        (None, {"by": "diagonal"}, "cannot close by 'diagonal'"),
    ],
)
def test_what_cannot_be_closed_says_why(method, options, said):
    with pytest.raises(InputError, match=said):
        closing(fitted(30, 52), method, **options)


LAWS = {
    "kannisto": lambda x: 8e-6 * np.exp(0.112 * x) / (1 + 8e-6 * np.exp(0.112 * x)),
    "thatcher": lambda x: 4e-3 + 8e-6 * np.exp(0.112 * x) / (1 + 8e-6 * np.exp(0.112 * x)),
    "perks": lambda x: 4e-3 + 8e-6 * np.exp(0.112 * x) / (1 + 1.2e-5 * np.exp(0.112 * x)),
    "makeham": lambda x: 4e-3 + 2e-5 * 1.1**x,
}


@pytest.mark.parametrize("law", LAWS)
def test_a_law_carries_on_the_oldest_ages_that_it_generated(law):
    qx = np.array([1 - math.exp(-quad(LAWS[law], x, x + 1)[0]) for x in range(60, 120)])
    # Only the last fifteen ages count.
    table = Table(range(60, 91), np.where(np.arange(60, 91) < 76, 0.7, 1) * qx[:31])
    closed = closing(table, law, omega=120, blend=False).table
    np.testing.assert_allclose(closed.qx, [*table.qx, *qx[31:], 1], rtol=1e-5)


def test_a_closure_that_lets_centenarians_live_on_is_warned_of():
    slow = Table(range(60, 86), np.geomspace(0.01, 0.025, 26))
    assert codes(closing(slow, "makeham")) == ["closure_too_light", "implausible_table"]
    assert codes(closing(fitted(60, 85), "makeham")) == []


def test_a_law_that_runs_off_still_has_parameters_to_publish():
    assert KANNISTO.published(np.array([711.0, -20.0]))["b"] == math.inf
