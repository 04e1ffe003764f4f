"""The factors whose effect on the rates has moved from one release to another."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from qxflow.release.opening import Release

_FACTOR = ("decrement", "factor")


@dataclass(frozen=True)
class MovedEffect:
    """A value's multiplier in each release, against the same `base` value."""

    decrement: str
    factor: str
    value: str
    base: str
    before: float
    after: float


@dataclass(frozen=True)
class FactorChanges:
    """`entered` and `left` hold the decrement and the factor of those in one model only."""

    moved: list[MovedEffect]
    entered: list[tuple[str, str]]
    left: list[tuple[str, str]]


def factor_changes(before: Release, after: Release) -> FactorChanges | None:
    """None unless both releases have a regression."""
    if not all("factors" in release.frame_names for release in (before, after)):
        return None
    return compare_factors(before.frame("factors"), after.frame("factors"))


def compare_factors(before: pl.DataFrame, after: pl.DataFrame) -> FactorChanges:
    """An effect has moved when each release's multiplier is outside the other's interval.

    Successive releases share most of their deaths, which a test of two samples would ignore.
    """
    old, new = (frame.partition_by(_FACTOR, as_dict=True) for frame in (before, after))
    return FactorChanges(
        moved=[effect for key in new if key in old for effect in _moved(old[key], new[key])],
        entered=[(key[0], key[1]) for key in new if key not in old],
        left=[(key[0], key[1]) for key in old if key not in new],
    )


def _moved(before: pl.DataFrame, after: pl.DataFrame) -> Iterator[MovedEffect]:
    both = _on_log_scale(after).join(
        _on_log_scale(before), on="value", suffix="_before", nulls_equal=True, maintain_order="left"
    )
    if both.is_empty():
        return
    # The later release's base, or else the best known of the values that both have.
    base = int(both["margin"].to_numpy().argmin())
    effects, margins = [], []
    for side in ("_before", ""):
        effect, margin = (both[name + side].to_numpy() for name in ("effect", "margin"))
        effects.append(effect - effect[base])
        margins.append(np.hypot(margin, margin[base]))
    decrement, factor = after.select(_FACTOR).row(0)
    for row in np.flatnonzero(np.abs(effects[1] - effects[0]) > np.maximum(*margins)).tolist():
        old, new = (float(np.exp(effect[row])) for effect in effects)
        yield MovedEffect(decrement, factor, both["value"][row], both["value"][base], old, new)


def _on_log_scale(rows: pl.DataFrame) -> pl.DataFrame:
    """Each value's effect and half its interval, where both are known. A base value has none."""
    multiplier, lower, upper = (
        pl.col(name).cast(pl.Float64) for name in ("multiplier", "lower", "upper")
    )
    margin = ((upper / lower).log() / 2).fill_null(pl.when(multiplier == 1).then(0.0))
    return rows.select("value", effect=multiplier.log(), margin=margin).filter(
        pl.col("effect").is_finite(), pl.col("margin").is_finite()
    )
