"""The comparison that guards a refactoring sees what it should, and no more."""

import pytest

from support.scripts import script

TABLE = "sex,age,qx\nM,60,0.01\nF,60,\n"
FINDINGS = "segment,level,code,message\nM,warning,trend,Rates fell.\n"


@pytest.fixture
def compare(tmp_path):
    differences = script("compare_releases").differences

    def compare(**changed):
        before = {"table": TABLE, "findings": FINDINGS}
        for side, files in (("before", before), ("after", before | changed)):
            folder = tmp_path / side / "releases"
            folder.mkdir(parents=True)
            for name, text in files.items():
                if text is not None:
                    (folder / f"{name}.csv").write_text(text)
        return list(differences(tmp_path / "before", tmp_path / "after"))

    return compare


@pytest.mark.parametrize(
    "changed",
    [
        {"table": TABLE.replace("0.01", "0.0100000000001")},
        {"table": "sex,age,qx,ex\nM,60,0.01,20\nF,60,,24\n", "select": TABLE},
        {"findings": FINDINGS.replace("fell", "dropped")},
    ],
)
def test_rounding_additions_and_wording_are_no_difference(compare, changed):
    assert compare(**changed) == []


@pytest.mark.parametrize(
    ("changed", "said"),
    [
        ({"table": TABLE.replace("0.01", "0.01000001")}, "0.01 became 0.01000001"),
        ({"table": TABLE.replace("60,\n", "60,0\n")}, "None became 0"),
        ({"table": TABLE.replace("F", "W")}, "F became W"),
        ({"table": TABLE + "F,61,0.1\n"}, "2 rows became 3"),
        ({"table": TABLE.replace("qx", "q")}, "the column qx is gone"),
        ({"table": None}, "table.csv is gone"),
        ({"findings": FINDINGS.replace("warning", "note")}, "lost the warning trend for M"),
    ],
)
def test_a_change_is_named(compare, changed, said):
    assert said in compare(**changed)[0]
