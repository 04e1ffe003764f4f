"""The projection of every segment, as a study asks for it."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import polars as pl

from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding, Level
from qxflow.core.messages import Message, Plural
from qxflow.core.segments import Segment
from qxflow.core.selection import select_cells
from qxflow.core.settings import value_for
from qxflow.core.workspace import Workspace
from qxflow.graduation.age_range import age_range
from qxflow.graduation.coherence import men_of
from qxflow.graduation.result import Graduated
from qxflow.projection import uncertainty
from qxflow.projection.cautions import crossing
from qxflow.projection.comparison import ProjectionComparison, compare_on
from qxflow.projection.diagnostics import index_paths, index_tests
from qxflow.projection.horizon import Horizon
from qxflow.projection.positioning import Positioned
from qxflow.projection.project import weighted_cells
from qxflow.projection.result import Evidence, Projected, SegmentProjection
from qxflow.projection.settings import Projection
from qxflow.projection.tests_of_fit import assess_surface
from qxflow.references.choice import references_for
from qxflow.references.settings import References

_POOR_COVERAGE = 0.7
_NEGLIGIBLE_DEATHS = 0.001
_MANY_FAILED_REFITS = 0.01


@dataclass(frozen=True)
class Projector:
    settings: Projection
    reference: References | None
    horizon: Horizon
    seed: int
    workspace: Workspace

    def project(self, experience: Experience, graduated: Graduated) -> Projected:
        """A segment that cannot be projected keeps its period table, and the others go on.

        The run stops only if the study, not the data, leaves every segment without a projection.
        """
        parts = experience.by_segment()
        segments, unfitted, reasons = {}, {}, {}
        findings: list[Finding] = []
        work = [
            (segment, parts[segment], (graduation.table.first_age, graduation.table.last_age))
            for segment, graduation in graduated.segments.items()
        ]
        # What a worker needs, without the means of reaching the others.
        alone = replace(self, workspace=Workspace(self.workspace.folder))
        outcomes = self.workspace.map(alone._compare, work)
        for segment, outcome in zip(graduated.segments, outcomes, strict=True):
            if isinstance(outcome, Message):
                reasons[segment] = outcome
            elif not outcome.ranking:
                unfitted[segment], reasons[segment] = outcome, outcome.failures
            else:
                segments[segment] = self._carry_on(segment, outcome)
                findings += [found.about(segment) for found in self._findings(segments[segment])]
        tried = [candidate for failed in unfitted.values() for candidate in failed.candidates]
        if not segments and all(candidate.refused for candidate in tried):
            causes = dict.fromkeys(str(reason) for reason in reasons.values())
            raise InputError(f"No projection can be fitted. {' '.join(causes)}")
        findings += self.horizon.findings() if segments else []
        findings += [_no_projection(reason).about(s) for s, reason in reasons.items()]
        findings += _crossings(segments)
        return Projected(segments=segments, unfitted=unfitted, findings=tuple(findings))

    def _compare(
        self, work: tuple[Segment, Experience, tuple[int, int]]
    ) -> ProjectionComparison | Message:
        segment, experience, graduated_ages = work
        settings = self.settings
        ages = value_for(settings.ages, segment)
        years = value_for(settings.years, segment)
        chosen = select_cells(experience, ages or graduated_ages, years).experience
        if not chosen.total("exposure"):
            return Message("There is no exposure at the ages and years to project.")
        ages = ages or _without_thin_old_ages(chosen, graduated_ages)
        return compare_on(
            weighted_cells(experience, ages, years, settings.year_weights),
            value_for(settings.methods, segment) or (),
            [t.ultimate for t in references_for(self.reference, segment, experience.age_basis)],
            settings.backtest_years,
            self.horizon.until,
            value_for(settings.selected, segment),
        )

    def _carry_on(self, segment: Segment, comparison: ProjectionComparison) -> SegmentProjection:
        fit, until, settings = comparison.selected, self.horizon.until, self.settings
        # A segment's draws stay the same when others are added.
        seed = (self.seed, zlib.crc32(segment.label.encode()))
        refits, fans = None, []
        if settings.paths and fit.has_indices:
            fans.append(uncertainty.trend_fan(fit, until, settings.paths, seed, self.workspace))
        if settings.bootstrap and fit.model.observed.sampled:
            refits, fan = uncertainty.bootstrapped(
                fit, until, settings.bootstrap, seed, self.workspace
            )
            fans.append(fan)
        parameters = pl.concat(
            uncertainty.parameter_frame(
                c.fit, intervals=c.fit is fit, refits=refits if c.fit is fit else None
            ).select(pl.lit(c.label).alias("label"), pl.all())
            for c in comparison.candidates
            if c.fit.converged
        )
        evidence = Evidence(
            comparison=comparison,
            assessment=assess_surface(fit),
            parameters=parameters,
            index_paths=index_paths(fit, until),
            index_tests=index_tests(fit),
            fans=tuple(fans),
        )
        return SegmentProjection(
            selected=fit,
            table=fit.table(until),
            evidence=evidence,
            reference=fit.model.references[0] if isinstance(fit.model, Positioned) else None,
        )

    def _findings(self, projection: SegmentProjection) -> Iterator[Finding]:
        comparison = projection.evidence.comparison
        outlasted = self.horizon.outlasts_reference(projection.selected.model)
        for finding in comparison.findings:
            matters = outlasted and finding.code == "projection_reference_end"
            yield replace(finding, level=Level.WARNING) if matters else finding
        yield from _about_the_choice(comparison, self.settings.backtest_years)
        yield from _about_the_bootstrap(projection.evidence, self.settings.bootstrap)


def _without_thin_old_ages(experience: Experience, ages: tuple[int, int]) -> tuple[int, int]:
    """Pooled years fill ages that a single year does not, and whose own trend would be chance."""
    ample = age_range(experience, "deaths_by_year")
    if ample is None:
        return ages
    lost = experience.select(ages=(ample[1] + 1, ages[1])).total("deaths")
    negligible = lost < _NEGLIGIBLE_DEATHS * experience.total("deaths")
    return (ages[0], ample[1]) if negligible else ages


def _about_the_choice(comparison: ProjectionComparison, wanted: int | None) -> Iterator[Finding]:
    winner = comparison.winner
    if len(comparison.ranking) < len(comparison.candidates):
        message = Message(
            "Some projections could not be fitted, and {label} is used. {failures}",
            label=winner.label,
            failures=comparison.failures,
        )
        yield Finding("projection_method_failed", message)
    if wanted != 0 and (winner.backtest is None or len(comparison.held_out) < (wanted or 0)):
        message = Message(
            "The years are too few for a full backtest of {label}: it has {years} of them.",
            label=winner.label,
            years=len(comparison.held_out) if winner.backtest else 0,
        )
        yield Finding("projection_short_backtest", message)
    coverage = winner.backtest.coverage if winner.backtest else None
    if coverage is not None and coverage < _POOR_COVERAGE:
        message = Message(
            "In the backtest, the 95% intervals of {label} held only {coverage:.0%} of the cells: "
            "they leave out the error of the model itself, and are too narrow.",
            label=winner.label,
            coverage=coverage,
        )
        yield Finding("projection_poor_coverage", message)


def _about_the_bootstrap(evidence: Evidence, draws: int) -> Iterator[Finding]:
    if not draws:
        return
    kept = [fan["draws"][0] for fan in evidence.fans if fan["uncertainty"][0] == "estimation"]
    if not kept:
        message = Message("A published table has no deaths to redraw: there is no bootstrap.")
        yield Finding("projection_no_bootstrap", message)
    elif failed := draws - kept[0]:
        message = Plural(
            "{failed:,} bootstrap refit out of {draws:,} did not converge, and is left out.",
            "{failed:,} bootstrap refits out of {draws:,} did not converge, and are left out.",
            failed,
            failed=failed,
            draws=draws,
        )
        level = Level.WARNING if failed > _MANY_FAILED_REFITS * draws else Level.NOTE
        yield Finding("projection_refits_failed", message, level)


def _crossings(segments: Mapping[Segment, SegmentProjection]) -> Iterator[Finding]:
    for segment, women in segments.items():
        other = men_of(segment)
        if other is not None and other in segments:
            last_year = women.selected.model.observed.last_year
            if finding := crossing(women.table, segments[other].table, last_year):
                yield finding.about(segment)


def _no_projection(reason: Message) -> Finding:
    message = Message(
        "There is no projection, so the period table is used, which understates annuities. "
        "{reason}",
        reason=reason,
    )
    return Finding("segment_not_projected", message)
