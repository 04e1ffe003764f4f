"""`monitor` on a real release."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from qxflow import actual_over_expected
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.flows.monitor import run_monitor
from qxflow.flows.pipeline import Pipeline
from qxflow.monitoring.monitor import monitor
from qxflow.release.opening import open_release
from qxflow.release.verification import file_differences
from support import studies
from support.releases import PROJECTED, command, counts, publish, without_charts, write_study

GROUPS = ("<b>", "=1+2")
PAST = counts(range(2020, 2025), groups=GROUPS)


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    study = write_study(tmp_path_factory.mktemp("past"), PAST, more="[closure]\nyoung = false\n")
    return open_release(publish(study).folder)


def new_year(groups=GROUPS, **options):
    return counts([2025], groups=groups, seed=1, **options)


def experience(*frames, segments=("group",)):
    return Experience.from_frame(pl.concat(frames), segments=segments)


def codes(monitoring):
    return [finding.code for finding in monitoring.findings]


def test_the_command_writes_a_page_and_a_csv_file_beside_the_release(release, tmp_path, capsys):
    newer = new_year(factor=1.15)
    study = write_study(tmp_path, pl.concat([PAST, newer]), period=2025)
    status, out, _ = command(capsys, "monitor", release.folder, study)
    folder = release.folder.parent / "monitoring" / "v1" / "tiny-2025"
    assert (status, out.splitlines()[-1]) == (0, str(folder / "monitor.html"))
    page = (folder / "monitor.html").read_text("utf-8")
    assert all("Alarm: tiny 2024 v1 no longer holds." in text for text in (out, page))
    assert "<b>" not in page

    rows = pl.read_csv(folder / "monitor.csv").filter(scope="segment")
    assert rows["segment"].to_list() == ["<b>", "'=1+2"]
    for group, row in zip(GROUPS, rows.iter_rows(named=True), strict=True):
        cells = newer.filter(group=group)
        hazard = -np.log(1 - release.table(group).rates(cells["age"]))
        assert row["expected"] == pytest.approx(cells["exposure"].to_numpy() @ hazard)
        assert row["deaths"] == cells["deaths"].sum()
    assert file_differences(release.folder) == []
    out = tmp_path / "to send"
    assert (
        command(capsys, "monitor", release.folder, study, "--fail-on-alarm", "--out", out)[0] == 1
    )
    assert {path.name for path in out.iterdir()} == {"monitor.csv", "monitor.html"}
    assert command(capsys, "monitor", release.folder, study, "--out", release.folder)[0] == 2


def test_the_years_that_the_table_was_fitted_on_do_not_dilute_the_test(release):
    found = monitor(release, experience(PAST, new_year(factor=0.85)))
    assert (found.verdict.holds, codes(found)) == (False, ["monitor_later_years"])
    assert found.verdict.ratio == pytest.approx(0.85, abs=0.05)


def test_an_unchanged_mortality_raises_no_alarm(release):
    found = monitor(release, experience(new_year()))
    assert (found.verdict.holds, codes(found)) == (True, [])


def test_agreement_with_the_fitted_years_is_said_to_prove_nothing(release):
    assert codes(monitor(release, experience(PAST))) == ["monitor_fitted_years"]
    both = experience(PAST, new_year())
    assert codes(monitor(release, both, years=(2024, 2025))) == ["monitor_fitted_years"]
    assert codes(monitor(release, experience(new_year().drop("year")))) == ["monitor_undated"]


def test_segments_that_move_apart_raise_the_alarm_though_the_total_does_not(release):
    up, down = new_year(factor=1.2).filter(group="<b>"), new_year(factor=0.8).filter(group="=1+2")
    verdict = monitor(release, experience(up, down)).verdict
    assert verdict.frame["alarm"][:1].to_list() == [False]
    assert verdict.frame.filter(scope="segment")["alarm"].all()
    assert monitor(release, experience(up, down), tolerance=0.2).verdict.holds


def test_deaths_without_a_rate_are_counted(release):
    newer = new_year(groups=(*GROUPS, "X"))
    young = newer.head(1).with_columns(age=pl.lit(20, pl.Int64), deaths=pl.lit(3, pl.Int64))
    found = monitor(release, experience(newer, young))
    of_age, of_segment = map(str, found.findings)
    assert "between ages 20 and 20. They are left out, with their 3 deaths" in of_age
    assert f"{newer.filter(group='X')['deaths'].sum():,} deaths" in of_segment
    assert found.verdict.frame["deaths"][0] == newer.filter(pl.col("group") != "X")["deaths"].sum()


def test_finer_segments_are_pooled(release):
    halves = [new_year().with_columns(pl.col("deaths", "exposure") / 2, part=n) for n in (1, 2)]
    finer = monitor(release, experience(*halves, segments=("part", "group"))).verdict.frame
    whole = monitor(release, experience(new_year())).verdict.frame
    assert finer["p_value"].to_list() == pytest.approx(whole["p_value"].to_list())


def test_too_few_deaths_are_not_taken_for_agreement(release):
    thin = new_year().with_columns(pl.col("deaths", "exposure") / 100)
    assert codes(monitor(release, experience(thin))) == ["monitor_weak"]


@pytest.mark.parametrize(
    ("newer", "options", "words"),
    [
        (experience(new_year(), segments=()), {}, "has a table for each group"),
        (experience(new_year(groups=("X",))), {}, "no rate for any"),
        (experience(new_year()), {"years": (2030, 2031)}, "no exposure in the years"),
        (experience(new_year()), {"tolerance": 3}, "0.03 for 3%"),
    ],
)
def test_what_cannot_be_compared_is_refused(release, newer, options, words):
    with pytest.raises(InputError, match=words):
        monitor(release, newer, **options)


def test_a_release_with_a_projection_is_held_to_it(tmp_path):
    release = open_release(publish(write_study(tmp_path, PAST, more=PROJECTED)).folder)
    cells = counts([2030], groups=GROUPS[:1])
    hazard = -np.log(1 - release.projection("<b>").rates(cells["age"], 2030))
    found = monitor(release, experience(cells)).verdict.frame["expected"][0]
    assert found == pytest.approx(cells["exposure"].to_numpy() @ hazard)


def test_on_extracts_late_deaths_are_allowed_for_and_amounts_are_followed(tmp_path):
    portfolio = studies.small_portfolio(lives=40_000, mean_delay=150)
    text = studies.STUDY.partition("[valuation]")[0] + '[graduation]\nweight = "amount"\n'
    study = studies.write_study(tmp_path, text, portfolio)
    past = publish(study, period=2023, as_known_then=True).folder
    with without_charts():
        found = run_monitor(past, Pipeline(study)).monitoring
    whole = found.verdict.frame.row(0, named=True)
    assert "monitor_by_amount" in codes(found)
    assert found.verdict.holds
    assert whole["lower"] < 1 < whole["upper"]
    ignoring_late = whole["expected"] / (whole["expected"] + whole["expected_late"])
    assert whole["upper"] * ignoring_late < 0.9


@pytest.mark.parametrize("branches", [1, 32])
def test_an_open_last_group_is_not_compared_as_one_age(release, branches):
    newer = new_year().with_columns(pl.col("age").clip(upper_bound=80))
    share = newer.with_columns(pl.col("deaths", "exposure") / branches)
    parts = [share.with_columns(branch=number) for number in range(branches)]
    grouped = experience(*parts, segments=("group", "branch"))
    found, closed = monitor(release, grouped), experience(newer.filter(pl.col("age") < 80))
    assert_frame_equal(found.verdict.frame, monitor(release, closed).verdict.frame)
    assert codes(found).count("open_group_left_out") == 2
    with pytest.warns(UserWarning, match="open group 80"):
        ratios = actual_over_expected(grouped, "TH 00-02")
    assert ratios["ratio"][0] == pytest.approx(actual_over_expected(closed, "TH 00-02")["ratio"][0])
    assert ratios["left_out"][0] == pytest.approx(newer.filter(age=80)["deaths"].sum())
