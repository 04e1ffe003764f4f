"""`qxflow init` writes a study that runs as written, and says where it is unsure."""

import datetime as dt
import re
from collections import Counter
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

from qxflow.cli.init import init
from qxflow.core.errors import InputError
from qxflow.proposal.window import propose_window
from qxflow.reading.preflight import preflight
from qxflow.study.loading import load_study
from support.commands import call
from support.data import case, data_file
from support.reading import as_french_excel_saves

POLICIES = """\
IDCONT;NOM;DT_NAIS;Date d'effet;DT_FIN;CD_SEXE;Capital assuré (€);Agence
1;Zebulon;25/12/1950;01/01/2000;15/01/2010;1;1000;Nord
2;Zachary;01/02/1951;01/01/2001;;2;2000,5;Sud
"""
CLAIMS = """\
N° contrat;Date du décès;Date de déclaration;État
1;15/01/2010;20/02/2010;Réglé
2;20/12/2010;20/02/2011;En cours
"""


def proposed(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text, "utf-8")
    init([folder / f"{name}.csv" for name in files], folder / "study.toml")
    return load_study(folder / "study.toml"), (folder / "study.toml").read_text("utf-8")


def test_a_french_excel_file_goes_through_init_and_run(tmp_path, capsys, monkeypatch):
    policies = pl.read_csv(data_file("french_insurer_5pct.csv"), infer_schema=False)
    (tmp_path / "Portefeuille décès.csv").write_bytes(as_french_excel_saves(policies))

    def qxflow(*arguments):
        status, printed, errors = call(capsys, monkeypatch, *arguments)
        assert status == 0, errors
        return tmp_path / printed.splitlines()[-1]

    monkeypatch.chdir(tmp_path)
    study = qxflow("init", "Portefeuille décès.csv")
    text = study.read_text("utf-8")
    assert "CHECK" not in text
    text = re.sub(r"start = .*\nend = .*", "start = 2002-01-01\nend = 2007-12-31", text)
    study.write_text(text, "utf-8")
    expected = case("french_insurer/experience_5pct")
    found = pl.read_csv(qxflow("run", "study.toml", "--no-track") / "experience.csv")
    found = found.filter(pl.col("days") > 0).select(expected.columns)
    assert sorted(found.rows()) == sorted(expected.rows())


def test_policies_and_claims_are_told_apart_and_mapped(tmp_path):
    study, text = proposed(tmp_path, b=CLAIMS, a=POLICIES)
    assert {name: header for name, (header,) in study.policies[0].columns.items()} == {
        "policy_id": "IDCONT",
        "last_name": "NOM",
        "birth_date": "DT_NAIS",
        "entry_date": "Date d'effet",
        "exit_date": "DT_FIN",
        "sex": "CD_SEXE",
        "amount": "Capital assuré (€)",
    }
    assert set(study.claims[0].columns) == {"policy_id", "death_date", "report_date", "status"}
    assert study.claims[0].codes == {"status": {"paid": ("Réglé",), "pending": ("En cours",)}}
    assert (study.segments, study.period) == (("sex",), 2010)
    assert re.findall("CHECK: (.*)", text) == ["Sex 1 was taken for men and 2 for women."]
    assert "Zebulon" not in text
    assert len(preflight(study.sources, study.carried_columns)) == 2


def test_the_sheets_of_one_workbook_become_sources(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        for name, text in {"Notes": "Read me", "Stock": POLICIES, "Sinistres": CLAIMS}.items():
            sheet = book.add_worksheet(name)
            for number, line in enumerate(text.splitlines()):
                sheet.write_row(number, 0, line.split(";"))
    init([tmp_path / "book.xlsx"], tmp_path / "studies" / "a.toml")
    study = load_study(tmp_path / "studies" / "a.toml")
    assert [found.table.sheet for found in preflight(study.sources)] == ["Stock", "Sinistres"]


def test_what_is_unsure_is_marked_and_never_made_a_death(tmp_path):
    rows = ["V1,V2,V3,motif", "01/02/2000,01/02/1950,01/02/2010,D", "01/03/2000,01/02/1951,,décès"]
    study, text = proposed(tmp_path, a="\n".join(rows))
    source = study.policies[0]
    assert (source.columns["birth_date"], source.columns["exit_date"]) == (("V2",), ("V3",))
    assert not source.codes
    assert all(doubt in text for doubt in ("order of the dates", "date_order", "D (1)"))


def test_hmd_files_are_paired(tmp_path):
    files = [data_file(f"hmd/GBR_{name}_1x1.txt") for name in ("Exposures", "Deaths")]
    init(files, tmp_path)
    study = load_study(tmp_path / "study.toml")
    [source] = study.counts
    assert (source.exposure_path.file().resolve(), study.period) == (files[0].resolve(), 2022)


def test_a_study_is_never_replaced_silently(tmp_path):
    proposed(tmp_path, a=POLICIES)
    (tmp_path / "study.toml").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        init([tmp_path / "a.csv"], tmp_path / "study.toml")
    assert (tmp_path / "study.toml").read_text() == "mine"
    init([tmp_path / "a.csv"], tmp_path / "study.toml", force=True)
    assert load_study(tmp_path / "study.toml").policies


@pytest.mark.parametrize(
    ("text", "cause"), [(CLAIMS, "need their policies"), (POLICIES.split("\n", 1)[1], "like data")]
)
def test_nothing_is_written_from_files_that_make_no_study(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        proposed(tmp_path, a=text)
    assert not Path(tmp_path / "study.toml").exists()


def test_the_window_leaves_out_part_years_and_stray_dates():
    days = [dt.date(2015, 6, 1) + dt.timedelta(n) for n in range(0, 1_900, 2)]
    deaths = Counter([*days, dt.date(2024, 1, 1), dt.date(2013, 1, 1)])
    window = propose_window(deaths, today=dt.date(2025, 1, 1))
    assert window == (dt.date(2016, 1, 1), dt.date(2019, 12, 31))


def test_the_window_leaves_out_a_year_that_is_not_quite_over():
    deaths = Counter(dt.date(2018, 1, 1) + dt.timedelta(n) for n in range(1_080))
    assert propose_window(deaths, today=dt.date(2020, 12, 20))[1] == dt.date(2019, 12, 31)
    assert propose_window(deaths, today=dt.date(2021, 1, 5))[1] == dt.date(2020, 12, 31)


def test_claims_for_other_events_than_death_are_a_doubt(tmp_path):
    claims = "policy_id;date_deces;NATURE\n1;15/01/2010;DECES\n2;20/12/2010;{}\n"
    _, text = proposed(tmp_path, policies=POLICIES, sinistres=claims.format("INVALIDITE"))
    assert re.search("CHECK.*NATURE names other events", text)
    (tmp_path / "study.toml").unlink()
    _, text = proposed(tmp_path, policies=POLICIES, sinistres=claims.format("DECES"))
    assert "other events" not in text


def test_the_window_leaves_out_a_last_year_whose_deaths_fall_short():
    def last_year(counts, arrivals):
        days = {
            dt.date(year, 1, 1) + dt.timedelta(n * 365 // count): 1
            for year, count in enumerate(counts, 2015)
            for n in range(count)
        }
        return propose_window(Counter(days), dt.date(2025, 1, 1), Counter(arrivals))[1].year

    falling = [200, 200, 200, 200, 120]
    assert last_year(falling, {2000: 10_000}) == 2018
    assert last_year(falling, {2000: 10_000, 2018: -4_000}) == 2019
    assert last_year([200, 200, 200, 200, 185], {2000: 10_000}) == 2019


def test_the_french_insurer_s_incomplete_2008_is_left_out(tmp_path):
    init([data_file("french_insurer_5pct.csv")], tmp_path / "study.toml")
    window = load_study(tmp_path / "study.toml").observation
    assert (window.start.year, window.end.year) == (2002, 2007)


def test_an_issue_date_is_the_entry_unless_another_column_gives_that(tmp_path):
    rows = "policy_id,birth_date,issue_date,death_date{}\n1,1950-12-25,2000-01-15,2010-01-15{}\n"
    study, _ = proposed(tmp_path, policies=rows.format("", ""))
    assert study.sources["policies"][0].columns["entry_date"] == ("issue_date",)
    (tmp_path / "study.toml").unlink()
    study, _ = proposed(tmp_path, policies=rows.format(",start_date", ",2005-01-15"))
    assert study.sources["policies"][0].columns["entry_date"] == ("start_date",)


def book(**columns):
    """Two hundred policies, of which a quarter lapse and a tenth die."""
    rows = range(200)
    reasons = ["death" if n % 10 == 1 else "Lapsed" if n % 4 == 0 else "" for n in rows]
    frame = {
        "policy_id": [f"P{n}" for n in rows],
        "entry_date": [dt.date(2010, 1, 1) + dt.timedelta(n) for n in rows],
        "exit_date": [
            dt.date(2015, 1, 1) + dt.timedelta(9 * n) if reasons[n] else None for n in rows
        ],
        "status": reasons,
    }
    further = {name: [value(n) for n in rows] for name, value in columns.items()}
    return pl.DataFrame(frame | further).write_csv()


def test_an_extract_without_birth_dates_gets_its_issue_age_and_decrements(tmp_path):
    study, text = proposed(tmp_path, a=book(AgeAtIssue=lambda n: 30 + n % 20))
    assert study.policies[0].columns["issue_age"] == ("AgeAtIssue",)
    assert (study.decrements, study.age_basis) == (("lapse",), "last")
    assert study.policies[0].codes["exit_reason"] == {"death": ("death",), "lapse": ("Lapsed",)}
    assert re.search("CHECK: The issue ages were taken to be by last birthday", text)


def test_the_age_basis_comes_from_the_birth_dates(tmp_path):
    def days_old(n):
        return 12_000 + 37 * n

    rows = book(
        dob=lambda n: dt.date(2010, 1, 1) + dt.timedelta(n - days_old(n)),
        issue_age=lambda n: round(days_old(n) / 365.25),
    )
    study, text = proposed(tmp_path, a=rows)
    assert study.age_basis == "nearest"
    assert "CHECK" not in text


def test_only_harmless_columns_are_proposed_for_the_analysis(tmp_path):
    rows = book(
        dob=lambda n: dt.date(1960, 1, 2) + dt.timedelta(n),
        Channel=lambda n: ["broker", "direct", "bank"][n % 3],
        bmi=lambda n: 20 + n % 17 / 2,
        Postcode=lambda n: ["N1", "E2", "W3"][n % 3],
        area=lambda n: 75_001 + n % 7,
        ClientName=lambda n: ["Doe", "Roe", "Poe"][n % 3],
        V7=lambda n: f"Person {n % 70}",
        Religion=lambda n: "abc"[n % 3],
        V8=lambda n: 17 * n,
        signed=lambda n: dt.date(2009, 1, 1 + n % 3),
        open=lambda n: n % 10 != 1 and n % 4 != 0,
        paid_out=lambda n: 100 * (n % 7) if n % 10 == 1 else None,
        country=lambda _: "FR",
    )
    study, _ = proposed(tmp_path, a=rows)
    assert study.analysis.factors == ("age", "year", "duration", "Channel", "bmi")


def test_counts_of_lapses_by_policy_year_are_recognised(tmp_path):
    rows = "issue_age,policy_year,deaths,lapse_count,exposure\n40,1,1,9,100\n40,2,1,7,90\n"
    study, _ = proposed(tmp_path, a=rows)
    assert study.decrements == ("lapse",)
    assert study.counts[0].columns["lapse"] == ("lapse_count",)
    assert study.counts[0].columns["duration"] == ("policy_year",)


def test_a_claim_is_taken_for_a_death_only_where_nothing_else_is_one(tmp_path):
    rows = book(issue_age=lambda _: 40)
    study, text = proposed(tmp_path, a=rows.replace("death", "Claim"))
    assert study.policies[0].codes["exit_reason"]["death"] == ("Claim",)
    assert "Claim was taken for a death" in text
    (tmp_path / "study.toml").unlink()
    study, _ = proposed(tmp_path, a=rows.replace("Lapsed", "Claim"))
    assert not study.policies[0].codes
