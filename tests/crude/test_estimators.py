import datetime as dt
import math

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.table import Table
from qxflow.crude.estimating import crude_rates
from qxflow.crude.registry import ESTIMATORS
from qxflow.crude.settings import Crude
from qxflow.simulation.simulate import simulate
from support.data import case
from support.spells import day, run_simulated, run_stages, spell

# Four lives aged 60 from 1 April 2020 to 31 March 2021.
LIVES = [
    spell("1960-04-01", "2020-04-01", "2021-03-31"),
    spell("1960-04-01", "2020-04-01", "2020-04-30"),
    spell("1960-04-01", "2020-06-01", "2021-03-31"),
    spell("1960-04-01", "2020-04-01", "2020-10-31", True, planned_end=day("2021-01-31")),
]


def test_the_tunisian_rates():
    examples = case("tunisia/exposure_examples")
    assert crude_rates(examples)["qx"].to_list() == pytest.approx(examples["qx"], abs=5e-9)
    implied = case("tunisia/implied_counts").select(
        "age", deaths="deaths_implied", exposure="exposure_implied"
    )
    printed = case("tunisia/crude_rates")["qx"]
    assert crude_rates(implied)["qx"].to_list() == pytest.approx(printed, abs=5e-9)


def test_each_estimator_by_hand():
    run = run_stages(LIVES, "2020-01-01", "2021-12-31", estimator=tuple(ESTIMATORS))
    days = 365 + 30 + 304 + 214
    assert dict(run.estimated.compared.select("estimator", "qx").rows()) == pytest.approx(
        {
            "constant_hazard": 1 - math.exp(-365.25 / days),
            "kaplan_meier": 1 / 3,
            "hoem": 365.25 / (days + 92),
            "actuarial": 1 / (3 + 1 / 2 - 1 / 2),
            "census": 1 - math.exp(-1 / 3),
        }
    )
    days = 275 + 30 + 214 + 214
    in_2020 = run.estimated.by_year.filter(year=2020)
    assert dict(in_2020.select("estimator", "qx").rows()) == pytest.approx(
        {
            "constant_hazard": 1 - math.exp(-365.25 / days),
            "kaplan_meier": 1 / 3,
            "hoem": 365.25 / (days + 61),
            "actuarial": 1 / (3 + 1 / 2 - 3 / 2),
            "census": 1 - math.exp(-1 / 3),
        }
    )
    frames = run.estimated.release_frames()
    assert frames["crude"].rows() == [frames["crude_by_estimator"].drop("estimator").row(0)]
    assert frames["crude"].columns == ["age", "qx", "lower", "upper"]


def test_a_census_stands_for_the_part_of_its_year_in_the_window():
    run = run_stages(LIVES, "2020-07-02", "2020-12-31", estimator="census")
    assert run.crude["qx"][0] == pytest.approx(1 - math.exp(-1 / (3 * 0.5)))


def test_every_estimator_finds_the_true_rate_despite_late_claims():
    window = {"start": day("2020-01-01"), "end": day("2023-12-31")}
    flat = Table(range(131), [0.05] * 130 + [1])
    portfolio = simulate(
        150_000, mortality=flat, entry_ages=(55, 70), mean_delay=200, delay_spread=0.6, **window
    )
    estimated = run_simulated(portfolio, estimator=tuple(ESTIMATORS)).estimated
    for rates in (estimated.compared, estimated.by_year.filter(year=2023)):
        summary = (
            rates.filter(pl.col("age").is_between(58, 72))
            .group_by("estimator")
            .agg(pl.col("qx").mean(), covered=pl.lit(0.05).is_between("lower", "upper").mean())
        )
        assert summary["qx"].to_list() == pytest.approx([0.05] * 5, rel=0.06)
        assert summary["covered"].min() > 0.79


def test_the_exact_intervals_leave_their_tail_on_each_side():
    from scipy.stats import binom, poisson

    counts = pl.DataFrame(
        {"age": [60, 61], "deaths": [7, 0], "exposure": 96.5, "initial_exposure": 100}
    )
    _, _, lower, upper = crude_rates(counts).to_numpy().T
    means = -96.5 * np.log1p(-np.array([lower, upper]))
    assert [poisson.sf(6, means[0, 0]), *poisson.cdf([7, 0], means[1])] == pytest.approx(
        [0.025] * 3
    )
    _, qx, lower, upper = crude_rates(counts, "actuarial").to_numpy().T
    assert [binom.sf(6, 100, lower[0]), *binom.cdf([7, 0], 100, upper)] == pytest.approx(
        [0.025] * 3
    )
    assert (*qx, lower[1]) == (0.07, 0, 0)


def test_a_published_table_gets_no_interval():
    counts = pl.DataFrame({"age": [60], "deaths": [1.0], "exposure": [10.0]})
    assert crude_rates(Experience(counts, sampled=False)).row(0)[2:] == (None, None)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"estimator": "kaplan_meier"}, "needs individual lives"),
        ({"estimator": "census"}, "needs dates"),
        ({"estimator": "hoen"}, "Did you mean 'hoem'"),
        ({"by_year": True}, "no years"),
        ({"start": dt.date(2020, 1, 1)}, "Only dated spells"),
    ],
)
def test_what_counts_cannot_give_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        crude_rates(pl.DataFrame({"age": [60], "deaths": [1], "exposure": [10]}), **options)


def test_a_study_checks_its_estimators():
    with pytest.raises(ValidationError, match="Did you mean 'kaplan_meier'"):
        Crude(estimator=["hoem", "kaplan-meier"])
