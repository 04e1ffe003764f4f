"""A date of issue that too many contracts share, as when it is the day of a migration."""

import polars as pl

from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.workspace import Mapper
from qxflow.exposure.duration_cells import added
from qxflow.exposure.spells import Source, scan

# The next commonest day is the measure, since some books issue everything on 1 January.
_FEWEST, _SHARE, _TIMES_THE_NEXT = 20, 0.05, 5


def shared_issue_date(sources: list[Source], mapper: Mapper) -> tuple[Finding, ...]:
    days = added(mapper(_contracts_by_day, sources), ["issue_date"])
    commonest = days.sort("contracts", descending=True, maintain_order=True).head(2)
    (day, count), following = commonest.row(0), commonest["contracts"][1:].sum()
    share = count / days["contracts"].sum()
    if count < max(_FEWEST, _TIMES_THE_NEXT * following) or share < _SHARE:
        return ()
    fact = Message(
        "{count:,} contracts, or {share:.0%} of them, count their policy years from one day, "
        "{day}. If they were issued earlier, they are taken for new ones, which hides selection "
        "and the early lapses.",
        count=count,
        share=share,
        day=day,
    )
    return (Finding("shared_issue_date", fact),)


def _contracts_by_day(source: Source) -> pl.DataFrame:
    return scan(source).group_by("issue_date").agg(contracts=pl.n_unique("contract")).collect()
