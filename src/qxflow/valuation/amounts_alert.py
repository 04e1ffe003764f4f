"""The alert that a table by lives misvalues amounts."""

from qxflow.core.findings import Effect, Finding
from qxflow.core.messages import Message
from qxflow.graduation.amounts_against_lives import AmountsAgainstLives
from qxflow.valuation.result import Headline


def amounts_differ(difference: AmountsAgainstLives, headline: Headline) -> Finding:
    fact = Message(
        "Mortality by amount is {ratio:.0%} of that by lives, a gap that chance does not explain.",
        ratio=difference.ratio,
    )
    if headline.by_amount is None or not headline.reserve:
        outcome = Message("The reserve rests on the table by lives alone.")
        effect = Effect(level=difference.ratio - 1)
    else:
        share = (headline.by_amount - headline.reserve) / abs(headline.reserve)
        outcome = Message(
            "The whole reserve is {lives:,.0f} on the table by lives, and {amounts:,.0f} "
            "({share:+.1%}) on a table by amounts.",
            lives=headline.reserve,
            amounts=headline.by_amount,
            share=share,
        )
        effect = Effect(reserve=share)
    text = Message("{first} {second}", first=fact, second=outcome)
    segment = difference.segment if difference.segment.columns else None
    return Finding("mortality_differs_by_amount", text, segment=segment, effect=effect)
