import pickle
import runpy

import numpy as np
import polars as pl
import pytest

from qxflow.core.errors import InputError
from qxflow.core.paths import StudyPath
from qxflow.core.segments import Segment
from qxflow.core.settings import walk
from qxflow.references.catalogue import NAMES, SHIPPED, file_stem, reference
from qxflow.references.choice import references_for
from qxflow.study.loading import parse_study
from support.data import ROOT, case, data_file

MEN, WOMEN = Segment(("sex",), ("M",)), Segment(("sex",), ("F",))


def survivors(table):
    return 100_000 * np.cumprod([1, *(1 - table.qx)])


def regulatory(name):
    return pl.read_csv(data_file(f"regulatory/{name}.csv"), infer_schema_length=None)


def study_with(folder, reference):
    data = {"name": "s", "period": 2020, "counts": {"path": "c.csv"}, "reference": reference}
    return parse_study(data, folder)


@pytest.mark.parametrize("name", ["TD 88-90", "TV 88-90"])
def test_the_88_90_tables_are_those_of_the_moroccan_thesis(name):
    printed = case(f"morocco/{name[:2].lower()}_88_90")["lx"]
    np.testing.assert_allclose(survivors(reference(name)), printed, atol=1e-8)


@pytest.mark.parametrize("name", ["TH 00-02", "TF 00-02"])
def test_the_00_02_tables_are_the_regulatory_ones(name):
    published = regulatory(file_stem(name).upper())["lx"]
    np.testing.assert_allclose(survivors(reference(name)), published, atol=1e-8)


@pytest.mark.parametrize("name", ["TGH 05", "TGF 05"])
def test_every_cohort_is_the_regulatory_one(name):
    published, table = regulatory(file_stem(name).upper()), reference(name)
    for cohort in range(1900, 2006):
        line = table.cohort(cohort)
        assert line.first_age == max(0, 1996 - cohort)
        assert line.closed
        expected = published[f"lx{cohort}"][line.first_age :]
        np.testing.assert_allclose(survivors(line)[:-1], expected, atol=1e-8)


def test_a_generational_table_is_undefined_outside_its_cohorts():
    table = reference("TGF 05")
    assert (table.years[0], table.years[-1], table.closed) == (1996, 2125, True)
    assert np.isnan(table.rates([5, 112, 60], [2011, 2011, 1995])).all()
    assert np.isfinite(table.rates([6, 111], 2011)).all()


@pytest.mark.parametrize("sex", ["H", "F"])
def test_shifted_tables_follow_the_regulatory_bands(sex):
    plain, moved = reference(f"T{sex} 00-02"), reference(f"T{sex} 00-02 shifted")
    bands = regulatory("AS0002").select(f"^.*{sex}$").drop_nulls().rows()
    for age in moved.ages:
        shift = next((by for low, high, by in bands if low <= age <= high), 0)
        assert moved.rates(age) == plain.rates(age + shift)
    assert moved.closed


@pytest.mark.parametrize(
    ("name", "number"), [("TH 00-02 shifted", 2709), ("TF 00-02 shifted", 2708)]
)
def test_shifted_tables_are_those_that_the_soa_publishes(name, number):
    np.testing.assert_allclose(reference(name).qx, reference(number).qx, atol=5.1e-7)


def test_the_script_writes_the_shipped_files():
    script = runpy.run_path(str(ROOT / "scripts" / "build_references.py"))
    for name in SHIPPED:
        shipped = script["FOLDER"] / f"{file_stem(name)}.csv"
        assert script["text_of"](name) == shipped.read_text("utf-8")


def test_names_may_be_written_loosely():
    assert [reference(name.lower().replace(" ", "_")).name for name in NAMES] == list(NAMES)


def test_a_study_names_one_table_a_list_or_some_by_segment(tmp_path):
    def names(reference, segment):
        study = pickle.loads(pickle.dumps(study_with(tmp_path, reference)))
        again = study_with(tmp_path, study.model_dump(mode="json")["reference"])
        assert again.reference == study.reference
        assert all(path.files() for path in walk(study.reference) if isinstance(path, StudyPath))
        return [table.name for table in references_for(study.reference, segment)]

    assert names("tgf05", MEN) == ["TGF 05"]
    assert names(["TD 88-90", 1580, "SOA 954"], MEN) == ["TD 88-90", "TH 00-02", "TV 88-90"]
    assert names({"M": "TGH 05", "F": ["TGF 05", "TF 00-02"]}, WOMEN) == ["TGF 05", "TF 00-02"]
    assert names({"M": "TGH 05"}, WOMEN) == []
    assert names({"path": 1136, "name": "CSO", "issue_age": 40}, MEN) == ["CSO, issued at 40"]
    assert names(str(data_file("xtbml/t32003.xml")), MEN) == ["TD 88-90"]
    assert references_for(None, MEN) == []


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ("TGF 2005", "Did you mean 'TGF 05'"),
        ({"F": "TV 88-99"}, "`reference.F.*Did you mean 'TV 88-90'"),
        (999_999, "no SOA table 999999"),
        ([{"name": "TGF 05", "sheet": "a"}], "Add `path`"),
        ({"path": "a.csv", "shet": "a"}, "Did you mean 'sheet'"),
    ],
)
def test_a_wrong_reference_is_refused_on_loading(tmp_path, written, said):
    with pytest.raises(InputError, match=said):
        study_with(tmp_path, written)
