"""From an extract's rows to reserves: blanks, riders, issue dates, planned ends and deaths."""

import datetime as dt

import polars as pl
import pytest

import qxflow
from qxflow.core.findings import Level
from support import plain_valuation as plain
from support.quality import consolidated
from support.valuation import DATE, makeham, run_value

TABLE = makeham()
BORN = dt.date(1958, 6, 15)
PRODUCTS = {
    "PEN": {"product": "annuity"},
    "G10": {"product": "annuity", "guaranteed": 10},
    "WL": {"product": "whole_life"},
    "T20": {"product": "term", "term": 20},
    "END": {"product": "endowment", "term": 20},
    "LOAN": {"product": "loan", "term": 20, "loan_rate": 0.04, "frequency": 12},
}
YEAR_ENDS = ["2024-12-31", "2025-12-31"]


def row(policy, product, entry="2008-01-15", **columns):
    usual = {"life_id": policy, "birth_date": str(BORN), "amount": 1000, "exit_date": None}
    return usual | {"policy_id": policy, "product": product, "entry_date": entry} | columns


def source(*rows, **keys):
    return {"rows": pl.DataFrame(rows, infer_schema_length=None), **keys}


def by_loop(code, entry="2008-01-15", **terms):
    contract = {"birth_date": BORN, "entry_date": dt.date.fromisoformat(entry), "amount": 1000}
    return plain.reserve(contract | PRODUCTS[code] | terms, TABLE, lambda t: 1.02**-t)


class Run:
    def __init__(self, folder, valuation=None, **study):
        valuation = {"interest": 0.02, "products": PRODUCTS, **(valuation or {})}
        if "policies" in study:
            study["observation"] = {"end": DATE}
        else:
            study["counts"] = "age,deaths,exposure\n60,10,1000\n61,11,1000"
        self.data = consolidated(folder, period=DATE.year, valuation=valuation, **study)
        self.valued = run_value(folder, self.data.consolidated.contracts, TABLE, **valuation)
        self.listing = pl.read_csv(self.valued.listing, schema_overrides={"reserve": pl.Float64})
        self.findings = {finding.code: finding for finding in self.valued.findings}

    def __getitem__(self, policy):
        """The reserve, or the cause, of each of its contracts."""
        rows = self.listing.filter(policy_id=policy).select("not_valued", "reserve").rows()
        return [cause or pytest.approx(reserve) for cause, reserve in rows]


@pytest.fixture(params=["policies", "contracts"])
def kind(request):
    return request.param


def test_one_large_contract_left_out_is_an_alert(tmp_path):
    small = (row(f"P{number}", "WL") for number in range(30))
    found = Run(tmp_path, policies=source(*small, row("BLANK", None, amount=90_000))).findings
    left_out = found["not_valued_missing_product"]
    assert (left_out.level, left_out.effect.reserve) == (Level.ALERT, 0.75)


def test_no_default_fills_a_blank_that_other_contracts_give(tmp_path, kind):
    rows = source(
        row("CONTROL", "T20"),
        row("BLANK", None),
        row("DATED", "PEN", first_payment_date="2030-06-15"),
        row("UNDATED", "PEN"),
        row("OTHER", "G10"),
    )
    run = Run(tmp_path, partitions=2, **{kind: rows})
    assert run["CONTROL"] == [by_loop("T20")]
    assert run["DATED"] == [by_loop("PEN", first_payment_date=dt.date(2030, 6, 15))]
    assert run["OTHER"] == [by_loop("G10")]
    assert run["BLANK"] + run["UNDATED"] == ["missing_product", "missing_start"]

    stated = Run(tmp_path, {"product": "whole_life", "deferred": 0}, **{kind: rows})
    assert stated["BLANK"] + stated["UNDATED"] == [by_loop("WL"), by_loop("PEN")]


def test_terms_run_from_the_issue_date_or_else_the_first_entry(tmp_path, kind):
    rows = [
        row("REINSTATED", "END", exit_date="2021-03-14", exit_reason="lapse"),
        row("REINSTATED", "END", "2021-05-15"),
        row("MIGRATED", "LOAN", exit_date="2021-05-14", exit_reason="other"),
        row("MIGRATED", "LOAN", "2021-05-15"),
        row("ISSUED", "LOAN", "2021-05-15", issue_date="2008-01-15"),
    ]
    expected = [by_loop("END"), by_loop("LOAN"), by_loop("LOAN")]
    run = Run(tmp_path, **{kind: source(*rows)})
    assert run["REINSTATED"] + run["MIGRATED"] + run["ISSUED"] == expected

    frame = source(*rows)["rows"].with_columns(pl.col("^.*_date$").str.to_date())
    valued = qxflow.value_contracts(frame, TABLE, 0.02, DATE, products=PRODUCTS)
    assert valued.contracts["reserve"].drop_nulls().to_list() == pytest.approx(expected)


def test_a_file_of_contracts_takes_the_first_entry_of_the_policies(tmp_path):
    policies, contracts = source(row("A", "LOAN")), source(row("A", "LOAN", "2021-05-15"))
    assert Run(tmp_path, policies=policies, contracts=contracts)["A"] == [by_loop("LOAN")]


def test_an_issue_date_sets_no_row_aside_in_a_study_that_values_nothing(tmp_path):
    data = consolidated(tmp_path, policies=source(row("A", "END", issue_date="see file")))
    assert data.cover == ["2018-01-01..2020-12-31"]


BASE, RIDER = row("A", "END"), row("A", "T20", amount=2000)


@pytest.mark.parametrize(
    "study",
    [
        {"policies": source(BASE, RIDER)},
        {"policies": [source(BASE), source(RIDER)]},
        {"policies": source(*(r | {"snapshot_date": d} for d in YEAR_ENDS for r in (BASE, RIDER)))},
        {"contracts": [source(BASE), source(RIDER, BASE)]},
    ],
)
def test_each_cover_of_a_policy_is_valued_and_adds_its_amount(tmp_path, study):
    run = Run(tmp_path, **study)
    assert run["A"] == [by_loop("END"), by_loop("T20", amount=2000)]
    if "policies" in study:
        assert run.data.spells["amount"].to_list() == [3000]


@pytest.mark.parametrize(
    "policies",
    [
        source(
            row("A", "OLD", snapshot_date=YEAR_ENDS[0]),
            row("A", "END", "2025-03-01", snapshot_date=YEAR_ENDS[1]),
        ),
        [source(row("A", "OLD"), extracted_on="2021-05-14"), source(row("A", "END", "2021-05-15"))],
    ],
)
def test_a_product_under_a_new_code_is_the_same_cover(tmp_path, policies):
    assert Run(tmp_path, policies=policies)["A"] == [by_loop("END")]


BLANK = row("A", None)


@pytest.mark.parametrize(
    "study",
    [
        {"policies": source(BLANK, RIDER)},
        {"policies": [source(BLANK), source(RIDER)]},
        {
            "policies": source(
                *(r | {"snapshot_date": d} for d in YEAR_ENDS for r in (BLANK, RIDER))
            )
        },
        {"contracts": [source(BLANK), source(RIDER)]},
    ],
)
def test_a_blank_beside_a_rider_is_the_stated_product_or_is_counted(tmp_path, study):
    rider = by_loop("T20", amount=2000)
    assert Run(tmp_path, {"product": "annuity"}, **study)["A"] == [by_loop("PEN"), rider]
    assert Run(tmp_path, **study)["A"] == ["missing_product", rider]


def test_a_blank_that_repeats_a_cover_adds_none(tmp_path, kind):
    named = source(BASE, RIDER, row("B", "WL"), row("C", "Annuity"))
    blank = source(BLANK, row("B", None), row("C", None, amount=1100))
    run = Run(tmp_path, {"product": "annuity"}, **{kind: [named, blank]})
    assert run["A"] == [by_loop("END"), by_loop("T20", amount=2000)]
    assert run["B"] + run["C"] == [by_loop("WL"), by_loop("PEN")]


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ({"snapshot_date": YEAR_ENDS[0]}, {"snapshot_date": YEAR_ENDS[1]}),
        ({"exit_date": "2021-05-14"}, {"entry_date": "2021-05-15"}),
    ],
)
def test_a_blank_that_a_product_follows_is_the_same_cover(tmp_path, earlier, later):
    rows = source(row("A", None, amount=900, **earlier), BASE | later)
    assert Run(tmp_path, {"product": "annuity"}, policies=rows)["A"] == [by_loop("END")]


def test_a_contract_last_seen_earlier_is_counted_unless_carried_on(tmp_path, kind):
    old = source(*(row(p, "WL") for p in ("SOLD", "MOVED", "LAPSED")), extracted_on="2022-12-31")
    new = source(row("MOVED", "WL"), row("LAPSED", "WL", "2023-01-01", exit_date="2024-01-01"))
    run = Run(tmp_path, **{kind: [old, new]})
    assert run["SOLD"] + run["MOVED"] + run["LAPSED"] == ["last_seen_earlier", by_loop("WL")]


@pytest.mark.parametrize(
    ("reason", "extracted_on", "planned"),
    [
        (None, None, True),
        ("maturity", None, True),
        ("lapse", None, False),
        ("death", None, False),
        ("lapse", "2026-03-31", True),
        (None, "2028-03-31", False),
    ],
)
def test_a_later_exit_is_the_planned_end_or_hindsight(
    tmp_path, kind, reason, extracted_on, planned
):
    ending = row("A", "PEN", exit_date="2028-01-14", exit_reason=reason)
    run = Run(tmp_path, **{kind: source(ending, extracted_on=extracted_on)})
    assert run["A"] == [by_loop("PEN", term=20) if planned else by_loop("PEN")]
    assert ("planned_ends_presumed" in run.findings) == (planned and not extracted_on)


def test_a_far_exit_does_not_lengthen_a_term(tmp_path):
    run = Run(tmp_path, policies=source(row("A", "T20", exit_date="2099-12-31")))
    assert run["A"] == [by_loop("T20")]


def test_an_extract_that_closes_every_contract_on_one_day_stops(tmp_path):
    rows = [row(f"P{n}", "PEN", exit_date="2026-03-31") for n in range(20)]
    assert Run(tmp_path, policies=source(*rows)).findings["planned_ends_heaped"].exceeds()
    stated = Run(tmp_path, policies=source(*rows, extracted_on="2026-03-31"))
    assert stated["P0"] == [by_loop("PEN")]


def test_a_guarantee_that_outlasts_its_holder_is_certain(tmp_path, kind):
    died = {"exit_date": "2025-03-01", "exit_reason": "death"}
    rows = source(
        row("DEAD", "G10", "2024-01-15", **died),
        row("SPENT", "G10", "2012-01-15", **died),
        row("PLAIN", "PEN", "2024-01-15", **died),
        row("LAPSED", "G10", "2024-01-15", exit_date="2024-06-01", death_date="2025-03-01"),
    )
    run = Run(tmp_path, **{kind: rows})
    first = plain.time_of(dt.date(2026, 1, 15))
    assert run["DEAD"] == [sum(1000 * 1.02 ** -(first + k) for k in range(8))]
    assert len(run.listing) == 1
    assert run.valued.run_off["in_force"].to_list() == pytest.approx([1] * 9)


def test_a_joint_policy_stops_until_the_study_says_how_it_ends(tmp_path, kind):
    other = dt.date(1961, 2, 3)
    rows = source(
        row("JOINT", "WL", life_id="a"),
        row("JOINT", "WL", life_id="b", birth_date=str(other)),
        row("WIDOWED", "WL", life_id="c"),
        row("WIDOWED", "WL", life_id="d", exit_date="2024-01-01", exit_reason="death"),
    )
    assert Run(tmp_path, **{kind: rows}).findings["joint_lives_unstated"].exceeds()
    for lives, widowed in (("first_death", []), ("last_survivor", [by_loop("WL")])):
        products = {"WL": PRODUCTS["WL"] | {"lives": lives}}
        run = Run(tmp_path, {"products": products}, partitions=3, **{kind: rows})
        assert run["JOINT"] == [by_loop("WL", second_birth_date=other, lives=lives)]
        assert run["WIDOWED"] == widowed
        assert "joint_lives_unstated" not in run.findings


def test_a_death_on_a_row_that_a_filter_leaves_out_reaches_the_contracts(tmp_path):
    rows = [row("A", "PEN", exit_date="2024-01-01", exit_reason="death"), row("B", "WL")]
    policies = source(*rows, keep={"product": "WL"})
    run = Run(tmp_path, policies=policies, contracts=source(row("A", "PEN"), row("B", "WL")))
    assert run["A"] + run["B"] == [by_loop("WL")]
    assert run.data.rules("contracts")["life_dead"] == 1


def test_a_first_death_without_a_date_still_ends_the_cover(tmp_path):
    rows = source(row("A", "WL"), row("A", "WL", life_id="b", exit_reason="death"), row("B", "WL"))
    run = Run(tmp_path, {"lives": "first_death"}, policies=rows)
    assert run["A"] + run["B"] == [by_loop("WL")]


def test_a_rider_that_has_ended_in_another_source_leaves_its_policy_in_force(tmp_path):
    rider = row("A", "T20", exit_date="2020-01-01", exit_reason="lapse")
    assert Run(tmp_path, policies=[source(rider), source(BASE)])["A"] == [by_loop("END")]


def test_birth_dates_tell_two_lives_apart_in_a_file_of_contracts(tmp_path):
    other = dt.date(1961, 2, 3)
    rows = (row("A", "WL", life_id=None, birth_date=str(born)) for born in (BORN, other))
    run = Run(tmp_path, {"lives": "first_death"}, contracts=source(*rows))
    assert run["A"] == [by_loop("WL", second_birth_date=other, lives="first_death")]


def test_the_couple_is_the_two_lives_covered_on_the_valuation_date(tmp_path, kind):
    other = dt.date(1961, 2, 3)
    rows = [
        life
        for reason in ("lapse", "death")
        for life in (
            row(reason, "WL"),
            row(reason, "WL", life_id=f"ex {reason}", exit_date="2012-01-01", exit_reason=reason),
            row(reason, "WL", "2012-01-01", life_id=f"new {reason}", birth_date=str(other)),
        )
    ]
    run = Run(tmp_path, {"lives": "last_survivor"}, partitions=3, **{kind: source(*rows)})
    both = by_loop("WL", second_birth_date=other, lives="last_survivor")
    assert run["lapse"] + run["death"] == [both, both]

    group = (row("GROUP", "WL", life_id=f"member {n}") for n in range(3))
    frame = source(*rows, *group)["rows"].with_columns(pl.col("^.*_date$").str.to_date())
    products = {"WL": PRODUCTS["WL"] | {"lives": "last_survivor"}}
    valued = qxflow.value_contracts(frame, TABLE, 0.02, DATE, products=products)
    assert valued.contracts["reserve"].sum() == pytest.approx(2 * both + 3 * by_loop("WL"))


@pytest.mark.parametrize("lives", ["first_death", "last_survivor"])
def test_a_contract_that_may_outlast_a_shared_death_is_counted(tmp_path, lives):
    couples = ("ONE", "BOTH", "NAMED", "NAMED_BOTH")
    died = {"exit_date": "2020-05-01", "exit_reason": "death"}
    rows = source(
        *(row(policy, "PEN", life_id=policy + life) for policy in couples for life in "ab"),
        *(row(f"OF_{policy}", "PEN", life_id=f"{policy}a", **died) for policy in couples[2:]),
        row("OWN", "PEN", life_id="ONEa"),
        row("CONTROL", "PEN"),
    )
    claims = ["policy_id,death_date", *(f"{policy},2020-05-01" for policy in couples)]
    claims += ["BOTH,2023-05-01", "NAMED_BOTH,2023-05-01"]
    study = {"policies": rows, "claims": "\n".join(claims), "deaths": {"joint": "first_death"}}
    run = Run(tmp_path, {"lives": lives}, **study)
    goes_on = lives == "last_survivor"
    assert run["ONE"] + run["NAMED"] == ["unknown_survivor", by_loop("PEN")] * goes_on
    assert run["OWN"] == ["unknown_survivor"]
    assert run["BOTH"] + run["NAMED_BOTH"] == []
    assert "life_id" in str(run.findings["not_valued_unknown_survivor"].remedy)


def test_a_guarantee_outlasts_a_death_in_the_days_of_grace(tmp_path):
    run = Run(
        tmp_path,
        policies=source(row("A", "G10", "2024-01-15", exit_date="2025-02-28")),
        claims="policy_id,death_date\nA,2025-03-10",
        deaths={"grace_days": 31},
    )
    first = plain.time_of(dt.date(2026, 1, 15))
    assert run["A"] == [sum(1000 * 1.02 ** -(first + k) for k in range(8))]
