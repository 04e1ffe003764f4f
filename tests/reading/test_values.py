"""Dates, numbers, codes and identifiers, however they are spelt."""

import datetime as dt

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qxflow.core.errors import InputError
from qxflow.reading.dates import DateColumn, DateSpelling
from qxflow.reading.numbers import parse_numbers, require_numbers
from qxflow.reading.snapshots import date_in_name
from support.reading import read


def policies(folder, separator=";", keys=None, **columns):
    rows = len(next(iter(columns.values())))
    table = {"birth_date": ["1950-01-01"] * rows, "entry_date": ["2000-01-01"] * rows, **columns}
    return read(folder, pl.DataFrame(table).write_csv(separator=separator), **keys or {})


def dates(texts, order="day_first"):
    return DateColumn().read(pl.Series(texts), DateSpelling(order))


def test_every_spelling_of_one_day():
    texts = """1957-07-01|1957/7/1|01/07/1957|1-7-1957|01.07.1957|19570701|01071957|1071957
        |01JUL1957|01JUL1957:00:00:00|1-Jul-1957|1er juillet 1957|1 juil. 1957|July 1, 1957
        |lundi 1 juillet 1957|Monday, July 1st, 1957|1957-07-01T23:59:59.999+02:00|19570701.0
        |01/07/1957 08:30|1/7/1957 12:00:00 AM|1957-07-01 00:00:00|21002|21002.75|1957-Jul-01"""
    texts = [text.strip() for text in texts.split("|")]
    found = dict(zip(texts, dates(texts)["date"], strict=True))
    assert found == dict.fromkeys(texts, dt.date(1957, 7, 1))


@given(st.lists(st.dates(dt.date(1850, 1, 1), dt.date(2150, 1, 1)), min_size=1), st.data())
def test_dates_come_back_as_written(days, data):
    day_0 = dt.date(1899, 12, 30), dt.date(1899, 12, 31)
    days = [day for day in days if day not in day_0] or [dt.date(2000, 2, 29)]
    shape = data.draw(st.sampled_from(["%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d%b%Y", "%d %B %Y"]))
    order = "month_first" if shape.startswith("%m") else "day_first"
    assert dates([f"{day:{shape}}" for day in days], order)["date"].to_list() == days


def test_no_date_is_told_from_a_wrong_one():
    blank = ["31/12/9999", "9999-12-31", "99991231", "00000000", "00/01/1900", "NULL", "2958465"]
    blank += ["1/0/1900", "1899-12-31"]
    wrong = [
        "31/02/2001",
        "2001-02-30",
        "1957",
        "07/1957",
        "201401",
        "soon",
        "1 foo 2001",
        "20011301",
    ]
    found = dates(blank + wrong)
    assert found["date"].count() == 0
    assert found["blank"].to_list() == [True] * len(blank) + [False] * len(wrong)


def test_the_order_comes_from_the_whole_column_and_then_from_the_others(tmp_path):
    found = policies(
        tmp_path,
        birth_date=["01/02/1950"] * 2_500 + ["12/25/1950"],
        entry_date=["03/04/2000"] * 2_501,
    )
    assert (found["birth_date"][0], found["entry_date"][0]) == (
        dt.date(1950, 1, 2),
        dt.date(2000, 3, 4),
    )
    assert found["row_id"] == list(range(2_501))


@pytest.mark.parametrize(
    "births",
    [["01/02/1950", "03/04/1950"], ["25/12/1950", "12/25/1950"], ["01/02/1950", "31/12/9999"]],
)
def test_an_order_left_open_stops_and_names_the_setting(tmp_path, births):
    with pytest.raises(InputError, match=r"'birth_date'.*date_order") as error:
        policies(tmp_path, birth_date=births)
    assert "1950" not in str(error.value)


def test_the_setting_decides_and_sets_aside_what_contradicts_it(tmp_path):
    keys = {"date_order": "month_first"}
    found = policies(tmp_path, keys=keys, birth_date=["01/02/1950", "25/12/1950", "010250"])
    assert found["birth_date"] == [dt.date(1950, 1, 2), None, dt.date(1950, 1, 2)]
    assert found["unreadable"] == [None, "birth_date", None]


def test_two_digit_years_follow_the_order_of_a_life(tmp_path):
    found = policies(
        tmp_path,
        birth_date=["25/12/22", "01/07/05", "29/02/00"],
        entry_date=["01/01/85", "01/01/24", "01/01/20"],
        exit_date=["01/01/03", "01/01/70", "31/12/99"],
    )
    years = found.rows.select(pl.col("birth_date", "entry_date", "exit_date").dt.year())
    assert years.rows() == [(1922, 1985, 2003), (2005, 2024, 2070), (2000, 2020, 2099)]
    assert {"two_digit_years", "last_day_of_99"} <= found.findings.keys()


def test_the_year_may_come_first_in_two_digits(tmp_path):
    found = policies(tmp_path, birth_date=["57-07-01", "48-12-25", "20-03-04"])
    assert found["birth_date"][2] == dt.date(1920, 3, 4)


def test_recent_two_digit_years_in_front_are_not_taken_for_days(tmp_path):
    days = [dt.date(2020, 1, 1) + dt.timedelta(n) for n in range(0, 1_500, 13)]

    def claims(shape):
        rows = "".join(f"1,{day:{shape}}\n" for day in days)
        return read(tmp_path, "policy_id,death_date\n" + rows, "claims")

    assert claims("%d-%m-%y")["death_date"] == days
    with pytest.raises(InputError, match="year_first"):
        claims("%y-%m-%d")


def test_small_serials_count_only_among_serials(tmp_path):
    found = policies(tmp_path, birth_date=["21002", "1957"], exit_date=["2010-01-01", "2010"])
    assert found["birth_date"][1] == dt.date(1905, 5, 10)
    assert found["unreadable"] == [None, "exit_date"]


def test_the_earliest_end_date_stands(tmp_path):
    found = policies(
        tmp_path,
        keys={"columns": {"exit_date": ["lapse", "repaid"]}, "missing": "1900-01-01"},
        lapse=["2010-01-01", None, "1900-01-01", "junk"],
        repaid=["2008-01-01", None, "2012-01-01", "2012-01-01"],
    )
    assert found["exit_date"] == [dt.date(2008, 1, 1), None, dt.date(2012, 1, 1), None]
    assert found["unreadable"] == [None, None, None, "exit_date"]


def test_a_snapshot_date_from_the_file_name_tells_equal_rows_apart(tmp_path):
    for year in (2019, 2020):
        (tmp_path / f"stock_{year}.csv").write_text("birth_date,entry_date\n1950-01-01,2000-01-01")
    found = read(tmp_path, path="stock*.csv", snapshot_date="file_name")
    assert found["snapshot_date"] == [dt.date(2019, 12, 31), dt.date(2020, 12, 31)]
    assert len(set(found["fingerprint"])) == 2


def test_dates_in_names():
    names = ["a_20200630.csv", "2021/a 30-06-2020.csv", "2020-06/a.csv", "a_202006_v2.csv"]
    assert {date_in_name(name) for name in names} == {dt.date(2020, 6, 30)}
    for name in ("a.csv", "a_2019_2020.csv", "a_01-06-2020.csv"):
        with pytest.raises(InputError, match="clear date"):
            date_in_name(name)


def test_every_spelling_of_a_number():
    expected = {
        "1 234,5": 1234.5, "1,234.5": 1234.5, "1.234,5": 1234.5, "1'234.5": 1234.5, "12,5": 12.5,
        "1,234,567": 1234567, "1.234.567": 1234567, "$12.50": 12.5, "12,50 EUR": 12.5, ".5": 0.5,
        "(12.5)": -12.5, "12.5-": -12.5, "−3": -3, "1e+05": 1e5, "1,5E-3": 0.0015, "2,5 %": 0.025,
        "4‰": 0.004, "0,125": 0.125, "inf": None, "1e999": None, "12 5": None, "1,2,3": None,
        "about 12": None, "": None, "12.5.2020": None,
    }  # fmt: skip
    assert dict(zip(expected, parse_numbers(pl.Series(list(expected))), strict=True)) == expected


def test_a_required_number_is_named_by_its_place():
    with pytest.raises(InputError, match=r"t.csv: column 'qx' has no number in data row 3"):
        require_numbers(pl.Series("qx", ["0.1", "NA", "x"]), "t.csv")


@pytest.mark.parametrize(
    ("separator", "columns", "expected"),
    [
        (";", {"amount": ["1.234"] * 2_500 + ["12,5"]}, 1234),
        (";", {"amount": ["1.234", "12.5"]}, 1.234),
        (";", {"amount": ["1.234"], "premium": ["12,5"]}, 1234),
        (";", {"amount": ["1,234"]}, 1.234),
        (",", {"amount": ["1,234"]}, 1234),
        (",", {"amount": ["1.234"]}, 1.234),
    ],
)
def test_the_mark_in_1234_is_settled_by_the_file(tmp_path, separator, columns, expected):
    found = policies(tmp_path, separator, **columns)
    assert found["amount"][0] == expected
    assert ("decimal_guessed" in found.findings) == (columns["amount"] == ["1,234"])


def test_a_mark_left_open_stops_and_names_the_setting(tmp_path):
    with pytest.raises(InputError, match=r"'amount'.*decimal ="):
        policies(tmp_path, amount=["1.234"])
    assert policies(tmp_path, keys={"decimal": ","}, amount=["1.234"])["amount"] == [1234]


def test_usual_words_are_understood_and_an_unknown_code_is_never_a_death(tmp_path):
    found = policies(
        tmp_path,
        sex=["Homme", "FEMALE", "f", "X", None],
        exit_reason=["DÉCÈS", "deceased", "Rachat", "D", None],
    )
    assert found["sex"] == ["M", "F", "F", None, None]
    assert found["exit_reason"] == ["death", "death", "other", None, "other"]
    assert found["unreadable"] == [None, None, None, "exit_reason", None]
    assert any("exit_reason, with their rows: 'D' (1)" in str(f) for f in found.ingested.findings)


def test_once_deaths_are_listed_every_other_reason_is_other(tmp_path):
    keys = {"codes": {"exit_reason": {"death": "DC"}, "sex": {"M": 1, "F": [2]}}}
    found = policies(tmp_path, keys=keys, exit_reason=["dc", "ZZ", "dead"], sex=["01", "2.0", "H"])
    assert found["exit_reason"] == ["death", "other", "other"]
    assert found["sex"] == ["M", "F", "M"]
    assert "'dead'" in found.findings["death_code_not_listed"]


def test_claim_statuses(tmp_path):
    words = ["Réglé", "en cours", "declined", "annulé", "", "closed"]
    text = "policy_id,death_date,status\n" + "".join(f"1,2020-01-01,{word}\n" for word in words)
    found = read(tmp_path, text, "claims")
    assert found["status"] == ["paid", "pending", "denied", "cancelled", None, None]
    assert found["unreadable"] == [None] * 5 + ["status"]


def test_identifiers_keep_their_zeros_and_a_rounded_one_is_refused(tmp_path):
    found = policies(tmp_path, policy_id=["007", "12.0", "1,23457E+11"])
    assert found["policy_id"] == ["007", "12", None]
    assert found["unreadable"][2] == "policy_id"
    keys = {"columns": {"policy_id": ["branch", "number"]}}
    found = policies(tmp_path, keys=keys, branch=["1", "12", None], number=["23", "3", None])
    assert found["policy_id"] == ["1|23", "12|3", None]


def test_carried_columns_are_text_and_unread_ones_count_in_the_fingerprint(tmp_path):
    keys = {"segments": ('it\'s "x"',), "columns": {'it\'s "x"': "Région"}}
    found = policies(tmp_path, keys=keys, region=[" 01 "] * 3, other=["a", "a", "b"])
    assert found['x_it\'s "x"'] == ["01"] * 3
    assert found["fingerprint"][0] == found["fingerprint"][1] != found["fingerprint"][2]


def test_a_likely_column_left_unread_is_pointed_out(tmp_path):
    found = policies(tmp_path, DT_SORTIE=["2010-01-01"])
    assert "'DT_SORTIE' was not read" in found.findings["column_not_read"]
    quiet = policies(tmp_path, keys={"columns": {"exit_date": []}}, DT_SORTIE=["2010-01-01"])
    assert not quiet.findings
