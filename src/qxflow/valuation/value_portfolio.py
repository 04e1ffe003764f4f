"""A study's whole valuation: every partition, every basis, and the grids."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from qxflow.closure.result import SegmentClosure
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.core.workspace import Workspace
from qxflow.quality.result import Consolidated
from qxflow.references.settings import References
from qxflow.valuation.assumptions import Exits
from qxflow.valuation.bases import (
    EXPERIENCE,
    Ages,
    bases_of,
    changed,
    own_bases,
    reach_of,
    tables_of,
)
from qxflow.valuation.book import ContractFiles
from qxflow.valuation.breakdowns import Breakdowns
from qxflow.valuation.cautions import exits_on_the_day, findings_of
from qxflow.valuation.grids import Grids
from qxflow.valuation.inlining import inlined, interest_of
from qxflow.valuation.job import Job
from qxflow.valuation.lapse_rates import rates_taken
from qxflow.valuation.partitions import joined_listing, value_partition
from qxflow.valuation.result import Valued
from qxflow.valuation.settings import Valuation
from qxflow.valuation.spouse_guesses import SpouseGuesses
from qxflow.valuation.spouses import Spouses
from qxflow.valuation.tally import Tally
from qxflow.valuation.totals import Totals
from qxflow.valuation.unreported import Unreported, material_late_deaths


def value_portfolio(
    consolidated: Consolidated,
    columns: Sequence[str],
    closures: Mapping[Segment, SegmentClosure],
    reference: References | None,
    spouses: Spouses,
    valuation: Valuation,
    date: dt.date,
    workspace: Workspace,
    *,
    by_amount: Mapping[Segment, Table] | None = None,
    unreported: Unreported | None = None,
    ages: Ages | None = None,
    exits: Exits | None = None,
    fewest_lives: int = 1,
) -> Valued:
    """`ages` are the contracts', and `exits` the rates of the study's decrements."""
    ages, exits = ages or Ages(), exits or {}
    contracts, valuation = consolidated.contracts, inlined(valuation)
    files = ContractFiles.survey(contracts, columns, valuation, date)
    segments = sorted({*closures, *files.segments})
    own = own_bases(closures, by_amount)
    bases = {segment: bases_of(segment, own, reference, spouses, ages) for segment in segments}
    inherited = {
        s: changed(tables_of(s, own[EXPERIENCE], spouses.inheriting), ages.of) for s in segments
    }
    select = reach_of(
        *(tables for each in bases.values() for tables in each.values())
    ).select_period
    by_duration = bool(select or exits or valuation.best_estimate)
    job = Job(
        bases,
        valuation,
        interest_of(valuation.interest),
        date,
        SpouseGuesses(spouses, inherited),
        unreported,
        exits,
        Breakdowns(fewest_lives, consolidated.issue_age_basis if by_duration else None),
    )
    # New contracts are priced by the ages of the published table.
    published = next((closure.table.age_basis for closure in closures.values()), ages.attained)
    grids = Grids(job)
    if (priced := Ages(published, published)) != ages:
        grids = Grids(
            replace(job, bases={s: bases_of(s, own, reference, spouses, priced) for s in segments})
        )
    named = list(valuation.products) or [valuation.default_product]
    if not contracts:
        return Valued(frames=grids.frames(named), interest=job.interest)

    tallies = {segment: Tally() for segment in segments}
    work = partial(value_partition, job, files, workspace.folder)
    for partition in workspace.map(work, range(len(contracts))):
        for segment, tally in partition.items():
            tallies[segment].absorb(tally)
    totals = Totals(job, tallies)
    whole, headline = totals.whole, totals.headline()
    leaving = exits_on_the_day(consolidated.tallies.get("exits_on_day"), date)
    couples = files.register.findings(files.couples(), job.reserve, whole["reserve", EXPERIENCE])
    return Valued(
        findings=(
            *leaving,
            *couples,
            *findings_of(totals, files.foreign),
            *material_late_deaths(headline),
        ),
        frames=totals.frames()
        | rates_taken(exits, valuation)
        | grids.frames(totals.products_to_price() or named),
        headline=headline,
        interest=job.interest,
        run_off=totals.run_off(whole),
        listing=joined_listing(job, files, workspace.folder),
    )
