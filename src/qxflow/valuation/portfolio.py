"""A study's whole valuation: every partition, every basis, and the grids."""

import datetime as dt
from collections.abc import Mapping, Sequence
from functools import partial

from qxflow.closure.result import SegmentClosure
from qxflow.quality.result import Consolidated
from qxflow.segments import Segment
from qxflow.study.reference import References
from qxflow.study.valuation import Valuation
from qxflow.valuation.alerts import exits_on_the_day, findings_of
from qxflow.valuation.appraisal import Tally
from qxflow.valuation.bases import EXPERIENCE, bases_of
from qxflow.valuation.book import ContractFiles
from qxflow.valuation.grids import Grids
from qxflow.valuation.partitions import Job, joined_listing, value_partition
from qxflow.valuation.result import Headline, Valued
from qxflow.valuation.settings import inlined, interest_of
from qxflow.valuation.totals import Totals, closed_share
from qxflow.workspace import Workspace


def value_portfolio(
    consolidated: Consolidated,
    columns: Sequence[str],
    closures: Mapping[Segment, SegmentClosure],
    reference: References | None,
    valuation: Valuation,
    date: dt.date,
    workspace: Workspace,
) -> Valued:
    contracts, valuation = consolidated.contracts, inlined(valuation)
    interest = interest_of(valuation.interest)
    files = ContractFiles.survey(contracts, columns, valuation)
    segments = sorted({*closures, *files.segments})
    bases = {segment: bases_of(segment, closures, reference) for segment in segments}
    grids = Grids(bases, valuation, interest, date)
    named = list(valuation.products) or [valuation.default_product]
    if not contracts:
        return Valued(frames=grids.frames(named), interest=interest)

    job = Job(files, valuation, date, interest, bases, workspace.folder)
    tallies = {segment: Tally() for segment in segments}
    for partition in workspace.map(partial(value_partition, job), range(len(contracts))):
        for segment, tally in partition.items():
            tallies[segment].absorb(tally)
    totals = Totals(tallies, bases, valuation, interest, date)
    whole = totals.whole
    held = [name for name in valuation.catalogue if whole["product", name, "policies", EXPERIENCE]]
    return Valued(
        findings=(
            *exits_on_the_day(consolidated.tallies.get("exits_on_day"), date),
            *findings_of(totals, files.foreign),
        ),
        frames=totals.frames() | grids.frames(held or named),
        headline=_headline(totals),
        interest=interest,
        run_off=totals.run_off(whole),
        listing=joined_listing(job),
    )


def _headline(totals: Totals) -> Headline:
    whole = totals.whole
    valued = int(whole["policies", EXPERIENCE])
    return Headline(
        reserve=whole["reserve", EXPERIENCE],
        valued=valued,
        not_valued=int(whole["contracts"]) - valued,
        single_premium=not whole["paying"],
        closed_share=closed_share(whole),
        gap=totals.gap(whole),
    )
