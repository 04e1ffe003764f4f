"""Closed tables against the range of human mortality, and against their references."""

import warnings

import numpy as np
import polars as pl
import pytest

import qxflow
from qxflow.closure.plausibility import implausibilities
from qxflow.core import human_mortality
from qxflow.references.catalogue import SHIPPED
from support.data import data_file

AGES = np.arange(30, 100)


def gompertz(at_70=0.02, slope=0.1):
    return qxflow.Table(AGES, -np.expm1(-at_70 * np.exp(slope * (AGES - 70))))


def alerts(table, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        qxflow.close(table, **options)
    found = {warning.message.code: str(warning.message) for warning in caught}
    return {code: text for code, text in found.items() if "plausible" in code or "far_" in code}


def test_the_limits_are_those_of_the_national_curves():
    curves = pl.read_csv(data_file("national_curves.csv"))
    logs = curves.drop("population", "decade", "sex").to_numpy()
    at_knots = logs[:, human_mortality.AGES]
    slopes = (logs[:, 80:90].mean(axis=1) - logs[:, 60:70].mean(axis=1)) / 20
    assert at_knots.min(axis=0) == pytest.approx(human_mortality.LIGHTEST, abs=0.0051)
    assert at_knots.max(axis=0) == pytest.approx(human_mortality.HEAVIEST, abs=0.0051)
    assert (slopes.min(), slopes.max()) == pytest.approx(human_mortality.SLOPES, abs=0.001)


@pytest.mark.parametrize("name", SHIPPED)
def test_the_regulatory_tables_are_plausible(name):
    assert not implausibilities(qxflow.reference(name), None, 2025)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (gompertz(at_70=0.003), "Life expectancy at 40"),
        (gompertz(at_70=0.5, slope=0.04), "Life expectancy at"),
        (gompertz(at_70=0.06, slope=0.01), "changes by +1.0% a year"),
        (gompertz(at_70=0.005, slope=0.2), "changes by +22.1% a year"),
        (gompertz(at_70=0.02, slope=0.04), "probability of death at 90 is 4.4%"),
    ],
)
def test_close_warns_of_a_table_that_no_lives_have(table, said):
    assert said in alerts(table)["implausible_table"]


def test_a_table_may_be_human_and_yet_far_from_its_reference():
    assert not alerts(gompertz(), reference="TF 00-02")
    found = alerts(gompertz(at_70=0.12, slope=0.05), reference="TF 00-02")
    assert list(found) == ["far_from_reference"]


@pytest.mark.parametrize(
    ("improvement", "codes"), [(0.015, []), (0.06, ["implausible_projection"])]
)
def test_a_projection_is_judged_at_its_last_year_too(improvement, codes):
    years = np.arange(2020, 2081)
    qx = gompertz().qx[:, None] * (1 - improvement) ** (years - 2020)
    found = alerts(qxflow.Table(AGES, qx, years=years), year=2020)
    assert list(found) == codes
    assert all("in 2080" in text for text in found.values())


def test_a_fit_that_flattens_early_is_carried_to_an_implausible_old_age():
    """The shape of an insurer's book whose deaths after retirement are not recorded."""
    ages = np.arange(35, 58)
    fitted = qxflow.Table(ages, 0.002 * 1.01 ** (ages - 35))
    assert "Life expectancy at 40" in alerts(fitted, reference="TH 00-02")["implausible_table"]
