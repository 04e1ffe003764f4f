"""Crude rates, for a notebook and for a study."""

import datetime as dt
from collections.abc import Sequence
from functools import partial
from typing import Any

import polars as pl

from qxflow.core.arguments import flag, names
from qxflow.core.count_frames import as_polars
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.findings import warn
from qxflow.core.proportion import deaths_out_of_proportion
from qxflow.core.segments import split
from qxflow.crude.intervals import widened
from qxflow.crude.registry import ESTIMATORS
from qxflow.crude.result import Estimated
from qxflow.crude.risk_sets import AgedLives, DatedLives, Lives
from qxflow.crude.sample import sample_of
from qxflow.exposure.count_exposure import checked_lives, checked_spells, count_spells
from qxflow.exposure.exact_ages import by_segment, count_exact_ages
from qxflow.exposure.survivors import unexposed_survivors
from qxflow.exposure.window import Window


def crude_rates(
    data: Any,
    estimator: str = "constant_hazard",
    *,
    by_year: bool = False,
    segments: Sequence[str] = (),
    start: dt.date | None = None,
    end: dt.date | None = None,
) -> pl.DataFrame:
    """`age`, perhaps `year`, `qx`, `lower` and `upper`, after the segment columns.

    `data` is an `Experience`, or a Polars or pandas frame of counts (`age`, `deaths`,
    `exposure`), of exact ages (`entry_age`, `exit_age`, `died`), or of dated spells
    (`birth_date`, `entry_date`, `exit_date`, `died`), which are observed from `start` to `end`.
    """
    ESTIMATORS.checked(estimator, {})
    by_year = flag(by_year, "by_year")
    columns = names(segments)
    frame = data.frame if isinstance(data, Experience) else as_polars(data)
    if "birth_date" in frame:
        if start is None or end is None:
            raise InputError("Dated spells need a window.", "Give `start` and `end`.")
        window = Window(start, end)
        spells = checked_spells(frame, columns)
        experience = count_spells(spells, window, columns, passages=estimator == "actuarial")
        return _rates(experience, estimator, by_year, DatedLives([spells], columns, window))
    if start or end:
        raise InputError("Only dated spells have a window.", "Leave `start` and `end` out.")
    if "entry_age" in frame:
        rows = checked_lives(frame, columns)
        lives = by_segment(rows, columns)
        experience = count_exact_ages(lives, columns)
        warn(unexposed_survivors(experience, [rows.lazy()], "entry_age", "exit_age"))
        warn(deaths_out_of_proportion(experience.frame, columns))
        return _rates(experience, estimator, by_year, AgedLives(lives))
    if not isinstance(data, Experience):
        data = Experience.from_frame(frame, segments=columns)
    elif columns and columns != data.segments:
        raise InputError("An experience has its own segments.", "Leave `segments` out.")
    return _rates(data, estimator, by_year, None)


def estimate_rates(
    experience: Experience, estimators: Sequence[str], lives: Lives | None
) -> Estimated:
    """Every estimator's rates, with the years pooled and, where there are years, apart."""

    def side_by_side(by_year: bool) -> pl.DataFrame:
        return pl.concat(
            _rates(experience, name, by_year, lives).insert_column(
                len(experience.segments), pl.lit(name).alias("estimator")
            )
            for name in estimators
        )

    by_age = side_by_side(by_year=False)
    first = by_age.filter(estimator=estimators[0]).drop("estimator")
    return Estimated(
        rates=split(first, experience.segments),
        compared=by_age if len(estimators) > 1 else None,
        by_year=side_by_side(by_year=True) if experience.has_years else None,
    )


def _rates(
    experience: Experience, estimator: str, by_year: bool, lives: Lives | None
) -> pl.DataFrame:
    limits = partial(lives.product_limits, by_year) if lives else None
    sample = sample_of(experience, by_year, limits)
    rates = widened(ESTIMATORS[estimator](sample), sample["share_variance"])
    frame = sample.cells.select(sample.keys).hstack(pl.DataFrame(rates._asdict()).fill_nan(None))
    if not experience.sampled:
        frame = frame.with_columns(lower=pl.lit(None, pl.Float64), upper=pl.lit(None, pl.Float64))
    if (sample["width"] > 1).any():
        frame = frame.with_columns(sample.cells["width"])
    return frame
