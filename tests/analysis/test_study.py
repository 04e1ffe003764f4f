"""The stage `analyse` in whole studies, of every kind of input."""

import json
from itertools import product

import numpy as np
import polars as pl
import pytest

import qxflow
from qxflow.analysis.wording import sentences
from qxflow.flows.pipeline import Pipeline
from qxflow.release.verification import file_differences
from qxflow.study.loading import load_study
from support import releases
from support.data import case, data_file
from support.studies import STUDY, small_portfolio, write_study

TERM_BOOK = """\
name = "term"
period = 2024
segments = ["sex", "smoker"]
decrements = ["lapse"]
age_basis = "nearest"
reference = {{ "M/NS".soa = 3265, "F/NS".soa = 3266, "M/SM".soa = 3267, "F/SM".soa = 3268 }}
observation = {{ start = 2015-01-01, end = 2024-12-31 }}
policies = [{{ path = '{path}' }}]

[derived]
size = {{ bands = "amount", edges = [1e5, 5e5], labels = ["1_lt100k", "2_100k_499k", "3_500k_up"] }}
issue_age_band = {{ bands = "issue_age", edges = [50, 60, 70], labels = ["40", "50", "60", "70"] }}

[derived.duration_band]
bands = "duration"
edges = [3, 6, 11]
labels = ["01-02", "03-05", "06-10", "11+"]

[analysis]
by = [["sex", "smoker"], "duration", "duration_band", "issue_age_band", "face_band", "size"]
model = ["sex", "smoker", "size", "duration_band"]
"""


def analysed(study):
    with Pipeline(study) as pipeline:
        return pipeline.result("analysed"), pipeline.result("graduated").release_frames()


@pytest.fixture(scope="module")
def term_book(tmp_path_factory):
    study = tmp_path_factory.mktemp("term") / "study.toml"
    study.write_text(TERM_BOOK.format(path=data_file("term_book.csv.gz")), "utf-8")
    return qxflow.open_release(releases.publish(study, pages=True).folder)


def test_the_term_book_gives_every_published_row(term_book):
    published = case("life/term_vbt/actual_expected")
    ratios = term_book.frame("analysis")
    of_death = {"days": "days", "exposure": "central", "initial_exposure": "initial_death"}
    of_death |= {"actual": "deaths", "expected": "expected", "ratio": "ae"}
    of_death |= {"actual_amount": "deaths_amount", "ratio_amount": "ae_amount"}
    of_death |= {"expected_amount_squared": "expected_amount_squared"}
    of_lapse = {"actual": "lapses", "initial_exposure": "initial_lapse"}
    for decrement, columns in (("death", of_death), ("lapse", of_lapse)):
        ours = published["by", "value"].join(
            ratios.filter(decrement=decrement), on=["by", "value"], maintain_order="left"
        )
        for column, theirs in columns.items():
            assert ours[column].to_list() == pytest.approx(published[theirs].to_list(), rel=1e-8)
    assert ratios.filter(by="size").drop("by").equals(ratios.filter(by="face_band").drop("by"))
    assert ratios.filter(decrement="lapse", by="all")["ratio"].item() == pytest.approx(1, abs=0.02)


def test_the_term_book_gives_the_published_multipliers_and_its_driver(term_book):
    factors = term_book.frame("factors").filter(pl.col("multiplier") != 1, decrement="death")
    published = case("life/term_vbt/glm_coefficients")["coefficient"]
    ours = np.log([factors["base_ratio"][0], *factors["multiplier"]])
    assert ours == pytest.approx(published.to_list(), abs=1e-6)
    drivers = term_book.frame("drivers").filter(decrement="death")
    assert drivers.filter(verdict="driver")["factor"].to_list() == ["size"]
    assert drivers.filter(factor="face_band")["verdict", "related_to"].row(0) == (
        "duplicate",
        "size",
    )
    assert "duplicate_factors" in term_book.frame("findings")["code"]
    report = (term_book.folder / "report.html").read_text("utf-8")
    assert "Policies whose amount is 500,000 or more die at 80% of the rest (72% to 89%)." in report
    assert ">0.0000<" not in report.partition("Factors tried")[2].partition("</table>")[0]


def test_the_explorer_is_part_of_the_release(term_book):
    page = term_book.folder / "explorer.html"
    assert 'href="explorer.html"' in (term_book.folder / "report.html").read_text("utf-8")
    assert page.name in json.loads((term_book.folder / "manifest.json").read_bytes())["outputs"]
    assert page.stat().st_size < 5e6
    assert file_differences(term_book.folder) == []


BY_CONTRACT = """
[graduation]
select_years = 2
[late_claims]
min_share_known = 0.95
[analysis]
by = ["sex", "year", "age", "amount", "entry_year"]
"""


@pytest.mark.parametrize("more", ["", BY_CONTRACT], ids=["unasked", "by contract"])
def test_extracts_reconcile_with_actual_over_expected(tmp_path, more):
    portfolio = small_portfolio(second_contracts=0.2)
    found, graduated = analysed(write_study(tmp_path, STUDY + more, portfolio))
    ratios, theirs = found.decrements["death"].ratios, graduated["actual_expected"]
    assert set(ratios["by"]) - {"entry_year"} == {"all", "sex", "age", "year", "amount"}
    assert ratios.filter(by="year")["value"][-1] == ("2023" if more else "2024")
    for weight, suffix in (("count", ""), ("amount", "_amount")):
        for by, key in (("segment", "sex"), ("year", "first")):
            rows = (
                theirs.filter(weight=weight, by=by)
                .group_by(key)
                .agg(pl.sum("actual", "expected"))
                .sort(key)
            )
            ours = ratios.filter(by="sex" if by == "segment" else by)
            for name in ("actual", "expected"):
                assert ours[name + suffix].to_list() == pytest.approx(
                    rows[name].to_list(), rel=1e-8
                )


def test_counts_are_set_against_the_study_s_own_table(tmp_path):
    counts = releases.counts(range(2020, 2025))
    counts = counts.with_columns(pl.col("deaths") * pl.when(year=2020).then(1.25).otherwise(1.0))
    found, _ = analysed(releases.write_study(tmp_path, counts))
    death = found.decrements["death"]
    assert (found.own_table, list(death.factors)) == (True, ["group", "age", "year"])
    assert death.ratios["actual"][0] == counts["deaths"].sum()
    assert death.ratios["ratio"][0] == pytest.approx(1, abs=0.002)
    assert list(death.explanation.contrasts) == ["year"]
    assert death.explanation.contrasts["year"].ratio == pytest.approx(1.25, abs=0.06)


def test_counts_keep_their_bands_and_their_open_group_is_left_out(tmp_path):
    band = pl.col("age").clip(upper_bound=90) // 10 * 10
    counts = releases.counts([2024]).group_by("group", age=band).agg(pl.sum("deaths", "exposure"))
    written = pl.col("age").replace_strict({60: "60-69", 70: "70-79", 80: "80-89", 90: "90+"})
    study = releases.write_study(tmp_path, counts.with_columns(age=written))
    text = study.read_text("utf-8").replace("ages = [60, 95]", 'methods = ["gompertz"]')
    study.write_text('reference = "TH 00-02"\n' + text, "utf-8")
    found, graduated = analysed(study)
    ages = found.decrements["death"].ratios.filter(by="age")
    assert ages["value"].to_list() == ["60-69", "70-79", "80-89", "90+"]
    assert ages["left_out"].to_list() == [0, 0, 0, counts.filter(age=90)["deaths"].sum()]
    theirs = graduated["actual_expected"].filter(by="segment")["expected"].sum()
    assert ages["expected"].sum() == pytest.approx(theirs)


def test_counts_by_duration_are_analysed_for_each_decrement(tmp_path):
    cells = [(issue_age, duration) for issue_age in range(50, 80) for duration in range(1, 6)]
    counts = pl.DataFrame(cells, ["issue_age", "duration"], orient="row").with_columns(
        exposure=4000.0,
        deaths=(8 * 1.1 ** (pl.col("issue_age") + pl.col("duration") - 50)).round(),
        lapse=pl.when(pl.col("issue_age") < 60).then(400).otherwise(200),
    )
    counts.write_csv(tmp_path / "counts.csv")
    text = 'name = "counts"\nperiod = 2024\ndecrements = ["lapse"]\n'
    text += 'counts = [{ path = "counts.csv" }]\nanalysis.by = ["issue_age", "duration", "age"]'
    (tmp_path / "study.toml").write_text(text, "utf-8")
    with Pipeline(tmp_path / "study.toml") as pipeline:
        death, lapse = pipeline.result("analysed").decrements.values()
    assert [each.ratios["actual"][0] for each in (death, lapse)] == [
        *counts["deaths", "lapse"].sum().row(0)
    ]
    assert lapse.ratios["ratio"][0] == pytest.approx(1, abs=0.005)
    assert str(sentences(lapse.explanation, "lapse")[0]).startswith(
        "Policies whose issue age is 59 or less end by lapse at 19"
    )


def test_lives_are_analysed_by_age_and_their_last_survivors_are_pooled(tmp_path):
    generator = np.random.default_rng(0)
    entry = generator.uniform(60, 75, 2000)
    lifetime = generator.exponential(25, 2000)
    lives = {"entry_age": entry, "exit_age": entry + lifetime.clip(max=10), "died": lifetime < 10}
    oldest = pl.DataFrame({"entry_age": [90.0], "exit_age": [96.5], "died": [True]})
    pl.concat([pl.DataFrame(lives), oldest]).write_csv(tmp_path / "lives.csv")
    text = 'name = "lives"\nperiod = 2024\nreference = "TH 00-02"\nlives = [{ path = "lives.csv" }]'
    (tmp_path / "study.toml").write_text(text, "utf-8")
    ratios = analysed(tmp_path / "study.toml")[0].decrements["death"].ratios.filter(by="age")
    assert ratios["value"].to_list() == ["60-64", "65-69", "70-74", "75-79", "80-96"]
    assert ratios["actual"].sum() == lives["died"].sum() + 1


@pytest.mark.parametrize(
    ("by", "said"),
    [
        ('"birth_date"', "would publish personal data"),
        ('"exit_reason"', "only known once a policy has ended"),
        ('["sex", "sex"]', "names one twice"),
    ],
)
def test_some_columns_are_refused_with_the_study(tmp_path, by, said):
    (tmp_path / "study.toml").write_text(f"{STUDY}[analysis]\nby = [{by}]\n", "utf-8")
    with pytest.raises(qxflow.InputError, match=said):
        load_study(tmp_path / "study.toml")


@pytest.mark.parametrize(
    ("by", "said"),
    [
        ("adress", "no column 'adress'. Did you mean 'address'"),
        ("address", "a factor may have 100"),
    ],
)
def test_an_unknown_or_nearly_unique_column_is_refused(tmp_path, by, said):
    study = write_study(tmp_path, f"{STUDY}[analysis]\nby = ['{by}']\n")
    policies = pl.read_csv(tmp_path / "policies.csv")
    policies.with_columns(address=pl.format("{} High St", pl.row_index())).write_csv(
        tmp_path / "policies.csv"
    )
    with pytest.raises(qxflow.InputError, match=said):
        analysed(study)


def test_counts_are_analysed_by_any_column_and_its_rare_values_are_pooled(tmp_path):
    cells = product(["bank", "web"], range(50, 70), range(1, 6))
    counts = pl.DataFrame(list(cells), ["channel", "issue_age", "duration"], orient="row")
    more = pl.when(channel="web").then(1.5).otherwise(1.0)
    counts = counts.with_columns(exposure=1000.0, deaths=20 * more, lapse=100 * more)
    alone = counts.head(1).with_columns(
        channel=pl.lit("abbey"), exposure=1.0, deaths=0.0, lapse=0.0
    )
    pl.concat([counts, alone]).write_csv(tmp_path / "counts.csv")
    text = 'name = "counts"\nperiod = 2024\ndecrements = ["lapse"]\nreference = "TH 00-02"\n'
    text += 'counts = [{ path = "counts.csv" }]\nanalysis.by = ["channel"]\nage_basis = "nearest"'
    (tmp_path / "study.toml").write_text(text, "utf-8")
    with Pipeline(tmp_path / "study.toml") as pipeline:
        death, lapse = pipeline.result("analysed").decrements.values()
    assert death.ratios["value", "actual"].rows()[1:] == [("bank + (rare)", 2000), ("web", 3000)]
    ages = counts.filter(channel="web").select(pl.col("issue_age") + pl.col("duration") - 1)
    hazards = -np.log1p(-qxflow.reference("TH 00-02").rates(ages.to_series().to_numpy()))
    assert death.ratios["expected"][2] == pytest.approx(1000 * hazards.sum())
    assert lapse.explanation.multipliers["multiplier"][1] == pytest.approx(1.5 * 1050 / 1075, 1e-3)


def test_lives_are_analysed_by_any_column_and_pooled_by_their_number(tmp_path):
    generator = np.random.default_rng(0)
    entry, lifetime = generator.uniform(60, 75, 1000), generator.exponential(25, 1000) + 1.5
    lives = {"entry_age": entry, "exit_age": entry + lifetime.clip(max=10), "died": lifetime < 10}
    jobs = ["ten"] * 10 + ["nine"] * 9 + ["eight"] * 8 + [None] * 973
    lives = pl.DataFrame(lives | {"job": jobs})
    lives.write_csv(tmp_path / "lives.csv")
    text = 'name = "lives"\nperiod = 2024\nreference = "TH 00-02"\ngraduation.select_years = 1\n'
    text += 'lives = [{ path = "lives.csv" }]\nanalysis.by = ["job", "age"]'
    (tmp_path / "study.toml").write_text(text, "utf-8")
    found, graduated = analysed(tmp_path / "study.toml")
    ratios = found.decrements["death"].ratios
    assert ratios.filter(by="job")["value"].to_list() == ["ten", "(blank)", "(rare)"]
    ten, years = ratios.row(1, named=True), pl.col("exit_age") - pl.col("entry_age") - 1
    plain = lives.head(10).select(pl.sum("died"), years.sum()).row(0)
    assert (ten["actual"], ten["exposure"]) == pytest.approx(plain)
    theirs = graduated["actual_expected"].filter(by="segment")["actual", "expected"].row(0)
    assert ratios["actual", "expected"].row(0) == pytest.approx(theirs)


@pytest.mark.parametrize("name", ["duration", "exits"])
def test_a_segment_of_counts_may_bear_the_name_of_an_axis_or_a_measure(tmp_path, name):
    counts = releases.counts([2024]).rename({"group": name})
    study = releases.write_study(tmp_path, counts)
    study.write_text(study.read_text("utf-8").replace('"group"', f'"{name}"'), "utf-8")
    ratios = analysed(study)[0].decrements["death"].ratios.filter(by=name)
    assert (
        ratios["value", "actual"].rows()
        == counts.group_by(name).agg(pl.sum("deaths")).sort(name).rows()
    )
