"""From a study file to the reserves and their section of the report."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import qxflow
from qxflow.flows.pipeline import Pipeline
from qxflow.flows.stages import STAGES
from qxflow.release.run_results import Results
from qxflow.report.reserve_summary import reserve_figures
from qxflow.report.sections.valuation import section
from support.releases import without_charts
from support.studies import small_portfolio, write_study
from support.valuation import makeham, simulated_contracts

ON_COUNTS = """\
name = "counts"
period = 2025
reference = "TV 88-90"
counts = { path = "counts.csv" }
contracts = { path = "contracts.csv" }

[valuation]
interest = { curve = "curve.csv" }
by = "sex"
"""


def test_a_study_on_counts_values_a_file_of_contracts(tmp_path):
    ages = np.arange(50, 91)
    deaths = (10_000 * makeham().rates(ages)).round()
    pl.DataFrame({"age": ages, "deaths": deaths, "exposure": 1e4}).write_csv(
        tmp_path / "counts.csv"
    )
    contracts = simulated_contracts(40, policy_id=pl.format("=P{}", pl.int_range(40)))
    contracts[0, "amount"] = None
    contracts = contracts.with_columns(
        death_date=pl.when(policy_id="=P1").then(pl.date(2026, 1, 1))
    )
    dead = contracts[2].with_columns(policy_id=pl.lit("dead"), death_date=pl.date(2025, 12, 31))
    pl.concat([contracts, dead]).write_csv(tmp_path / "contracts.csv")
    (tmp_path / "curve.csv").write_text("term,rate\n1,0.01\n20,0.03\n")
    (tmp_path / "study.toml").write_text(ON_COUNTS)
    with without_charts(), Pipeline(tmp_path / "study.toml") as pipeline:
        (closure,) = pipeline.result("closed").segments.values()
        listing = pipeline.result("valued").listing.read_text()
        folder = pipeline.release().published.folder

    curve = qxflow.Interest.curve({1: 0.01, 20: 0.03})
    expected = qxflow.value_contracts(contracts, closure.table, curve, dt.date(2025, 12, 31))
    reserves = pl.read_csv(folder / "reserves.csv")
    assert reserves["basis", "policies", "not_valued"].rows() == [
        ("experience", 39, 1),
        ("reference", 39, 1),
    ]
    assert reserves["reserve"][0] == pytest.approx(expected.headline.reserve)
    assert set(pl.read_csv(folder / "reserves_by.csv")["value"]) == {"M", "F"}
    assert "'=P7," in listing
    assert not any("=P7" in file.read_text("utf-8") for file in folder.iterdir())
    report = (folder / "report.html").read_text("utf-8")
    assert all(words in report for words in ("under-reserves by", "no amount", "closed ages"))


def test_an_extract_that_closes_every_contract_on_its_own_date(tmp_path):
    portfolio = small_portfolio()
    study = write_study(tmp_path, portfolio=portfolio)
    closed = portfolio.policies.with_columns(pl.col("exit_date").fill_null(dt.date(2024, 12, 31)))
    closed.write_csv(tmp_path / "policies.csv")
    with Pipeline(study) as pipeline:
        results = Results(study=pipeline.study, **{name: pipeline.result(name) for name in STAGES})
    findings = {finding.code for finding in results.valued.findings}
    assert {"exits_on_valuation_date", "no_contract_in_force"} <= findings
    assert reserve_figures(results) == []
    assert "gives no reserve" in str(section(results).blocks[0].text)
