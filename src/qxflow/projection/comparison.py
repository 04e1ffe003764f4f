"""Several projections side by side, and the choice among them by backtest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import polars as pl

from qxflow.core.arrays import Integers
from qxflow.core.errors import InputError, suggestion
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding, warn
from qxflow.core.messages import Message, in_a_row
from qxflow.core.settings import MethodChoice
from qxflow.core.table import Table
from qxflow.graduation.statistics import deviance
from qxflow.projection import backtest
from qxflow.projection.candidates import Candidate, default_method, fit_candidates
from qxflow.projection.cautions import explosion
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.observed import Observed
from qxflow.projection.project import weighted_cells
from qxflow.references.catalogue import as_table

_USUAL_HORIZON = 50
_SCHEMA = {
    "method": pl.String,
    "label": pl.String,
    "selected": pl.Boolean,
    "converged": pl.Boolean,
    "explodes": pl.Boolean,
    **dict.fromkeys(("deviance", "edf", "aic", "bic"), pl.Float64),
    **dict.fromkeys(("backtest_deviance", "backtest_coverage", "backtest_ratio"), pl.Float64),
    "formula": pl.String,
    "reason": pl.String,
}


@dataclass(frozen=True)
class ProjectionComparison:
    """`held_out` are the years of the backtest; `named` is the label that the actuary chose."""

    candidates: tuple[Candidate, ...]
    held_out: Integers
    named: str | None = None

    @property
    def fits(self) -> dict[str, ProjectionFit]:
        return {candidate.label: candidate.fit for candidate in self.candidates}

    @property
    def ranking(self) -> list[Candidate]:
        """The fits that converged: those that do not explode first, then by backtest, then BIC."""

        def merit(candidate: Candidate) -> tuple[bool, bool, float, float]:
            scored = candidate.backtest.deviance if candidate.backtest else np.inf
            exploding = candidate.explosion is not None
            return not self.is_named(candidate), exploding, scored, candidate.bic or 0.0

        return sorted((c for c in self.candidates if c.fit.converged), key=merit)

    @property
    def winner(self) -> Candidate:
        if not self.ranking:
            raise InputError(f"No projection can be fitted. {self.failures}")
        return self.ranking[0]

    @property
    def selected(self) -> ProjectionFit:
        return self.winner.fit

    @property
    def failures(self) -> Message:
        return in_a_row(
            Message("{label}: {reason}", label=c.label, reason=c.fit.reason)
            for c in self.candidates
            if not c.fit.converged
        )

    @property
    def reason(self) -> Message:
        """Why the winner won."""
        winner = self.winner
        if self.is_named(winner):
            return Message("{label} is used because the study names it.", label=winner.label)
        if len(self.ranking) == 1:
            return Message("The projection is by {label}.", label=winner.label)
        if winner.backtest is None:
            return Message(
                "{label} is selected by BIC, for want of a backtest.", label=winner.label
            )
        values = {"label": winner.label, "first": self.held_out[0], "last": self.held_out[-1]}
        if winner.explosion is None and any(c.explosion for c in self.candidates):
            return Message(
                "{label} is selected: of the methods that do not explode, it best predicts the "
                "deaths of {first} to {last} when refitted without them.",
                **values,
            )
        return Message(
            "{label} is selected: it best predicts the deaths of {first} to {last} when refitted "
            "without them.",
            **values,
        )

    @property
    def findings(self) -> tuple[Finding, ...]:
        explosion = self.winner.explosion
        return (*([explosion] if explosion else []), *self.selected.findings)

    def is_named(self, candidate: Candidate) -> bool:
        """A label is matched first; failing that, a method's name stands for all its variants."""
        if self.named in self.fits:
            return candidate.label == self.named
        return self.named in (candidate.fit.method, candidate.label.partition(" (")[0])

    def to_frame(self) -> pl.DataFrame:
        """One row for each method."""
        winner = self.winner if self.ranking else None
        rows = [
            (
                *(c.fit.method, c.label, c is winner, c.fit.converged, c.explosion is not None),
                *(c.fit.deviance, c.fit.edf, c.fit.aic, c.bic),
                *(
                    (c.backtest.deviance, c.backtest.coverage, c.backtest.actual_over_expected)
                    if c.backtest
                    else (None, None, None)
                ),
                c.fit.formula or None,
                c.fit.reason and str(c.fit.reason),
            )
            for c in self.candidates
        ]
        return pl.DataFrame(rows, _SCHEMA, orient="row").fill_nan(None)


def compare_projections(
    experience: Experience,
    methods: Sequence[str | Mapping[str, Any] | MethodChoice] = (),
    *,
    reference: Table | str | Sequence[Table | str] = (),
    ages: Sequence[int] | None = None,
    years: Sequence[int] | None = None,
    year_weights: Mapping[int, float] | None = None,
    backtest_years: int | None = None,
    until: int | None = None,
    selected: str | None = None,
) -> ProjectionComparison:
    """Fit each method, written as in a study file, and backtest them all on the same cells.

    A projection is watched for explosion up to `until`, or for fifty years.
    """
    observed = weighted_cells(experience, ages, years, year_weights)
    listed = [reference] if isinstance(reference, Table | str) else reference
    references = [as_table(each) for each in listed]
    written = [methods] if isinstance(methods, str | Mapping) else methods
    choices = [MethodChoice.model_validate(method) for method in written]
    comparison = compare_on(observed, choices, references, backtest_years, until, selected)
    warn(comparison.findings if comparison.ranking else ())
    return comparison


def compare_on(
    observed: Observed,
    choices: Sequence[MethodChoice],
    references: Sequence[Table],
    backtest_years: int | None,
    until: int | None,
    selected: str | None,
) -> ProjectionComparison:
    candidates = fit_candidates(
        observed, choices or [default_method(observed, references)], references
    )
    held_out = backtest.held_out(observed, backtest_years)
    fitted = [c for c in candidates if c.fit.converged]
    horizon = until or observed.last_year + _USUAL_HORIZON
    scores, bic = _backtests(observed, held_out, fitted), _bic(observed, fitted)
    judged = {
        c.label: replace(
            c,
            explosion=explosion(c.fit.model, horizon),
            backtest=scores.get(c.label),
            bic=bic.get(c.label),
        )
        for c in fitted
    }
    every = tuple(judged.get(c.label, c) for c in candidates)
    comparison = ProjectionComparison(every, held_out, selected)
    if selected is not None and not any(map(comparison.is_named, every)):
        raise InputError(
            f"`selected` names '{selected}', which is not under `methods`.",
            suggestion(selected, comparison.fits),
        )
    return comparison


def _backtests(
    observed: Observed, years: Integers, candidates: Sequence[Candidate]
) -> dict[str, backtest.Backtest]:
    if not len(years):
        return {}
    refits = {
        c.label: backtest.refitted(observed, years, c.fit.method, c.options) for c in candidates
    }
    refits = {label: fit for label, fit in refits.items() if fit.converged}
    ages = reduce(np.intersect1d, (fit.model.ages for fit in refits.values()), observed.ages)
    if not observed.exposure[np.ix_(ages - observed.ages[0], years - observed.years[0])].any():
        return {}
    return {label: backtest.score(fit, observed, ages, years) for label, fit in refits.items()}


def _bic(observed: Observed, candidates: Sequence[Candidate]) -> dict[str, float]:
    expected = np.zeros((len(candidates), *observed.deaths.shape))
    for surface, candidate in zip(expected, candidates, strict=True):
        own = candidate.fit.model.observed
        cells = np.ix_(own.ages - observed.ages[0], own.years - observed.years[0])
        surface[cells] = candidate.fit.model.expected
    shared = (expected > 0).all(axis=0)
    penalty = np.log(max(shared.sum(), 1))
    return {
        candidate.label: deviance(observed.deaths[shared], surface[shared])
        + float(penalty * candidate.fit.edf)
        for surface, candidate in zip(expected, candidates, strict=True)
    }
