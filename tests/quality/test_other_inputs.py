"""Counts, life tables and lives given by exact ages."""

import polars as pl
import pytest

from qxflow.core.errors import InputError
from qxflow.report.pages import quality_page
from support.data import data_file
from support.quality import consolidated


def test_blank_and_empty_cells_of_national_data_are_counted_and_trip_no_gate(tmp_path):
    path = data_file("france_population.csv")
    result = consolidated(tmp_path, counts=path, segments="sex")
    raw = pl.read_csv(path, infer_schema_length=None)
    assert result.rules("counts") == {"used": raw.height - 178, "empty_cell": 178}
    assert not result.consolidated.failed_gates
    deaths = (raw["rate"] * raw["exposure"]).sum()
    assert result.consolidated.counts["deaths"].sum() == pytest.approx(deaths)
    assert "Deaths" in quality_page(result)


def test_counts_add_up_within_a_source_and_the_first_source_stands(tmp_path):
    first = "age,region,deaths,exposure\n60-64,N,2,100\n60-64,S,4,200\n60-64,S,4,200\n65+,N,0,50"
    result = consolidated(
        tmp_path,
        counts=[
            {"rows": first, "exposure_type": "initial"},
            "age,deaths,exposure\n55-59,1.5,80\n60-64,9,9\n50-54,,70",
        ],
    )
    assert result.consolidated.counts.to_dict(as_series=False) == {
        "age": [55, 60, 65],
        "width": [5, 5, 1],
        "in_open_group": [False, False, True],
        "width_if_closed": [None, None, None],
        "deaths": [1.5, 6, 0],
        "exposure": [80, 297, 50],
        "initial_exposure": [80.75, 300, 50],
    }
    assert result.rules("counts") == {
        "used": 4,
        "duplicate": 1,
        "later_source": 1,
        "blank_deaths": 1,
    }
    assert "blank_deaths" in result.codes
    assert result.verdict("pooled_cells").measure.count == 1


def counts_at(ages, year=2020):
    return pl.DataFrame({"age": ages, "year": year, "deaths": 1, "exposure": 100})


@pytest.mark.parametrize(
    ("first", "second", "year", "widths"),
    [
        (range(60, 75), [60, 65, 70], 2019, [5, 5, 5]),
        (["60-64", "65-69"], [60, 65, 70], 2019, [5, 5, 5]),
        ([60, 65, 70, 75, 80], [60, 70, 80], 2019, [10, 10, 10]),
        ([40, 45, 50], [55, 60], 2020, [5, 5]),
        ([40, 45, 50], [55, 56], 2020, [1, 1]),
        # The rows that the first source supersedes still show the second's bands.
        (range(60, 70), [55, 60, 65, 70], 2020, [5, 5]),
    ],
)
def test_each_source_of_counts_has_its_own_bands(tmp_path, first, second, year, widths):
    second = counts_at(second, year).with_columns(deaths=2)
    result = consolidated(tmp_path, counts=[counts_at(first), second])
    assert result.consolidated.counts.filter(deaths=2)["width"].to_list() == widths
    assert "ages_read_as_bands" in result.codes


@pytest.mark.parametrize(
    ("sources", "said"),
    [
        ([["60-64"], range(60, 65)], "counts2.csv, row 3: .* from 60 .* counts1.csv, row 2"),
        ([[60, 65, 70], range(60, 75)], "counts2.csv, row 3: .* age 61"),
        ([range(62, 70), ["60-64"]], "counts1.csv, row 2: .* from 60 .* counts2.csv, row 2"),
        ([["60-69", "65-69"]], "counts1.csv, row 3: .* also counts"),
        ([["50-54", "55-59"], [60, 65]], "counts2.csv: its ages may be single ones"),
    ],
)
def test_counts_that_overlap_or_may_be_bands_are_refused(tmp_path, sources, said):
    with pytest.raises(InputError, match=said):
        consolidated(tmp_path, counts=[counts_at(ages) for ages in sources])


@pytest.mark.parametrize("step", [1, 5])
def test_a_year_with_wider_bands_than_the_rest_of_its_source_is_refused(tmp_path, step):
    rows = pl.concat([counts_at([60, 70, 80], 2019), counts_at(range(60, 90, step))])
    with pytest.raises(InputError, match=r"counts1\.csv: The ages of year 2019 look like bands"):
        consolidated(tmp_path, counts=rows)


@pytest.mark.parametrize(
    ("kind", "rows", "fault"),
    [
        (
            "counts",
            "age,year,deaths,exposure\n60,2020,1,9\n61,2020,1,-9",
            "age 61, year 2020 has a negative exposure",
        ),
        ("counts", "age,deaths,exposure\n60,1,9\n61,1,0", "age 61 has deaths but no exposure"),
        ("life_tables", "age,qx\n60,0.5\n61,1.5", "age 61 has a probability above 1"),
        ("life_tables", "age,lx\n60,90\n61,91", "age 61 has more survivors"),
        ("life_tables", "age,lx\n60,90\n60,80", "age 60 has other values"),
    ],
)
def test_an_impossible_cell_is_named(tmp_path, kind, rows, fault):
    with pytest.raises(InputError, match=f"{kind}1.csv, row 3: the cell of {fault}"):
        consolidated(tmp_path, **{kind: rows})


def test_life_tables_keep_their_years_apart(tmp_path):
    rows = "year,age,lx\n2000,0,100\n2000,5,90\n2001,0,1000\n2001,5,\n2001,10,800"
    tables = consolidated(tmp_path, life_tables=rows).consolidated.life_tables
    assert tables.select("age", "year", "lx").rows() == [
        (0, 2000, 100),
        (0, 2001, 1000),
        (5, 2000, 90),
        (10, 2001, 800),
    ]


def test_a_table_is_not_spliced_from_an_abridged_source_and_a_complete_one(tmp_path):
    def table(year, step, last=70):
        return pl.DataFrame({"year": year, "age": range(60, last + 1, step), "qx": 0.01 * step})

    with pytest.raises(InputError, match=r"life_tables1\.csv, row 2: .* probability of a band"):
        consolidated(tmp_path, life_tables=[table(2020, 5), table(2020, 1)])
    with pytest.raises(InputError, match=r"life_tables2\.csv, .* probability of a band"):
        consolidated(tmp_path, life_tables=[table(2020, 1), table(2020, 5, last=75)])
    for year, rows in ((2019, 14), (2020, 11)):
        result = consolidated(tmp_path, life_tables=[table(2020, 1), table(year, 5)])
        assert result.consolidated.life_tables.height == rows


def test_repeated_lives_are_kept_with_a_warning(tmp_path):
    rows = "entry_age,exit_age,died,sex\n60,61.5,1,M\n60,61.5,1,M\n62,61,0,F\n60,,0,F\n70,71,0,"
    result = consolidated(tmp_path, lives=rows, segments="sex")
    assert pl.read_parquet(result.consolidated.exact_ages).rows() == [
        ("M", 60, 61.5, True),
        ("M", 60, 61.5, True),
        ("unknown", 70, 71, False),
    ]
    assert result.rules("lives") == {"used": 3, "exit_before_entry": 1, "missing_value": 1}
    assert "repeated_without_identifier" in result.codes
    assert result.consolidated.lives == 3
    assert result.verdict("quarantined_rows").stops
