"""Simulated credit life: loans without a borrower's number, and claims in two systems."""

import datetime as dt
from pathlib import Path

import numpy as np
import polars as pl
from xlsxwriter import Workbook

from qxflow.core.conventions import hazard_to_qx
from qxflow.core.table import Table
from qxflow.demos.writing import write_french
from qxflow.simulation.simulate import Portfolio, simulate
from qxflow.simulation.writing import write_truth

LIVES = 120_000
# The thesis's Gompertz line: the logarithm of the hazard over each year of age.
_INTERCEPT, _SLOPE = -11.53986, 0.1005649
# Shares of the policies, or of the deaths for the defects of claims.
_DEFECTS = {"duplicate_policy": 0.02, "same_death": 0.03, "exit_before_entry": 0.001}
_END = dt.date(2012, 12, 31)


def portfolio() -> Portfolio:
    ages = np.arange(121)
    truth = Table(ages, np.append(hazard_to_qx(np.exp(_INTERCEPT + _SLOPE * ages[:-1])), 1.0))
    return simulate(
        LIVES,
        seed=2012,
        start=dt.date(2008, 1, 1),
        end=_END,
        mortality=truth,
        entry_ages=(27, 60),
        terms=(5, 10),
        second_contracts=0.1,
        mean_delay=150,
        names=True,
        defects=_DEFECTS,
    )


def write_data(folder: Path) -> None:
    drawn = portfolio()
    write_truth(drawn.truth.tables["M"], folder)
    _write_loans(drawn.policies, folder)
    # Both systems hold the deaths of 2010, the year of the migration.
    old, new = drawn.claim_systems(dt.date(2010, 12, 31), dt.date(2010, 1, 1))
    _write_old_claims(old, folder)
    _write_new_claims(new, folder)


def _write_loans(policies: pl.DataFrame, folder: Path) -> None:
    """The loan file knows of early repayments, but of no death."""
    early = pl.col("exit_date") < pl.col("maturity_date")
    repaid = early & pl.col("exit_reason").ne_missing("death")
    one_in_ten = pl.col("life_id").str.ends_with("0")
    loans = policies.select(
        pl.col("policy_id").alias("N° contrat"),
        pl.col("last_name").str.to_uppercase().alias("Nom"),
        pl.col("first_name").alias("Prénom"),
        pl.col("birth_date").alias("Né le"),
        pl.when(one_in_ten).then(pl.lit("IN FINE")).otherwise(pl.lit("AMORT")).alias("Prêt"),
        pl.col("entry_date").alias("Date d'effet"),
        pl.col("maturity_date").alias("Échéance"),
        pl.when(repaid).then("exit_date").alias("Remboursé le"),
        pl.col("amount").alias("Capital"),
    )
    write_french(loans, folder / "prets_simules.csv", encoding="cp1252")


def _write_old_claims(claims: pl.DataFrame, folder: Path) -> None:
    rows = claims.select(
        NUMCNT="policy_id", DTSURV="death_date", DTDECL="report_date", ETAT=pl.lit("R")
    )
    write_french(rows, folder / "sinistres_simules_ancien.txt", dates="%Y%m%d")


def _write_new_claims(claims: pl.DataFrame, folder: Path) -> None:
    recent = pl.col("report_date") > _END - dt.timedelta(90)
    rows = claims.select(
        pl.col("claim_id").alias("N° sinistre"),
        pl.col("policy_id").alias("N° contrat"),
        pl.col("death_date").alias("Date du décès"),
        pl.col("report_date").alias("Déclaré le"),
        pl.when(recent).then(pl.lit("En cours")).otherwise(pl.lit("Réglé")).alias("État"),
    )
    with Workbook(folder / "sinistres_simules_nouveau.xlsx") as workbook:
        # A fixed date keeps the file the same, so that a second run makes no new release.
        workbook.set_properties({"created": dt.datetime.combine(_END, dt.time())})
        rows.write_excel(workbook, "Sinistres", dtype_formats={pl.Date: "dd/mm/yyyy"}, autofit=True)
