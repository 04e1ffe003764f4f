"""A real extract, against days and deaths counted by another program."""

import datetime as dt

import polars as pl

from qxflow.report.pages import quality_page
from qxflow.tasks.expose import expose
from support.data import case, data_file
from support.quality import computed, consolidated

COLUMNS = {
    "policy_id": "PolicyID",
    "birth_date": "BirthDate",
    "sex": "Gender",
    "entry_date": "EntryDate",
    "exit_date": "ExitDate",
    "exit_reason": "ExitStatus",
}


def run(folder, rows, **settings):
    return consolidated(
        folder,
        period=2007,
        segments="sex",
        observation={"start": dt.date(2002, 1, 1), "end": dt.date(2007, 12, 31)},
        policies={
            "rows": rows,
            "columns": COLUMNS,
            "codes": {"exit_reason": {"death": "deceased"}},
        },
        **settings,
    )


def cells(frame):
    columns = ("sex", "age", "year", "days", "deaths")
    return sorted(frame.filter(pl.col("days") > 0).select(columns).rows())


def experience(result, folder):
    exposed = computed(expose, result.study, folder, consolidated=result.consolidated)
    return cells(exposed.experience.frame)


def test_whole_file(tmp_path):
    result = run(tmp_path, data_file("french_insurer.csv.gz"))
    assert experience(result, tmp_path) == cells(case("french_insurer/experience"))
    assert result.consolidated.rows["rows"].sum() == 1_048_575
    assert not result.consolidated.failed_gates
    assert (result.rules()["duplicate"], result.rules()["exit_before_entry"]) == (5_703, 4)
    assert result.verdict("blank_exit").measure.count == 90_244
    assert {"excel_row_limit", "born_on_1_january", "heaped_deaths", "distant_exit"} <= result.codes
    page = quality_page(result)
    for oddity in ("5,703", "90,244", "5009", "exit before entry: 4", "26.3%", "heaped", "Excel"):
        assert oddity in page


def test_cumulative_snapshots_give_what_one_extract_gives(tmp_path):
    sample = pl.read_csv(data_file("french_insurer_5pct.csv"), try_parse_dates=True)
    single = sample.filter(pl.col("PolicyID").is_unique())
    snapshots = []
    for year in range(2002, 2008):
        date = dt.date(year, 12, 31)
        ended = pl.col("ExitDate") <= date
        snapshots.append(
            single.filter(pl.col("EntryDate") <= date).with_columns(
                pl.when(ended).then("ExitDate").alias("ExitDate"),
                pl.when(ended).then("ExitStatus").alias("ExitStatus"),
                snapshot_date=date,
            )
        )
    cut = run(tmp_path, pl.concat(snapshots), partitions=2)
    assert not cut.consolidated.failed_gates
    assert experience(cut, tmp_path) == experience(run(tmp_path, single), tmp_path)
