"""The `project` stage, and whole studies through to their release."""

import datetime as dt
import pickle
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import qxflow
from qxflow.closure.close_one_segment import Unclosed
from qxflow.closure.close_segments import close_portfolio
from qxflow.closure.settings import Closure
from qxflow.core.findings import Level
from qxflow.core.segments import Segment
from qxflow.flows.pipeline import Pipeline
from qxflow.report.sections import projection as report
from qxflow.study.loading import parse_study
from support.data import ROOT, data_file
from support.projection import (
    YEARS,
    codes,
    counts,
    lee_carter_hazard,
    project_stage,
    reference_hazard,
)

MEN, WOMEN = Segment(("sex",), ("M",)), Segment(("sex",), ("F",))
STEADY = lee_carter_hazard(-0.4 * np.arange(len(YEARS)))
BOTH = {"M": counts(STEADY, seed=1), "F": counts(0.5 * STEADY, seed=2)}
QUICK = {"paths": 0, "backtest_years": 0}


def level_of(result, code):
    return next((finding.level for finding in result.findings if finding.code == code), None)


def test_without_a_projection_the_result_is_empty():
    projected = project_stage(BOTH, None)
    assert (projected.segments, projected.release_frames()) == ({}, {})


def test_the_default_covers_the_graduated_ages_until_the_youngest_life_is_gone():
    projected = project_stage(BOTH, {}, graduation={"ages": [63, 78], "years": [2016, 2020]})
    table = pickle.loads(pickle.dumps(projected)).segments[MEN].table
    assert (table.first_age, table.last_age) == (63, 78)
    assert (table.years[0], table.years[-1]) == (1996, 2020 - 60 + 131)
    assert codes(projected) == []


def test_the_oldest_ages_are_left_to_the_closure_when_each_year_has_few_deaths_there():
    exposure = np.where(np.arange(60, 80) < 78, 1e5, 30.0)[:, None]
    thin = {"M": counts(STEADY, exposure, seed=1)}
    assert project_stage(thin, QUICK).segments[MEN].table.last_age == 77
    assert project_stage(thin, QUICK | {"ages": [60, 79]}).segments[MEN].table.last_age == 79


def test_a_positioned_surface_is_closed_along_its_own_reference():
    positioned = QUICK | {"methods": [{"method": "brass", "reference": "TGH 05"}], "until": 2040}
    projected = project_stage({"M": counts(1.2 * reference_hazard("TGH 05"))}, positioned)
    projection = projected.segments[MEN]
    unclosed = Unclosed(
        None, qxflow.Experience(BOTH["M"]), "count", [], projection.table, projection.reference
    )
    surface = close_portfolio({MEN: unclosed}, Closure(blend=False), 2020).segments[MEN].surface
    whole = projection.selected.at_all_ages().table(2040)
    np.testing.assert_allclose(surface.qx[20:110], whole.qx[20:110], rtol=1e-9)


def test_a_young_spouse_lengthens_the_horizon(tmp_path):
    births = {"birth_date": [dt.date(1950, 1, 1)], "spouse_birth_date": [dt.date(1985, 6, 1)]}
    pl.DataFrame(births).write_parquet(tmp_path / "contracts.parquet")
    projected = project_stage(BOTH, QUICK, contracts=(tmp_path / "contracts.parquet",))
    assert projected.segments[MEN].table.years[-1] == 1985 + 131


@pytest.mark.parametrize(
    ("until", "level"), [(2040, Level.WARNING), (2070, Level.NOTE), (2100, None)]
)
def test_a_horizon_that_is_too_near_is_kept_and_reported(until, level):
    projected = project_stage(BOTH, QUICK | {"until": until})
    assert projected.segments[MEN].table.years[-1] == until
    assert level_of(projected, "projection_ends_early") == level


@pytest.mark.parametrize(("until", "level"), [(2100, Level.NOTE), (2150, Level.WARNING)])
def test_a_horizon_past_the_reference_s_end_is_a_warning(until, level):
    settings = QUICK | {"methods": "brass", "until": until}
    projected = project_stage(BOTH, settings, reference={"M": "TGH 05", "F": "TGF 05"})
    assert level_of(projected, "projection_reference_end") == level


def test_ages_years_and_methods_go_by_segment():
    settings = {
        "methods": {"M": ["cbd", "lee_carter"], "F": "cox"},
        "selected": {"M": "cbd"},
        "ages": {"F": [65, 75]},
        "years": {"M": [2000, 2020]},
        "year_weights": {"2020": 0},
    }
    projected = project_stage(BOTH, settings, reference="TGF 05")
    men, women = projected.segments[MEN], projected.segments[WOMEN]
    assert (men.selected.method, men.table.years[0], men.table.first_age) == ("cbd", 2000, 60)
    assert (women.selected.method, women.table.years[0], women.table.first_age) == ("cox", 1996, 65)
    assert men.selected.parameters["years"][-1] == 2019
    fits = projected.release_frames()["projection_fits"]
    assert fits["sex", "method", "selected"].rows() == [
        ("F", "cox", True),
        ("M", "cbd", True),
        ("M", "lee_carter", False),
    ]


def test_a_segment_that_cannot_be_projected_is_an_alert_and_the_others_go_on():
    projected = project_stage(BOTH | {"F": BOTH["F"].filter(pl.col("year") > 2018)}, QUICK)
    assert list(projected.segments) == [MEN]
    assert level_of(projected, "segment_not_projected") == Level.ALERT
    assert projected.release_frames()["projection_fits"]["converged"].to_list() == [False, True]


@pytest.mark.parametrize(
    ("frames", "settings", "words"),
    [
        (BOTH, {"methods": "brass"}, "TH 00-02 is a period table"),
        (BOTH, {"years": [1950, 1960]}, "no exposure"),
        (BOTH, {"until": 2010}, "the data end in 2020"),
        ({"M": BOTH["M"].filter(year=2020).drop("year")}, {}, "needs calendar years"),
    ],
)
def test_a_study_that_cannot_be_projected_stops_with_the_cause(frames, settings, words):
    with pytest.raises(qxflow.InputError, match=words):
        project_stage(frames, settings, reference="TH 00-02")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"methods": ["lee_cater"]}, "Did you mean 'lee_carter'"),
        ({"methods": [{"method": "cbd", "index": "spline"}]}, "'index' of cbd"),
        ({"methods": ["cbd"], "selected": "m7"}, "not under `methods`"),
        ({"year_weights": {"2020": -1}}, "year_weights"),
    ],
)
def test_mistakes_are_refused_when_the_study_is_loaded(settings, words):
    study = {"name": "s", "period": 2020, "counts": {"path": "c.csv"}, "projection": settings}
    with pytest.raises(qxflow.InputError, match=words):
        parse_study(study, Path())


@pytest.mark.parametrize(("exposure", "first_year"), [(10, 1996), (1e5, 2019)])
def test_data_that_carry_no_projection_keep_their_period_table(exposure, first_year):
    settings = {"methods": ["lee_carter"], "years": [first_year, 2020]}
    projected = project_stage({"M": counts(STEADY, exposure, seed=1)}, settings)
    assert not projected.segments
    assert level_of(projected, "segment_not_projected") == Level.ALERT
    assert projected.release_frames()["projection_fits"]["converged"].to_list() == [False]


def test_sexes_that_cross_and_rates_that_explode_are_flagged():
    women = 0.3 * lee_carter_hazard(0.3 * np.arange(len(YEARS)))
    projected = project_stage({"M": counts(STEADY * 1.5), "F": counts(women)}, QUICK)
    found = {finding.code: finding for finding in projected.findings}
    assert found["projection_explodes"].level == Level.ALERT
    assert found["projection_explodes"].segment == WOMEN
    # At 60 the gap of ln 5 closes by 0.07 x 0.7 a year, which takes 32.8 years from 1996.
    assert "from 2029" in str(found["projection_sexes_cross"])


def test_draws_depend_on_the_seed_and_not_on_how_they_are_spread():
    def backwards_and_twice(function, items):
        sent = pickle.loads(pickle.dumps(function))
        return [(sent(item), sent(item))[1] for item in reversed(items)][::-1]

    def frames(**keys):
        settings = {"paths": 300, "bootstrap": 260, "until": 2030}
        return project_stage({"M": BOTH["M"]}, settings, **keys).release_frames()

    here, spread = frames(), frames(mapper=backwards_and_twice)
    for name, frame in here.items():
        assert_frame_equal(frame, spread[name], check_exact=True)
    assert not here["projection_fans"].equals(frames(seed=1)["projection_fans"])
    last = here["projection_fans"].filter(year=2030)
    assert last["uncertainty", "draws"].rows() == [("trend", 300), ("estimation", 260)]
    assert last.select(pl.col("central").is_between("q250", "q750").all()).item()


def test_the_bootstrap_and_the_delta_method_agree_on_the_parameters():
    def widths(draws):
        projected = project_stage({"M": BOTH["M"]}, QUICK | {"bootstrap": draws, "until": 2020})
        parameters = projected.release_frames()["projection_parameters"]
        return parameters["upper"] - parameters["lower"]

    assert (widths(300) / widths(0)).mean() == pytest.approx(1, abs=0.05)


def test_published_rates_get_no_sampling_figures():
    projected = project_stage({"M": counts(STEADY)}, {"bootstrap": 50}, sampled=False)
    frames = projected.release_frames()
    assert "projection_no_bootstrap" in codes(projected)
    assert "projection_chi_square" not in frames
    assert frames["projection_parameters"]["lower"].is_null().all()


def test_france_gives_the_backtest_that_the_manual_prints(tmp_path):
    page = (ROOT / "docs" / "backtest.md").read_text("utf-8")
    study = re.search(r'```toml\n(name = "france".*?)```', page, re.S)[1]
    (tmp_path / "study.toml").write_text(study)
    shutil.copy(data_file("france_population.csv"), tmp_path)
    with Pipeline(tmp_path / "study.toml") as pipeline:
        projected, closed = pipeline.result("projected"), pipeline.result("closed")
        results = SimpleNamespace(study=pipeline.study, projected=projected, closed=closed)
    for row in projected.release_frames()["projection_fits"].iter_rows(named=True):
        figures = "{backtest_deviance:,.0f} | {backtest_ratio:.1%} | {backtest_coverage:.0%}"
        assert f"| {row['sex']} | `{row['label']}` | {figures.format(**row)} |" in page
    surface = closed.release_frames()["projection"]
    assert surface["qx"].is_between(0, 1, closed="right").all()
    men = closed.segments[MEN].surface
    period = qxflow.life_expectancy(men.period(2022), 65, complete=True)
    figures = next(b for b in report.section(results).blocks[::-1] if hasattr(b, "figures")).figures
    assert figures[0].value == pytest.approx(period)
    assert 0.5 < figures[1].value - period < 3


def test_a_weight_on_a_year_that_the_data_lack_is_warned_of():
    settings = {"methods": ["cbd"], "years": [2000, 2015], "year_weights": {"2020": 0, "2200": 0}}
    findings = project_stage(BOTH, settings).findings
    unused = {str(finding.message) for finding in findings if finding.code == "year_weights_unused"}
    assert unused == {
        "`year_weights` names years that the data lack: 2200. Correct these years, or remove them."
    }
