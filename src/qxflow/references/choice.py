"""The reference tables that a study names for a segment."""

from qxflow.core.conventions import AgeBasis
from qxflow.core.errors import InputError
from qxflow.core.paths import StudyPath
from qxflow.core.segments import Segment
from qxflow.core.settings import value_for, walk
from qxflow.core.table import Table
from qxflow.references.catalogue import reference as shipped
from qxflow.references.generational import generational
from qxflow.references.long_or_wide import SeveralTablesError
from qxflow.references.read_table import read_table
from qxflow.references.settings import Reference, References
from qxflow.references.soa import soa_file


def references_for(
    reference: References | None,
    segment: Segment,
    age_basis: AgeBasis = "nearest",
    issue_age_basis: AgeBasis | None = None,
) -> list[Table]:
    """The segment's references, the main one first; none if the study names none for it.

    They are converted to the bases of the ages and issue ages at which they will be read.
    """
    return [one.on_basis(age_basis, issue_age_basis) for one in as_published(reference, segment)]


def as_published(reference: References | None, segment: Segment) -> list[Table]:
    return [_load(choice, segment) for choice in value_for(reference, segment) or ()]


def check_references(setting: object, *, segmented: bool) -> None:
    """Read every reference within a setting, so that a bad file is found before any slow work."""
    for choice in walk(setting):
        if isinstance(choice, Reference):
            try:
                _load(choice, Segment())
            except SeveralTablesError:
                # The study's segments, which are not known yet, may each find their own.
                if not segmented or choice.segment is not None:
                    raise


def has_select_table(reference: References | None) -> bool:
    """A file that cannot be read counts as none: `check_references` says what is wrong."""
    return any(_is_select(choice) for choice in walk(reference) if isinstance(choice, Reference))


def _is_select(choice: Reference) -> bool:
    try:
        return _load(choice, Segment()).select is not None
    except SeveralTablesError as several:
        if several.first is None or choice.segment is not None:
            return False
        return _is_select(choice.model_copy(update={"segment": several.first}))
    except (InputError, OSError):
        return False


def _load(choice: Reference, segment: Segment) -> Table:
    options = choice.options
    if isinstance(choice.improvement, StudyPath):
        options["improvement"] = choice.improvement.file()
    if choice.soa is not None:
        return read_table(soa_file(choice.soa), **{"segment": segment, **options})
    if choice.path is not None:
        return read_table(choice.path.file(), **{"segment": segment, **options})
    table = shipped(str(choice.name), age_basis=choice.age_basis)
    return generational(table, choice.base_year, options.get("improvement"), segment)
