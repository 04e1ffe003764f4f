"""The graduation of every segment, as a study asks for it."""

import datetime as dt
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.segments import Segment
from qxflow.core.selection import Selection, closed_as_stated, select_cells
from qxflow.core.settings import value_for
from qxflow.core.table import Table
from qxflow.core.workspace import Mapper, one_by_one
from qxflow.graduation.against_references import Observed, against_references
from qxflow.graduation.age_range import age_range
from qxflow.graduation.cautions import cautions
from qxflow.graduation.comparison import Comparison, compare_on
from qxflow.graduation.reference_at_date import at_date
from qxflow.graduation.result import Graduated, SegmentGraduation
from qxflow.graduation.settings import Graduation
from qxflow.graduation.trend import trend_against
from qxflow.graduation.up_to_date import end_of_day, improved, made_coherent
from qxflow.references.basis_notes import basis_notes
from qxflow.references.choice import references_for
from qxflow.references.settings import References


@dataclass(frozen=True)
class _Unfitted:
    reason: Message
    comparison: Comparison | None = None


def graduate_portfolio(
    experience: Experience,
    settings: Graduation,
    reference: References | None,
    valuation_date: dt.date,
    mapper: Mapper = one_by_one,
    observed: Observed | None = None,
) -> Graduated:
    """A segment that cannot be fitted is reported, and the others go on.

    References are compared with what was `observed`, where the experience to fit is not that.
    """
    parts, open_groups = {}, list[Finding]()
    for segment, part in experience.by_segment().items():
        selection = at_every_age(part, settings, segment)
        parts[segment] = selection.experience
        open_groups += [finding.about(segment) for finding in selection.findings]
    bases = experience.age_basis, experience.issue_age_basis
    references = {segment: references_for(reference, segment, *bases) for segment in parts}
    work = [(segment, part, references[segment]) for segment, part in parts.items()]
    outcomes = dict(zip(parts, mapper(partial(_graduate, settings), work), strict=True))
    unfitted = {s: outcome for s, outcome in outcomes.items() if isinstance(outcome, _Unfitted)}
    fitted = {s: out for s, out in outcomes.items() if isinstance(out, SegmentGraduation)}
    if not fitted:
        reasons = "; ".join(f"{s.label}: {outcome.reason}" for s, outcome in unfitted.items())
        raise InputError(
            f"No table can be fitted ({reasons or 'there is no exposure'}).",
            "Widen the ages or the years, use fewer segments, or try another method.",
        )
    for segment, graduation in fitted.items():
        if (improvement := value_for(settings.improvement, segment)) is not None:
            fitted[segment] = improved(graduation, segment, improvement, end_of_day(valuation_date))
    fitted, incoherences = made_coherent(fitted, settings.enforce_coherence)
    lives, policy_years = observed or Observed(experience)
    if policy_years is not None:
        policy_years = policy_years.within(duration=(settings.select_years + 1, math.inf))
    ratios, gaps = against_references(
        _compared(lives, settings),
        references,
        settings.full_credibility,
        _compared(policy_years, settings) if policy_years else {},
    )
    findings = (
        *(_no_table(outcome.reason).about(segment) for segment, outcome in unfitted.items()),
        *(finding.about(segment) for segment in fitted for finding in cautions(fitted[segment])),
        *open_groups,
        *incoherences,
        *gaps,
        *basis_notes(reference, parts, policy_years or experience),
    )
    return Graduated(
        segments=fitted,
        unfitted={s: out.comparison for s, out in unfitted.items() if out.comparison is not None},
        actual_expected=ratios,
        findings=findings,
    )


def at_every_age(experience: Experience, settings: Graduation, segment: Segment) -> Selection:
    """A segment's cells in the years to graduate, which tables are compared with at all ages."""
    ages = value_for(settings.ages, segment)
    stated = closed_as_stated(experience, None if isinstance(ages, str) else ages)
    return select_cells(stated, years=value_for(settings.years, segment))


def _compared(experience: Experience, settings: Graduation) -> dict[Segment, Experience]:
    parts = experience.by_segment().items()
    return {segment: at_every_age(part, settings, segment).experience for segment, part in parts}


def _graduate(
    settings: Graduation, work: tuple[Segment, Experience, Sequence[Table]]
) -> SegmentGraduation | _Unfitted:
    segment, experience, references = work
    chosen = value_for(settings.ages, segment) or "deaths_by_five_ages"
    ages = age_range(experience, chosen) if isinstance(chosen, str) else chosen
    if ages is None and experience.total("deaths"):
        return _Unfitted(Message("no age has 5 deaths in 80% of the years"))
    deaths = experience.select(ages=ages).total("deaths")
    if not deaths or (experience.sampled and deaths < settings.minimum_deaths):
        return _Unfitted(
            Message(
                "it is too thin: the deaths at the ages to fit come to {deaths:g}, under the "
                "minimum of {minimum:g} (`minimum_deaths`)",
                deaths=deaths,
                minimum=max(settings.minimum_deaths, 1),
            )
        )
    if settings.weight == "amount":
        experience = experience.by_amount()
        if not experience.select(ages=ages).total("deaths"):
            return _Unfitted(Message("none of its deaths has an amount"))
    try:
        comparison = compare_on(
            select_cells(experience, ages).pooled(),
            settings.methods_of(segment),
            references,
            value_for(settings.selected, segment),
            settings.regularity_order,
        )
    except InputError as error:
        raise InputError(f"Segment {segment.label}: {error.cause}", error.remedy) from None
    if not comparison.ranking:
        reason = Message("every method failed: {failures}", failures=comparison.failures)
        return _Unfitted(reason, comparison)
    table, experience = comparison.selected.table(), experience.select(ages=ages)
    return SegmentGraduation(
        experience=experience,
        selected=comparison.selected,
        table=table,
        comparison=comparison,
        references=_at_date(references, table.date),
        trend=trend_against(experience, table),
    )


def _at_date(references: Sequence[Table], date: float | None) -> tuple[Table, ...]:
    tables = []
    for reference in references:
        # One that says nothing of these years has its finding from actual over expected.
        with suppress(InputError):
            tables.append(at_date(reference, date))
    return tuple(tables)


def _no_table(reason: Message) -> Finding:
    message = Message("This segment has no table: {reason}.", reason=reason)
    return Finding("segment_not_fitted", message)
