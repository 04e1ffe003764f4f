"""One Brass pair for each draw of deaths: logit q' = a + b logit q, by Poisson likelihood."""

import numpy as np
from scipy.special import expit, logit

from qxflow.core.arrays import Floats

_MOST_STEPS = 50
_TOLERANCE = 1e-6


def brass_pairs(deaths: Floats, expected: Floats, exposure: Floats) -> Floats:
    """Draws by (a, b), NaN where there is no maximum. `deaths` is draws by cells."""
    standard = np.log(np.expm1(expected / exposure))
    centre = np.average(standard, weights=expected)
    # A flat table has no slope to estimate.
    sloped = np.ptp(standard) > _TOLERANCE
    design = np.stack([np.ones_like(standard), standard - centre][: 1 + sloped])
    moves = _scored(deaths, exposure, standard, design)
    tilt = moves[:, 1] if sloped else 0 * moves[:, 0]
    return np.column_stack([moves[:, 0] - tilt * centre, 1 + tilt])


def positioned(qx: Floats, pairs: Floats) -> Floats:
    """The rates under each pair. Those of 0 and 1 stay, so that a closed table stays closed."""
    a, b = pairs.T.reshape(2, -1, *[1] * qx.ndim)
    with np.errstate(invalid="ignore"):
        return np.where((qx > 0) & (qx < 1), expit(a + b * logit(qx)), qx)


def _scored(deaths: Floats, exposure: Floats, standard: Floats, design: Floats) -> Floats:
    """Fisher's scoring, from the table itself, on the draws that have not yet settled."""
    terms = len(design)
    products = (design[:, None] * design).reshape(terms**2, -1)
    moves, moving = np.zeros((len(deaths), terms)), np.arange(len(deaths))
    for _ in range(_MOST_STEPS):
        odds = np.exp(standard + moves[moving] @ design)
        hazard, slope = np.log1p(odds), odds / (1 + odds)
        score = ((deaths[moving] / hazard - exposure) * slope) @ design.T
        information = ((exposure * slope**2 / hazard) @ products.T).reshape(-1, terms, terms)
        step = np.linalg.solve(information + 1e-12 * np.eye(terms), score[..., None])[..., 0]
        longest = np.abs(step @ design).max(axis=1, keepdims=True)
        moves[moving] += step / np.maximum(longest, 1)
        moving = moving[longest[:, 0] > _TOLERANCE]
        if not len(moving):
            break
    moves[moving] = np.nan
    return moves
