"""The fits that a list of methods calls for, each under a name of its own."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qxflow.core.cells import Cells
from qxflow.core.errors import InputError
from qxflow.core.messages import Clause, Message
from qxflow.core.method_lists import label_among
from qxflow.core.settings import MethodChoice
from qxflow.core.table import Table
from qxflow.graduation.fit import GraduationFit, declined
from qxflow.graduation.registry import GRADUATIONS, RELATIONAL
from qxflow.graduation.tests_of_fit import Assessment, assess


@dataclass(frozen=True)
class Candidate:
    label: str
    fit: GraduationFit
    assessment: Assessment
    choice: MethodChoice
    reference: str | None = None

    @property
    def passes(self) -> bool:
        return self.fit.converged and not self.assessment.failed


def fit_candidates(
    cells: Cells,
    methods: Sequence[MethodChoice],
    references: Sequence[Table],
    regularity_order: int,
) -> tuple[Candidate, ...]:
    """A method that does not suit these cells is a failed fit, so that the others go on."""
    seen: Counter[str] = Counter()
    candidates = []
    for choice in methods:
        variants = _variants(choice, references)
        for options in variants:
            fit = _attempt(cells, choice.method, options)
            reference = getattr(options.get("reference"), "name", options.get("reference"))
            label = label_among(methods, choice, reference if len(variants) > 1 else None)
            seen[label] += 1
            label += f" {seen[label]}" if seen[label] > 1 else ""
            assessment = assess(fit, regularity_order)
            candidates.append(Candidate(label, fit, assessment, choice, reference))
    return tuple(candidates)


def _variants(choice: MethodChoice, references: Sequence[Table]) -> list[dict[str, Any]]:
    """`reference` may name one of the references; true, the default of some, takes each in turn."""
    options = choice.options
    wanted = options.pop("reference", choice.method in RELATIONAL)
    options = GRADUATIONS.checked(choice.method, options)
    if wanted is False:
        return [options]
    if wanted is True:
        tables: list[Any] = list(references) or [None]
    else:
        tables = [next((table for table in references if table.name == wanted), wanted)]
    return [options | GRADUATIONS.checked(choice.method, {"reference": t}) for t in tables]


def _attempt(cells: Cells, method: str, options: dict[str, Any]) -> GraduationFit:
    if "reference" in options and options["reference"] is None:
        return declined(method, cells, Message("it needs a reference table, and there is none"))
    try:
        return GRADUATIONS[method](cells, **options)
    except InputError as error:
        return declined(method, cells, Clause("{cause}", cause=error.message))
