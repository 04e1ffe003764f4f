"""The report's section on estimation risk, trend risk and the prudent table."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from qxflow.core.messages import Message, Plural, Text
from qxflow.release.run_results import Results
from qxflow.report.blocks import (
    Block,
    Chart,
    Column,
    Grid,
    Heading,
    Paragraph,
    Rule,
    Section,
    Series,
)
from qxflow.risk.cautions import MEASURES, NOT_SAMPLED
from qxflow.risk.prudent_factor import Cover, Prudence
from qxflow.risk.result import Figures, ReserveRisk, Uncertainty, ValuedWithRisk
from qxflow.risk.spread import Spread

_MONEY = ",.0f"
_SEGMENT, _RESERVE = Column(Message("Segment")), Column(Message("Reserve"), _MONEY)
_SOURCES = {"estimation": Message("Estimation"), "trend": Message("Trend")}
_INSIDE = {True: Message("inside"), False: Message("outside"), None: None}
_NO_FACTOR = Message("no such factor")
_BINS = 40
# A table with more rows opens on a click.
_LONG = 12


def section(results: Results) -> Section | None:
    if not isinstance(results.valued, ValuedWithRisk):
        return None
    risk = results.valued.risk
    blocks: list[Block] = []
    if risk.estimation:
        blocks += _estimation(risk, risk.estimation)
    else:
        blocks.append(Paragraph(NOT_SAMPLED))
    blocks += [*_closure(risk), *_trend(risk), *_distributions(risk), *_grids(risk), *_by(risk)]
    if risk.prudence:
        blocks += [Heading(Message("Prudent table")), *_prudence(risk.prudence)]
    return Section(Message("How sure the reserve is"), blocks)


def _estimation(risk: ReserveRisk, found: Uncertainty) -> Iterator[Paragraph]:
    if found.failed:
        text: Message = Plural(
            "{failed:,} refit of {draws:,} failed: the figures below rest on the others.",
            "{failed:,} of the {draws:,} refits failed: the figures below rest on the others.",
            found.failed,
            failed=found.failed,
            draws=len(found.draws),
        )
        yield Paragraph(text, "warning")
    if math.isnan(found.relative_error):
        return
    yield Paragraph(
        Message(
            "The table rests on a limited number of deaths. With 95% confidence, the reserve of "
            "{reserve:,.0f} is right to within {error:.2%}: it lies between {lower:,.0f} and "
            "{upper:,.0f}.",
            reserve=found.reserve,
            error=found.relative_error,
            lower=found.lower,
            upper=found.upper,
        )
    )
    if gap := found.gap:
        sizes = {"gap": abs(gap.reserve), "margin": gap.margin}
        if found.reference_inside:
            text = Message(
                "The gap to the reference, {gap:,.0f} give or take {margin:,.0f}, could be chance: "
                "these deaths do not show that the reference's reserve is wrong.",
                **sizes,
            )
        elif gap.reserve > 0:
            text = Message(
                "The reference over-reserves by {gap:,.0f}, give or take {margin:,.0f}: more than "
                "chance in the deaths can explain.",
                **sizes,
            )
        else:
            text = Message(
                "The reference under-reserves by {gap:,.0f}, give or take {margin:,.0f}: more than "
                "chance in the deaths can explain.",
                **sizes,
            )
        yield Paragraph(text, "warning" if gap.upper < 0 else None)
    yield Paragraph(
        Message(
            "An error of {target:.1%} needs {size:,.2f} times this experience.",
            target=risk.settings.target_error,
            size=found.size_needed(risk.settings.target_error),
        )
    )


def _closure(risk: ReserveRisk) -> Iterator[Paragraph]:
    if risk.estimation:
        yield Paragraph(
            Message(
                "The interval leaves out the error of the closure, and of the choice of model. It "
                "takes the rates beyond the fitted ages to follow from those within."
            )
        )
    if risk.estimation and risk.select:
        yield Paragraph(Message("The interval includes the error of the select factors."))
    if risk.estimation and risk.lapses:
        yield Paragraph(Message("The interval takes the lapse rates and expenses as known."))
    changes = [
        Message("{change:+,.0f} by {method}", change=b.other - b.experience, method=method)
        for method, b in risk.closures.items()
    ]
    if changes:
        yield Paragraph(Message("Other closures move the reserve: {changes}.", changes=changes))


def _trend(risk: ReserveRisk) -> Iterator[Paragraph]:
    if trend := risk.trend:
        text = Message(
            "Trend risk comes on top, and no size of portfolio lessens it. Along 95% of the "
            "simulated futures of mortality, the reserve lies between {lower:,.0f} and "
            "{upper:,.0f}.",
            lower=trend.quantile(0.025),
            upper=trend.quantile(0.975),
        )
        if trend.reference_inside:
            text = Message(
                "{text} The trend alone could close the gap to the reference.", text=text
            )
    elif not risk.projected:
        text = Message("Trend risk is not measured: the table has no projection.")
    elif risk.settings.trend:
        text = Message(
            "Trend risk is not measured: the projection follows a reference or a formula, and has "
            "no index to simulate."
        )
    else:
        text = Message("Trend risk is not measured: the study turns it off.")
    yield Paragraph(text)


def _distributions(risk: ReserveRisk) -> Iterator[Chart]:
    if found := risk.estimation:
        if risk.settings.method == "brass":
            note = Message("Deaths are redrawn, and the table is moved by a Brass pair.")
        else:
            note = Message("Deaths are redrawn, and the model is fitted and closed again.")
        if risk.late_claims:
            note = Message("{note} The doubt about late claims is included.", note=note)
        title = Message(
            "Estimation risk: the reserve over {draws:,} refits", draws=len(found.draws)
        )
        yield from _histogram(title, found, _reference_line(found), note)
    if found := risk.trend:
        title = Message("Trend risk: the reserve over {draws:,} futures", draws=len(found.draws))
        note = Message("The projection's indices follow random paths, the same in all segments.")
        yield from _histogram(title, found, _reference_line(found), note)


def _reference_line(found: Uncertainty) -> list[Rule]:
    """Unless it is so far that the distribution would shrink to a line."""
    if found.gap is None or not abs(found.gap.reserve) < 12 * found.sd:
        return []
    return [Rule("x", found.reserve + found.gap.reserve, Message("Reference"))]


def _histogram(title: Text, spread: Spread, rules: Sequence[Rule], note: Text) -> Iterator[Chart]:
    if not spread.sd > 1e-9 * abs(spread.reserve):
        return
    counts, edges = np.histogram(spread.kept, _BINS)
    shares = np.repeat(counts / len(spread.kept), 2)
    outline = np.repeat(edges, 2)[1:-1]
    series = [
        Series("band", outline, lower=0 * shares, upper=shares, colour=0),
        Series("line", outline, shares, colour=0),
    ]
    lines = [Rule("x", spread.reserve), *rules]
    x_label, y_label = Message("Present value, around the reserve"), Message("Share of the draws")
    yield Chart(title, x_label, y_label, series, lines, percent_y=True, note=note)


def _grids(risk: ReserveRisk) -> Iterator[Grid]:
    parts: list[tuple[Text, Figures]] = [(Message("All"), risk)]
    if len(risk.segments) > 1:
        parts += [(segment.label, figures) for segment, figures in risk.segments.items()]
    target = risk.settings.target_error
    rows = [
        [
            *(label, _SOURCES[name], found.reserve, found.mean, found.sd),
            *(found.quantile(0.025), found.quantile(0.975)),
            *(found.relative_error, _INSIDE[found.reference_inside], found.size_needed(target)),
        ]
        for label, figures in parts
        for name, found in figures.uncertainties.items()
    ]
    money = (Message("Mean"), Message("Standard deviation"), Message("2.5%"), Message("97.5%"))
    columns = [_SEGMENT, Column(Message("Risk")), _RESERVE, *(Column(m, _MONEY) for m in money)]
    columns += [Column(Message("Error"), ".2%"), Column(Message("Reference"))]
    columns.append(Column(Message("Size for {target:.1%}", target=target), ",.2f"))
    if rows:
        note = Message(
            "The error is 1.96 standard deviations over the reserve, and the reference is inside "
            "when it is no farther than that."
        )
        yield Grid(Message("The draws in figures"), columns, rows, note, folded=len(rows) > _LONG)
    rows = [
        [label, method, beside.policies, beside.other, beside.other - beside.experience]
        for label, figures in parts
        for method, beside in figures.closures.items()
    ]
    columns = [_SEGMENT, Column(Message("Closure")), Column(Message("Contracts"), ","), _RESERVE]
    columns.append(Column(Message("Change"), "+,.0f"))
    if rows:
        yield Grid(Message("The reserve under other closures"), columns, rows, folded=True)
    if risk.estimation:
        columns = [Column(Message("Relative size"), "g"), Column(Message("Draws"), ",")]
        columns += [Column(Message("Failed"), ","), Column(Message("As drawn"), ".3%")]
        columns.append(Column(Message("As fitted"), ".3%"))
        title = Message("Standard deviation over the reserve, by size of portfolio")
        yield Grid(title, columns, risk.estimation.sizes().drop("sd").rows(), folded=True)


def _by(risk: ReserveRisk) -> Iterator[Grid]:
    others = Message("others, too few to show apart")
    rows = [
        [
            *(column, others if value is None else value, _SOURCES[name]),
            *(found.reserve, found.lower, found.upper, found.relative_error),
        ]
        for (column, value), spreads in risk.groups.items()
        for name, found in spreads.items()
    ]
    columns = [Column(Message("Column")), Column(Message("Value")), Column(Message("Risk"))]
    columns += [
        _RESERVE,
        Column(Message("Lower bound"), _MONEY),
        Column(Message("Upper bound"), _MONEY),
    ]
    columns.append(Column(Message("Error"), ".2%"))
    if rows:
        title = Message("The 95% interval by the chosen columns")
        yield Grid(title, columns, rows, folded=len(rows) > _LONG)


def _prudence(prudence: Prudence) -> Iterator[Block]:
    costs = prudence.costs
    highest = max((c for c in prudence.covers if c.measure == "var"), key=lambda c: c.level)
    yield Paragraph(
        Message(
            "Even if the table is right, lives die at random. In {level:.1%} of {draws:,} "
            "simulations, the portfolio costs at most {target:,.0f}. {cover}",
            level=highest.level,
            draws=len(costs.draws),
            target=highest.target,
            cover=_in_words(highest),
        )
    )
    rows = [
        [MEASURES[c.measure], c.level, c.target, c.target - costs.reserve, c.factor or _NO_FACTOR]
        for c in prudence.covers
    ]
    columns = [Column(Message("Measure")), Column(Message("Level"), ".1%")]
    columns += [Column(Message("Cost"), _MONEY), Column(Message("Margin"), "+,.0f")]
    columns.append(Column(Message("Factor on mortality"), ".4f"))
    note = Message("The table is taken as known: estimation risk and trend risk are not in these.")
    yield Grid(Message("What covers each level"), columns, rows, note)
    line = Rule("x", highest.target, Message("{level:.1%}", level=highest.level))
    yield from _histogram(Message("The cost of simulated lifetimes"), costs, [line], "")


def _in_words(cover: Cover) -> Message:
    if cover.factor is None:
        return Message("There is no factor on mortality whose reserve covers that.")
    if cover.factor == 1:
        return Message("The table covers that as it is.")
    return Message("Rates multiplied by {factor:.3f} reserve that much.", factor=cover.factor)
