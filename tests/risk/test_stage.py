"""Risk within the `value` stage: its files, its report, and draws that ignore the resources."""

import pickle
from types import SimpleNamespace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from qxflow.core.experience import Experience
from qxflow.core.workspace import Workspace, one_by_one
from qxflow.graduation.selecting import Selected
from qxflow.late_claims.result import Developed
from qxflow.projection.result import Projected
from qxflow.quality.result import Consolidated
from qxflow.report.html import page
from qxflow.report.sections.risk import section
from qxflow.study.loading import parse_study
from qxflow.tasks.close import close
from qxflow.tasks.graduate import graduate
from qxflow.tasks.value import value
from support.risk import counts
from support.valuation import DATE, USUAL, simulated_contracts, write_contracts


def backwards_through_pickle(function, items):
    """As a cluster might: in another order, on copies."""
    copies = pickle.loads(pickle.dumps((function, items)))
    return [pickle.loads(pickle.dumps(copies[0](item))) for item in copies[1][::-1]][::-1]


def run(folder, *, partitions=1, mapper=one_by_one, sampled=True):
    keys = {"name": "risk", "period": 2025, "segments": "sex", "counts": [{"path": "counts.csv"}]}
    keys |= {"reference": "TH 00-02", "graduation": {"methods": "whittaker_henderson"}}
    keys |= {"valuation": {"interest": 0.02, "reversion": 0.5, "spouse_age_gap": 3}}
    study = parse_study(keys | {"risk": {"simulations": 1200, "levels": 0.95}}, folder, "study")
    parts = [counts(level=level).with_columns(sex=pl.lit(s)) for s, level in (("M", 1), ("F", 0.7))]
    developed = Developed(experience=Experience(pl.concat(parts), ("sex",), 1e-4, sampled))
    selected = Selected(experience=developed.experience)
    graduated = graduate.compute(
        developed,
        selected,
        study.graduation,
        study.reference,
        DATE,
        Workspace(folder, mapper=mapper),
    )
    closed = close.compute(
        selected, graduated, Projected(), study.graduation, study.closure, study.reference, 2025
    )
    contracts = simulated_contracts(400, ages=(80, 84), life=pl.int_range(pl.len()))
    files = write_contracts(contracts, folder, partitions)
    return value.compute(
        *(Consolidated(rows=pl.DataFrame(), contracts=files), closed, study.segments),
        *(study.reference, study.valuation, DATE, Workspace(folder, mapper=mapper)),
        developed=developed,
        selected=selected,
        graduated=graduated,
        risk=study.risk,
        **USUAL,
    )


def report(valued):
    return page("", "", [section(SimpleNamespace(valued=valued))], "en")


@pytest.fixture(scope="module")
def valued(tmp_path_factory):
    return run(tmp_path_factory.mktemp("risk"))


def test_the_files_agree_with_the_valuation(valued):
    frames, headline = valued.release_frames(), valued.headline
    whole, parts = frames["risk_summary"].row(0, named=True), frames["risk_summary_by_segment"]
    assert frames["risk"].columns == ["draw", "reserve"]
    assert whole["reserve"] == pytest.approx(headline.reserve) == parts["reserve"].sum()
    assert whole["gap"] == pytest.approx(headline.gap.gap)
    assert whole["sd"] == pytest.approx(frames["risk"]["reserve"].std())
    assert parts["sex"].to_list() == ["F", "M"]
    assert frames["prudent_table"].columns == ["sex", "measure", "level", "age", "year", "qx"]


def test_draws_do_not_depend_on_the_resources(valued, tmp_path):
    spread = run(tmp_path / "spread", partitions=3, mapper=backwards_through_pickle).risk.frames()
    for name, frame in valued.risk.frames().items():
        assert_frame_equal(spread[name], frame, rel_tol=1e-8)


def test_the_report_says_how_sure_the_reserve_is(valued):
    text, found = report(valued), valued.risk.estimation
    assert f"between {found.lower:,.0f} and {found.upper:,.0f}" in text
    assert "under-reserves" in text
    assert found.gap.upper < 0
    assert "leaves out the error of the closure" in text


def test_the_report_says_why_published_rates_have_no_interval(tmp_path):
    valued = run(tmp_path, sampled=False)
    assert "risk" not in valued.release_frames()
    assert "no estimation risk to measure" in report(valued)
