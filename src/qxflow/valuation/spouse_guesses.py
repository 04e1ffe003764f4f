"""Says whose tables spouses were given without the study's word, and what that is worth."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.findings import Effect, Finding
from qxflow.core.messages import Message
from qxflow.core.segments import Segment
from qxflow.valuation.bases import EXPERIENCE
from qxflow.valuation.engine import Portfolio, Tables
from qxflow.valuation.interest import Interest
from qxflow.valuation.spouses import Spouses
from qxflow.valuation.tally import Tally

_GUESSED, _IF_INHERITED = "spouses_guessed", "change_if_spouses_inherit"


@dataclass(frozen=True)
class SpouseGuesses:
    """`inherited` has each segment's tables, were spouses to share the holder's segment."""

    spouses: Spouses
    inherited: Mapping[Segment, Tables]

    def tally(
        self, segment: Segment, portfolio: Portfolio, reserves: Floats, interest: Interest
    ) -> Tally:
        tally, contracts = Tally(), portfolio.contracts
        guessed = np.isin(contracts.spouse_table, self.spouses.guessed(segment))
        if (guessed := guessed & contracts.has_spouse).any():
            segments = self.spouses.segments(segment)
            numbers, counts = np.unique(contracts.spouse_table[guessed], return_counts=True)
            for number, count in zip(numbers, counts, strict=True):
                tally.add(_GUESSED, segments[number].label, value=count)
            inherited = portfolio.take(guessed).values(self.inherited[segment], interest)
            tally.add(_IF_INHERITED, value=np.nansum(inherited - reserves[guessed]))
        return tally


def spouses_guessed(whole: Tally) -> Iterator[Finding]:
    if counts := {key[1]: count for key, count in whole.sums.items() if key[0] == _GUESSED}:
        change, reserve = whole[_IF_INHERITED], whole["reserve", EXPERIENCE]
        text = Message(
            "Nothing says which segment spouses belong to, so they are valued on the tables of "
            "{segments} (contracts: {count:,.0f}). In their holders' segments, they would change "
            "the reserve by {change:+,.0f}.",
            segments=sorted(counts),
            count=sum(counts.values()),
            change=change,
        )
        effect = Effect(reserve=change / abs(reserve) if reserve else None)
        yield Finding("spouse_segment_assumed", text, effect=effect)
