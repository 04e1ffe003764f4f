"""Counts, life tables and exact ages, and the Human Mortality Database's files."""

import polars as pl
import pytest

from qxflow.core.errors import InputError
from qxflow.reading.small_tables import read_frame
from support.data import data_file
from support.reading import read


def hmd(name):
    return str(data_file(f"hmd/{name}_1x1.txt"))


def hmd_lines(name):
    return [line.split() for line in data_file(f"hmd/{name}_1x1.txt").read_text().splitlines()[3:]]


def test_bands_give_their_first_age_and_width(tmp_path):
    ages = ["moins d'1 an", "1-4", "5 à 9 ans", "10", "85 et plus", "110+", "9-5"]
    text = "age;deaths;exposure\n" + "".join(f"{age};1,5;65,123\n" for age in ages)
    found = read(tmp_path, text, "counts")
    assert found["age"] == [0, 1, 5, 10, 85, 110, None]
    assert found["width"] == [1, 4, 5, None, float("inf"), float("inf"), None]
    assert (found["deaths"][0], found["exposure"][0]) == (1.5, 65.123)


def test_a_line_for_both_sexes_is_a_total_unless_it_is_a_segment(tmp_path):
    lines = ["all,H,60,1,10", "all,F,60,2,20", "all,Ensemble,60,3,30", "all,H,Total,1,10"]
    text = "\n".join(["cause,sex,age,deaths,exposure", *lines])
    pooled = read(tmp_path, text, "counts")
    assert (pooled["deaths"], pooled.file.skipped) == ([1, 2], {"total": 2})
    assert read(tmp_path, text, "counts", segments=("sex",))["sex"] == ["M", "F", "Ensemble"]


def test_exact_ages_with_a_constant_sex(tmp_path):
    text = "entry_age\texit_age\tdied\n60,125\t65,500\tVRAI\n61,250\t62,000\t0\n62\t63\t2\n"
    found = read(tmp_path, text, "lives", segments=("sex",), constants={"sex": "F"})
    assert found.rows.select("entry_age", "died", "sex", "unreadable").rows() == [
        (60.125, True, "F", None),
        (61.25, False, "F", None),
        (62, None, "F", "died"),
    ]


def test_hmd_deaths_join_their_exposures(tmp_path):
    found = read(
        tmp_path, None, "counts", path=hmd("GBR_Deaths"), exposure_path=hmd("GBR_Exposures")
    )
    expected = [
        (float(dead[0]), float(dead[1].rstrip("+")), sex, float(dead[n]), float(exposed[n]))
        for dead, exposed in zip(hmd_lines("GBR_Deaths"), hmd_lines("GBR_Exposures"), strict=True)
        for n, sex in ((2, "F"), (3, "M"))
    ]
    assert found.rows.select("year", "age", "sex", "deaths", "exposure").rows() == expected


def test_hmd_rates_are_blank_where_nobody_lived(tmp_path):
    rates = data_file("hmd/DNK_Mx_1x1.txt").read_text()
    (tmp_path / "exposures.txt").write_text(rates.replace("Death rates", "Exposure to risk"))
    found = read(tmp_path, rates, "counts", exposure_path="exposures.txt")
    assert found["rate"][:2] == [0.007378, 0.009187]
    assert found["rate"].count(None) == sum(line[2:4].count(".") for line in hmd_lines("DNK_Mx"))
    assert found.rows["unreadable"].count() == 0


def test_hmd_life_tables(tmp_path):
    found = read(tmp_path, None, "life_tables", path=hmd("GBR_fltper"))
    assert found.rows.select("qx", "lx", "sex").rows() == [
        (float(line[3]), float(line[5]), "F") for line in hmd_lines("GBR_fltper")
    ]
    assert read_frame(hmd("GBR_fltper"), wanted={"age", "qx"})["lx"].cast(pl.Int64)[0] == 100_000


@pytest.mark.parametrize(
    ("name", "exposures", "cause"),
    [
        ("GBR_Deaths", None, "`exposure_path`"),
        ("GBR_Exposures", "GBR_Deaths", "only one half"),
        ("DNK_Mx", "GBR_Exposures", "different populations"),
        ("GBR_fltper", None, r"under \[\[life_tables\]\]"),
    ],
)
def test_hmd_files_that_do_not_go_together(tmp_path, name, exposures, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, None, "counts", path=hmd(name), exposure_path=exposures and hmd(exposures))
