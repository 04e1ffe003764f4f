"""What a study asks of its inputs, beyond deaths and exposure by age."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from qxflow.core.conventions import AgeBasis
from qxflow.core.errors import InputError
from qxflow.reading.codes import UNKNOWN, usual_meaning
from qxflow.reading.derived import DerivedColumn
from qxflow.reading.fields import FIELDS, OF_ISSUE
from qxflow.reading.sources import VANISHINGS
from qxflow.reading.words import fold_code

# These already mean something where a decrement's name may stand.
_TAKEN = {"other", UNKNOWN, *VANISHINGS, *FIELDS["counts"], *OF_ISSUE["counts"]}


@dataclass(frozen=True)
class Wanted:
    by_duration: bool = False
    decrements: tuple[str, ...] = ()
    age_basis: AgeBasis | None = None  # of the issue ages, if the study states it
    factor_columns: tuple[str, ...] = ()
    derived: dict[str, DerivedColumn] = field(default_factory=dict)

    @property
    def by_contract(self) -> bool:
        """Whether each contract's spells are needed, beside each life's."""
        return self.by_duration or bool(self.factor_columns)

    def counted_exits(self, kind: str) -> dict[str, str]:
        """The decrements of which a kind of input has a column, and their names once read."""
        return {name: f"exits_{name}" for name in self.decrements if kind == "counts"}

    @property
    def issue_ages(self) -> bool:
        return self.by_duration or self.age_basis is not None


NOTHING_MORE = Wanted()


def refuse_unfit_decrements(names: Sequence[str]) -> None:
    folded = [fold_code(name) for name in names]
    for name in names:
        if usual_meaning("exit_reason", name) == "death":
            raise InputError(
                f"`decrements` lists '{name}', but death is always studied.", "Remove it."
            )
        if folded.count(fold_code(name)) > 1:
            raise InputError(f"`decrements` lists '{name}' twice.", "Keep one.")
        if name in _TAKEN or not re.fullmatch(r"[^\W\d_][\w -]{0,39}", name):
            raise InputError(
                f"'{name}' cannot name a decrement.",
                'Use a word such as "lapse", and list its codes under `codes.exit_reason`.',
            )
