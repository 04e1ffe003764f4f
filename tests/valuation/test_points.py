"""Points schemes, on the two of the French thesis."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import qxflow
from qxflow.core.errors import InputError
from qxflow.valuation.inlining import inlined
from qxflow.valuation.settings import Valuation
from support.data import CASES, case
from support.valuation import MEN, WOMEN, run_value

DATE = dt.date(2011, 12, 31)
TGH, TGF = qxflow.reference("TGH 05"), qxflow.reference("TGF 05")
FILES = {
    "purchase": "purchase_age",
    "retirement": "retirement_age",
    "reversion": "reversion",
    "guarantee": "guaranteed_annuity",
    "early_death": "early_death_reversion",
}


def tables(*kinds):
    return {f"{k}_coefficients": CASES / f"france/{FILES[k]}_coefficients.csv" for k in kinds}


def read_once(scheme):
    return inlined(Valuation(product="points", scheme=scheme, interest=0)).scheme.model_dump()


REPMA = {"name": "repma", "normal_age": 65, "service_value": 1.293, "purchase_value": 16.36}
REPMA = read_once(REPMA | tables("purchase", "retirement", "reversion"))
AGRI = {"name": "agri_retraite_points", "normal_age": 60, "service_value": 0.26659}
AGRI = read_once(AGRI | {"purchase_value": 4.614} | tables(*FILES))


def born(age):
    return dt.date(2012 - age, 1, 1)


def outcome(scheme, age, terms=None, **columns):
    member = pl.DataFrame([{"birth_date": born(age), "sex": "M", "points": 1000, **columns}])
    terms = {"product": "points", "scheme": scheme, **(terms or {})}
    return qxflow.value_contracts(member, {"M": TGH, "F": TGF}, 0.02, DATE, **terms).contracts


def per_point(scheme, age, terms=None, **columns):
    return outcome(scheme, age, terms, **columns)["reserve"][0] / 1000 / scheme["service_value"]


def annuity(age, **terms):
    spouse = {"spouse_table": TGF} if "reversion" in terms else {}
    return qxflow.annuity(TGH, age, 0.02, year=2012, **spouse, **terms)


def test_points_bought_are_those_printed():
    printed = case("france/points_by_class")
    base = pl.col("points").filter(pl.col("age_from") == 45).first().over("contribution_class")
    rows = printed.with_columns(paid=base * 4.614 / 0.95, age=pl.coalesce("age_to", "age_from"))
    found = qxflow.points_bought(AGRI | {"loading": 0.05}, rows["paid"].to_numpy(), rows["age"])
    assert found == pytest.approx(rows["points"].to_numpy())
    with pytest.raises(InputError, match="no purchase coefficient at age 70"):
        qxflow.points_bought(REPMA, 100, 70)


def test_pensioners_contributors_and_late_retirement():
    assert per_point(REPMA, 70, first_payment_date=dt.date(2007, 1, 1)) == pytest.approx(
        annuity(70)
    )
    assert per_point(REPMA, 58, {"retired": True}) == pytest.approx(annuity(58))
    assert per_point(REPMA, 50) == pytest.approx(annuity(50, deferred=15))
    assert per_point(REPMA, 68) == pytest.approx(1.15 * annuity(68))
    assert per_point(REPMA, 80) == pytest.approx(1.58 * annuity(80))
    early = per_point(REPMA, 50, first_payment_date=dt.date(2022, 1, 1))
    assert early == pytest.approx(0.76 * annuity(50, deferred=10))


@pytest.mark.parametrize(
    ("spouse_age", "rate", "coefficient"), [(57, 0.6, 0.86), (57, 1.0, 0.8), (70, 0.6, 0.97)]
)
def test_options_change_the_points_once(spouse_age, rate, coefficient):
    options = {"reversion": rate, "guaranteed": 10}
    worth = annuity(62, spouse_age=spouse_age, **options)
    columns = {"spouse_birth_date": born(spouse_age), **options}
    assert per_point(AGRI, 62, **columns) == pytest.approx(1.115 * coefficient * 0.96 * worth)
    retired = per_point(AGRI, 62, {"retired": True}, entry_date=born(0), **columns)
    assert retired == pytest.approx(worth)


def test_the_reversion_coefficient_goes_by_years_of_birth():
    member = {"birth_date": dt.date(1949, 2, 1), "spouse_birth_date": dt.date(1956, 11, 1)}
    member |= {"reversion": 0.6, "entry_date": born(0)}
    pensioner = per_point(AGRI, 62, {"retired": True}, **member)
    assert per_point(AGRI, 62, **member) == pytest.approx(1.115 * 0.86 * pensioner)


def test_after_an_early_death_the_spouse_waits_for_the_minimum_age():
    years = np.arange(75)
    him, her = (
        np.cumprod([1, *(1 - np.nan_to_num(table.rates(age + years, 2012 + years)))])[:-1]
        for table, age in ((TGH, 50), (TGF, 48))
    )
    retired = (years >= 10) * 0.9 * (him + 0.6 * her * (him[10] - him))
    widowed = (years >= 7) * 0.77 * 0.6 * her * (1 - him[np.minimum(years, 10)])
    found = per_point(AGRI, 50, {"reversion_age": 55}, reversion=0.6, spouse_birth_date=born(48))
    assert found == pytest.approx(((retired + widowed) / 1.02**years).sum())


@pytest.mark.parametrize(
    "columns",
    [
        {"guaranteed": 7},
        {"first_payment_date": dt.date(2014, 1, 1)},
        {"reversion": 0.5, "spouse_birth_date": born(50)},
    ],
)
def test_a_member_without_a_coefficient_is_counted(columns):
    assert outcome(AGRI, 50, **columns)["not_valued"][0] == "missing_coefficient"


@pytest.mark.parametrize(
    ("bond_yield", "rates"),
    [(0.0344, (0.0258, 0.02064)), (0.01, (0.015,) * 2), (0.05, (0.035, 0.03))],
)
def test_regulatory_interest(bond_yield, rates):
    discount = qxflow.Interest.regulatory(bond_yield).discount(10)
    assert discount == pytest.approx((1 + rates[0]) ** -8 * (1 + rates[1]) ** -2)


def test_coverage_and_top_up_of_two_schemes(tmp_path):
    accounts = {"previous": 9000, "contributions": 1000, "benefits": 300, "profit_share": 50}
    repma = REPMA | {"loading": 0.05, "special_reserve": accounts}
    agri = AGRI | {"special_reserve": {"previous": 9000}}
    products = {
        "R": {"scheme": repma},
        "RP": {"scheme": repma, "retired": True},
        "A": {"scheme": agri},
    }
    members = pl.DataFrame({"product": ["R", "RP", "A"], "birth_date": born(50), "points": 1000})
    members = members.with_columns(sex=pl.lit("M"))
    valued = run_value(tmp_path, members, {MEN: TGH, WOMEN: TGF}, date=DATE, products=products)
    first, second = (
        1293 * (annuity(50, deferred=15) + annuity(50)),
        266.59 * annuity(50, deferred=10),
    )
    found = valued.frames["schemes"].drop("scheme", "basis").to_numpy()
    expected = [[2, first, 9700, 9700 / first, first - 9700], [1, second, 9000, 9000 / second, 0]]
    assert found == pytest.approx(np.array(expected))
    price = valued.frames["premiums"].filter(product_name="A", sex="M", age=50, interest=0.02)
    assert price.select("single", "points_bought").row(0) == pytest.approx(
        (second / 1000, 0.88 / 4.614)
    )


def test_inlined_settings_need_no_file():
    valuation = inlined(Valuation(product="points", scheme=AGRI | tables(*FILES), interest=0.02))
    dumped = valuation.model_dump(mode="json")
    assert ".csv" not in str(dumped)
    assert Valuation.model_validate(dumped) == valuation


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,factor\n60,1\n", "no column 'coefficient'"),
        ("old,coefficient\n60,1\n", "does not say which age"),
        ("age,coefficient\n60,one\n", "has no number"),
        ("age,coefficient\n60,85\n", "impossible coefficient"),
        ("age_from,age_to,coefficient\n55,60,0.9\n60,65,1\n", "two coefficients for 60"),
        ("scheme,age,coefficient\na,60,1\nb,60,1\n", "several schemes: a, b"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, text, message):
    (tmp_path / "table.csv").write_text(text)
    scheme = {
        "normal_age": 65,
        "service_value": 1,
        "retirement_coefficients": tmp_path / "table.csv",
    }
    with pytest.raises(InputError, match=message):
        outcome(scheme, 50)
