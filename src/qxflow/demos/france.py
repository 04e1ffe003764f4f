"""Two simulated pension schemes in points, as their year-end snapshots show them."""

import datetime as dt
from pathlib import Path

import numpy as np
import polars as pl

from qxflow.core.conventions import DAYS_A_YEAR
from qxflow.core.table import Table
from qxflow.demos.writing import SEXE, copy_published, write_french
from qxflow.references.catalogue import reference
from qxflow.simulation.extracts import extracts_on
from qxflow.simulation.simulate import simulate
from qxflow.simulation.writing import write_truth

_START, _END = dt.date(1997, 1, 1), dt.date(2010, 12, 31)
_SNAPSHOTS = range(2004, 2011)
# Members by the ages at which they come into view: on the first day, then until the last.
_INTAKES = ((13_000, (35, 75), _START), (10_000, (55, 85), _START), (9_000, (25, 55), _END))
_NORMAL_AGE = {"REPMA": 65, "AGRI": 60}
_POINTS_A_YEAR = {"REPMA": 50.0, "AGRI": 200.0}


def write_data(folder: Path) -> None:
    copy_published("france", folder)
    write_truth(_truth(), folder)
    with_rights = _with_rights(members(), np.random.default_rng(2010))
    for year in _SNAPSHOTS:
        snapshot = _snapshot(with_rights, dt.date(year, 12, 31))
        write_french(snapshot, folder / "inventaires_simules" / f"inventaire_{year}.csv")


def _truth() -> dict[str, Table]:
    return {"M": reference("TGH 05").scaled(1.15), "F": reference("TGF 05").scaled(1.1)}


def members() -> pl.DataFrame:
    """As in the thesis, about half of a year's deaths are known at its end."""
    intakes = (
        simulate(
            lives,
            seed=seed,
            first_entry=_START,
            start=_START,
            end=last_entry,
            as_of=_END,
            mortality=_truth(),
            female_share=0.4,
            entry_ages=ages,
            lapse_rate=0,
            amount=1,
            mean_delay=330,
            delay_spread=1.2,
        ).contracts
        for seed, (lives, ages, last_entry) in enumerate(_INTAKES)
    )
    number = (pl.int_range(pl.len()) + 1).cast(pl.String).str.zfill(7)
    return pl.concat(intakes).with_columns(policy_id=number, life_id=number)


def _with_rights(members: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    """Each member's scheme, dates and options. Those there on the first day joined before it."""

    def drawn(values: list[object]) -> pl.Series:
        return pl.Series(values).gather(rng.integers(len(values), size=members.height))

    def birthday(age: pl.Expr) -> pl.Expr:
        return pl.col("birth_date").dt.offset_by(age.cast(pl.String) + "y")

    scheme, spread = pl.col("scheme"), pl.lit(pl.Series(rng.random(members.height)))
    joined = pl.col("birth_date") + pl.duration(days=(25 + 25 * spread) * DAYS_A_YEAR)
    younger = pl.when(pl.col("sex") == "M").then(1).otherwise(-1) * pl.col("gap")
    return members.with_columns(
        scheme=drawn(list(_NORMAL_AGE)),
        reversion=drawn([0.6, None, None]),
        guarantee=drawn([10, None, None, None, None]),
        gap=drawn(list(range(-700, 2500))),
    ).with_columns(
        entry_date=pl.when(pl.col("entry_date") == _START)
        .then(joined.clip(None, _START - pl.duration(days=1 + 3650 * spread)))
        .otherwise("entry_date"),
        retirement=birthday(scheme.replace_strict(_NORMAL_AGE)).dt.month_end() + dt.timedelta(1),
        spouse=pl.when(pl.col("reversion") > 0).then(
            pl.col("birth_date") + pl.duration(days=younger)
        ),
        guarantee=pl.when(scheme == "AGRI").then("guarantee"),
        points_a_year=pl.col("amount") * scheme.replace_strict(_POINTS_A_YEAR),
    )


def _snapshot(members: pl.DataFrame, date: dt.date) -> pl.DataFrame:
    """The dead stay in the file. A death not yet known leaves the member alive."""
    seen_until = pl.col("exit_date").fill_null(date)
    retired = pl.col("retirement") <= seen_until
    contributed = (pl.min_horizontal("retirement", seen_until) - pl.col("entry_date")).dt
    years = contributed.total_days() // 365 + 1
    return extracts_on(members, date).policies.select(
        NUM_ADHERENT="policy_id",
        REGIME="scheme",
        SEXE=SEXE,
        DT_NAISSANCE="birth_date",
        DT_ADHESION="entry_date",
        STATUT=pl.when(retired).then(pl.lit("Rentier")).otherwise(pl.lit("Cotisant")),
        DT_LIQUIDATION=pl.when(retired).then("retirement"),
        DT_DECES="exit_date",
        NB_POINTS=(years * pl.col("points_a_year")).round(2),
        TX_REVERSION="reversion",
        DT_NAISSANCE_CONJOINT="spouse",
        ANNUITES_GARANTIES="guarantee",
    )
