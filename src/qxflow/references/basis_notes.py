"""What a study says of the age basis of its references."""

from collections.abc import Iterable, Iterator

from qxflow.core.conventions import TableBasis
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.references.choice import as_published
from qxflow.references.settings import References

_BASES: dict[TableBasis, Message] = {
    "nearest": Message("exact age or nearest birthday"),
    "last": Message("last birthday"),
    "next": Message("next birthday"),
}


def basis_notes(
    reference: References | None, segments: Iterable[Segment], experience: Experience
) -> Iterator[Finding]:
    """For references that are read at the ages of this experience, and at any issue ages."""
    for segment in segments:
        for table in as_published(reference, segment):
            yield from (finding.about(segment) for finding in _about(table, experience))


def conversion(name: str, published: TableBasis, own: TableBasis) -> Finding:
    fact = Message(
        "{reference} is by {published}, and the study's ages are by {own}: its rates are "
        "converted, on the log hazard.",
        reference=name,
        published=_BASES[published],
        own=_BASES[own],
    )
    return Finding("age_basis_converted", fact)


def _about(table: Table, experience: Experience) -> Iterator[Finding]:
    if table.basis_assumed:
        fact = Message(
            "{reference} does not state its age basis, and is taken to be by exact age or nearest "
            "birthday.",
            reference=table.name,
        )
        yield Finding("age_basis_assumed", fact)
    by_issue_age = "issue_age" in experience.axes and "issue_age" not in experience.segments
    if table.age_basis != experience.age_basis:
        yield conversion(table.name, table.age_basis, experience.age_basis)
    apart = experience.issue_age_basis not in (experience.age_basis, table.issue_age_basis)
    if table.select and by_issue_age and apart:
        fact = Message(
            "The select rates of {reference} are by {published}, and the study's issue ages are by "
            "{own}: they are converted, on the log hazard.",
            reference=table.name,
            published=_BASES[table.issue_age_basis],
            own=_BASES[experience.issue_age_basis],
        )
        yield Finding("age_basis_converted", fact)
