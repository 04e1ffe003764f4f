"""A study's whole valuation: every partition, every basis, and the grids."""

import datetime as dt
from collections.abc import Mapping, Sequence
from functools import partial

from qxflow.closure.result import SegmentClosure
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.core.workspace import Workspace
from qxflow.quality.result import Consolidated
from qxflow.references.settings import References
from qxflow.valuation.appraisal import Tally
from qxflow.valuation.bases import EXPERIENCE, bases_of, own_bases, tables_of
from qxflow.valuation.book import ContractFiles
from qxflow.valuation.cautions import exits_on_the_day, findings_of
from qxflow.valuation.grids import Grids
from qxflow.valuation.inlining import inlined, interest_of
from qxflow.valuation.job import Job
from qxflow.valuation.partitions import joined_listing, value_partition
from qxflow.valuation.result import Valued
from qxflow.valuation.settings import Valuation
from qxflow.valuation.spouse_guesses import SpouseGuesses
from qxflow.valuation.spouses import Spouses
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
) -> Valued:
    contracts, valuation = consolidated.contracts, inlined(valuation)
    files = ContractFiles.survey(contracts, columns, valuation, date)
    segments = sorted({*closures, *files.segments})
    own = own_bases(closures, by_amount)
    bases = {segment: bases_of(segment, own, reference, spouses) for segment in segments}
    inherited = {s: tables_of(s, own[EXPERIENCE], spouses.inheriting) for s in segments}
    guesses = SpouseGuesses(spouses, inherited)
    job = Job(bases, valuation, interest_of(valuation.interest), date, guesses, unreported)
    named = list(valuation.products) or [valuation.default_product]
    if not contracts:
        return Valued(frames=Grids(job).frames(named), interest=job.interest)

    tallies = {segment: Tally() for segment in segments}
    work = partial(value_partition, job, files, workspace.folder)
    for partition in workspace.map(work, range(len(contracts))):
        for segment, tally in partition.items():
            tallies[segment].absorb(tally)
    totals = Totals(job, tallies)
    whole, headline = totals.whole, totals.headline()
    exits = exits_on_the_day(consolidated.tallies.get("exits_on_day"), date)
    couples = files.register.findings(files.couples(), job.reserve, whole["reserve", EXPERIENCE])
    return Valued(
        findings=(
            *exits,
            *couples,
            *findings_of(totals, files.foreign),
            *material_late_deaths(headline),
        ),
        frames=totals.frames() | Grids(job).frames(totals.products_to_price() or named),
        headline=headline,
        interest=job.interest,
        run_off=totals.run_off(whole),
        listing=joined_listing(job, files, workspace.folder),
    )
