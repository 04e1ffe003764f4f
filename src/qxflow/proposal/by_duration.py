"""What a proposed study says of its exits, its issue ages and its analysis."""

from collections import Counter
from collections.abc import Sequence

from qxflow.core.conventions import AgeBasis
from qxflow.proposal.drafts import Draft
from qxflow.quality.issue_ages import Evidence
from qxflow.reading.codes import usual_decrement

_FEWEST_EXITS = 10
_MOST_FACTORS = 12


def decrements_of(drafts: Sequence[Draft]) -> list[str]:
    """Those that the exit codes name often enough to give a rate, or that all the counts have."""
    rows: Counter[str] = Counter()
    for count in (count for draft in drafts for count in draft.codes):
        if count.field == "exit_reason" and (name := usual_decrement(count.code or "")):
            rows[name] += count.rows
    counted = _shared([draft.guess.decrements for draft in drafts])
    return [*counted, *(name for name, exits in rows.most_common() if exits >= _FEWEST_EXITS)]


def has_issue_ages(drafts: Sequence[Draft]) -> bool:
    return any("issue_age" in draft.guess.columns for draft in drafts)


def shown_basis(drafts: Sequence[Draft]) -> AgeBasis | None:
    return sum((draft.issue_ages for draft in drafts), Evidence()).shown


def factors_of(drafts: Sequence[Draft]) -> list[str]:
    """Nothing, if the extracts offer no more than an analysis covers unasked."""
    columns = _shared([draft.guess.factors for draft in drafts])[:_MOST_FACTORS]
    if not set(columns) - {"amount"}:
        return []
    by_duration = decrements_of(drafts) or has_issue_ages(drafts)
    return ["age", "year", *(["duration"] if by_duration else []), *columns]


def _shared(lists: Sequence[Sequence[str]]) -> list[str]:
    return [name for name in lists[0] if all(name in other for other in lists)]
