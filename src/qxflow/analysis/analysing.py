"""The library's analysis, of any frame of cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from qxflow.analysis.banding import Census
from qxflow.analysis.cells import FactorCells
from qxflow.analysis.drivers import drivers_frame
from qxflow.analysis.explanation import explain
from qxflow.analysis.ratios import ALL, Doubt, with_ratios
from qxflow.analysis.wording import sentences
from qxflow.core.arguments import names
from qxflow.core.arrays import Floats
from qxflow.core.count_frames import as_polars
from qxflow.core.errors import InputError, suggestion
from qxflow.core.findings import warn


@dataclass(frozen=True, eq=False, repr=False)
class FactorAnalysis:
    """`ratios`, `factors` and `drivers` have the columns of a release's files, less `decrement`.

    A cell's fitted exits are its expected ones, times `base_ratio` and its values' multipliers.
    `dispersion`, which is at least 1, has widened every interval and weakened every test.
    """

    ratios: pl.DataFrame
    factors: pl.DataFrame
    drivers: pl.DataFrame
    base_ratio: float
    deviance: float
    degrees_of_freedom: int
    dispersion: float
    sentences: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join(self.sentences)


def analyse(
    frame: Any,
    factors: str | Sequence[str | Sequence[str]],
    actual: str = "deaths",
    expected: str = "expected",
    *,
    model: str | Sequence[str] | None = None,
) -> FactorAnalysis:
    """Actual over expected by each factor, a Poisson regression on them, and the drivers.

    `frame` is a Polars or pandas frame with a row for each cell or policy. Numbers are banded,
    and blanks are a value of their own. An inner list of `factors` crosses its columns in
    `ratios`. The regression is on all the factors, or on those of `model`.

    >>> analyse(cells, ["channel", "amount", ["sex", "smoker"]]).drivers  # doctest: +SKIP
    """
    listed = [factors] if isinstance(factors, str) else () if factors is None else factors
    groupings = list(dict.fromkeys(map(names, listed)))
    modelled = None if model is None else names(model)
    tried = list(dict.fromkeys((*(name for g in groupings for name in g), *(modelled or ()))))
    if not tried or not all(groupings):
        raise InputError("There is no factor to analyse by.", "Name one or more columns.")
    cells = _cells(as_polars(frame), tried, actual, expected)
    found = explain(cells, tried if modelled is None else list(dict.fromkeys(modelled)))
    warn(found.findings)
    doubt = Doubt(found.dispersion)
    return FactorAnalysis(
        ratios=pl.concat(with_ratios(_totals(cells, by), doubt) for by in [(), *groupings]),
        factors=found.multipliers,
        drivers=drivers_frame(found.tried),
        base_ratio=found.base_ratio,
        deviance=found.deviance,
        degrees_of_freedom=found.degrees_of_freedom,
        dispersion=found.dispersion,
        sentences=tuple(map(str, sentences(found))),
    )


def _cells(frame: pl.DataFrame, columns: Sequence[str], actual: str, expected: str) -> FactorCells:
    for name in (*columns, actual, expected):
        if name not in frame.columns:
            raise InputError(
                f"The frame has no column '{name}'.", suggestion(str(name), frame.columns)
            )
    for name in columns:
        if name in (actual, expected) or not _can_group(frame.schema[name]):
            raise InputError(
                f"'{name}' cannot be a factor.", "Name a column that describes the cells."
            )
    exits, means = _measure(frame[actual]), _measure(frame[expected])
    if unexpected := np.count_nonzero(exits[means == 0]):
        raise InputError(
            f"'{expected}' is 0 where '{actual}' is not, in {unexpected:,} of the rows.",
            "Give those rows their exposure, or leave them out.",
        )
    if not exits.any():
        raise InputError(f"'{actual}' is 0 in every row.", "There is nothing to analyse.")
    kept = {name: _with_blanks(frame[name].filter(means > 0)) for name in columns}
    factors = {name: Census.of(kept[name]).factor(name) for name in columns}
    codes = {name: factor.codes(kept[name]) for name, factor in factors.items()}
    return FactorCells(factors, codes, exits[means > 0], means[means > 0])


def _can_group(dtype: pl.DataType) -> bool:
    return not (dtype.is_nested() or dtype in (pl.Duration, pl.Binary, pl.Object))


def _with_blanks(column: pl.Series) -> pl.Series:
    return column.set(column.str.strip_chars() == "", None) if column.dtype == pl.String else column


def _measure(column: pl.Series) -> Floats:
    values = column.cast(pl.Float64, strict=False).to_numpy()
    if unusable := np.count_nonzero(~np.isfinite(values) | (values < 0)):
        raise InputError(
            f"'{column.name}' is blank, negative or no number in {unusable:,} of the rows.",
            "Correct those rows, or leave them out.",
        )
    return values


def _totals(cells: FactorCells, by: Sequence[str]) -> pl.DataFrame:
    keys, place = np.unique(cells.crossed(by), return_inverse=True)
    codes = np.unravel_index(keys, cells.shape(by)) if by else ()
    labels = [np.take(cells.factors[n].labels, code) for n, code in zip(by, codes, strict=True)]
    return pl.DataFrame(
        {
            "by": "/".join(by) or ALL,
            "value": ["/".join(parts) for parts in zip(*labels, strict=True)] or [ALL],
            "actual": np.bincount(place, cells.actual),
            "expected": np.bincount(place, cells.expected),
        }
    )
