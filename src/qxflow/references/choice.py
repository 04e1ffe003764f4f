"""The reference tables that a study names for a segment."""

from qxflow.references.catalogue import reference as shipped
from qxflow.references.files import read_table
from qxflow.references.soa import soa_file
from qxflow.segments import Segment
from qxflow.study.reference import Reference, References
from qxflow.table import Table


def references_for(reference: References | None, segment: Segment) -> list[Table]:
    """The segment's references, the main one first; none if the study names none for it."""
    choices = reference.of(segment) if reference is not None else None
    return [load(choice, segment) for choice in choices or ()]


def load(choice: Reference, segment: Segment) -> Table:
    if choice.path is None:
        return shipped(str(choice.name))
    path = choice.path.file() if choice.soa is None else soa_file(choice.soa)
    return read_table(path, **{"segment": segment, **choice.options})
