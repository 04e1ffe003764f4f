"""Why actual differs from expected in some cells: the drivers, and a model's multipliers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from qxflow.analysis import regression
from qxflow.analysis.cells import FactorCells
from qxflow.analysis.contrasts import Contrast, Mix, contrast, mix
from qxflow.analysis.drivers import Models, Tried, rank_factors, redundant
from qxflow.analysis.multipliers import multipliers
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.threads import one_thread


@dataclass(frozen=True, eq=False)
class Explanation:
    """`contrasts` are by driver and `mixes` by follower. The deviance is that of `model`.

    `dispersion` is the larger of that seen in the cells and any that was known.
    """

    tried: tuple[Tried, ...]
    contrasts: dict[str, Contrast]
    mixes: dict[str, Mix]
    model: tuple[str, ...]
    multipliers: pl.DataFrame
    base_ratio: float
    deviance: float
    degrees_of_freedom: int
    dispersion: float
    seen_dispersion: float
    findings: tuple[Finding, ...]


@one_thread()
def explain(
    cells: FactorCells, model: Sequence[str] | None = None, known_dispersion: float = 1.0
) -> Explanation:
    """Tries every factor of the cells, which have some exits. By default the drivers are modelled.

    `known_dispersion` is what the cells cannot show, as when one death counts in several.
    """
    models = Models(cells)
    # Of two factors that are alike, the one that the model names stays.
    names = list(dict.fromkeys((*(model or ()), *cells.factors)))
    set_aside = redundant(models, names)
    full = models.fit([name for name in names if name not in set_aside])
    seen = regression.dispersion(cells.actual, full.fitted(cells), int(full.estimated.sum()))
    dispersion = max(seen, known_dispersion)

    tried = rank_factors(models, names, set_aside, dispersion)
    drivers = [each.factor for each in tried if each.verdict == "driver"]
    contrasts = {
        name: contrast(models, name, _beside(models, name, drivers), dispersion) for name in drivers
    }
    mixes = {
        each.factor: mix(cells, each.factor, contrasts[each.related_to])
        for each in tried
        if each.verdict == "follower" and each.related_to
    }
    chosen = [name for name in (drivers if model is None else model) if not set_aside.get(name)]
    fit = models.fit(chosen)
    return Explanation(
        tried=tuple(tried),
        contrasts=contrasts,
        mixes=mixes,
        model=tuple(chosen),
        multipliers=multipliers(cells.summed_to(chosen), fit, chosen, dispersion),
        base_ratio=float(np.exp(fit.coefficients[0])),
        deviance=regression.deviance(cells.actual, fit.fitted(cells)),
        degrees_of_freedom=len(cells.actual) - fit.rank,
        dispersion=dispersion,
        seen_dispersion=seen,
        findings=tuple(_overlaps(models, set_aside, full)),
    )


def _beside(models: Models, name: str, drivers: Sequence[str]) -> list[str]:
    """The other drivers, but for any that is a finer or a coarser form of this one."""
    nested = models.determines
    return [other for other in drivers if not (nested(other, name) or nested(name, other))]


def _overlaps(
    models: Models, set_aside: dict[str, str | None], full: regression.Regression
) -> Iterator[Finding]:
    for name, twin in set_aside.items():
        if twin:
            fact = Message(
                "'{factor}' has the same groups as '{other}', so it is left out of the model.",
                factor=name,
                other=twin,
            )
            yield Finding("duplicate_factors", fact)
    names = list(full.columns)
    lost = {name: _values(models, name) - 1 for name in names}
    if full.rank == 1 + sum(lost.values()):
        return
    for place, name in enumerate(names):
        earlier = names[:place]
        if models.gain(name, earlier, 1.0).freedom < lost[name]:
            with_it = [o for o in earlier if models.gain(name, [o], 1.0).freedom < lost[name]]
            fact = Message(
                "Some values of '{factor}' hold the same lives as values of {others}. A model of "
                "them all gives those values a multiplier of 1, without an interval.",
                factor=name,
                others=[f"'{other}'" for other in with_it or earlier],
            )
            yield Finding("overlapping_factors", fact)


def _values(models: Models, name: str) -> int:
    return int(np.count_nonzero(np.bincount(models.cells.codes[name])))
