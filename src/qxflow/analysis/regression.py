"""The Poisson regression of actual exits on factors, with ln expected as its offset."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import xlogy

from qxflow.analysis.cells import FactorCells
from qxflow.analysis.design import Design
from qxflow.core.arrays import Booleans, Floats, Integers

# A base value has at least this share of the exits of the value that has most.
_SOLID = 0.1
# A column is aliased when those before it leave less than this share of it unexplained.
_ALIASED = 1e-9
_TOLERANCE = 1e-11
_MOST_STEPS = 60
_LONGEST_STEP = 3.0


@dataclass(frozen=True, eq=False)
class Regression:
    """Arrays go by the columns of the design: the intercept, then each factor's `columns`.

    A value without exits has the coefficient -inf. A base value, and one that other factors
    already account for, has 0. None of those is `estimated`, nor has a variance.
    `rank` counts the coefficients that the cells can tell apart, infinite ones included.
    """

    columns: dict[str, Integers]
    bases: dict[str, int]
    coefficients: Floats
    variances: Floats
    estimated: Booleans
    rank: int
    log_likelihood: float

    def multipliers(self, name: str) -> Floats:
        return np.exp(self.coefficients[self.columns[name]])

    def fitted(self, cells: FactorCells, without: str | None = None) -> Floats:
        """The exits that the model expects, or would if one factor had its base value."""
        fitted = cells.expected * np.exp(self.coefficients[0])
        for name in self.columns:
            if name != without:
                fitted *= self.multipliers(name).take(cells.codes[name])
        return fitted


def regress(
    cells: FactorCells, names: Sequence[str], start: Regression | None = None
) -> Regression:
    """By Newton's method. The cells have some exits. `start` is a fit of much the same factors."""
    # Where factors overlap, the coarser one keeps its values.
    names = sorted(names, key=lambda name: len(cells.factors[name]))
    cells = cells.summed_to(names)
    design = Design(cells, names)
    actual = design.sums(cells.actual)
    bases = {name: _base(actual[columns]) for name, columns in design.columns.items()}
    wanted = np.ones(design.width, dtype=np.bool_)
    wanted[[design.columns[name][base] for name, base in bases.items()]] = False

    # The best multiplier of a value without exits is 0, which takes its cells out of the fit.
    exposed = design.information(np.ones(len(cells.actual)))
    estimated = _independent(exposed, wanted)
    rank, empty = int(estimated.sum()), (actual == 0) & (exposed[0] > 0)
    expected = cells.expected
    if empty.any():
        kept = design.multipliers(-empty.astype(np.float64)) == 1
        expected = expected * kept
        estimated = _independent(design.information(kept.astype(np.float64)), wanted)

    coefficients = np.zeros(design.width)
    for name in design.columns.keys() & (start.columns if start else ()):
        assert start is not None
        coefficients[design.columns[name]] = start.coefficients[start.columns[name]]
    coefficients[~estimated] = 0.0
    coefficients, variances = _maximised(design, actual, expected, coefficients, estimated)
    log_likelihood = actual @ coefficients - expected @ design.multipliers(coefficients)
    coefficients[empty] = -np.inf
    return Regression(
        design.columns, bases, coefficients, variances, estimated, rank, float(log_likelihood)
    )


def deviance(actual: Floats, fitted: Floats) -> float:
    ratio = np.divide(actual, fitted, out=np.ones(len(actual)), where=fitted > 0)
    return max(2 * float((xlogy(actual, ratio) - actual + fitted).sum()), 0.0)


def dispersion(actual: Floats, fitted: Floats, parameters: int) -> float:
    """The variance of the exits over their mean, and at least 1.

    It is Pearson's estimate where every cell expects an exit or more. There, one exit in a cell
    that expects 0.001 would count as a thousand cells. So a sparser cell counts in proportion to
    what it expects, and only for the pairs of exits that fall in it.
    """
    residual, sparse = actual - fitted, fitted < 1
    squares = np.where(sparse, residual * (residual - 1), residual**2 / np.maximum(fitted, 1))
    weights = np.minimum(fitted, 1)
    freedom = weights.sum() - parameters * (weights @ fitted) / fitted.sum()
    return max(float(squares.sum() / freedom), 1.0) if freedom > 0.5 else 1.0


def _base(actual: Floats) -> int:
    """The first value that has enough exits to compare the others with."""
    return int(np.argmax(actual >= _SOLID * actual.max()))


def _independent(information: Floats, wanted: Booleans) -> Booleans:
    """The wanted columns that are no combination of earlier ones, by Cholesky's elimination."""
    kept = np.zeros(len(wanted), dtype=np.bool_)
    lower = np.zeros_like(information)
    for column in np.flatnonzero(wanted):
        rest = information[column:, column] - lower[column:, :column] @ lower[column, :column]
        if rest[0] > _ALIASED * information[column, column]:
            kept[column], lower[column:, column] = True, rest / np.sqrt(rest[0])
    return kept


def _maximised(
    design: Design, actual: Floats, expected: Floats, coefficients: Floats, free: Booleans
) -> tuple[Floats, Floats]:
    fitted = expected * design.multipliers(coefficients)
    level = actual[0] / fitted.sum()
    coefficients[0] += np.log(level)
    fitted *= level
    for _ in range(_MOST_STEPS):
        information = design.information(fitted)
        score = (actual - information[0])[free]
        # The ridge only matters where empty cells send a combination of coefficients to infinity.
        ridge = 1e-14 * actual[0] * np.eye(len(score))
        factor = cho_factor(information[np.ix_(free, free)] + ridge, check_finite=False)
        step = np.zeros(design.width)
        step[free] = cho_solve(factor, score, check_finite=False)
        if step[free] @ score < _TOLERANCE * max(actual[0] / 1000, 1.0):
            coefficients = coefficients + step
            break
        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        before = fitted.sum()
        for _ in range(_MOST_STEPS):
            fitted = expected * design.multipliers(coefficients + step)
            if actual @ step - fitted.sum() + before >= -_TOLERANCE * actual[0]:
                break
            step /= 2
        coefficients = coefficients + step
    variances = np.full(design.width, np.nan)
    variances[free] = np.diag(cho_solve(factor, np.eye(len(score)), check_finite=False))
    return coefficients, variances
