"""Planted defects, through the real reading and checks."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from qxflow.quality.outcomes import ROW_RULES
from qxflow.simulation.defects import DEFECTS
from qxflow.simulation.simulate import simulate
from support.commands import call
from support.quality import consolidated
from support.spells import run_from

# The two contracts of such a life are quarantined together.
CONFLICTS = ("conflicting_birth_date", "conflicting_sex")


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    portfolio = simulate(3_000, defects=dict.fromkeys(DEFECTS, 0.005))
    window = {"start": portfolio.settings.start, "end": portfolio.settings.end}
    faulty, twin = (
        consolidated(
            tmp_path_factory.mktemp("extracts"),
            policies=policies,
            claims=claims,
            segments=["sex"],
            observation={**window, "as_of": window["end"]},
        )
        for policies, claims in ((portfolio.policies, portfolio.claims), portfolio.twin)
    )
    return portfolio, faulty, twin


def test_faulty_extracts_give_the_experience_of_their_clean_twin(studied):
    _, *outcomes = studied
    faulty, twin = (run_from(o.consolidated, o.study.observation, ("sex",)) for o in outcomes)
    assert_frame_equal(faulty.cells, twin.cells, check_exact=True)


def test_exactly_the_planted_rows_are_quarantined_each_by_its_rule(studied):
    portfolio, faulty, twin = studied

    def quarantined(outcome):
        rules = outcome.rules() | outcome.rules("claims")
        return {r: rows for r, rows in rules.items() if ROW_RULES[r].outcome == "quarantined"}

    planted = portfolio.defects.filter(outcome="quarantined").group_by("defect").agg(pl.len())
    assert quarantined(faulty) == {d: n * (2 if d in CONFLICTS else 1) for d, n in planted.rows()}
    assert quarantined(twin) == {}


def test_the_command_writes_a_fault_with_the_study_that_declares_it(tmp_path, capsys, monkeypatch):
    options = ["--lives", 6000, "--entry-ages", 60, 85, "--fault", "system_stops"]
    assert call(capsys, monkeypatch, "simulate", "--out", tmp_path / "x", *options)[0] == 0
    status, _, error = call(capsys, monkeypatch, "check", tmp_path / "x" / "study.toml")
    assert status == 3
    assert "extracted_on = 2020-12-31" in error
    assert call(capsys, monkeypatch, "check", tmp_path / "x" / "declared.toml")[0] == 0
