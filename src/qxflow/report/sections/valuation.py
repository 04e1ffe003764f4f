"""The report's section on reserves, their gap to the reference, premiums and the run-off."""

from collections.abc import Iterator

import polars as pl

from qxflow.core.messages import Message, Plural, Text
from qxflow.core.segments import split
from qxflow.release.run_results import Results
from qxflow.report.blocks import (
    Block,
    Column,
    Grid,
    Heading,
    KeyFigure,
    KeyFigures,
    Paragraph,
    Section,
)
from qxflow.report.reserve_summary import beside_the_reserve
from qxflow.report.sections.valuation_best_estimate import (
    SHOCKS,
    best_estimate_blocks,
    by_duration_blocks,
)
from qxflow.report.sections.valuation_charts import basis_label, premium_blocks, run_off_blocks
from qxflow.valuation.causes import Cause
from qxflow.valuation.interest import Interest
from qxflow.valuation.result import Gap, Headline

_MONEY = ",.0f"
_CONTRACTS = Column(Message("Contracts"), ",")
# A table with more rows opens on a click.
_LONG = 12


def section(results: Results) -> Section | None:
    valued, study = results.valued, results.study
    if not valued.frames or valued.interest is None or study.valuation is None:
        return None
    blocks: list[Block] = []
    if headline := valued.headline:
        opening = Plural(
            "At the end of {date}, with interest at {interest}, the {valued:,} contract valued "
            "needs a reserve of {reserve:,.0f} on the experience table.",
            "At the end of {date}, with interest at {interest}, the {valued:,} contracts valued "
            "need a reserve of {reserve:,.0f} on the experience table.",
            headline.valued,
            date=study.valuation_date,
            interest=_in_words(valued.interest),
            valued=headline.valued,
            reserve=headline.reserve,
        )
        projected = any(closure.surface for closure in results.closed.segments.values())
        if headline.valued:
            blocks += [Paragraph(opening), *_verdict(headline, projected), _key_figures(headline)]
        else:
            none = Message("No contract could be valued, so the study gives no reserve.")
            blocks.append(Paragraph(none, "warning"))
        blocks += _tables(valued.frames, study.segments)
        if "reserves_by_duration" in valued.frames:
            blocks += by_duration_blocks(valued.frames["reserves_by_duration"])
        if "best_estimate" in valued.frames and valued.run_off is not None:
            blocks += best_estimate_blocks(valued.frames, valued.run_off)
    else:
        none = Message("The study has no contracts to value: add [[contracts]] for reserves.")
        blocks.append(Paragraph(none))
    if "premiums" in valued.frames:
        blocks.append(Heading(Message("Premiums")))
        in_points = {name for name, terms in study.valuation.catalogue.items() if terms.scheme}
        blocks += premium_blocks(
            valued.frames["premiums"], study.segments, valued.interest, in_points
        )
    if valued.run_off is not None and len(valued.run_off):
        blocks += [Heading(Message("Run-off")), *run_off_blocks(valued.run_off)]
        if headline and headline.gap and headline.gap.policies < headline.valued:
            fewer = Message("The reference's run-off is on fewer contracts than the experience's.")
            blocks.append(Paragraph(fewer, "warning"))
    return Section(Message("Reserves and premiums"), blocks)


def _in_words(interest: Interest) -> Message:
    if interest.flat_rate is not None:
        return Message("{rate:.2%}", rate=interest.flat_rate)
    if len(interest.rates) > 2:
        return Message("rates that start from {rate:.2%}", rate=interest.rates[0])
    return Plural(
        "{first:.2%} for {years:g} year and {then:.2%} after",
        "{first:.2%} for {years:g} years and {then:.2%} after",
        interest.starts[1],
        first=interest.rates[0],
        years=interest.starts[1],
        then=interest.rates[1],
    )


def _verdict(headline: Headline, projected: bool) -> Iterator[Paragraph]:
    if headline.not_valued:
        text = Message(
            "Contracts in force that could not be valued, and are in no figure here: {count:,}. "
            "The causes are below.",
            count=headline.not_valued,
        )
        yield Paragraph(text, "warning")
    if headline.by_amount is not None:
        text = Message(
            "Mortality by amount differs from that by lives. On a table fitted on amounts, the "
            "reserve is {reserve:,.0f}.",
            reserve=headline.by_amount,
        )
        yield Paragraph(text, "warning")
    if gap := headline.gap:
        yield from _comparison(gap, headline, projected)
    if headline.closed_share is not None:
        text = Message(
            "{share:.1%} of the value of benefits falls at closed ages, where the table rests on "
            "its closure rather than on data.",
            share=headline.closed_share,
        )
        yield Paragraph(text)


def _comparison(gap: Gap, headline: Headline, projected: bool) -> Iterator[Paragraph]:
    size = Message("{gap:,.0f}", gap=abs(gap.gap))
    if gap.experience > 0:
        size = Message(
            "{gap:,.0f} ({share:.1%} of the experience reserve)",
            gap=abs(gap.gap),
            share=abs(gap.gap) / gap.experience,
        )
    over = Message("The reference over-reserves by {size}.", size=size)
    under = Message("The reference under-reserves by {size}.", size=size)
    yield Paragraph(over) if gap.gap >= 0 else Paragraph(under, "warning")
    if gap.policies < headline.valued:
        text: Message = Plural(
            "This compares the {count:,} contract that both tables can value, for which the "
            "experience needs {reserve:,.0f}.",
            "This compares the {count:,} contracts that both tables can value, for which the "
            "experience needs {reserve:,.0f}.",
            gap.policies,
            count=gap.policies,
            reserve=gap.experience,
        )
        yield Paragraph(text, "warning")
    if gap.improvement and abs(gap.improvement) > 1e-9 * abs(gap.reference):
        text = Message(
            "Of the gap of {gap:+,.0f}, today's level of mortality makes {level:+,.0f} and future "
            "improvement {improvement:+,.0f}.",
            gap=gap.gap,
            level=gap.level,
            improvement=gap.improvement,
        )
        yield Paragraph(text)
        if gap.improvement > 0 and not projected:
            text = Message(
                "The experience table allows for no improvement, so that second part is no margin."
            )
            yield Paragraph(text, "warning")
    if gap.spread is not None:
        text = Message(
            "On the experience table, the reference's reserve amounts to interest at "
            "{equivalent:.2%} in place of {rate:.2%}: a spread of {points:+.2f} points.",
            equivalent=gap.equivalent_rate,
            rate=gap.rate,
            points=100 * gap.spread,
        )
        yield Paragraph(text)


def _key_figures(headline: Headline) -> KeyFigures:
    label = Message("single-premium") if headline.single_premium else Message("net of premiums")
    if headline.best_estimate:
        label = Message("best estimate")
    left_out = Message("{count:,} not valued", count=headline.not_valued)
    figures = [KeyFigure(Message("Experience reserve"), headline.reserve, _MONEY, label)]
    figures += beside_the_reserve(headline)
    if gap := headline.gap:
        compared = Plural(
            "{valued:,} contract", "{valued:,} contracts", gap.policies, valued=gap.policies
        )
        figures.append(KeyFigure(Message("Reference reserve"), gap.reference, _MONEY, compared))
        figures.append(KeyFigure(Message("Reference less experience"), gap.gap, "+,.0f"))
    return KeyFigures([*figures, KeyFigure(Message("Contracts"), headline.valued, ",", left_out)])


def _tables(frames: dict[str, pl.DataFrame], segments: tuple[str, ...]) -> Iterator[Grid]:
    basis, reserve = Column(Message("Basis")), Column(Message("Reserve"), _MONEY)
    total = {"basis": basis, "policies": _CONTRACTS, "reserve": reserve}

    def grid(name: str, title: Text, columns: dict[str, Column], note: Text = "") -> Iterator[Grid]:
        if (frame := frames.get(name)) is None or (frame := _telling(name, frame)).is_empty():
            return
        columns = {key: c for key, c in columns.items() if frame[key].count() or key == "value"}
        own = () if name == "schemes" else segments
        rows = [
            [segment.label] * bool(own) + [_cell(key, row[key]) for key in columns]
            for segment, part in split(frame, own).items()
            for row in part.iter_rows(named=True)
        ]
        headers = [Column(Message("Segment"))] * bool(own) + list(columns.values())
        yield Grid(title, headers, rows, note, folded=len(rows) > _LONG)

    yield from grid(
        "reserves",
        Message("Reserves by basis"),
        {"basis": basis, "table": Column(Message("Table"))}
        | total
        | {"not_valued": Column(Message("Not valued"), ",")},
    )
    yield from grid(
        "not_valued",
        Message("Contracts that could not be valued"),
        {"cause": Column(Message("Cause")), "policies": _CONTRACTS},
        Message("The audit folder lists each of them."),
    )
    yield from grid(
        "reserves_unreported",
        Message("Deaths not yet reported"),
        {
            "late_deaths": Column(Message("Contracts"), ",.1f"),
            "benefits": Column(Message("Benefits owed"), _MONEY),
            "reserve_released": Column(Message("Reserve released"), _MONEY),
            "increase": Column(Message("Beside the reserve"), "+,.0f"),
        },
        Message(
            "The reserve takes every life in force as alive. Here, each contract counts for the "
            "probability that its life has died and that this is not yet known."
        ),
    )
    yield from grid(
        "schemes",
        Message("Cover of the points schemes"),
        {"scheme": Column(Message("Scheme")), "basis": basis, "policies": _CONTRACTS}
        | {
            "theoretical_reserve": Column(Message("Theoretical reserve (PMT)"), _MONEY),
            "special_reserve": Column(Message("Special reserve (PTS)"), _MONEY),
            "coverage": Column(Message("Coverage"), ".1%"),
            "top_up": Column(Message("Top-up"), _MONEY),
        },
    )
    yield from grid(
        "reserve_gaps",
        Message("References less the experience"),
        {
            "basis": basis,
            "gap": Column(Message("Gap"), "+,.0f"),
            "level": Column(Message("From the level"), "+,.0f"),
            "improvement": Column(Message("From improvement"), "+,.0f"),
            "equivalent_rate": Column(Message("Equivalent rate"), ".2%"),
            "spread": Column(Message("Spread"), "+.2%"),
        },
        Message(
            "On the contracts that both value. The level is the gap without future improvement."
        ),
    )
    products = frames.get("reserves_by_product")
    if products is not None and products["product_name"].n_unique() > 1:
        columns = {"product_name": Column(Message("Product"))} | total
        yield from grid("reserves_by_product", Message("Reserves by product"), columns)
    columns = {"column": Column(Message("Column")), "value": Column(Message("Value"))} | total
    yield from grid("reserves_by", Message("Reserves by the chosen columns"), columns)
    yield from grid(
        "reserve_shocks",
        Message("Shocks"),
        {"shock": Column(Message("Shock")), "policies": _CONTRACTS}
        | {"increase": Column(Message("Increase of the reserve"), _MONEY)},
        Message("Each applies only to the contracts whose reserve it raises."),
    )


def _telling(name: str, frame: pl.DataFrame) -> pl.DataFrame:
    """Without shocks that raise nothing, nor a split of gaps that owe nothing to improvement."""
    if name == "reserve_shocks":
        return frame.filter(pl.col("policies") > 0)
    if (
        name == "reserve_gaps"
        and not (frame["improvement"].abs() > 1e-9 * frame["reference"].abs()).any()
    ):
        return frame.with_columns(level=None, improvement=None)
    return frame


def _cell(column: str, value: object) -> object:
    if column == "basis":
        return basis_label(str(value))
    if column == "value" and value is None:
        return Message("others, too few to show apart")
    if column == "cause":
        return Cause[str(value).upper()].entry.label
    return SHOCKS[str(value)] if column == "shock" else value
