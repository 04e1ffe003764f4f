"""Whole studies by duration: a term book that follows the 2015 VBT, and small simulated ones."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import qxflow
from qxflow.flows.pipeline import Pipeline
from qxflow.simulation.underwritten import Book, draw_book
from support.data import case, data_file
from support.releases import publish

TERM_BOOK = """\
name = "term"
period = 2024
segments = ["sex", "smoker"]
decrements = ["lapse"]
age_basis = "nearest"
reference = {{ "M/NS" = 3265, "F/NS" = 3266, "M/SM" = 3267, "F/SM" = 3268 }}
observation = {{ start = 2015-01-01, end = 2024-12-31 }}
policies = [{{ path = '{path}' }}]
"""
SMALL = """\
name = "small"
period = 2025
observation = { start = 2016-01-01, end = 2025-12-31 }
policies = [{ path = "policies.csv" }]
"""
BOOK = Book(12_000, issue_ages=(60, 85))


def written(folder, text, **files):
    for name, rows in files.items():
        rows.write_csv(folder / f"{name}.csv")
    (folder / "study.toml").write_text(text, "utf-8")
    return folder / "study.toml"


def results(folder, text, *stages, **files):
    with Pipeline(written(folder, text, **files)) as pipeline:
        return [pipeline.result(stage) for stage in stages]


def codes(result):
    return [finding.code for finding in result.findings]


@pytest.fixture(scope="module")
def term_book(tmp_path_factory):
    text = TERM_BOOK.format(path=data_file("term_book.csv.gz"))
    return qxflow.open_release(publish(written(tmp_path_factory.mktemp("vbt"), text)).folder)


def test_the_term_book_dies_as_its_select_table_expects(term_book):
    ratios = term_book.frame("actual_expected").filter(by="segment").group_by("weight")
    ratio = dict(ratios.agg(pl.sum("actual") / pl.sum("expected")).rows())
    assert ratio == pytest.approx({"count": 1.00114019388, "amount": 0.896037091528}, rel=1e-10)


@pytest.mark.parametrize(
    ("by", "value"),
    [
        ("all", pl.lit("all")),
        ("sex/smoker", pl.concat_str("sex", "smoker", separator="/")),
        ("duration", pl.col("duration").cast(str)),
        ("issue_age_band", (pl.col("issue_age").clip(40, 79) // 10 * 10).cast(str)),
    ],
)
def test_the_term_book_has_the_exposure_and_exits_of_a_plain_program(term_book, by, value):
    cells = term_book.frame("policy_years").with_columns(value=value)
    theirs = case("life/term_vbt/actual_expected").filter(by=by).sort("value")
    for name in ("death", "lapse"):
        ours = cells.filter(decrement=name).group_by("value").agg(pl.selectors.numeric().sum())
        ours = ours.sort("value")
        assert ours.select("days", "exits").rows() == theirs.select("days", f"{name}s").rows()
        assert ours["exposure"].to_list() == pytest.approx(theirs["central"], rel=1e-10)
        initial = theirs[f"initial_{name}"]
        assert ours["initial_exposure"].to_list() == pytest.approx(initial, rel=1e-10)


def test_selection_that_the_study_ignores_is_a_finding(term_book, tmp_path):
    assert "selection_ignored" in term_book.frame("findings")["code"]
    decremented, selected = results(
        tmp_path, SMALL, "decremented", "selected", policies=draw_book(BOOK)
    )
    assert codes(selected) == ["selection_ignored"]
    assert decremented.release_frames() == {}


def test_counts_by_policy_year_give_the_factors_of_their_policies(tmp_path):
    keys = 'decrements = "lapse"\ngraduation.select_period = 5\n'
    policies = draw_book(BOOK).drop("birth_date")
    of_policies, rates = results(
        tmp_path, keys + SMALL, "selected", "decremented", policies=policies
    )
    cells = rates.cells.filter(decrement="death").select(
        "issue_age",
        "duration",
        "exposure",
        deaths="exits",
        lapse=rates.cells.filter(decrement="lapse")["exits"],
    )
    text = keys + 'name = "counted"\nperiod = 2025\ncounts = [{ path = "counts.csv" }]\n'
    of_counts, counted, closed = results(
        tmp_path,
        text,
        "selected",
        "decremented",
        "closed",
        counts=cells,
    )
    (ours,), (theirs,) = of_counts.factors.values(), of_policies.factors.values()
    assert ours.factors == pytest.approx(theirs.factors, rel=1e-3)
    (ours,), (theirs,) = counted.fitted.values(), rates.fitted.values()
    assert ours["lapse"][:12] == pytest.approx(theirs["lapse"][:12], rel=0.02)
    (closure,) = closed.segments.values()
    assert (closure.table.select_period, closure.table.age_basis) == (5, "last")


def test_a_select_table_without_durations_keeps_its_ultimate_rates_with_an_alert(tmp_path):
    ages = np.arange(50, 90)
    deaths = -1e4 * np.log1p(-qxflow.reference("SOA 3265").rates(ages))
    counts = pl.DataFrame({"age": ages, "deaths": deaths, "exposure": 1e4})
    text = 'name = "a"\nperiod = 2025\nreference = 3265\ncounts = [{ path = "counts.csv" }]\n'
    (graduated,) = results(tmp_path, text, "graduated", counts=counts)
    (ratios,) = graduated.actual_expected.values()
    assert ratios["ratio"].to_list() == pytest.approx([1] * len(ratios))
    assert "ultimate_rates_only" in codes(graduated)
    with pytest.warns(qxflow.QxflowWarning, match="its ultimate rates only"):
        qxflow.actual_over_expected(qxflow.Experience.from_frame(counts), "SOA 3265")


def test_a_valuation_takes_lapses_on_an_anniversary_in_the_year_that_ends(tmp_path):
    policies = draw_book(Book(30_000, lapse_rates=[0.05, 0.3, 0.05], on_anniversary=1.0))
    text = 'decrements = "lapse"\n' + SMALL
    (rates,) = results(tmp_path, text, "decremented", policies=policies)
    assert "exits_on_anniversary" in codes(rates)
    (fitted,), (valued,) = rates.fitted.values(), rates.at_year_end.values()
    assert fitted["lapse"][:4] == pytest.approx([0, 0.05, 0.3, 0.05], abs=0.012)
    assert valued["lapse"][:4] == pytest.approx([0.05, 0.3, 0.05, 0.05], abs=0.012)


def test_a_life_with_two_policies_counts_under_each_date_of_issue(tmp_path):
    first = draw_book(BOOK).with_columns(life_id="policy_id").drop("issue_age")
    later = pl.col("entry_date") + dt.timedelta(400)
    seconds = first.head(3000).filter(later < pl.col("exit_date").fill_null(dt.date(2025, 1, 1)))
    twins = first.tail(3000).with_columns(policy_id=pl.col("policy_id") + 50_000)
    seconds = seconds.with_columns(policy_id=pl.col("policy_id") + 50_000, entry_date=later)
    policies = pl.concat([first, seconds, twins])
    exposed, rates = results(
        tmp_path, 'decrements = "lapse"\n' + SMALL, "exposed", "decremented", policies=policies
    )

    def exits(rows, reason):
        return rows.filter(pl.col("exit_date").dt.year() >= 2016, exit_reason=reason).height

    found = dict(rates.cells.group_by("decrement").agg(pl.sum("exits")).rows())
    assert exposed.experience.total() == exits(first, "death")
    assert found["death"] == exits(first, "death") + exits(seconds, "death")
    assert found["lapse"] == exits(policies, "lapse")
    assert f"{exits(seconds, 'death')} deaths more" in " ".join(map(str, exposed.findings))


def test_deaths_not_yet_reported_raise_the_rates_of_their_policy_years(tmp_path):
    policies = draw_book(Book(20_000, opened=dt.date(2024, 1, 1), issue_ages=(80, 90)))
    dead = pl.col("exit_reason") == "death"
    delay = np.random.default_rng(1).exponential(150, policies.filter(dead).height).astype(int)
    claims = policies.filter(dead).select(
        "policy_id",
        death_date="exit_date",
        report_date=pl.col("exit_date") + pl.duration(days=pl.Series(delay)),
    )
    unmarked = policies.with_columns(pl.when(~dead).then(pl.col("exit_date", "exit_reason")))
    text = SMALL.replace("2016", "2024") + 'decrements = "lapse"\n'

    def first_year(text, **files):
        (rates,) = results(tmp_path, text, "decremented", **files)[0].rates.values()
        return rates.filter(decrement="death").row(0, named=True)

    truth = first_year(text, policies=policies)
    late = first_year(
        text + 'claims = [{ path = "claims.csv" }]\n',
        policies=unmarked,
        claims=claims.filter(pl.col("report_date") <= dt.date(2025, 12, 31)),
    )
    assert late["exits"] < 0.8 * truth["exits"]
    for column in ("rate", "dependent_rate"):
        assert late[column] == pytest.approx(truth[column], rel=0.08)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('decrements = "lapse"\nlives = [{ path = "lives.csv" }]', "goes by policy year"),
        ("graduation = { select_period = 5, select_years = 2 }", "Keep one of them"),
    ],
)
def test_keys_that_cannot_go_together_are_refused(tmp_path, keys, cause):
    with pytest.raises(qxflow.InputError, match=cause):
        Pipeline(written(tmp_path, f'name = "a"\nperiod = 2025\n{keys}'))


def test_issue_ages_that_a_select_reference_lacks_take_its_ultimate_rates_and_are_told(tmp_path):
    ages = np.arange(20, 111)
    table = qxflow.Table(ages, np.minimum(0.0001 * 1.1 ** (ages - 20), 1))
    table = table.with_select_rates(np.arange(60, 71), table.rates(np.arange(60, 71))[:, None] / 2)
    grid = table.select_frame()
    older = table.with_select_factors([1.0]).select_frame().filter(duration=2)
    grid = pl.concat([grid.filter(duration=1), older])
    text = 'reference = "grid.csv"\nage_basis = "nearest"\n' + SMALL
    policies = draw_book(BOOK).drop("issue_age")
    (graduated,) = results(tmp_path, text, "graduated", policies=policies, grid=grid)
    assert "at some issue ages, from 71 to 86" in " ".join(map(str, graduated.findings))


def test_without_a_birth_date_age_is_issue_age_plus_duration_even_from_29_february(tmp_path):
    policies = draw_book(BOOK).drop("birth_date").head(3000)
    leap = pl.col("entry_date").dt.year() == 2012
    policies = policies.filter(~leap | pl.col("exit_date").is_null()).with_columns(
        entry_date=pl.when(leap).then(dt.date(2012, 2, 29)).otherwise("entry_date")
    )
    (exposed,) = results(tmp_path, 'decrements = "lapse"\n' + SMALL, "exposed", policies=policies)
    cells = exposed.policy_years.deaths
    assert cells.frame.filter(
        pl.col("age") != pl.col("issue_age") + pl.col("duration") - 1
    ).is_empty()
    assert cells.totals("age")["days"].equals(exposed.experience.totals("age")["days"])


def test_lapses_on_one_anniversary_alone_are_valued_before_its_premium(tmp_path):
    policies = draw_book(Book(8000, opened=dt.date(2015, 1, 1), lapse_rates=[0.1]))
    tenth = pl.col("entry_date").dt.offset_by("10y")
    reached = pl.col("exit_date").fill_null(BOOK.end) >= tenth
    shocked = reached & (pl.col("policy_id") % 2 == 0)
    policies = policies.with_columns(
        exit_date=pl.when(shocked).then(tenth).otherwise("exit_date"),
        exit_reason=pl.when(shocked).then(pl.lit("lapse")).otherwise("exit_reason"),
    )
    lapsed = policies.filter(exit_reason="lapse")
    assert lapsed.filter(pl.col("exit_date") == tenth).height < 0.045 * lapsed.height
    (rates,) = results(tmp_path, 'decrements = "lapse"\n' + SMALL, "decremented", policies=policies)
    (valued,) = rates.at_year_end.values()
    assert valued["lapse"][8:10] == pytest.approx([0.1, 1 - 0.9 * 0.5], abs=0.06)
    assert "exits_on_anniversary" in codes(rates)


def test_a_segment_without_lapses_is_told_of(tmp_path):
    policies = draw_book(Book(2000)).with_columns(plan=pl.col("policy_id") % 2)
    recoded = pl.col("exit_reason").replace("lapse", "maturity")
    policies = policies.with_columns(
        exit_reason=pl.when(plan=1).then(recoded).otherwise("exit_reason")
    )
    text = 'decrements = "lapse"\nsegments = "plan"\n' + SMALL
    (rates,) = results(tmp_path, text, "decremented", policies=policies)
    assert [(f.code, f.segment.label) for f in rates.findings] == [("segment_without_exits", "1")]


def test_the_day_of_a_migration_is_not_taken_for_the_issue_in_silence(tmp_path):
    loaded = dt.date(2016, 1, 1)
    policies = draw_book(Book(2000)).drop("issue_age")
    policies = policies.filter(pl.col("exit_date").fill_null(loaded) >= loaded)
    migrated = policies.with_columns(entry_date=pl.max_horizontal("entry_date", loaded))

    def told(rows):
        (exposed,) = results(tmp_path, 'decrements = "lapse"\n' + SMALL, "exposed", policies=rows)
        return [str(f) for f in exposed.findings if f.code == "shared_issue_date"]

    (warning,) = told(migrated)
    assert f"{migrated.filter(entry_date=loaded).height} contracts" in warning
    assert not told(migrated.with_columns(issue_date=policies["entry_date"]))
    assert not told(policies.with_columns(pl.col("entry_date").dt.truncate("1y")))


@pytest.mark.parametrize("name", ["time", "enter", "leave"])
def test_a_segment_cannot_take_the_name_of_a_movement(tmp_path, name):
    with pytest.raises(qxflow.InputError, match=f"cannot be called '{name}'"):
        Pipeline(written(tmp_path, f'decrements = "lapse"\nsegments = "{name}"\n' + SMALL))


def test_exits_moved_to_the_eve_of_the_window_are_counted_even_with_empty_partitions(tmp_path):
    rows = [
        (1, "2014-01-01", "2016-01-01", "lapse"),
        (2, "2014-01-01", "2018-01-01", "lapse"),
        (3, "2014-01-01", "2019-05-05", "death"),
        *((n, "2010-01-01", "2012-01-01", "lapse") for n in range(4, 40)),
    ]
    columns = ["policy_id", "entry_date", "exit_date", "exit_reason"]
    policies = pl.DataFrame(rows, columns, orient="row").with_columns(issue_age=60)
    keys = 'decrements = "lapse"\nanniversary_exits = "year_ending"\ncompute.partitions = 4\n'
    (rates,) = results(tmp_path, keys + SMALL, "decremented", policies=policies)
    lapses = rates.cells.filter(pl.col("exits") > 0, decrement="lapse")
    assert lapses.select("duration", "exits").rows() == [(4, 1)]
    assert codes(rates) == ["exits_before_observation"]
    assert str(rates.findings[0]).startswith("1 exit is")
