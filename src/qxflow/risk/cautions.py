"""The findings on a reserve's interval and on its prudent tables."""

import math
from collections.abc import Iterator, Mapping

from qxflow.core.findings import Finding, Level
from qxflow.core.messages import Message, Plural
from qxflow.core.segments import Segment
from qxflow.risk.estimate import Estimate
from qxflow.risk.prudent_factor import FARTHEST_FACTOR, Prudence
from qxflow.risk.result import ReserveRisk
from qxflow.risk.spread import Spread

MEASURES = {"var": Message("value at risk"), "tvar": Message("tail value at risk")}
NOT_SAMPLED = Message(
    "There is no estimation risk to measure: the table comes from published rates, which do not "
    "say how many deaths stand behind them."
)

_MANY_FAILED = 0.01
# In standard deviations.
_OFF_CENTRE = 0.25
_FEWEST_BEYOND = 10


def cautions(risk: ReserveRisk, estimates: Mapping[Segment, Estimate]) -> Iterator[Finding]:
    if risk.estimation is None:
        yield Finding("risk_not_sampled", NOT_SAMPLED)
    else:
        yield from _off_centre(risk.estimation)
    for segment, figures in risk.segments.items():
        for uncertainty in figures.uncertainties.values():
            yield from (finding.about(segment) for finding in _failures(uncertainty))
    fixed = [segment.text for segment, estimate in estimates.items() if not estimate.has_trend]
    if risk.trend and fixed:
        message = Message(
            "Trend risk leaves out the tables that have no index to simulate: {segments}.",
            segments=fixed,
        )
        yield Finding("trend_risk_partial", message)
    if risk.prudence:
        yield from _about_the_levels(risk.prudence)


def _failures(spread: Spread) -> Iterator[Finding]:
    if spread.failed:
        message = Plural(
            "{failed:,} of the {draws:,} simulated tables could not be fitted or closed. Its "
            "reserve is blank, and the interval, which rests on the others, may be too narrow.",
            "{failed:,} of the {draws:,} simulated tables could not be fitted or closed. Their "
            "reserves are blank, and the interval, which rests on the others, may be too narrow.",
            spread.failed,
            failed=spread.failed,
            draws=len(spread.draws),
        )
        many = spread.failed > _MANY_FAILED * len(spread.draws)
        yield Finding("risk_draws_failed", message, None if many else Level.NOTE)


def _off_centre(spread: Spread) -> Iterator[Finding]:
    # Contracts certain have a spread of rounding errors.
    if not spread.sd > 1e-9 * abs(spread.reserve):
        return
    shift = (spread.mean - spread.reserve) / spread.sd
    if abs(shift) > _OFF_CENTRE + 2 / math.sqrt(len(spread.kept)):
        message = Message(
            "The refits' mean reserve lies {shift:+.2f} standard deviations from the central one: "
            "the fit is biased on so few deaths, and the interval is only a guide.",
            shift=shift,
        )
        yield Finding("risk_off_centre", message)


def _about_the_levels(prudence: Prudence) -> Iterator[Finding]:
    missed = [
        Message("{measure} at {level:.1%}", measure=MEASURES[cover.measure], level=cover.level)
        for cover in prudence.covers
        if cover.factor is None
    ]
    if missed:
        message = Message(
            "No prudent table covers the {levels}: no factor on mortality from 1/{farthest:,.0f} "
            "to {farthest:,.0f} gives so high a reserve.",
            levels=missed,
            farthest=FARTHEST_FACTOR,
        )
        yield Finding("no_prudent_factor", message)
    level = max(cover.level for cover in prudence.covers)
    needed = round(_FEWEST_BEYOND / (1 - level))
    if len(prudence.costs.draws) < needed:
        message = Message(
            "Fewer than {beyond} simulations lie beyond the level of {level:.2%}, so its prudent "
            "table is rough: it needs {needed:,} simulations or more.",
            beyond=_FEWEST_BEYOND,
            level=level,
            needed=needed,
        )
        yield Finding("prudent_level_rough", message)
