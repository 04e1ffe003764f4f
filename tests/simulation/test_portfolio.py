import datetime as dt

import numpy as np
import polars as pl
import pytest
import typer
from polars.testing import assert_frame_equal
from typer.testing import CliRunner

from qxflow.cli import simulate as command
from qxflow.core.conventions import qx_to_hazard
from qxflow.core.errors import InputError
from qxflow.core.table import Table
from qxflow.simulation import simulate as drawing
from qxflow.simulation.defects import DEFECTS
from qxflow.simulation.simulate import simulate
from qxflow.simulation.writing import write_portfolio
from qxflow.study.loading import load_study
from support.spells import run_simulated

AGES, YEARS = np.arange(131), np.arange(2000, 2031)
# Rates that jump from one age and one year to the next show any slip of either.
CHEQUERED = Table(AGES, 0.02 * (1 + AGES[:, None] % 2) * (1 + YEARS % 3), years=YEARS)
ALL_DEFECTS = dict.fromkeys(DEFECTS, 0.002)


@pytest.mark.parametrize("mortality", [None, CHEQUERED], ids=["default", "generational"])
def test_deaths_follow_the_table_in_every_cell(mortality):
    portfolio = simulate(100_000, mortality=mortality, entry_ages=(60, 85), mean_delay=0)
    cells = run_simulated(portfolio, segments=("sex",)).cells
    assert cells["deaths"].sum() == portfolio.truth.deaths
    for sex, table in portfolio.truth.tables.items():
        own = cells.filter(sex=sex)
        hazard = qx_to_hazard(table.rates(own["age"].to_numpy(), own["year"].to_numpy()))
        expected, deaths = own["exposure"].to_numpy() * hazard, own["deaths"].to_numpy()
        residuals = ((deaths - expected) / np.sqrt(expected))[expected > 10]
        assert abs(deaths.sum() - expected.sum()) < 3 * np.sqrt(expected.sum())
        assert abs((residuals**2).mean() - 1) < 3 * np.sqrt(2 / len(residuals))


def test_the_portfolio_has_the_shape_asked_for():
    portfolio = simulate(
        50_000,
        entry_ages=(70, 80),
        terms=(5, 10),
        lapse_rate=0.1,
        female_share=0.3,
        amount=500,
        names=True,
    )
    contracts, entry = portfolio.contracts, pl.col("entry_date")

    def days(later, earlier):
        return contracts.select((pl.col(later) - pl.col(earlier)).dt.total_days()).to_series()

    ages, terms = (
        days("entry_date", "birth_date") / 365.25,
        days("maturity_date", "entry_date") / 365.25,
    )
    assert 70 <= ages.min() < 70.1
    assert 80.9 < ages.max() < 81
    assert set(terms.round()) == {5, 6, 7, 8, 9, 10}
    lapsed = (days("planned_exit", "entry_date") < 365).filter(
        contracts["entry_date"].dt.year() < 2025
    )
    assert lapsed.mean() == pytest.approx(0.1, abs=0.005)
    assert days("report_date", "death_date").mean() == pytest.approx(60, abs=4)
    assert (contracts["sex"] == "F").mean() == pytest.approx(0.3, abs=0.01)
    assert contracts["amount"].median() == pytest.approx(500, rel=0.02)
    assert contracts.select("last_name", "first_name").is_unique().all()
    assert contracts.filter(~pl.col("death_date").is_between(entry, "planned_exit")).is_empty()


def test_extracts_and_snapshots_show_only_what_was_reported():
    portfolio = simulate(20_000, mean_delay=400, second_contracts=0.2)
    in_window = portfolio.claims.filter(pl.col("death_date") >= portfolio.settings.start)
    reported = in_window.join(portfolio.policies, on="policy_id")["life_id"].n_unique()
    assert reported == portfolio.truth.deaths - portfolio.truth.unreported_deaths < in_window.height
    date = dt.date(2020, 12, 31)
    dead = portfolio.snapshots([date]).filter(exit_reason="death")["policy_id"]
    assert dead.equals(portfolio.claims.filter(pl.col("report_date") <= date)["policy_id"])
    old, new = portfolio.claim_systems(date, dt.date(2020, 1, 1))
    twice = portfolio.claims.filter(pl.col("death_date").dt.year() == 2020)
    assert old.height + new.height == portfolio.claims.height + twice.height


def test_defects_touch_the_recorded_policies_and_no_other():
    clean, faulty = simulate(5_000), simulate(5_000, defects=ALL_DEFECTS)
    assert set(faulty.defects["defect"]) == set(DEFECTS)
    assert faulty.defects["policy_id"].is_unique().all()
    assert faulty.truth == clean.truth

    def rows(portfolio):
        found = {}
        for frame in (portfolio.policies, portfolio.claims):
            for row in frame.iter_rows(named=True):
                key = "P" + (row.get("claim_id") or row["policy_id"] or "")[1:11]
                found.setdefault(key, []).append({k: str(v) for k, v in row.items() if v})
        return found

    before, after = rows(clean), rows(faulty)
    assert {key for key in before if before[key] != after.get(key)} == set(
        faulty.defects["policy_id"]
    )


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_files_written_in_chunks_hold_the_rows_drawn(tmp_path, monkeypatch, format):
    monkeypatch.setattr(drawing, "CHUNK_LIVES", 1_000)
    settings = {"seed": 3, "defects": {"duplicate_policy": 0.01}}
    truth = write_portfolio(tmp_path, 2_500, format=format, **settings)
    portfolio = simulate(2_500, **settings)
    path = tmp_path / f"policies.{format}"
    written = pl.read_csv(path, try_parse_dates=True) if format == "csv" else pl.read_parquet(path)
    assert_frame_equal(written, portfolio.policies)
    assert written["life_id"].n_unique() == 2_500
    assert truth == portfolio.truth
    assert not portfolio.policies.equals(simulate(2_500, **settings | {"seed": 4}).policies)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"lapse": 0.1}, "Did you mean 'lapse_rate'"),
        ({"lapse_rate": 3}, "`lapse_rate` cannot be used"),
        ({"defects": {"no_polcy": 0.1}}, "Did you mean 'no_policy'"),
        ({"defects": {"no_policy": 0.6, "missing_sex": 0.6}}, "No life is left"),
        ({"end": dt.date(2000, 1, 1)}, "out of order"),
        ({"mortality": Table([30, 31], [0.1, 0.2])}, "has no rate at age"),
    ],
)
def test_impossible_settings_are_refused_and_nothing_is_written(tmp_path, settings, cause):
    with pytest.raises(InputError, match=cause):
        write_portfolio(tmp_path, 500, **settings)
    assert not any(tmp_path.iterdir())


def test_the_command_writes_a_study_and_overwrites_nothing(tmp_path):
    app = typer.Typer()
    app.command()(command.simulate)
    options = ["--out", str(tmp_path), "--lives", "3000", "--end", "2024-06-30", "--defect", "all"]
    options += ["--mortality", "TH 00-02", "--mortality", "TF 00-02", "--terms", "5", "20"]
    result = CliRunner().invoke(app, options, catch_exceptions=False)
    assert result.stdout.strip() == str(tmp_path / "study.toml")
    assert load_study(tmp_path / "study.toml").observation.as_of == dt.date(2024, 6, 30)
    at_60 = dict(pl.read_csv(tmp_path / "truth.csv").filter(age=60).select("sex", "qx").rows())
    assert at_60["F"] < at_60["M"]
    assert "not empty" in str(CliRunner().invoke(app, options).exception)
