"""A regression's multipliers, with their intervals and their credible values."""

import numpy as np
import polars as pl

from qxflow.analysis.cells import FactorCells
from qxflow.analysis.regression import Regression
from qxflow.core.arrays import Floats
from qxflow.core.conventions import CONFIDENCE, Z_95

_SCHEMA = {
    **dict.fromkeys(("factor", "value"), pl.String),
    **dict.fromkeys(("multiplier", "lower", "upper", "credible_multiplier"), pl.Float64),
    **dict.fromkeys(("credibility", "actual", "base_ratio", "credible_base_ratio"), pl.Float64),
}
# A wider interval, on the log scale, is that of a coefficient which the data send to infinity.
_WIDEST = 30.0


def multipliers(
    cells: FactorCells, model: Regression, names: list[str], dispersion: float
) -> pl.DataFrame:
    """A row for each value. A cell expects `base_ratio` times its values' multipliers."""
    frames, credible = [pl.DataFrame(schema=_SCHEMA)], cells.expected
    for name in names:
        columns = _of_factor(cells, model, name, dispersion)
        credible = credible * columns["credible_multiplier"].take(cells.codes[name])
        rows = pl.DataFrame({"factor": name, "value": cells.factors[name].labels, **columns})
        frames.append(rows.filter(cells.by_value(name, cells.expected) > 0))
    return (
        pl.concat(frames, how="diagonal")
        .with_columns(
            base_ratio=pl.lit(np.exp(model.coefficients[0]), pl.Float64),
            credible_base_ratio=pl.lit(cells.actual.sum() / credible.sum(), pl.Float64),
        )
        .fill_nan(None)
    )


def _of_factor(
    cells: FactorCells, model: Regression, name: str, dispersion: float
) -> dict[str, Floats]:
    multiplier, base = model.multipliers(name), model.bases[name]
    actual = cells.by_value(name, cells.actual)
    at_base = cells.by_value(name, model.fitted(cells, without=name))
    variance = model.variances[model.columns[name]] * dispersion
    variance[base] = 0.0
    margin = Z_95 * np.sqrt(variance)
    margin[margin > _WIDEST] = np.nan
    lower, upper = multiplier * np.exp(-margin), multiplier * np.exp(margin)

    # Without exits, the exact Poisson bound stands in for Wald's.
    empty = (actual == 0) & (at_base > 0)
    lower[actual == 0] = 0.0
    upper[empty] = -np.log((1 - CONFIDENCE) / 2) * dispersion / at_base[empty]
    variance[empty] = dispersion * (1 / at_base[empty] + 1 / actual[base])

    # A multiplier sets one value against another, and so varies twice as much as a value does.
    spread = 2 * _variance_between(actual / dispersion, at_base / dispersion)
    with np.errstate(invalid="ignore"):
        credibility = spread / (spread + variance)
    credibility[base] = np.nan
    return {
        "multiplier": multiplier,
        "lower": lower,
        "upper": upper,
        "credible_multiplier": 1 + np.nan_to_num(credibility) * (multiplier - 1),
        "credibility": credibility,
        "actual": actual,
    }


def _variance_between(actual: Floats, expected: Floats) -> float:
    """Bühlmann and Straub's estimate, for the values' true ratios over their mean."""
    actual, size = actual[expected > 0], expected[expected > 0] * actual.sum() / expected.sum()
    weight = size @ (1 - size / size.sum())
    if weight <= 0:
        return 0.0
    excess = ((actual - size) ** 2 / size).sum() - (len(size) - 1)
    return max(float(excess / weight), 0.0)
