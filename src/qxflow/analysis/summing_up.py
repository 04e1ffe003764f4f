"""From one decrement's cube to its ratios, its explanation and its findings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from qxflow.analysis.cube import BY_TIMING, Cube, Grouping
from qxflow.analysis.explanation import explain
from qxflow.analysis.ratios import ALL, Doubt, with_ratios
from qxflow.analysis.result import DecrementAnalysis
from qxflow.analysis.views import Views
from qxflow.core.findings import Finding
from qxflow.core.messages import Message

_COLUMNS = (
    *("days", "exposure", "actual", "expected", "ratio", "lower", "upper", "credibility"),
    *("actual_amount", "expected_amount", "ratio_amount", "lower_amount", "upper_amount"),
    *("buhlmann", "initial_exposure", "expected_amount_squared", "left_out", "days_left_out"),
    BY_TIMING,
)


def sum_up(
    cube: Cube,
    groupings: Sequence[Grouping],
    model: Sequence[str] | None,
    doubt: Doubt,
    fewest_lives: int,
    explorer_cells: int,
) -> DecrementAnalysis | None:
    """None if there are too few lives to show anything. The first grouping is the empty one."""
    views = Views(cube, fewest_lives)
    if views.too_few_lives:
        return None
    cells, explanation = views.cells(), None
    if cells.actual.any():
        explanation = explain(cells, model, doubt.dispersion * cube.twins)
        doubt = replace(doubt, dispersion=max(doubt.dispersion, explanation.seen_dispersion))
    ratios = pl.concat(_ratios(views, by, doubt) for by in groupings)
    return DecrementAnalysis(
        ratios=ratios,
        explanation=explanation,
        factors=views.factors,
        views=tuple(views.published(groupings, explorer_cells)),
        doubt=doubt,
        excess=cube.cells["days"].sum() > ratios["days"][0] + 1 / 2,
    )


def excess_deaths(ratios: pl.DataFrame) -> Iterator[Finding]:
    """The groupings whose rows add up to more than the whole."""
    deaths = pl.col("actual") + pl.col("left_out")
    all_days, all_deaths = ratios.select("days", deaths).row(0)
    totals = ratios[1:].group_by("by", maintain_order=True).agg(pl.sum("days"), deaths.sum())
    listed = [
        Message(
            "{factor} ({deaths:+,.12g} deaths, {days:+,} days)",
            factor=by,
            deaths=round(dead - all_deaths, 2),
            days=days - all_days,
        )
        for by, days, dead in totals.rows()
        if not math.isclose(days, all_days, rel_tol=1e-12)
    ]
    if listed:
        fact = Message(
            "Some lives hold contracts under several values of a factor, and count under each. "
            "These add up to more than the study: {factors}.",
            factors=listed,
        )
        yield Finding("counted_under_several_values", fact)


def _ratios(views: Views, by: Grouping, doubt: Doubt) -> pl.DataFrame:
    rows = with_ratios(views.frame(by), doubt)
    return rows.select(
        pl.lit("/".join(by) or ALL).alias("by"),
        pl.col("value") if by else pl.lit(ALL).alias("value"),
        *(name if name in rows else pl.lit(None, pl.Float64).alias(name) for name in _COLUMNS),
    ).with_columns(pl.col("days", "days_left_out").round().cast(pl.Int64))
