"""Simulated term cover, whose lives die at a known share of the French regulatory rates."""

import datetime as dt
from pathlib import Path

from qxflow.references.catalogue import reference
from qxflow.simulation.writing import write_portfolio

# Shares of the policies, or of the deaths for the defects of claims.
_DEFECTS = {"duplicate_policy": 0.005, "same_death": 0.02, "exit_before_entry": 0.001}


def write_data(folder: Path) -> None:
    write_portfolio(
        folder,
        200_000,
        seed=1,
        as_of=dt.date(2026, 3, 31),
        mortality={"M": reference("TH 00-02").scaled(0.7), "F": reference("TF 00-02").scaled(0.8)},
        entry_ages=(25, 75),
        terms=(5, 20),
        amount=80_000,
        second_contracts=0.05,
        mean_delay=120,
        defects=_DEFECTS,
    )
