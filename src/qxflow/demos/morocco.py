"""Morocco's published tables, simulated annuitants, and simulated death cover."""

import datetime as dt
from pathlib import Path

import polars as pl

from qxflow.demos.annuitants import write_annuitants
from qxflow.demos.writing import SEXE, copy_published, write_french
from qxflow.references.catalogue import reference
from qxflow.simulation.simulate import simulate
from qxflow.simulation.writing import write_truth

LIVES = 200_000
# The thesis's portfolio died at this share of the rates of TD 88-90.
_SHARE_OF_TD = 0.154


def write_data(folder: Path) -> None:
    copy_published("morocco", folder)
    write_annuitants(folder / "rentiers_simules.csv", 2011, entry_ages=(55, 65), amount=24_000)
    truth = reference("TD 88-90").scaled(_SHARE_OF_TD)
    write_truth(truth, folder)
    portfolio = simulate(
        LIVES,
        seed=2011,
        start=dt.date(2007, 1, 1),
        end=dt.date(2011, 12, 31),
        first_entry=dt.date(2002, 1, 1),
        mortality=truth,
        female_share=0.3,
        entry_ages=(20, 60),
        terms=(5, 12),
        amount=150_000,
        mean_delay=70,
        delay_spread=0.8,
    )
    policies = portfolio.policies.select(
        NUM_POLICE="policy_id",
        SEXE=SEXE,
        DATE_NAISSANCE="birth_date",
        DATE_EFFET="entry_date",
        DATE_ECHEANCE="maturity_date",
        DATE_SORTIE="exit_date",
        MOTIF_SORTIE=pl.col("exit_reason").replace({"death": "DC", "other": "FIN"}),
        CAPITAL="amount",
    )
    claims = portfolio.claims.select(
        NUM_SINISTRE="claim_id",
        NUM_POLICE="policy_id",
        DATE_SURVENANCE="death_date",
        DATE_DECLARATION="report_date",
    )
    write_french(policies, folder / "polices_simulees.csv")
    write_french(claims, folder / "sinistres_simules.csv")
