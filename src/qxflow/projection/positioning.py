"""Relational models: the portfolio gives the level, and a generational reference the trend."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding, Level
from qxflow.core.messages import Message, Plural
from qxflow.core.table import Table
from qxflow.projection.model import Model
from qxflow.projection.observed import NotFittedError, Observed
from qxflow.references.catalogue import as_table

Criterion = Literal["poisson", "least_squares"]

# A hazard at which q is exactly 1 in floating point.
_CERTAIN_DEATH = np.log(1000.0)
_NEAREST_TO_BOUND = 1e-12


@dataclass(frozen=True, kw_only=True, eq=False)
class Positioned(Model):
    """`everywhere` carries the relation on to all the ages that the references share."""

    references: tuple[Table, ...]
    criterion: Criterion = "poisson"
    everywhere: bool = False

    @abstractmethod
    def relation(self, theta: Floats, qx: Floats) -> Floats:
        """Log hazards from the references' rates, [references, ages, years]."""

    @property
    def ages(self) -> Integers:
        return _shared_ages(self.references) if self.everywhere else self.observed.ages

    def at_all_ages(self) -> Self | None:
        return replace(self, everywhere=True)

    def log_hazard(self, theta: Floats, years: Integers) -> Floats:
        qx = np.array([held_rates(table, self.ages, years) for table in self.references])
        log_hazard = self.relation(theta, _inside(qx))
        # Adding 0 keeps the NaN of a refit that failed.
        return np.where((qx == 1).any(axis=0), _CERTAIN_DEATH + 0 * log_hazard, log_hazard)

    def observed_rates(self) -> Floats:
        """The references' rates in the observed cells."""
        ages, years = self.observed.ages, self.observed.years
        return _inside(np.array([held_rates(table, ages, years) for table in self.references]))


def held_rates(table: Table, ages: Integers, years: Integers) -> Floats:
    """A reference's rates, each age keeping its last one once the table has ended for it."""
    qx = table.qx[ages - table.first_age]
    defined = np.isfinite(qx)
    latest = np.maximum.accumulate(np.where(defined, np.arange(qx.shape[1]), -1), axis=1)
    latest = np.where(latest < 0, defined.argmax(axis=1)[:, None], latest)
    columns = np.clip(years - _years(table)[0], 0, qx.shape[1] - 1)
    return np.take_along_axis(qx, latest[:, columns], axis=1)


def generational(method: str, *references: Table | str | None) -> tuple[Table, ...]:
    """The references that were given, the first being required."""
    if references[0] is None:
        raise InputError(
            Message("{method} needs a generational reference.", method=method),
            Message('Set `reference`, such as "TGF 05".'),
        )
    tables = tuple(as_table(reference) for reference in references if reference is not None)
    for table in tables:
        if not table.generational:
            raise InputError(
                Message(
                    "{reference} is a period table: it has no trend for {method} to follow.",
                    reference=table.name,
                    method=method,
                ),
                Message('Give a generational reference, such as "TGF 05", or use lee_carter.'),
            )
    return tables


def covered(observed: Observed, references: Sequence[Table]) -> Observed:
    """The cells in which every reference has a rate to compare with."""
    rates = np.array([table.rates(observed.ages[:, None], observed.years) for table in references])
    known = np.logical_and.reduce((rates > 0) & (rates < 1))
    names = [table.name for table in references]
    kept = observed.only(known)
    if not kept.deaths.any():
        raise NotFittedError(
            Message("There are no deaths at the ages and years that {names} covers.", names=names)
        )
    ages = np.flatnonzero(known.any(axis=1))
    kept = kept.within(slice(ages[0], ages[-1] + 1), slice(int(kept.used.argmax()), None))
    lost = int((~known & (observed.exposure > 0)).sum())
    if not lost:
        return kept
    share = 1 - kept.deaths.sum() / observed.deaths.sum()
    message = Plural(
        "{names} has no rate in {cells:,} cell, which holds {share:.1%} of the deaths: the "
        "positioning leaves it out.",
        "{names} has no rate in {cells:,} cells, which hold {share:.1%} of the deaths: the "
        "positioning leaves them out.",
        lost,
        names=names,
        cells=lost,
        share=share,
    )
    level = Level.WARNING if share > 0.01 else Level.NOTE
    return kept.noting(Finding("projection_outside_reference", message, level))


def reference_ends(references: Sequence[Table]) -> list[Finding]:
    return [
        Finding(
            "projection_reference_end",
            Message(
                "{name} ends with the generation of {cohort} and the year {year}. Past these, "
                "each age keeps its last rate.",
                name=table.name,
                cohort=last_cohort(table),
                year=int(_years(table)[-1]),
            ),
        )
        for table in references
    ]


def last_cohort(table: Table) -> int:
    return int((_years(table) - table.ages[:, None])[np.isfinite(table.qx)].max())


def _years(table: Table) -> Integers:
    assert table.years is not None
    return table.years


def _shared_ages(references: Sequence[Table]) -> Integers:
    defined = [table.ages[np.isfinite(table.qx).any(axis=1)] for table in references]
    return np.arange(max(ages[0] for ages in defined), min(ages[-1] for ages in defined) + 1)


def _inside(qx: Floats) -> Floats:
    return np.clip(qx, _NEAREST_TO_BOUND, 1 - _NEAREST_TO_BOUND)
