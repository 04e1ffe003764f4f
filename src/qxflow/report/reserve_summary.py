"""The reserve's key figures, which open the report and end the terminal's summary."""

import math
from collections.abc import Iterator

import polars as pl

from qxflow.core.messages import Message, Plural
from qxflow.release.run_results import Results
from qxflow.report.blocks import KeyFigure
from qxflow.risk.result import ReserveRisk, ValuedWithRisk
from qxflow.valuation.bases import EXPERIENCE, REFERENCE
from qxflow.valuation.result import Gap, Headline

_MONEY = ",.0f"
_MOST_NAMES = 2


def reserve_figures(results: Results) -> list[KeyFigure]:
    valued = results.valued
    if (headline := valued.headline) is None or not headline.valued:
        return []
    figures = [_reserve(headline)]
    if isinstance(valued, ValuedWithRisk):
        figures += _risk(valued.risk)
    figures += beside_the_reserve(headline)
    if (gap := headline.gap) and gap.experience:
        figures.append(_reference(gap, valued.frames["reserves"]))
        if gap.spread is not None and _are_annuities(results):
            note = Message("gives that reserve, in place of {rate:.2%}", rate=gap.rate)
            figures.append(KeyFigure(Message("Equivalent rate"), gap.equivalent_rate, ".2%", note))
    if "schemes" in valued.frames:
        figures += _coverage(valued.frames["schemes"])
    return figures


def _reserve(headline: Headline) -> KeyFigure:
    label = Message("Reserve, single-premium") if headline.single_premium else Message("Reserve")
    if headline.best_estimate:
        label = Message("Best-estimate reserve")
    note: Message = Plural(
        "{valued:,} contract", "{valued:,} contracts", headline.valued, valued=headline.valued
    )
    if headline.not_valued:
        note = Message("{valued}; {left:,} not valued", valued=note, left=headline.not_valued)
    return KeyFigure(label, headline.reserve, _MONEY, note)


def beside_the_reserve(headline: Headline) -> Iterator[KeyFigure]:
    if headline.by_amount is not None and headline.reserve:
        share = (headline.by_amount - headline.reserve) / abs(headline.reserve)
        note = Message("{share:+.1%}: mortality differs by amount", share=share)
        yield KeyFigure(Message("On a table by amounts"), headline.by_amount, _MONEY, note)
    if late := headline.late_deaths:
        note = Message("beside the reserve; {count:,.1f} expected", count=late.contracts)
        yield KeyFigure(Message("Deaths not yet reported"), late.change, "+,.0f", note)


def _risk(risk: ReserveRisk) -> Iterator[KeyFigure]:
    labels = {
        "estimation": Message("Its 95% interval"),
        "trend": Message("Its 95% interval for the trend"),
    }
    for name, found in risk.uncertainties.items():
        if math.isfinite(found.relative_error):
            error = Message("± {error:.2%}", error=found.relative_error)
            note = Message("{lower:,.0f} to {upper:,.0f}", lower=found.lower, upper=found.upper)
            yield KeyFigure(labels[name], error, note=note)
    covers = risk.prudence.covers if risk.prudence else ()
    if solved := [cover for cover in covers if cover.measure == "var" and cover.factor]:
        cover = max(solved, key=lambda cover: cover.level)
        note = Message(
            "{factor:.1%} of the rates: value at risk at {level:.1%}",
            factor=cover.factor,
            level=cover.level,
        )
        yield KeyFigure(Message("On the prudent table"), cover.reserve, _MONEY, note)


def _reference(gap: Gap, reserves: pl.DataFrame) -> KeyFigure:
    names = reserves.filter(basis=pl.lit(REFERENCE))["table"].drop_nulls().unique().sort()
    label = Message("On the reference")
    if 0 < len(names) <= _MOST_NAMES:
        label = Message("On {tables}", tables=names.to_list())
    note = Plural(
        "{share:+.1%} on the same {contracts:,} contract",
        "{share:+.1%} on the same {contracts:,} contracts",
        gap.policies,
        share=gap.gap / abs(gap.experience),
        contracts=gap.policies,
    )
    return KeyFigure(label, gap.reference, _MONEY, note)


def _are_annuities(results: Results) -> bool:
    """Death cover is so short that only an absurd rate would make up for its mortality."""
    assert results.study.valuation is not None
    catalogue = results.study.valuation.catalogue
    names = results.valued.frames["reserves_by_product"]["product_name"].drop_nulls().unique()
    return all(catalogue[name].declaration.is_annuity for name in names if name in catalogue)


def _coverage(schemes: pl.DataFrame) -> Iterator[KeyFigure]:
    for rows in schemes.drop_nulls("coverage").partition_by("scheme", maintain_order=True):
        coverage = dict(rows.select("basis", "coverage").iter_rows())
        if EXPERIENCE in coverage:
            share = coverage.get(REFERENCE)
            note = "" if share is None else Message("{share:.1%} on the reference", share=share)
            label = Message("Coverage of {scheme}", scheme=rows["scheme"][0])
            yield KeyFigure(label, coverage[EXPERIENCE], ".1%", note)
