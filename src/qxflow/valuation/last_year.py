"""Warns of lives that outlast a generational table, and so keep its last year's rates."""

from collections.abc import Iterable

import numpy as np

from qxflow.core.conventions import MATERIAL_AGE
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.valuation.engine import Portfolio, Tables
from qxflow.valuation.survival import INSTANT

# A table's name and its last year.
End = tuple[str, int]


def early_ends(portfolio: Portfolio, tables: Tables) -> list[End]:
    """The tables that end while a life that they value is still young, and covered."""
    lives, contracts, ends = portfolio.lives, portfolio.contracts, []
    for number, table in enumerate(tables):
        if table is None or table.years is None:
            continue
        year = int(table.years[-1])
        frozen_from = np.maximum(year + 1 - lives.groups.cohort, lives.groups.age)
        # A table published by generation, as TGF 05 is, has only its last age in its last year.
        young = (frozen_from <= MATERIAL_AGE) & (table.rates(frozen_from, year) < 1)
        if (early := young & (lives.tables == number)).any():
            cover = np.concatenate([contracts.end, contracts.end[contracts.has_spouse]])
            covered = frozen_from[lives.group] < lives.age + cover - INSTANT
            if (early[lives.group] & covered).any():
                ends.append((table.name, year))
    return ends


def ending_early(ends: Iterable[End]) -> list[Finding]:
    messages = (
        Message(
            "{table} ends in {year}, before a life that it values is {age}: later years keep the "
            "rates of {year}, which understates annuities if mortality goes on falling.",
            table=name,
            year=year,
            age=MATERIAL_AGE,
        )
        for name, year in dict.fromkeys(ends)
    )
    return [Finding("table_ends_early", message) for message in messages]
