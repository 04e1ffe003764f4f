"""Simulated annuities in payment, for the demos whose mortality comes from published tables."""

import datetime as dt
from pathlib import Path

import polars as pl

from qxflow.demos.writing import SEXE, write_french
from qxflow.simulation.simulate import simulate


def write_annuitants(path: Path, year: int, entry_ages: tuple[int, int], amount: float) -> None:
    """Those alive at the end of `year`, of 5,000 who bought in its last fifteen years."""
    portfolio = simulate(
        5_000,
        seed=year,
        start=dt.date(year - 9, 1, 1),
        end=dt.date(year, 12, 31),
        female_share=0.3,
        entry_ages=entry_ages,
        lapse_rate=0,
        amount=amount,
    )
    annuities = portfolio.contracts.filter(pl.col("death_date").is_null()).select(
        NUM_RENTE="policy_id",
        SEXE=SEXE,
        DATE_NAISSANCE="birth_date",
        DATE_EFFET="entry_date",
        RENTE_ANNUELLE="amount",
    )
    write_french(annuities, path)
