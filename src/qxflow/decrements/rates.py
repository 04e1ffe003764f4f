"""Crude, smoothed and dependent rates of each decrement, by policy year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import betaincinv

from qxflow.core.arrays import Floats
from qxflow.core.axes import combined
from qxflow.core.conventions import CONFIDENCE
from qxflow.core.segments import Segment, split
from qxflow.crude.intervals import Rates
from qxflow.decrements import dependent
from qxflow.decrements.smoothing import Smoothed, smoothed
from qxflow.exposure.movements import at_risk
from qxflow.exposure.policy_years import Exits

_MEASURES = ("exposure", "initial_exposure", "exits")
_OF_AMOUNTS = ("exposure_amount", "initial_exposure_amount", "exits_amount")


@dataclass(frozen=True)
class SegmentRates:
    """`frame` is by decrement and duration. The arrays are by policy year, from the first."""

    frame: pl.DataFrame
    fitted: dict[str, Floats]
    at_year_end: dict[str, Floats]


def rates_by_segment(
    exits: Exits, segments: Sequence[str], dispersion: float = 1.0
) -> dict[Segment, SegmentRates]:
    """Cells may have a `share_known`. `dispersion` widens the intervals."""
    frames = exits.movements, exits.whole_years, exits.year_ending
    moves, whole, ending = ({} if frame is None else split(frame, segments) for frame in frames)
    return {
        segment: _rates(
            Exits(
                cells=cells,
                movements=moves.get(segment),
                whole_years=whole.get(segment),
                year_ending=ending.get(segment),
            ),
            dispersion,
        )
        for segment, cells in split(exits.cells, segments).items()
    }


def _rates(exits: Exits, dispersion: float) -> SegmentRates:
    names = exits.cells["decrement"].unique(maintain_order=True).to_list()
    years = exits.cells.select(pl.max("duration")).item()
    frames, fitted, at_year_end = [], {}, {}
    for name in names:
        cells = _by_year(exits.cells, name, years)
        counts = _counts(cells, dispersion)
        whole = _whole(exits.whole_years, name, years, dispersion) or counts
        ending = _whole(exits.year_ending, name, years, dispersion)
        crude, smooth = _crude(*counts), smoothed(*whole)
        if exits.movements is not None and whole is not counts:
            begun = counts[0], _most_at_risk(exits.movements, years) / dispersion
            smooth = _with_late_spike(smooth, whole, begun)
        fitted[name] = smooth.rate
        at_year_end[name] = (smoothed(*ending) if ending else smooth).ending_as_usual
        frames.append(
            cells.with_columns(
                decrement=pl.lit(name),
                rate=crude.qx,
                lower=crude.lower,
                upper=crude.upper,
                fitted_rate=smooth.rate,
                fitted_lower=smooth.lower,
                fitted_upper=smooth.upper,
                spike=smooth.spike,
            )
        )
    if exits.movements is None:
        shares = dependent.from_rates(np.array([frame["rate"] for frame in frames]))
    else:
        known = np.array([frame["share_known"] for frame in frames])
        shares = dependent.from_movements(exits.movements, names, np.where(known > 0, known, 1))
    staying = np.cumprod(1 - shares.sum(axis=0)).clip(0)
    rows = pl.concat(
        frame.with_columns(dependent_rate=share, in_force=staying)
        for frame, share in zip(frames, shares, strict=True)
    )
    return SegmentRates(_published(rows), fitted, at_year_end)


def _by_year(cells: pl.DataFrame, name: str, years: int) -> pl.DataFrame:
    """One decrement's totals for every policy year up to the last."""
    own = cells.filter(decrement=name)
    own = own.with_columns(share_known=own.get_column("share_known", default=pl.lit(1.0)))
    measures = [column for column in (*_MEASURES, *_OF_AMOUNTS, "share_known") if column in own]
    totals = own.group_by("duration").agg(map(combined, measures))
    every = pl.DataFrame({"duration": np.arange(1, years + 1)})
    filled = every.join(totals, on="duration", how="left", maintain_order="left")
    return filled.with_columns(pl.col("share_known").fill_null(1.0)).fill_null(0)


def _counts(cells: pl.DataFrame, dispersion: float) -> tuple[Floats, Floats]:
    """The exits, and the initial exposure of which they would have been reported."""
    unknown = cells["exposure"] * (1 - cells["share_known"])
    known = cells["initial_exposure"] - unknown
    return cells["exits"].to_numpy() / dispersion, known.to_numpy() / dispersion


def _crude(exits: Floats, initial_exposure: Floats) -> Rates:
    """With Jeffreys' interval, which covers 95% on average where the exact one covers more."""
    lives = np.where(initial_exposure > 0, np.maximum(initial_exposure, exits), np.nan)
    tail, stayed = (1 - CONFIDENCE) / 2, lives - exits
    lower, upper = (betaincinv(exits + 0.5, stayed + 0.5, level) for level in (tail, 1 - tail))
    rate = exits / lives
    return Rates(rate, np.where(exits > 0, lower, rate), np.where(stayed > 0, upper, rate))


def _whole(
    cells: pl.DataFrame | None, name: str, years: int, dispersion: float
) -> tuple[Floats, Floats] | None:
    if cells is None or cells.filter(decrement=name).is_empty():
        return None
    return _counts(_by_year(cells, name, years), dispersion)


def _most_at_risk(moves: pl.DataFrame, years: int) -> Floats:
    risk, starts = at_risk(moves), np.arange(years)
    most = np.r_[0.0, risk.contracts][np.searchsorted(risk.time, starts, side="right")]
    np.maximum.at(most, risk.time.astype(np.int64).clip(max=years - 1), risk.contracts)
    return most


def _with_late_spike(
    smooth: Smoothed, whole: tuple[Floats, Floats], begun: tuple[Floats, Floats]
) -> Smoothed:
    """A last policy year that nobody has completed counts if it already outdoes the rate held.

    The share of its contracts that have left is a floor, wherever in the year exits bunch.
    """
    later = np.arange(len(smooth.rate)) > np.flatnonzero(whole[1]).max()
    spike = later & (_crude(*begun).lower > smooth.upper)
    return smoothed(*np.where(spike, begun, whole)) if spike.any() else smooth


def _published(rows: pl.DataFrame) -> pl.DataFrame:
    rates = ("rate", "lower", "upper", "dependent_rate", "fitted_rate")
    more = ("fitted_lower", "fitted_upper", "spike", "in_force", "share_known")
    amounts = []
    if "exits_amount" in rows:
        initial = pl.col("initial_exposure_amount") - pl.col("exposure_amount") * (
            1 - pl.col("share_known")
        )
        amounts = [
            *map(pl.col, _OF_AMOUNTS),
            (pl.col("exits_amount") / initial).alias("rate_amount"),
        ]
    exposed = rows.filter(pl.col("initial_exposure") > 0)
    return exposed.select("decrement", "duration", *_MEASURES, *rates, *more, *amounts).fill_nan(
        None
    )
