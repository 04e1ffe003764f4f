"""Several graduations side by side, and the rule that selects one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from qxflow.core.cells import Cells
from qxflow.core.errors import InputError, suggestion
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding, warn
from qxflow.core.messages import Message
from qxflow.core.selection import select_cells
from qxflow.core.settings import MethodChoice
from qxflow.core.table import Table
from qxflow.graduation.candidates import Candidate, fit_candidates
from qxflow.graduation.fit import GraduationFit
from qxflow.graduation.registry import GRADUATIONS, RELATIONAL
from qxflow.references.catalogue import as_table

Method = str | Mapping[str, Any] | MethodChoice


@dataclass(frozen=True, repr=False)
class Comparison:
    """`named` is the method or label that the actuary chose, if any."""

    candidates: tuple[Candidate, ...]
    named: str | None = None

    @property
    def fits(self) -> dict[str, GraduationFit]:
        return {candidate.label: candidate.fit for candidate in self.candidates}

    @property
    def ranking(self) -> list[Candidate]:
        """The converged fits: those that pass chi-square and runs first, each group by BIC."""
        converged = [candidate for candidate in self.candidates if candidate.fit.converged]
        return sorted(converged, key=lambda candidate: (not candidate.passes, candidate.fit.bic))

    @property
    def winner(self) -> Candidate:
        if not self.ranking:
            raise InputError(f"No method could be fitted: {self.failures}.", "Try other ages.")
        return next(filter(self._is_named, self.ranking), self.ranking[0])

    @property
    def selected(self) -> GraduationFit:
        return self.winner.fit

    @property
    def failures(self) -> Message:
        each = [
            Message("{method} ({reason})", method=candidate.label, reason=candidate.fit.reason)
            for candidate in self.candidates
            if not candidate.fit.converged
        ]
        return Message("{failures}", failures=each)

    @property
    def reason(self) -> Message:
        """Why the winner won."""
        winner, best = self.winner, self.ranking[0]
        if winner is not best:
            return Message(
                "{method} is selected because the study names it. The rule would take {best}.",
                method=winner.label,
                best=best.label,
            )
        if len(self.ranking) == 1:
            return Message("{method} is the only method fitted.", method=winner.label)
        if not winner.fit.cells.sampled:
            return Message(
                "{method} is selected for the lowest BIC. Published rates allow no sampling test.",
                method=winner.label,
            )
        if not winner.passes:
            return Message(
                "No fit passes both the chi-square and the runs test. {method} is selected for "
                "the lowest BIC.",
                method=winner.label,
            )
        return Message(
            "{method} is selected: it has the lowest BIC among the fits that pass the chi-square "
            "and runs tests at 2.5% ({passing} of {count}).",
            method=winner.label,
            passing=sum(candidate.passes for candidate in self.candidates),
            count=len(self.candidates),
        )

    @property
    def findings(self) -> tuple[Finding, ...]:
        found = list(self.selected.findings)
        if not self.winner.passes:
            found.insert(0, self._misfit())
        if self.named and not self._is_named(self.winner):
            lost = Message(
                "The study names {named}, which gave no fit. {method} is selected instead.",
                named=self.named,
                method=self.winner.label,
            )
            found.insert(0, Finding("named_method_failed", lost))
        if len(self.ranking) < len(self.candidates):
            failed = Message("These methods gave no fit: {failures}.", failures=self.failures)
            found.append(Finding("method_failed", failed))
        return tuple(found)

    def to_frame(self) -> pl.DataFrame:
        """One row for each fit, with its tests."""
        rows = [self._row(candidate) for candidate in self.candidates]
        texts = ("reference", "reason", *self.candidates[0].assessment.ages())
        types = {"ranking": pl.Int64, "passes": pl.Boolean, **dict.fromkeys(texts, pl.String)}
        return pl.DataFrame(rows, schema_overrides=types).fill_nan(None)

    def __repr__(self) -> str:
        outcome = self.reason if self.ranking else "none could be fitted"
        return f"<Comparison of {len(self.candidates)} fits: {outcome}>"

    def _is_named(self, candidate: Candidate) -> bool:
        if any(other.label == self.named for other in self.candidates):
            return candidate.label == self.named
        return self.named in (candidate.choice.name, candidate.choice.method)

    def _misfit(self) -> Finding:
        tests, method = self.winner.assessment, self.winner.label
        wording = {
            "chi_square": Message("chi-square (p = {p:.2g})", p=tests.p_value("chi_square")),
            "runs": Message("runs (p = {p:.2g})", p=tests.p_value("runs")),
        }
        failed = [wording[name] for name in tests.failed]
        if len(self.candidates) > 1 and not self.ranking[0].passes:
            message = Message(
                "No graduation passes the tests. {method} is used, although it fails: {tests}.",
                method=method,
                tests=failed,
            )
            return Finding("no_fit_passes", message)
        message = Message(
            "The graduation by {method} fails a test of fit: {tests}.", method=method, tests=failed
        )
        return Finding("fit_fails_tests", message)

    def _row(self, candidate: Candidate) -> dict[str, Any]:
        fit, ranked = candidate.fit, [other.label for other in self.ranking]
        return {
            "method": fit.method,
            "selected": fit.converged and candidate is self.winner,
            "converged": fit.converged,
            "deviance": fit.deviance,
            "edf": fit.edf,
            "aic": fit.aic,
            "bic": fit.bic,
            "label": candidate.label,
            "reference": candidate.reference,
            "ranking": ranked.index(candidate.label) + 1 if fit.converged else None,
            "passes": candidate.passes if candidate.assessment.tests else None,
            "first_age": int(fit.cells.ages[0]),
            "last_age": int((fit.cells.ages + fit.cells.widths).max() - 1),
            **candidate.assessment.numbers(),
            **candidate.assessment.ages(),
            "reason": None if fit.reason is None else str(fit.reason),
        }


def compare(
    experience: Experience,
    methods: Sequence[Method] | None = None,
    *,
    ages: Sequence[int] | None = None,
    years: Sequence[int] | None = None,
    reference: Table | str | Sequence[Table | str] = (),
    selected: str | None = None,
    regularity_order: int = 2,
) -> Comparison:
    """Fit several graduations to the same cells, test them and select one.

    A method is a name, or a mapping of `method`, perhaps `label`, and options. By default all
    are fitted; `cox` and `brass` against each `reference`.
    """
    listed = [reference] if isinstance(reference, Table | str) else reference
    references = [as_table(table) for table in listed]
    if methods is None:
        methods = [name for name in GRADUATIONS if references or name not in RELATIONAL]
    methods = [methods] if isinstance(methods, str) else methods
    choices = [MethodChoice.model_validate(method) for method in methods]
    if not choices:
        raise InputError("There is no method to compare.", "List one or more.")
    selection = select_cells(experience, ages, years)
    comparison = compare_on(selection.pooled(), choices, references, selected, regularity_order)
    warn((*selection.findings, *(comparison.findings if comparison.ranking else ())))
    return comparison


def compare_on(
    cells: Cells,
    choices: Sequence[MethodChoice],
    references: Sequence[Table],
    selected: str | None,
    regularity_order: int,
) -> Comparison:
    candidates = fit_candidates(cells, choices, references, regularity_order)
    names = [name for c in candidates for name in (c.label, c.choice.name, c.choice.method)]
    if selected is not None and selected not in names:
        raise InputError(
            f"`selected` names '{selected}', which is not among the methods fitted.",
            suggestion(selected, dict.fromkeys(names)),
        )
    return Comparison(candidates, selected)
