import shutil
from dataclasses import replace

import polars as pl
import pytest

from qxflow.release.approvals import approve, last_approved
from qxflow.release.changes import Change, compare
from qxflow.release.manifest import read_manifest, sealed
from qxflow.release.opening import open_release
from qxflow.valuation.values import life_expectancy
from support.releases import (
    ANNUITANTS,
    PROJECTED,
    command,
    copy_of,
    counts,
    overwrite,
    publish,
    write_study,
)

LATER = (("F", 66, 1000.0), ("M", 71, 2500.0), ("F", 60, 700.0))


@pytest.fixture(scope="module")
def second(first, tmp_path_factory):
    """A year after an approved release: other contracts, lighter mortality, higher interest."""
    folder = tmp_path_factory.mktemp("second")
    approve(copy_of(first, folder), "Chief actuary")
    frame = counts(range(2020, 2026), factor=0.9, seed=1)
    curve = folder / "curve.csv"
    curve.write_text("term,rate\n1,0.03\n50,0.03\n")
    interest = '{ curve = "curve.csv" }'
    study = write_study(folder, frame, period=2025, annuitants=LATER, interest=interest)
    published = publish(study, pages=True)
    curve.unlink()  # a comparison, years later, cannot count on it
    return published.folder


def earlier(second):
    return second.parents[1] / "2024" / "v1"


def plain_reserve(annuitants, release, interest):
    """Payments fall on 1 January, the day after the valuation, which is also each birthday."""
    total = 0.0
    for group, age, amount in annuitants:
        table, alive = release.table(group), 1.0
        for years, qx in enumerate(table.qx[age - table.first_age :]):
            total += amount * alive / (1 + interest) ** years
            alive *= 1 - qx
    return total


def test_the_change_in_reserve_is_split_as_a_plain_loop_splits_it(second):
    old, new = open_release(earlier(second)), open_release(second)
    steps = [
        plain_reserve(*step)
        for step in (
            (ANNUITANTS, old, 0.02),
            (LATER, old, 0.02),
            (LATER, new, 0.02),
            (LATER, new, 0.03),
        )
    ]
    change = compare(old, new).reserve
    parts = [steps[n + 1] - steps[n] for n in range(3)]
    assert [change.data, change.table, change.interest] == pytest.approx(parts, rel=1e-9)
    assert change.table > 0 > change.interest


@pytest.mark.parametrize("factor", [1.0, 0.9], ids=["same rates", "other rates"])
def test_the_reserve_of_a_segment_that_lost_its_table_counts_under_the_table(tmp_path, factor):
    def release(frame):
        unpooled = "[quality]\nmin_lives = 1\n"
        study = write_study(tmp_path, frame, annuitants=ANNUITANTS, more=unpooled)
        return open_release(publish(study).folder)

    old = release(counts([2024]))
    new = release(counts([2024], factor=factor).filter(group="F"))
    change = compare(old, new).reserve
    lost = plain_reserve(ANNUITANTS[:1], new, 0.02) - plain_reserve(ANNUITANTS, old, 0.02)
    assert (change.data, change.table) == pytest.approx((0, lost), rel=1e-9, abs=1e-6)
    assert "value 3 of the later contracts and the later tables 1" in str(change.note)


def test_the_assumption_for_fractional_ages_counts_under_the_table(tmp_path):
    def release(fractional):
        more = f'frequency = 12\nfractional = "{fractional}"\n'
        study = write_study(tmp_path, counts([2024]), annuitants=ANNUITANTS, more=more)
        return open_release(publish(study).folder)

    change = compare(release("uniform_deaths"), release("constant_force")).reserve
    assert change.after < change.before - 1
    parts = (change.data, change.table, change.interest)
    assert parts == pytest.approx((0, change.after - change.before, 0), abs=1e-6)


def test_inputs_settings_rates_and_life_expectancies_are_compared(second):
    old, new = open_release(earlier(second)), open_release(second)
    changes = compare(old, new)
    assert [change.name for change in changes.inputs] == [
        "counts.csv",
        "contracts.csv",
        "curve.csv",
    ]
    assert changes.settings == [
        Change("period", 2024, 2025),
        Change("valuation.interest", 0.02, None),
        Change("valuation.interest.curve", None, "curve.csv"),
    ]
    women = changes.tables[0]
    rates = [release.table("F").rates(75) for release in (old, new)]
    assert list(women.rates.filter(age=75).row(0)) == [75, *rates]
    lived = [r.frame("table").filter(group="F", age=65)["ex"].item() for r in (old, new)]
    assert list(women.expectancies.filter(age=65).row(0)) == [65, *lived]
    rounded = replace(women, rates=women.rates.with_columns(after=pl.col("before") * (1 + 1e-9)))
    assert (women.same_rates, rounded.same_rates) == (False, True)


def test_the_page_of_a_difference_replaces_no_other_kind_of_file(second, tmp_path, capsys):
    study = tmp_path / "study.toml"
    study.write_text("name = 'mine'")
    status, _, _ = command(capsys, "diff", earlier(second), second, "--html", study)
    assert (status, study.read_text()) == (2, "name = 'mine'")


def test_the_report_and_the_command_tell_the_same_change(second, tmp_path, capsys):
    page = tmp_path / "diff.html"
    status, out, _ = command(capsys, "diff", earlier(second), second, "--html", page)
    change = compare(open_release(earlier(second)), open_release(second)).reserve
    assert status == 0
    for text in (out, page.read_text("utf-8"), (second / "report.html").read_text("utf-8")):
        assert "tiny 2024 v1, approved by Chief actuary" in text
        assert all(f"{part:,.0f}" in text for part in (change.data, change.table, change.interest))


def test_a_release_has_no_change_from_itself(hostile, capsys):
    status, out, _ = command(capsys, "diff", hostile, hostile)
    assert (status, out.count("the same"), "\x1b" in out) == (0, 4, False)
    assert all(text in out for text in ("<b>", "=1+2", "$\\x$", "[red]"))


def test_without_the_contracts_that_were_valued_the_change_is_not_split(second, tmp_path):
    new = copy_of(second, tmp_path)
    contracts = new.parent / "audit/v1/contracts"
    shutil.rmtree(contracts)
    for reason in ("missing or cannot be read", "no longer give its reserve"):
        change = compare(open_release(earlier(new)), open_release(new)).reserve
        assert (change.table, reason in str(change.note)) == (None, True)
        shutil.copytree(earlier(new).parent / "audit/v1/contracts", contracts, dirs_exist_ok=True)


def test_the_last_approved_release_is_never_of_a_later_period(second, tmp_path):
    new = copy_of(second, tmp_path)
    out, again = new.parents[2], new.with_name("v2")
    shutil.copytree(new, again)
    overwrite(again / "manifest.json", sealed({**read_manifest(new), "version": 2}))
    assert last_approved(out, "tiny", 2025) == earlier(new)
    approve(again, "Chief actuary")
    approve(new, "Chief actuary")
    found = [last_approved(out, "tiny", period) for period in (2023, 2024, 2025, 2026)]
    assert found == [None, earlier(new), new, new]


def test_a_damaged_approved_release_is_reported_and_stops_nothing(release, study):
    approve(release, "Chief actuary")
    overwrite(release / "table.csv", b"")
    assert "tiny 2024 v1, cannot be compared" in (
        publish(study, pages=True).folder / "report.html"
    ).read_text("utf-8")


def test_a_new_segment_and_a_new_projection_are_said_to_be_new(first, tmp_path):
    frame = counts(range(2020, 2025), groups=("F", "M", "X"))
    more = (*ANNUITANTS, ("X", 70, 100.0))
    new = open_release(
        publish(write_study(tmp_path, frame, annuitants=more, more=PROJECTED)).folder
    )
    changes = compare(open_release(first), new)
    assert [str(note) for note in changes.notes] == [
        "Only tiny 2024 v1 has a table for X.",
        "Only tiny 2024 v1 has a projection.",
    ]
    assert (changes.reserve.data, changes.reserve.interest) == pytest.approx((0, 0), abs=1e-6)
    assert "value 3 of the later contracts and the later tables 4" in str(changes.reserve.note)
    projected = compare(new, new).tables[-1]
    at_65 = life_expectancy(new.projection("X"), 65, year=2024)
    assert (projected.year, projected.expectancies.filter(age=65)["after"].item()) == (2024, at_65)
