"""A best estimate from a study file to its release, its risk and its analysis of change."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import qxflow
from qxflow.core.conventions import qx_to_hazard
from qxflow.release.reserve_change import reserve_change
from support import releases
from support.data import case
from support.valuation import DATE, makeham, simulated_contracts, standard_select

ON_COUNTS = """\
name = "counts"
period = 2025
reference = { path = "select.csv" }
counts = { path = "counts.csv" }
contracts = { path = "contracts.csv" }

[valuation]
interest = 0.05
product = "term"
term = 10
lapse = [0.1, 0.08, 0.06, 0.05]
expenses = { per_policy = 20, of_premium = 0.05, inflation = 0.03, initial = 297 }
"""
ON_POLICIES = """\
name = "policies"
period = 2025
segments = ["sex"]
decrements = ["lapse"]
observation = { start = 2016-01-01, end = 2025-12-31 }
policies = { path = "policies.csv" }
graduation = { methods = ["gompertz"], select_period = 3 }

[risk]
simulations = 200
sizes = []
levels = [0.9]
by = [["sex", "region"]]

[valuation]
product = "endowment"
term = 15
by = ["region", ["sex", "region"]]
surrender = { of_premiums = [0, 0.5, 0.8] }
"""
ASSUMED = 'interest = 0.03\nlapse = "experience"\nexpenses = { per_policy = 20 }\n'


def published(folder, text, **options):
    (folder / "study.toml").write_text(text)
    return qxflow.open_release(releases.publish(folder / "study.toml", **options).folder)


@pytest.mark.parametrize(
    ("life", "basis"),
    [({"birth_date": dt.date(1976, 1, 1)}, ""), ({"issue_age": 50}, 'age_basis = "nearest"\n')],
)
def test_the_standard_select_models_reserve_at_issue(tmp_path, life, basis):
    ages = np.arange(40, 91)
    deaths = (10_000 * makeham().rates(ages)).round()
    counts = pl.DataFrame({"age": ages, "deaths": deaths, "exposure": 1e4})
    counts.write_csv(tmp_path / "counts.csv")
    standard_select().select_frame().write_csv(tmp_path / "select.csv")
    contract = {"entry_date": dt.date(2026, 1, 1), "amount": 100_000, "premium": 260}
    pl.DataFrame([contract | life]).write_csv(tmp_path / "contracts.csv")
    release = published(tmp_path, basis + ON_COUNTS, pages=True)

    reserve = release.frame("reserves").filter(basis="reference")["reserve"].item()
    assert round(reserve, 6) == -44.831706
    flows = release.frame("run_off").filter(basis="reference")
    book = case("life/standard_select/term_reserve_with_lapses")
    assert flows["in_force"][:10].to_list() == pytest.approx(book["in_force_at_start"].to_list())
    assert "Solvency II life module" in (release.folder / "report.html").read_text("utf-8")


def test_a_table_by_last_birthday_values_contracts_that_have_birth_dates(tmp_path):
    cells = [(age, duration) for age in range(40, 85) for duration in range(1, 6)]
    counts = pl.DataFrame(cells, ["issue_age", "duration"], orient="row")
    hazards = qx_to_hazard(makeham().rates(counts["issue_age"] + counts["duration"] - 1))
    counts.with_columns(deaths=(1e5 * hazards).round(), exposure=1e5).write_csv(
        tmp_path / "counts.csv"
    )
    contract = {"birth_date": dt.date(1956, 1, 1), "entry_date": dt.date(2010, 1, 1), "amount": 1.0}
    pl.DataFrame([contract]).write_csv(tmp_path / "contracts.csv")
    study = ON_COUNTS.replace('reference = { path = "select.csv" }', 'age_basis = "last"')
    study = study[: study.index("interest")] + 'product = "term"\nterm = 17\ninterest = '
    risk = "\n[risk]\nsimulations = 200\nsizes = []\nlevels = []\n"
    release = published(tmp_path, study + "0.0" + risk)

    assert release.table().age_basis == "last"
    half_way = np.sqrt(np.prod(qx_to_hazard(release.table().rates([69, 70]))))
    assert total(release) == pytest.approx(-np.expm1(-half_way))
    assert release.frame("risk_summary")["mean"].item() == pytest.approx(total(release), rel=2e-3)
    change = reserve_change(release, published(tmp_path, study + "0.25"))
    assert (change.data, change.interest) == pytest.approx((0, -0.2 * total(release)))


def policies(size=12_000):
    """Endowments that lapse at about 6% a year. A dozen lives in the west hold many of them."""
    rng, frame = np.random.default_rng(4), simulated_contracts(size, ages=(55, 85))
    entry = np.datetime64(DATE) - rng.integers(0, 3650, size)
    death, lapse = (entry + rng.exponential(365 / rate, size).astype(int) for rate in (0.02, 0.06))
    leaves = np.minimum(death, lapse)
    frame = frame.with_columns(
        policy_id=pl.format("P{}", pl.int_range(size)),
        life_id=pl.format("L{}", pl.int_range(size)),
        entry_date=entry,
        exit_date=leaves,
        exit_reason=pl.Series(np.where(death < lapse, "death", "lapse")),
        premium=pl.col("amount") / 14,
        region=pl.Series(rng.choice(["north", "south", "east"], size, p=[0.6, 0.38, 0.02])),
    )
    ended = pl.col("exit_date") <= DATE
    frame = frame.with_columns(pl.when(ended).then(pl.col("exit_date", "exit_reason")))
    staying = frame.filter(pl.col("exit_date").is_null())
    few = pl.concat(staying.filter(sex=sex).head(n) for sex, n in (("M", 4), ("F", 10)))
    west = pl.concat(
        few.with_columns(pl.col("policy_id") + suffix, region=pl.lit("west")) for suffix in "abcd"
    )
    return pl.concat([frame, west])


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("best_estimate")
    policies().write_csv(folder / "policies.csv")
    return published(folder, ON_POLICIES + ASSUMED, pages=True)


def total(release):
    return release.frame("reserves").filter(basis="experience")["reserve"].sum()


def in_the_library(release, interest=0.03, lapse=None, per_policy=20):
    """The release's reserve again, from its own tables and lapse rates."""
    terms = {"product": "endowment", "term": 15, "expenses": {"per_policy": per_policy}}
    terms["surrender"] = {"of_premiums": [0, 0.5, 0.8]}
    return sum(
        qxflow.value_contracts(
            policies().filter(sex=sex),
            release.table(sex),
            interest,
            DATE,
            lapse=lapse or release.frame("lapse_rates").filter(sex=sex)["rate"],
            **terms,
        ).headline.reserve
        for sex in "MF"
    )


def test_the_reserve_is_on_the_studys_own_select_and_lapse_rates(first):
    assert first.table("M").select_period == 3
    assert first.frame("lapse_rates").filter(pl.col("duration") < 7)[
        "rate"
    ].mean() == pytest.approx(-np.expm1(-0.06), rel=0.1)
    assert total(first) == pytest.approx(in_the_library(first), rel=1e-10)
    assert "lapses_beyond_experience" in first.frame("findings")["code"]
    for name in ("best_estimate", "reserves_by_duration"):
        assert first.frame(name)["reserve"].sum() == pytest.approx(total(first))


def test_no_crossed_total_is_of_fewer_than_ten_lives(first):
    totals = first.frame("reserves_by")
    assert totals.filter(column="region", value="west", sex="F")["policies"].item() == 40
    crossed = totals.filter(column="sex/region")
    assert crossed.filter(sex="F")["value"].to_list() == ["F/east", "F/north", "F/south", "F/west"]
    # The four men of the west are too few even to be pooled alone.
    assert crossed.filter(sex="M")["value"].to_list() == ["M/north", "M/south", None]
    assert crossed["reserve"].sum() == pytest.approx(total(first))
    assert first.frame("reserves_by_duration")["policies"].min() >= 10


def test_the_risk_is_by_the_totals_that_are_shown(first):
    by, whole = first.frame("risk_summary_by"), first.frame("risk_summary").row(0, named=True)
    totals = first.frame("reserves_by").filter(column="sex/region")
    assert dict(by["value", "reserve"].rows()) == pytest.approx(
        dict(totals["value", "reserve"].rows())
    )
    assert whole["reserve"] == pytest.approx(total(first))
    assert by["mean"].sum() == pytest.approx(whole["mean"], rel=1e-9)
    assert (by["sd"] > 0).all()


def test_the_change_is_split_from_the_releases_alone(first):
    changed = "interest = 0.02\nlapse = [0.1, 0.03]\nexpenses = { per_policy = 30 }\n"
    later = published(first.folder.parents[3], ON_POLICIES + changed)
    between = in_the_library(first, lapse=[0.1, 0.03], per_policy=30)
    change = reserve_change(first, later)
    assert (change.data, change.table) == pytest.approx((0, 0), abs=1e-4)
    assert change.assumptions == pytest.approx(between - total(first))
    assert change.interest == pytest.approx(total(later) - between)
    back = reserve_change(later, first)
    assert back.assumptions == pytest.approx(in_the_library(first, 0.02) - total(later))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('decrements = ["lapse"]\n', "", "no lapse is studied"),
        ('"experience"', '{ experience = "surrender" }', "not among the `decrements`"),
        ('by = [["sex", "region"]]', 'by = "sex"', "the reserves are not"),
    ],
)
def test_a_study_that_asks_for_what_it_lacks_is_refused(tmp_path, old, new, words):
    policies(200).write_csv(tmp_path / "policies.csv")
    with pytest.raises(qxflow.InputError, match=words):
        published(tmp_path, (ON_POLICIES + ASSUMED).replace(old, new))
