import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from qxflow.core.experience import Experience
from qxflow.core.table import Table
from qxflow.graduation.graduate import graduate
from support.data import case
from support.graduation import AGES, counts, england, experience, makeham


def test_agrees_with_the_r_package():
    peer = case("peers/whittaker_henderson_1d")
    year = england().select(ages=(30, 100), years=(2011, 2011))
    fit = graduate(year)
    assert_allclose(np.log(fit.hazard), peer["log_hazard"], atol=1e-5, rtol=0)
    assert fit.parameters["lambda"] == pytest.approx(22956, rel=1e-3)
    assert (fit.edf, fit.deviance) == pytest.approx((15.636, 118.315), abs=3e-3)
    known = graduate(year, **{"lambda": 22956})
    assert_allclose(np.sqrt(np.diag(known.covariance)), peer["standard_error"], rtol=1e-4)
    assert np.trace(fit.covariance) > np.trace(known.covariance)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_banded_algebra_agrees_with_the_dense_one_across_a_gap(order):
    frame = counts(seed=1).filter(~pl.col("age").is_between(70, 72))
    deaths, exposure = np.zeros((2, len(AGES)))
    deaths[frame["age"] - 50], exposure[frame["age"] - 50] = frame["deaths"], frame["exposure"]
    differences = np.diff(np.eye(len(AGES)), order, axis=0)
    penalty, theta = 300 * differences.T @ differences, np.log(makeham(AGES))
    for _ in range(20):
        mean = exposure * np.exp(theta)
        theta += np.linalg.solve(np.diag(mean) + penalty, deaths - mean - penalty @ theta)
    covariance = np.linalg.inv(np.diag(mean) + penalty)
    fit = graduate(Experience.from_frame(frame), order=order, lambda_=300)
    assert_allclose(np.log(fit.hazard), theta, atol=1e-8)
    assert_allclose(fit.covariance, covariance, atol=1e-5)
    assert fit.edf == pytest.approx(np.diag(covariance) @ mean, rel=1e-4)


def test_a_great_lambda_gives_gompertz():
    observed = experience(seed=2)
    smoothed, law = graduate(observed, lambda_=1e11), graduate(observed, "gompertz")
    assert_allclose(smoothed.hazard, law.hazard, rtol=1e-4)
    assert_allclose(smoothed.covariance, law.covariance, atol=1e-5)


@pytest.mark.parametrize(
    "options", [{}, {"criterion": "least_squares", "transform": "hazard", "lambda_": 1.0}]
)
def test_smoothing_the_ratio_keeps_the_shape_of_the_reference(options):
    def bumpy(ages):
        return makeham(ages) * (1 + 0.2 * np.sin(ages))

    reference = Table(AGES, -np.expm1(-2 * bumpy(AGES)))
    fit = graduate(experience(bumpy), reference=reference, **options)
    assert_allclose(fit.hazard, bumpy(AGES), rtol=1e-6)


def test_classical_reml_minimises_the_gaussian_restricted_likelihood():
    observed = experience(seed=3, deaths=50_000, ages=np.arange(30, 96))
    fit = graduate(observed, criterion="least_squares", transform="log_hazard")
    crude = np.log(fit.cells.deaths / fit.cells.exposure)
    differences = np.diff(np.eye(len(crude)), 2, axis=0)

    def restricted(lambda_):
        """Of the second differences, which the unpenalised line does not move."""
        covariance = differences @ differences.T + np.eye(len(differences)) / lambda_
        gaps = differences @ crude
        misfit = len(gaps) * np.log(gaps @ np.linalg.solve(covariance, gaps))
        return misfit + np.linalg.slogdet(covariance)[1]

    best = fit.parameters["lambda"]
    assert restricted(best) < min(restricted(best * 1.02), restricted(best / 1.02))


def test_notional_counts_give_the_same_fit_whatever_their_size():
    frame = counts(seed=4, deaths=20_000)
    small, large = (
        graduate(Experience(frame.with_columns(pl.col("deaths", "exposure") * k), sampled=False))
        for k in (1, 1000)
    )
    assert_allclose(small.hazard, large.hazard, rtol=1e-6)
    assert small.covariance is None
    assert small.table().lower is None


def test_doubt_about_late_claims_adds_to_every_variance():
    frame = counts(seed=5)
    plain, doubtful = (graduate(Experience(frame, level_variance=v)) for v in (0, 0.01))
    assert_allclose(doubtful.covariance, plain.covariance + 0.01)


@given(
    st.lists(st.tuples(st.integers(0, 30), st.floats(0.01, 1e5)), min_size=1, max_size=40),
    st.integers(1, 3),
)
def test_any_counts_keep_their_total_or_are_declined_with_a_reason(rows, order):
    frame = pl.DataFrame(rows, ["deaths", "exposure"], orient="row").with_row_index("age", 40)
    fit = graduate(Experience.from_frame(frame), order=order)
    if (frame["deaths"] > 0).sum() <= order:
        assert "needs deaths at" in str(fit.reason)
    else:
        assert fit.expected.sum() == pytest.approx(frame["deaths"].sum(), rel=1e-5)
        assert (fit.table().lower <= fit.table().qx).all()
