"""The projections that a list of methods calls for, each under a name of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.method_lists import label_among
from qxflow.core.settings import MethodChoice
from qxflow.core.table import Table
from qxflow.projection.backtest import Backtest
from qxflow.projection.cautions import too_little_data
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.observed import Observed
from qxflow.projection.project import fit_cells
from qxflow.projection.registry import PROJECTIONS

_REFERENCE_OPTIONS = ("reference", "second_reference")


@dataclass(frozen=True)
class Candidate:
    """`bic` is on the cells that all the candidates share.

    A method is `refused` when its options are at fault, rather than the data.
    """

    label: str
    options: dict[str, Any]
    fit: ProjectionFit
    refused: bool = False
    explosion: Finding | None = None
    backtest: Backtest | None = None
    bic: float | None = None


def default_method(observed: Observed, references: Sequence[Table]) -> MethodChoice:
    """The freest model that the data can carry."""
    if not too_little_data(observed, has_indices=True):
        return MethodChoice(method="lee_carter")
    positioned = any(table.generational for table in references)
    return MethodChoice(method="brass" if positioned else "lee_carter_parametric")


def fit_candidates(
    observed: Observed, methods: Sequence[MethodChoice], references: Sequence[Table]
) -> list[Candidate]:
    """A method that does not suit this segment is a failed fit, so that the others go on."""
    candidates: dict[str, Candidate] = {}
    for choice in methods:
        PROJECTIONS.checked(choice.method, choice.options)
        variants = _variants(choice, references)
        for options in variants:
            reference = options["reference"].name if len(variants) > 1 else None
            label = label_among(methods, choice, reference)
            label += f" {len(candidates) + 1}" if label in candidates else ""
            candidates[label] = _attempt(observed, label, choice.method, options)
    return list(candidates.values())


def _variants(choice: MethodChoice, references: Sequence[Table]) -> list[dict[str, Any]]:
    """Unless it names one, a positioning takes each generational reference; a mixture, two."""
    by_name = {table.name: table for table in references}
    options = {
        key: by_name.get(value, value) if key in _REFERENCE_OPTIONS else value
        for key, value in choice.options.items()
    }
    if "reference" in options or not PROJECTIONS.takes(choice.method, "reference"):
        return [options]
    # A period table is passed on only to be refused by name.
    tables = [table for table in references if table.generational] or list(references[:1])
    if choice.method == "mixture" or "second_reference" in options:
        return [dict(zip(_REFERENCE_OPTIONS, tables, strict=False)) | options]
    return [{"reference": table} | options for table in tables] or [options]


def _attempt(observed: Observed, label: str, method: str, options: dict[str, Any]) -> Candidate:
    try:
        return Candidate(label, options, fit_cells(observed, method, options))
    except InputError as error:
        failed = ProjectionFit(method=method, converged=False, reason=error.message)
        return Candidate(label, options, failed, refused=True)
