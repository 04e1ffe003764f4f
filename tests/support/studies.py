"""A small simulated study that goes through every stage."""

import datetime as dt

from qxflow.simulation.simulate import simulate

STUDY = """\
name = "small"
period = 2024
segments = ["sex"]
reference = "TH 00-02"

[[policies]]
path = "policies.csv"

[[claims]]
path = "claims.csv"

[observation]
years = 8
reporting_lag = 0

[valuation]
product = "term"
interest = 0.02
"""


def small_portfolio(**settings):
    usual = {"seed": 3, "end": dt.date(2024, 12, 31), "entry_ages": (55, 85), "terms": (5, 20)}
    return simulate(**{"lives": 4000, **usual, **settings})


def write_study(folder, text=STUDY, portfolio=None):
    portfolio = portfolio or small_portfolio()
    folder.mkdir(parents=True, exist_ok=True)
    portfolio.policies.write_csv(folder / "policies.csv")
    portfolio.claims.write_csv(folder / "claims.csv")
    (folder / "study.toml").write_text(text, "utf-8")
    return folder / "study.toml"


def edit(file, old, new):
    text = file.read_text("utf-8")
    assert old in text
    file.write_text(text.replace(old, new, 1), "utf-8")


def numbers_of(release):
    """The bytes of a release's CSV files."""
    return {file.name: file.read_bytes() for file in release.glob("*.csv")}
