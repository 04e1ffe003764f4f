import io

import polars as pl
import pytest
import typer
from typer.testing import CliRunner

from qxflow.cli.tables import tables
from qxflow.references.catalogue import NAMES, reference
from support.data import CASES, case


def run(*arguments):
    app = typer.Typer()
    app.command()(tables)
    return CliRunner().invoke(app, list(arguments), catch_exceptions=False).stdout


def test_it_lists_every_shipped_table():
    assert [line[:16].strip() for line in run().splitlines()[1:9]] == list(NAMES)


@pytest.mark.parametrize("name", ["TV 88-90", str(CASES / "morocco" / "tv_88_90.csv")])
def test_it_prints_a_table(name):
    frame = pl.read_csv(io.StringIO(run(name)))
    assert frame.columns == ["age", "qx", "lx", "ex"]
    assert frame["lx"].round().to_list() == case("morocco/tv_88_90")["lx"][:-1].to_list()


def test_it_prints_one_cohort():
    frame = pl.read_csv(io.StringIO(run("TGF 05", "--cohort", "1951")))
    assert frame.filter(age=60)["qx"].item() == reference("TGF 05").rates(60, 2011)


def test_it_gives_the_select_period_and_the_basis_beside_the_rates(capsys):
    tables("SOA 3269", select=True)
    out, err = capsys.readouterr()
    assert err.endswith("ALB: by last birthday, select period 25.\n")
    published = case("life/select_tables/lookups").filter(soa_id=3269)
    both = published.join(pl.read_csv(io.StringIO(out)), on=["issue_age", "duration"])
    assert both["qx"].to_list() == published["q"].to_list()
