"""Policy and claim extracts drawn from a known mortality."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from qxflow.core.settings import validated
from qxflow.core.table import Table
from qxflow.simulation.deliveries import Delivery, deliver
from qxflow.simulation.extracts import Extracts, extracts_on
from qxflow.simulation.planting import plant
from qxflow.simulation.settings import Settings
from qxflow.simulation.true_contracts import draw_contracts

CHUNK_LIVES = 500_000


@dataclass(frozen=True)
class Truth:
    """The mortality of each sex, and the deaths in the window, before any defect."""

    tables: dict[str, Table]
    deaths: int
    unreported_deaths: int  # among them


@dataclass(frozen=True)
class Portfolio:
    """Simulated extracts, and what no insurer knows about them.

    `twin` is the same extracts without the faults that `defects` lists, nor the lives that
    these put in quarantine: both give the same experience. `contracts` has each one's true
    `death_date`, `report_date` and `planned_exit`.
    """

    settings: Settings
    policies: pl.DataFrame
    claims: pl.DataFrame
    twin: Extracts
    defects: pl.DataFrame
    contracts: pl.DataFrame

    @property
    def truth(self) -> Truth:
        settings = self.settings
        in_window = pl.col("death_date").is_between(settings.start, settings.end)
        deaths = self.contracts.filter(in_window).unique("life_id")
        unreported = deaths.filter(pl.col("report_date") > settings.extracted_on)
        return Truth(settings.tables, deaths.height, unreported.height)

    def snapshots(self, dates: Iterable[dt.date]) -> pl.DataFrame:
        """The policies as they stood on each `snapshot_date`, without defects."""
        return pl.concat(
            extracts_on(self.contracts, date).policies.with_columns(snapshot_date=date)
            for date in dates
        )

    def delivered(self, fault: str, share: float = 0.3, day: dt.date | None = None) -> Delivery:
        """The extracts with a fault of whole files, which strikes that share of the lives."""
        return deliver(self.settings, self.contracts, fault, share, day)

    def claim_systems(self, first_until: dt.date, second_from: dt.date) -> list[pl.DataFrame]:
        """The claims as two systems hold them, by date of death. Both hold the overlap."""
        death = pl.col("death_date")
        return [self.claims.filter(death <= first_until), self.claims.filter(death >= second_from)]


def simulate(lives: int = 10_000, **settings: Any) -> Portfolio:
    """Draw a portfolio in memory. The keywords are the fields of `Settings`."""
    checked = validated(Settings, {"lives": lives, **settings})
    parts = list(chunks(checked))
    frames = {
        name: pl.concat(getattr(part, name) for part in parts)
        for name in ("policies", "claims", "defects", "contracts")
    }
    twin = Extracts(*map(pl.concat, zip(*(part.twin for part in parts), strict=True)))
    return Portfolio(settings=checked, twin=twin, **frames)


def chunks(settings: Settings) -> Iterator[Portfolio]:
    """The portfolio a few lives at a time. Defects do not change the lives that are drawn."""
    for chunk, first in enumerate(range(0, settings.lives, CHUNK_LIVES)):
        rng = np.random.default_rng([settings.seed, chunk])
        numbers = np.arange(first, min(first + CHUNK_LIVES, settings.lives)) + 1
        contracts = draw_contracts(settings, numbers, rng)
        extracts, twin, defects = plant(
            extracts_on(contracts, settings.extracted_on), settings, rng
        )
        yield Portfolio(settings, *extracts, twin, defects, contracts)
