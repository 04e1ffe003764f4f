"""Each table's age basis, and what a study does where two of them meet."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import TypeAdapter

from qxflow import Experience, open_release, read_table, reference
from qxflow.core.segments import Segment
from qxflow.references.basis_notes import basis_notes
from qxflow.references.choice import references_for
from qxflow.references.settings import References
from support.releases import counts, publish, write_study


@pytest.mark.parametrize(
    ("name", "basis", "assumed"),
    [
        ("TH 00-02", "nearest", False),
        (1136, "nearest", False),
        (1514, "last", False),
        (2008, "last", False),  # only its description tells
        (2319, "nearest", False),  # "Age Exact"
        (302, "next", False),
        (2378, "nearest", False),  # a nation's
        (2385, "nearest", False),  # the CMI's S1
        (3534, "nearest", True),
    ],
)
def test_the_basis_of_a_published_table(name, basis, assumed):
    table = reference(name)
    assert (table.age_basis, table.basis_assumed) == (basis, assumed)


def test_a_stated_basis_wins_and_converts_nothing():
    table = reference(1136, age_basis="last")
    assert (table.age_basis, table.issue_age_basis) == ("last", "last")
    assert table.rates(45, issue_age=45) == reference(1136).rates(45, issue_age=45)


@pytest.mark.parametrize(("source", "target"), [(1136, 1514), (1514, 1136)])
def test_the_2001_cso_converted_is_its_twin(source, target):
    twin = reference(target)
    table = reference(source).on_basis(twin.age_basis)
    # The select rates have a kink at issue age 70, which no interpolation gives back.
    ages, issued = np.arange(40, 96), np.arange(40, 70)[:, None]
    attained = issued + np.arange(25)
    for ours, theirs in (
        (table.rates(ages), twin.rates(ages)),
        (table.rates(attained, issue_age=issued), twin.rates(attained, issue_age=issued)),
    ):
        # Unconverted, they are about 5% apart.
        assert np.abs(ours / theirs - 1).mean() < 0.004
        np.testing.assert_allclose(ours, theirs, rtol=0.02)


def test_issue_ages_by_last_birthday_beside_exact_ages():
    named = TypeAdapter(References).validate_python(1136)
    (table,) = references_for(named, Segment(), "nearest", "last")
    assert table.rates(70) == reference(1136).rates(70)
    by_last = reference(1514).rates(54, issue_age=50)
    assert table.rates(55, issue_age=50, duration=5) == pytest.approx(by_last, rel=0.003)
    cells = counts([2024]).select("age", "deaths", "exposure", issue_age=50, duration=1)
    (note,) = basis_notes(named, [Segment()], replace(Experience(cells), issue_age_basis="last"))
    assert "issue ages are by last birthday" in str(note)


def test_an_earlier_export_runs_from_exact_age_whatever_it_says(tmp_path):
    (tmp_path / "own.xml").write_text(
        "<XTbML><ContentClassification><TableDescription>Yearly probabilities of death. "
        "Basis: Age Last Birthday. Method: makeham.</TableDescription></ContentClassification>"
        '<Table><AxisDef id="Age"/><Values><Y t="60">0.1</Y></Values></Table></XTbML>'
    )
    assert read_table(tmp_path / "own.xml").age_basis == "nearest"


def test_a_study_on_exact_ages_converts_a_table_by_last_birthday(tmp_path):
    study = write_study(tmp_path, counts([2024], groups=["M"]))
    study.write_text(f"reference = [1514, 1136, 3534]\n{study.read_text()}")
    release = open_release(publish(study).folder)
    converted, twin, _ = release.frame("actual_expected").filter(by="segment")["expected"]
    assert converted == pytest.approx(twin, rel=0.003)
    findings = release.frame("findings")
    assert (
        "ALB is by last birthday" in findings.filter(code="age_basis_converted")["message"].item()
    )
    assert "Pri-2012" in findings.filter(code="age_basis_assumed")["message"].item()
