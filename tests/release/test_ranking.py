"""Findings go by what they may cost, in the release, the report and the terminal."""

import datetime as dt
from dataclasses import replace

import polars as pl
import pytest

import qxflow
from qxflow.cli.terminal import print_release
from qxflow.core.findings import Effect, Finding, Level
from qxflow.core.messages import Message
from qxflow.core.segments import Segment
from qxflow.flows.pipeline import Pipeline
from qxflow.quality.oddities import heaped_deaths
from qxflow.release.contents import release_frames
from qxflow.release.disk import sha256
from qxflow.release.manifest import read_manifest, sealed
from qxflow.report.pages import report_page
from support.quality import consolidated
from support.releases import (
    ANNUITANTS,
    command,
    counts,
    overwrite,
    without_charts,
    without_pages,
    write_study,
)

MEN, WOMEN = (Segment(("group",), (value,)) for value in "MF")


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranking")
    study = write_study(folder, counts(range(2020, 2025)), annuitants=ANNUITANTS)
    with without_pages(), Pipeline(study) as pipeline:
        return pipeline.release()


def doubt(name, effect=None, level=Level.WARNING, segment=None):
    return Finding("few_deaths", Message(name), level, segment, effect=effect)


def with_findings(results, *findings):
    """The same results, with these findings alone."""
    stages = {
        name: replace(stage, findings=())
        for name, stage in vars(results).items()
        if name != "study"
    }
    return replace(results, **stages | {"closed": replace(results.closed, findings=findings)})


def test_the_costliest_come_first_within_their_level(outcome):
    results = with_findings(
        outcome.results,
        doubt("unsized"),
        doubt("small", Effect(reserve=0.0123456)),
        doubt("note", Effect(reserve=0.9), Level.NOTE),
        doubt("large", Effect(level=-0.2, reserve=0.01)),
        doubt("alert", level=Level.ALERT),
    )
    listed = release_frames(results)["findings.csv"]
    name = pl.col("message").str.extract(r"^\w+", 0)
    assert listed.select(name, "level_effect", "reserve_effect").rows() == [
        ("alert", None, None),
        ("large", 0.2, 0.01),
        ("small", None, 0.0123),
        ("unsized", None, None),
        ("note", None, 0.9),
    ]
    with without_charts():
        assert "It may move the reserve by 1.2%." in report_page(results)


@pytest.mark.parametrize(("segment", "groups"), [(None, "FM"), (MEN, "M"), (WOMEN, "F")])
def test_an_effect_on_the_level_is_carried_to_the_reserve(outcome, segment, groups):
    release = qxflow.open_release(outcome.published.folder)

    def reserve(factor):
        tables = {g: release.table(g).scaled(factor if g in groups else 1) for g in "FM"}
        return sum(amount * qxflow.annuity(tables[g], age, 0.02) for g, age, amount in ANNUITANTS)

    results = with_findings(outcome.results, doubt("x", Effect(level=0.2), segment=segment))
    # The contracts are paid on other terms than the library's annuity, hence the margin.
    assert results.findings[0].effect.reserve == pytest.approx(
        reserve(0.8) / reserve(1) - 1, rel=0.1
    )


def test_what_is_said_once_for_all_segments_costs_what_they_cost_together(outcome):
    each = [doubt("same", Effect(level=0.1), segment=segment) for segment in (MEN, WOMEN)]
    [once] = with_findings(outcome.results, *each).brief_findings
    [whole] = with_findings(outcome.results, doubt("same", Effect(level=0.1))).findings
    assert once.effect.rounded() == whole.effect.rounded()


def test_the_terminal_shows_every_alert_and_the_first_warnings(outcome, capsys):
    warnings = [doubt(f"warning{n}", Effect(reserve=n / 100)) for n in range(1, 9)]
    alerts = [doubt(f"alert{n}", level=Level.ALERT) for n in range(7)]
    print_release(replace(outcome, results=with_findings(outcome.results, *warnings, *alerts)))
    lines = [line for line in capsys.readouterr().out.splitlines() if line.startswith("- ")]
    assert [line.split()[1] for line in lines[:-1]] == [
        *(f"alert{n}" for n in range(7)),
        *(f"warning{n}" for n in (8, 7, 6, 5, 4)),
    ]
    assert lines[7].endswith("It may move the reserve by 8.0%. [few_deaths]")
    assert lines[-1] == "- and 3 more in the report"


@pytest.mark.parametrize(("earlier", "status"), [(True, 0), (False, 1)])
def test_only_the_same_code_must_find_the_same_things_again(release, capsys, earlier, status):
    manifest = read_manifest(release)
    findings = pl.read_csv(release / "findings.csv").reverse().slice(1)
    if earlier:
        findings = findings.drop("level_effect", "reserve_effect")
        manifest["columns"]["findings.csv"] = dict.fromkeys(findings.columns, "text")
        manifest["code"] = "0" * 64
        del manifest["study"]["quality"]["min_lives"]
    overwrite(release / "findings.csv", findings.write_csv().encode())
    manifest["outputs"]["findings.csv"] = sha256(release / "findings.csv")
    overwrite(release / "manifest.json", sealed(manifest))
    assert command(capsys, "verify", release)[0] == 0
    assert command(capsys, "verify", release, "--rerun")[0] == status


def test_rows_count_for_their_share_of_all_sources(tmp_path):
    def rows(births):
        lines = [f"{birth}-{n},{birth},2015-01-01,M" for n, birth in enumerate(births)]
        return "\n".join(["policy_id,birth_date,entry_date,sex", *lines])

    sources = [rows(["1950-03-04"] * 160), rows(["1950-01-01"] * 38 + ["never"] * 2)]
    effects = {f.code: f.effect for f in consolidated(tmp_path, policies=sources).findings}
    assert effects["quarantined_rows"].level == pytest.approx(2 / 200)
    # Half a year of age, at 10% a year.
    assert effects["born_on_1_january"].level == pytest.approx(38 / 200 * 0.05)


def test_the_largest_heaps_of_deaths_are_named_and_no_other_date():
    days = pl.date_range(dt.date(2010, 1, 1), dt.date(2020, 12, 31), eager=True)
    heaps = {dt.date(year, 6, 30): year - 1990 for year in range(2011, 2018)}
    by_date = pl.DataFrame({"date": days, "rows": [heaps.get(day, 1) for day in days]})
    assert str(heaped_deaths(by_date).detail) == (
        "27 on 2017-06-30, 26 on 2016-06-30, 25 on 2015-06-30, 24 on 2014-06-30, "
        "23 on 2013-06-30, and 2 other dates"
    )
