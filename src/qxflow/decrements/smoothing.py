"""Rates by policy year, smoothed but for their spikes.

The log odds are a smooth curve, on which any year may put a break: a spike, as at the end of a
level term, a step, or a change of slope. The likeliest sets of breaks are fitted and averaged.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, softmax

from qxflow.core.arrays import Booleans, Floats
from qxflow.core.conventions import Z_95
from qxflow.graduation.smooth_regression import averaged_regression, bends

# Standard deviations in the log odds: of the curve's bends, of each break, and of any year at all.
# A stiffer curve would be a little closer on average, but biased wherever the rates turn.
_BENDS = np.geomspace(0.15, 1.5, 5)
_SPIKE, _STEP, _KINK, _WIDEST = 1.2, 0.8, 0.25, 10.0
_LOG_ODDS_OF_A_BREAK = np.log(0.05)
_YEARS_A_BREAK = 2
_BEAM, _MODELS = 150, 400


class _Model(NamedTuple):
    curve: int
    breaks: tuple[int, ...]


class Smoothed(NamedTuple):
    """By policy year, from the first."""

    rate: Floats
    lower: Floats
    upper: Floats
    spike: Booleans

    @property
    def ending_as_usual(self) -> Floats:
        """The rates for a valuation, which holds the last: a spike would otherwise never end."""
        usual = self.rate[~self.spike]
        return np.append(self.rate, usual[-1:]) if self.spike[-1] else self.rate


def smoothed(exits: Floats, initial_exposure: Floats) -> Smoothed:
    """Before the first year with exposure and after the last, the nearest usual rate holds."""
    exposed = np.flatnonzero(initial_exposure > 0)
    if not exits.any():
        none = np.zeros(len(exits))
        return Smoothed(none, none, np.full(len(exits), np.nan), none > 0)
    seen = slice(exposed[0], exposed[-1] + 1)
    found = _smoothed(exits[seen], np.maximum(initial_exposure[seen], exits[seen]))
    outside = (exposed[0], len(exits) - seen.stop)
    usual = np.flatnonzero(~found.spike | found.spike.all())[[0, -1]]
    rate, lower, upper = (np.pad(v, outside, constant_values=v[usual]) for v in found[:3])
    return Smoothed(rate, lower, upper, np.pad(found.spike, outside))


def _smoothed(exits: Floats, lives: Floats) -> Smoothed:
    size, level = len(exits), logit((exits.sum() + 0.5) / (lives.sum() + 1))
    crude = logit((exits + 0.5) / (lives + 1)) - level
    noise = np.where(lives > 0, 1 / (exits + 0.5) + 1 / (lives - exits + 0.5), 1e6)
    roughness = bends(np.arange(float(size))) / _BENDS[:, None, None] ** 2
    curves, breaks = np.linalg.inv(roughness + np.eye(size) / _WIDEST**2), _breaks(size)
    evidence = _likeliest(crude, curves + np.diag(noise), breaks)
    present = np.array([np.isin(np.arange(len(breaks)), model.breaks) for model in evidence])
    covariances = curves[[model.curve for model in evidence]] + (
        (breaks.T * present[:, None, :]) @ breaks
    )

    def loss(predictor: Floats) -> tuple[Floats, Floats, Floats]:
        odds = level + predictor
        rate = expit(odds)
        value = lives * np.logaddexp(0, odds) - exits * odds
        return value, lives * rate - exits, lives * rate * (1 - rate)

    log_prior = present.sum(axis=1) * _LOG_ODDS_OF_A_BREAK
    found = averaged_regression(np.eye(size), loss, np.linalg.inv(covariances), crude, log_prior)
    odds, margin = level + found.mean, Z_95 * np.sqrt(np.diag(found.covariance))
    spike = softmax(list(evidence.values())) @ present[:, :size] > 0.5
    return Smoothed(expit(odds), expit(odds - margin), expit(odds + margin), spike)


def _breaks(size: int) -> Floats:
    """Breaks by years, each at its usual size: the spikes, then the steps and the kinks."""
    since = np.arange(size) - np.arange(size)[:, None]
    steps, kinks = (since >= 0)[2:-1], since.clip(0)[2:-2]
    return np.vstack([_SPIKE * np.eye(size), _STEP * steps, _KINK * kinks])


def _likeliest(crude: Floats, covariances: Floats, breaks: Floats) -> dict[_Model, float]:
    """A beam search that adds one break at a time, with the crude log odds taken as normal.

    Going on past a break that loses finds two side by side, each of which hides the other.
    """
    precision = np.linalg.inv(covariances)
    evidence = (np.linalg.slogdet(precision)[1] - precision @ crude @ crude) / 2
    beam = [_Model(curve, ()) for curve in range(len(covariances))]
    found = dict(zip(beam, evidence, strict=True))
    for _ in range(len(crude) // _YEARS_A_BREAK):
        along = breaks @ precision
        spread = 1 + (along * breaks).sum(axis=2)
        gained = evidence[:, None] + ((along @ crude) ** 2 / spread - np.log(spread)) / 2
        gained += _LOG_ODDS_OF_A_BREAK
        children: dict[_Model, tuple[int, int]] = {}
        for place in np.argsort(-gained, axis=None, kind="stable"):
            parent, added = divmod(int(place), len(breaks))
            curve, held = beam[parent]
            if added not in held:
                children.setdefault(_Model(curve, tuple(sorted((*held, added)))), (parent, added))
            if len(children) == _BEAM:
                break
        chosen = tuple(np.array(list(children.values())).T)
        moved = along[chosen] / np.sqrt(spread[chosen])[:, None]
        precision = precision[chosen[0]] - moved[:, :, None] * moved[:, None, :]
        beam, evidence = list(children), gained[chosen]
        found |= zip(beam, evidence, strict=True)
    return dict(sorted(found.items(), key=lambda item: -item[1])[:_MODELS])
