"""Values that few lives share are pooled as the rows are checked, so no later stage sees them."""

from dataclasses import dataclass

from qxflow.core.disclosure import RARE, Disclosure
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.messages import Plural
from qxflow.sql.inputs import KEYED, Inputs
from qxflow.sql.session import Session

# These have no lives to count, and their labels are public.
_AGGREGATES = ("counts", "life_tables")
# A column is nearly unique when it has this many rare values, and they hold most of the lives.
_MANY_VALUES = 10
_OVERRULE = "If its values identify nobody, lower `min_lives` in [quality]."

# By kind of input and name in the statements: the table of the column's values.
Pooled = dict[str, dict[str, str]]


@dataclass(frozen=True)
class _Census:
    """Of one column. A life that has several values counts under each."""

    hidden: int  # values, those of rows that are set aside included
    rare_values: int
    rare_lives: int
    lives: int
    named: int  # rare values that have a setting of their own


def pool_rare_values(
    db: Session, inputs: Inputs, disclosure: Disclosure, *, linked: bool
) -> tuple[Pooled, list[Finding]]:
    """The columns to pool as the partitions are written, and the findings that say so."""
    pooled: Pooled = {kind: {} for kind in inputs.sources}
    findings = []
    db = db.given(keyed=KEYED, aggregates=_AGGREGATES, linked=linked, named=disclosure.named)
    for number, (column, aliases) in enumerate(_published(inputs).items()):
        table = f"shared_values_{number}"
        first = {kind: names[0] for kind, names in aliases.items()}
        fewest = disclosure.fewest_lives
        census = _Census(*db.row("check/shared_values", table=table, aliases=first, fewest=fewest))
        for kind, names in aliases.items() if census.hidden else ():
            pooled[kind] |= dict.fromkeys(names, table)
        if census.rare_values:
            if column in inputs.segments:
                _refuse_unsound_segment(column, census, disclosure)
            findings.append(_finding(column, census, fewest, segment=column in inputs.segments))
    return pooled, findings


def _published(inputs: Inputs) -> dict[str, dict[str, list[str]]]:
    """The columns whose values reach a release, with their names in each kind's statements."""
    columns: dict[str, dict[str, list[str]]] = {}
    for kind in inputs.sources:
        for alias, column in inputs.aliases(kind).items():
            if column != "sex":
                columns.setdefault(column, {}).setdefault(kind, []).append(alias)
    return columns


def _refuse_unsound_segment(column: str, census: _Census, disclosure: Disclosure) -> None:
    seen = (
        f"Values of the segment column '{column}' that fewer than {disclosure.fewest_lives} lives "
        f"share: {census.rare_values:,}, held by {census.rare_lives:,} of {census.lives:,} lives."
    )
    if census.rare_values >= _MANY_VALUES and 2 * census.rare_lives > census.lives:
        raise InputError(
            f"{seen} It is nearly unique, so its tables would describe persons.",
            f"Remove it from `segments`, or use a coarser column. {_OVERRULE}",
        )
    if column in disclosure.terms:
        raise InputError(
            f"{seen} They cannot be shown, nor pooled, since contracts are valued by them.",
            f"Map the same column to '{column}_group' too, under the source's `columns`, and put "
            f"that name in `segments` instead. {_OVERRULE}",
        )
    if census.named:
        raise InputError(
            f"{seen} They cannot be shown, nor pooled, since the study has a setting for one.",
            f'Give that setting under "{RARE}", the segment in which they are pooled. {_OVERRULE}',
        )


def _finding(column: str, census: _Census, fewest: int, *, segment: bool) -> Finding:
    fact = Plural(
        "{count:,} value of '{column}' is shared by fewer than {fewest} lives, so it is withheld "
        "and its rows are pooled.",
        "{count:,} values of '{column}' are each shared by fewer than {fewest} lives, so they are "
        "withheld and their rows are pooled.",
        census.rare_values,
        count=census.rare_values,
        column=column,
        fewest=fewest,
    )
    # A total by a column loses a label, but a segment's lives get another table.
    return Finding("rare_segments_pooled", fact) if segment else Finding("rare_values_pooled", fact)
