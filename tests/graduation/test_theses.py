"""The graduations of the Tunisian and Moroccan theses."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from qxflow.core.cells import cells_from_rates
from qxflow.core.conventions import hazard_to_qx
from qxflow.core.table import Table
from qxflow.graduation.law import Curve
from qxflow.graduation.laws.gompertz_makeham import GompertzMakeham
from qxflow.graduation.laws.makeham import PER_CENT
from qxflow.graduation.laws.relational import Cox
from qxflow.graduation.laws.spline import truncated_powers
from qxflow.graduation.registry import GRADUATIONS
from qxflow.graduation.statistics import pearson
from qxflow.graduation.tests_of_fit import assess, closeness, r_squared, regularity
from support.data import case

MOROCCAN_AGES = np.arange(21, 70)


def least_squares(method, cells, **options):
    return GRADUATIONS.call(method, cells, criterion="least_squares", **options)


def figures(name, **where):
    frame = case(name).filter(**where) if where else case(name)
    return dict(frame["statistic", "recomputed"].rows())


def tunisian(law):
    crude = case("tunisia/crude_rates")
    cells = cells_from_rates(crude["age"], crude["qx"])
    return least_squares(law, cells, transform="log_hazard", hazard="at_age")


@pytest.mark.parametrize("law", ["weibull", "gompertz"])
def test_tunisian_regressions(law):
    fit, expected = tunisian(law), figures("tunisia/regressions", law=law)
    level, growth = fit.parameters.values()
    slope = growth if law == "weibull" else np.log(growth)
    assert_allclose([np.log(level), slope], [expected["intercept"], expected["slope"]], rtol=1e-8)
    crude = np.log(fit.cells.deaths / fit.cells.exposure)
    residual = ((crude - np.log(fit.hazard)) ** 2).sum()
    assert residual == pytest.approx(expected["residual_ss"], abs=1e-8)
    assert np.sqrt(residual / (len(crude) - fit.edf)) == pytest.approx(expected["root_mse"])
    assert r_squared(crude, np.log(fit.hazard)) == pytest.approx(expected["r_squared"])
    assert_allclose(fit.table().qx, case("tunisia/fitted_rates")[f"qx_{law}"], rtol=5e-6)


@pytest.mark.parametrize("law", ["weibull", "gompertz"])
def test_tunisian_validation(law):
    expected = figures("tunisia/validation", law=law)
    printed = case("tunisia/fitted_rates")[f"qx_{law}"].to_numpy()
    crude = case("tunisia/crude_rates")["qx"].to_numpy()
    heads = case("tunisia/implied_counts")["headcount"].to_numpy()
    assert closeness(crude, printed)["fidelity_squared"] == pytest.approx(expected["fidelity"])
    assert regularity(printed, 1) == pytest.approx(expected["regularity"])
    assert pearson(heads * crude, heads * printed) == pytest.approx(
        expected["chi_square"], abs=1e-5
    )
    measures = assess(tunisian(law), regularity_order=1).measures
    assert measures["fidelity_squared"] == pytest.approx(expected["fidelity"], rel=2e-5)
    assert measures["regularity"] == pytest.approx(expected["regularity"], rel=2e-5)


@pytest.fixture(scope="module")
def moroccan():
    crude = case("morocco/crude_rates")
    return cells_from_rates(crude["age"], crude["qx_kaplan_meier"])


def smoothed(method, column="recomputed"):
    return case("morocco/smoothed_rates").filter(method=method)[column].to_numpy()


def regulatory(name):
    lx = case(f"morocco/{name}_88_90")["lx"].to_numpy()[:100]
    return Table(range(99), 1 - lx[1:] / lx[:-1], name=name)


def test_moroccan_moving_average_away_from_the_ends(moroccan):
    fitted = GRADUATIONS.call("moving_average", moroccan, window=7).table().qx
    assert_allclose(fitted[3:-3], smoothed("moving_average")[3:-3], rtol=1e-8)
    # The thesis takes zeros beyond both ends.
    assert fitted[-1] > 1.5 * smoothed("moving_average")[-1]


def test_moroccan_whittaker_henderson(moroccan):
    fit = least_squares("whittaker_henderson", moroccan, order=1, lambda_=10)
    assert_allclose(fit.table().qx, smoothed("whittaker_henderson"), rtol=1e-8)
    measures = assess(fit, regularity_order=1).measures
    found = [measures[name] for name in ("fidelity_absolute", "fidelity_squared", "regularity")]
    assert_allclose(found, [0.0246013, 3.42039e-5, 5.97043e-7], rtol=3e-6)


@pytest.mark.parametrize("name", ["td", "tv"])
def test_moroccan_cox_coefficient(moroccan, name):
    fit = least_squares("cox", moroccan, reference=regulatory(name), transform="hazard")
    expected = figures("morocco/statistics")
    assert fit.parameters["theta"] == pytest.approx(expected[f"cox_{name}_coefficient"], abs=1e-8)
    squares = ((fit.hazard - moroccan.deaths / moroccan.exposure) ** 2).sum()
    assert squares == pytest.approx(expected[f"cox_{name}_sum_of_squares"])


@pytest.mark.parametrize("name", ["td", "tv"])
def test_moroccan_cumulative_brass(moroccan, name):
    fit = least_squares("brass", moroccan, reference=regulatory(name), cumulative=True)
    expected = figures("morocco/statistics")
    assert fit.parameters["a"] == pytest.approx(expected[f"brass_{name}_slope"], abs=1e-8)
    assert fit.parameters["b"] == pytest.approx(expected[f"brass_{name}_intercept"], abs=1e-7)
    hazards = (moroccan.deaths / moroccan.exposure, fit.hazard)
    logits = (np.log(np.expm1(hazard.cumsum())) for hazard in hazards)
    assert r_squared(*logits) == pytest.approx(expected[f"brass_{name}_r_squared"])
    if name == "td":
        # The column comes from the printed coefficients, which are 7e-6 away.
        assert_allclose(fit.table().qx, smoothed("brass"), rtol=3e-5)


def test_moroccan_columns_from_their_parameters():
    # The thesis's Cox column takes the reference's q for its hazard.
    standard = regulatory("td")
    cox = Curve(Cox(standard.with_rates(hazard_to_qx(standard.qx))), MOROCCAN_AGES, "at_age")
    assert_allclose(hazard_to_qx(cox(np.log([0.143946]))), smoothed("cox"), atol=1e-11)
    powers = truncated_powers(MOROCCAN_AGES.astype(float), 2, [45])
    spline = powers @ [6.56909e-5, -3.77879e-5, 1.3534e-6, -1.88937e-7]
    assert_allclose(spline, smoothed("spline"), atol=1e-11)
    law = Curve(GompertzMakeham(2, 3, centre=0, span=1), MOROCCAN_AGES, "at_age")
    theta = [3.18235e-4 / PER_CENT, -7.81104e-6 / PER_CENT, -20.641895, 0.46467567, -0.003603547]
    column = smoothed("gompertz_makeham", "repaired")
    assert_allclose(hazard_to_qx(law(np.array(theta))), column, atol=2e-8)


@pytest.mark.parametrize("method", ["spline", "whittaker_henderson"])
def test_moroccan_fidelity_and_regularity(method):
    column, expected = smoothed(method, "repaired"), figures("morocco/statistics")
    found = closeness(case("morocco/crude_rates")["qx_kaplan_meier"].to_numpy(), column)
    found["regularity"] = regularity(column, 1)
    for name in ("fidelity_absolute", "fidelity_squared", "regularity"):
        assert found[name] == pytest.approx(expected[f"{method}_{name}"])


def abridged(period, sex, from_age):
    table = case("morocco/abridged_tables").filter(period=period)
    sexes = ["male", "female"] if sex == "both" else [sex]
    lx = sum(np.cumprod([1, *(1 - table[f"nqx_{one}"])]) for one in sexes)
    table = table.with_columns(q=1 - lx[1:] / lx[:-1]).drop_nulls("width")
    table = table.filter(pl.col("age") >= from_age)
    return cells_from_rates(table["age"], table["q"], table["width"])


def each_table(name):
    rows = case(name).rows(named=True)
    return pytest.mark.parametrize("row", rows, ids=[f"{r.get('period')} {r['sex']}" for r in rows])


@each_table("morocco/weibull_parameters")
def test_moroccan_abridged_weibull(row):
    a, b = least_squares("weibull", abridged(row["period"], row["sex"], 10)).parameters.values()
    shape, scale = b + 1, ((b + 1) / a) ** (1 / (b + 1))
    assert_allclose([shape, scale], [row["shape_refit"], row["scale_refit"]], rtol=4e-6)
    assert_allclose([shape, scale], [row["shape"], row["scale"]], rtol=4e-5)


@each_table("morocco/makeham_parameters")
def test_moroccan_abridged_makeham(row):
    fit = least_squares("makeham", abridged(row["period"], row["sex"], 10), weights="relative")
    expected = [row["a_refit"], row["b_refit"], row["c_refit"]]
    assert_allclose(list(fit.parameters.values()), expected, rtol=2e-5)


@each_table("morocco/heligman_pollard_refit")
def test_moroccan_heligman_pollard_expands_the_abridged_table(row):
    cells = abridged("2009-2010", row["sex"], 0)
    fit = least_squares("heligman_pollard", cells, weights="relative")
    table = fit.table()
    assert (table.first_age, table.last_age, table.lower) == (0, 94, None)
    by_band = 1 - np.multiply.reduceat(1 - table.qx, cells.ages)
    expected = case("morocco/heligman_pollard_refit_rates").filter(sex=row["sex"])
    assert_allclose(by_band, expected["nqx_fitted"], rtol=5e-5, atol=1e-8)
