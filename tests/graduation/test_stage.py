"""Selection, and the stage as a study drives it."""

import datetime as dt
import pickle
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pydantic import TypeAdapter, ValidationError

import qxflow
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.findings import Level
from qxflow.core.segments import Segment
from qxflow.core.workspace import Workspace
from qxflow.graduation.comparison import Comparison, compare
from qxflow.graduation.selecting import Selected
from qxflow.graduation.settings import Graduation
from qxflow.late_claims.result import Developed
from qxflow.references.improvement import read_scale
from qxflow.references.settings import References
from qxflow.tasks.graduate import graduate
from support.data import data_file, require
from support.graduation import AGES, counts, experience, french_insurer, makeham

MEN, WOMEN = (Segment(("sex",), (sex,)) for sex in "MF")


def run(observed, reference=None, **settings):
    return graduate.compute(
        Developed(experience=observed),
        Selected(experience=observed),
        Graduation(**settings),
        reference and TypeAdapter(References).validate_python(reference),
        dt.date(2025, 12, 31),
        Workspace(Path()),
    )


def test_an_open_last_group_is_not_fitted_as_one_age():
    ages = np.arange(60, 111)
    hazard = 0.008 * 1.1 ** (ages - 60)
    exposure = 1e5 * np.exp(hazard / 2 - hazard.cumsum())
    cells = pl.DataFrame({"age": ages, "deaths": exposure * hazard, "exposure": exposure})
    grouped = Experience.from_frame(cells.with_columns(pl.col("age").clip(upper_bound=85)))
    graduated = run(grouped, "TH 00-02")
    assert "open_group_left_out" in [finding.code for finding in graduated.findings]
    assert graduated.release_frames()["actual_expected"]["last"].max() == 84
    for table in graduated.segments[Segment()].table, qxflow.fit(grouped).table():
        assert_allclose(table.qx, -np.expm1(-hazard[:25]), rtol=1e-6)
    assert qxflow.fit(Experience.from_frame(cells)).table().last_age == 110


def test_an_age_at_which_many_enter_is_no_open_group():
    ages = np.arange(55, 80)
    exposure = np.where(ages < 65, 1e4, 5e4)
    cells = {"age": ages, "deaths": exposure * 0.005 * 1.1 ** (ages - 55), "exposure": exposure}
    assert run(Experience.from_frame(cells), ages=[55, 65]).segments[Segment()].table.last_age == 65


def by_sex(**frames):
    tagged = [frame.with_columns(sex=pl.lit(sex)) for sex, frame in frames.items()]
    return Experience.from_frame(pl.concat(tagged), segments=["sex"])


def over_years(change=0.0):
    years = [
        counts(seed=n).with_columns(pl.col("exposure") / (1 + change) ** n, year=2016 + n)
        for n in range(6)
    ]
    return Experience.from_frame(pl.concat(years))


def codes(graduated):
    return [finding.code for finding in graduated.findings]


def test_the_lowest_bic_wins_among_the_fits_that_pass():
    observed = experience(deaths=50_000, ages=np.arange(30, 96), seed=1)
    comparison = compare(observed, ["whittaker_henderson", "weibull", "makeham", "perks"])
    frame = comparison.to_frame()
    assert frame["passes"].to_list() == [True, False, True, True]
    assert frame["selected"].to_list() == [False, False, True, False]
    assert_allclose(frame["bic"], frame["deviance"] + frame["edf"] * np.log(66))
    smooth, failing, *_ = comparison.candidates
    flattered = replace(failing, fit=replace(failing.fit, deviance=0.0))
    assert Comparison((flattered, smooth)).winner is smooth


def test_when_no_fit_passes_that_is_said_first():
    observed = experience(deaths=500_000, ages=np.arange(30, 96), seed=1)
    graduated = run(observed, methods=["weibull", "gompertz"])
    assert graduated.segments[Segment()].selected.method == "gompertz"
    assert (graduated.findings[0].code, graduated.findings[0].level) == (
        "no_fit_passes",
        Level.ALERT,
    )


def test_the_actuary_names_the_winner_but_never_a_failed_fit():
    methods = ["makeham", "weibull", {"method": "moving_average", "window": 61}]
    named = compare(experience(seed=2), methods, selected="weibull")
    assert named.selected.method == "weibull"
    assert "The rule would take makeham" in str(named.reason)
    graduated = run(experience(seed=2), methods=methods, selected="moving_average")
    assert codes(graduated)[0] == "named_method_failed"
    fits = graduated.release_frames()["fits"]
    assert fits["selected", "converged"].rows() == [(True, True), (False, True), (False, False)]
    assert "needs deaths at 61 ages" in fits["reason"][2]


def test_cox_and_brass_are_ranked_against_each_reference():
    tables = ["TV 88-90", "TH 00-02"]
    truth = compare(experience(), "cox", reference=tables[1]).selected
    observed = experience(lambda ages: truth.hazard, deaths=30_000, seed=3)
    comparison = compare(observed, ["brass", "cox"], reference=tables)
    assert [c.label for c in comparison.ranking[:2]] == ["cox (TH 00-02)", "brass (TH 00-02)"]
    assert len(comparison.ranking) == 4
    assert compare(observed, ["brass", "cox"], reference=tables, selected="brass").winner.label == (
        "brass (TH 00-02)"
    )


def test_a_segment_without_a_reference_keeps_its_other_methods():
    observed = by_sex(M=counts(seed=1), unknown=counts(seed=2))
    fits = run(observed, {"M": "TH 00-02"}, methods=["cox", "makeham"]).release_frames()["fits"]
    assert fits["converged"].to_list() == [True, True, False, True]
    assert "needs a reference" in fits["reason"][2]


def test_a_method_listed_twice_is_told_apart_by_its_options():
    methods = ["whittaker_henderson", {"method": "whittaker_henderson", "order": 3}]
    labels = list(compare(experience(seed=1), methods).fits)
    assert labels == ["whittaker_henderson", "whittaker_henderson (order = 3)"]


def test_published_rates_get_no_tests_and_the_simplest_exact_law():
    graduated = run(Experience(counts(), sampled=False), methods=["gompertz", "perks", "makeham"])
    fits = graduated.release_frames()["fits"]
    assert fits.filter("selected")["method"].item() == "makeham"
    assert fits["chi_square_p"].null_count() == fits["passes"].null_count() == 3
    assert graduated.segments[Segment()].table.lower is None


def test_a_thin_segment_is_reported_and_the_others_go_on():
    observed = by_sex(
        M=counts(seed=1), F=counts(deaths=4, seed=1), X=counts().with_columns(deaths=0.0)
    )
    graduated = pickle.loads(pickle.dumps(run(observed, reference="TH 00-02")))
    assert list(graduated.segments) == [MEN]
    alerts = [f.segment.label for f in graduated.findings if f.code == "segment_not_fitted"]
    assert alerts == ["F", "X"]
    ratios = graduated.release_frames()["actual_expected"].filter(by="segment")
    assert ratios["actual"].sum() == observed.frame["deaths"].sum()
    with pytest.raises(InputError, match=r"No table can be fitted \(F: it is too thin"):
        run(by_sex(F=counts(deaths=4, seed=1)))


def test_ages_years_and_methods_go_by_segment():
    frame = over_years().frame
    graduated = run(
        by_sex(M=frame, F=frame),
        ages={"M": [60, 80], "default": "deaths_by_year"},
        years={"F": [2016, 2017]},
        methods={"F": "gompertz"},
    )
    men, women = graduated.segments[MEN], graduated.segments[WOMEN]
    assert (men.selected.method, men.table.fitted_ages) == ("whittaker_henderson", (60, 80))
    assert (men.table.date, women.table.date) == pytest.approx((2019, 2017))
    assert women.selected.method == "gompertz"


def test_the_french_insurer_is_warned_that_its_rates_fall_whatever_the_law():
    for methods in ("whittaker_henderson", "gompertz"):
        falls = [
            f for f in run(french_insurer(), methods=methods).findings if f.code == "rates_fall"
        ]
        assert [(f.segment, f.level) for f in falls] == [(MEN, Level.WARNING)]


def test_a_trend_is_warned_of_until_improvement_answers_it():
    assert "trend" not in codes(run(over_years()))
    assert "trend" in codes(run(over_years(-0.03)))
    graduated = run(over_years(-0.03), improvement=0.03)
    assert "trend" not in codes(graduated)
    result = graduated.segments[Segment()]
    fitted = result.selected.table()
    assert result.table.date == 2026
    assert_allclose(result.table.qx, fitted.qx * 0.97 ** (2026 - fitted.date))
    assert_allclose(result.table.upper / result.table.qx, fitted.upper / fitted.qx)
    assert_allclose(result.adjusted(np.tile(fitted.qx, (2, 1)))[1], result.table.qx)
    with pytest.raises(InputError, match="has no years"):
        run(experience(), improvement=0.01)


@pytest.mark.parametrize("by_number", [False, True])
def test_improvement_along_a_scale(by_number):
    require(not by_number or find_spec("pymort"), "needs pymort")
    path = data_file("xtbml/t2583.xml")
    result = run(over_years(), improvement="SOA 2583" if by_number else str(path)).segments[
        Segment()
    ]
    factor = read_scale(path).factor(result.table.ages, 2019, 2026)
    assert factor.min() < 0.95
    assert_allclose(result.table.qx, result.selected.table().qx * factor)


def test_each_segment_takes_its_own_rows_of_a_scale(tmp_path):
    rates, scale = {"M": 0.02, "F": 0.01}, tmp_path / "scale.csv"
    rows = [(sex, age, rate) for sex, rate in rates.items() for age in range(40, 100)]
    pl.DataFrame(rows, ["sex", "age", "rate"], orient="row").write_csv(scale)
    graduated = run(by_sex(M=over_years().frame, F=over_years().frame), improvement=str(scale))
    for segment, result in graduated.segments.items():
        fitted, rate = result.selected.table(), rates[segment.label]
        assert_allclose(result.table.qx, fitted.qx * (1 - rate) ** (2026 - fitted.date))
    with pytest.raises(InputError, match=r"several tables, by sex .* Give `improvement` one"):
        run(over_years(), improvement=str(scale))


def test_women_above_men_are_reported_and_lowered_on_request():
    observed = by_sex(M=counts(), F=counts(lambda ages: makeham(ages) * 1.01 ** (ages - 79.5)))
    settings = {"ages": [50, 95], "methods": "perks"}
    reported = run(observed, **settings)
    assert "women_above_men" in codes(reported)
    assert reported.release_frames()["fits"]["above_men_at"].to_list() == ["80-95", None]
    enforced = run(observed, enforce_coherence=True, **settings).segments
    both = (reported.segments[sex].table.qx for sex in (MEN, WOMEN))
    assert_allclose(enforced[WOMEN].table.qx, np.minimum(*both))


def test_amounts_give_their_own_rates_and_wider_intervals():
    frame = counts().with_columns(
        deaths_amount=pl.col("deaths") * 800,
        exposure_amount=pl.col("exposure") * 1000,
        exposure_amount_squared=pl.col("exposure") * 3.2e6,
    )
    settings = {"reference": "TH 00-02", "methods": "makeham", "ages": [50, 95]}
    lives, amounts = (run(Experience(frame), weight=w, **settings) for w in ("count", "amount"))
    by_count, by_amount = (g.segments[Segment()].selected for g in (lives, amounts))
    assert_allclose(by_amount.hazard, 0.8 * makeham(AGES), rtol=1e-6)
    assert_allclose(np.diag(by_amount.covariance), 4 * np.diag(by_count.covariance), rtol=1e-4)
    ratios = dict(lives.actual_expected[Segment()].filter(by="segment")["weight", "ratio"].rows())
    assert ratios["amount"] == pytest.approx(0.8 * ratios["count"])


def test_a_reference_that_lacks_ages_fails_its_fits_and_counts_its_deaths():
    ancient = Experience.from_frame(counts(ages=np.arange(80, 116)))
    graduated = run(ancient, "TD 88-90", methods=["cox", "makeham"], ages=[80, 115])
    assert "no rate between 0 and 1 at age 106" in graduated.release_frames()["fits"]["reason"][0]
    assert "reference_leaves_deaths_out" in codes(graduated)
    whole = graduated.actual_expected[Segment()].row(0, named=True)
    assert whole["actual"] + whole["left_out"] == pytest.approx(3000)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"methods": ["gompetz"]}, "Did you mean 'gompertz'"),
        ({"methods": []}, "`methods` is empty"),
        ({"methods": {"method": "makeham", "order": 2}}, "takes no option 'order'"),
        ({"methods": {"method": "makeham", "reference": True}}, "takes no option 'reference'"),
        ({"methods": ["makeham"], "selected": "perks"}, "not under `methods`"),
        ({"methods": ["makeham"], "selected": "whittaker_henderson"}, "not under `methods`"),
        ({"ages": "deaths_by_yaer"}, "Did you mean 'deaths_by_year'"),
        ({"ages": [90, 60]}, "90 comes after 60"),
        ({"improvement": 1.5}, "Write 0.015"),
        ({"improvement": "1.5%"}, "without quotes"),
    ],
)
def test_a_bad_setting_is_refused_on_loading(settings, words):
    with pytest.raises(ValidationError, match=words):
        Graduation(**settings)


@pytest.mark.parametrize(("width", "warned"), [(5, False), (10, True)])
def test_wide_bands_of_old_ages_are_warned_of(width, warned):
    ages = np.arange(50, 100, width)
    bands = {"age": ages, "width": width, "deaths": 1e4 * makeham(ages + 2), "exposure": 1e4}
    codes = [finding.code for finding in run(Experience.from_frame(bands)).findings]
    assert ("wide_bands" in codes) == warned
