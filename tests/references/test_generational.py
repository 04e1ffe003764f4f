"""A base table with an improvement scale, against a plain calculation of Pri-2012 with MP-2020."""

import numpy as np
import pytest
from pymort import MortXML

from qxflow import annuity, open_release, read_table, reference
from qxflow.core.errors import InputError
from qxflow.references.soa import soa_file
from support.data import case
from support.releases import ANNUITANTS, counts, publish, write_study

pytestmark = pytest.mark.filterwarnings("ignore:::pymort")


def scale(number):
    return MortXML(soa_file(number).read_text("utf-8")).Tables[0].Values["vals"]


@pytest.mark.parametrize("row", case("life/improvement/pri2012_mp2020").rows(named=True))
def test_pri_2012_with_mp_2020(row):
    table = reference(row["table"], base_year=2012, improvement=f"SOA {row['scale']}")
    age = row["age"]
    found = {
        **{f"q_{year}": table.rates(age, year) for year in (2012, 2025, 2045)},
        "annuity_2012": annuity(table.period(2012), age, 0.05),
        "annuity_period_2025": annuity(table.period(2025), age, 0.05),
        "annuity_generational_2025": annuity(table, age, 0.05, year=2025),
    }
    assert found == pytest.approx({name: row[name] for name in found}, abs=5.1e-9)


def test_the_scale_is_undone_before_the_base_year():
    table = reference(3534, base_year=2012, improvement=3610)
    expected = reference(3534).rates(70) / (1 - scale(3610)[70].loc[2009:2012]).prod()
    assert table.rates(70, 2008) == pytest.approx(expected)
    assert np.isnan(table.rates(70, 1961))


def test_select_rates_improve_at_their_attained_age():
    table = reference(3265, base_year=2015, improvement="SOA 2583")
    assert table.rates(46, 2025, 45) == pytest.approx(0.00049 * (1 - scale(2583)[46]) ** 10)
    one_year = read_table(soa_file(3265), base_year=2015, improvement=0.01, year=2020)
    assert one_year.rates(46, issue_age=45) == pytest.approx(0.00049 * 0.99**5)


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        (3534, {"base_year": 2012}, "go together"),
        (3534, {"improvement": 0.01}, "go together"),
        (3534, {"base_year": 12, "improvement": 0.01}, "cannot be 12"),
        (3534, {"base_year": 2012, "improvement": 1.5}, "150%"),
        (3534, {"base_year": 2012, "improvement": 3533}, "not an improvement scale"),
        ("TGF 05", {"base_year": 2012, "improvement": 0.01}, "generational already"),
    ],
)
def test_mistakes_are_named(name, options, said):
    with pytest.raises(InputError, match=said):
        reference(name, **options)


@pytest.mark.parametrize(
    ("written", "base", "improvement"),
    [
        ('{ soa = 3534, base_year = 2012, improvement = "SOA 3610" }', 3534, 3610),
        ("{ soa = 3534, base_year = 2012, improvement = 3610 }", 3534, 3610),
        ('{ name = "TH 00-02", base_year = 2012, improvement = "scale.csv" }', "TH 00-02", 0.02),
    ],
)
def test_a_study_compares_and_values_on_it(tmp_path, written, base, improvement):
    cells = counts([2010, 2024], groups=["M"])
    study = write_study(tmp_path, cells, annuitants=ANNUITANTS[1:2], interest=0.05)
    study.write_text(f"reference = {written}\n{study.read_text()}")
    (tmp_path / "scale.csv").write_text("age,rate\n60,0.02\n61,0.02\n")
    release = open_release(publish(study).folder)
    table = reference(base, base_year=2012, improvement=improvement)
    expected = cells["exposure"].to_numpy() @ -np.log1p(-table.rates(cells["age"], cells["year"]))
    whole = release.frame("actual_expected").filter(by="segment")
    assert whole["expected"].item() == pytest.approx(expected)
    assert release.frame("reserves").filter(basis="reference")["policies"].item() == 1
    assert ("scale.csv" in release.manifest["inputs"]) == ("scale.csv" in written)
    assert release.manifest["study"]["reference"]["default"][0]["base_year"] == 2012
