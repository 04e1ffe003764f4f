"""Reserves on the closed tables and on the references, with premium grids and risk."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from qxflow.closure.result import Closed
from qxflow.closure.settings import Closure
from qxflow.core.disclosure import Disclosure
from qxflow.core.findings import Finding
from qxflow.core.workspace import Workspace
from qxflow.decrements.result import Decremented
from qxflow.graduation.amounts_against_lives import significant_difference
from qxflow.graduation.result import Graduated
from qxflow.graduation.selecting import Selected
from qxflow.graduation.settings import Graduation
from qxflow.late_claims.result import Developed
from qxflow.projection.result import Projected
from qxflow.projection.settings import Projection
from qxflow.quality.result import Consolidated
from qxflow.reading.result import Ingested
from qxflow.reading.sources import Source
from qxflow.references.settings import References
from qxflow.risk.settings import Risk
from qxflow.risk.study_risk import Tables, with_risk
from qxflow.tasks.by_amount import tables_by_amount
from qxflow.tasks.stage import stage
from qxflow.valuation.amounts_alert import amounts_differ
from qxflow.valuation.bases import Ages
from qxflow.valuation.cautions import stale_extracts
from qxflow.valuation.distant_date import far_from_extracts, far_from_table
from qxflow.valuation.record_columns import ISSUE_AGE
from qxflow.valuation.result import Valued
from qxflow.valuation.settings import Valuation
from qxflow.valuation.spouses import Spouses
from qxflow.valuation.unreported import Unreported
from qxflow.valuation.value_portfolio import value_portfolio


@stage(gives="valued")
def value(
    consolidated: Consolidated,
    closed: Closed,
    segments: tuple[str, ...],
    reference: References | None,
    valuation: Valuation | None,
    valuation_date: dt.date,
    workspace: Workspace,
    ingested: Ingested,
    developed: Developed,
    selected: Selected,
    graduated: Graduated,
    projected: Projected,
    graduation: Graduation,
    projection: Projection | None,
    closure: Closure,
    period: int,
    risk: Risk | None,
    seed: int,
    contracts: tuple[Source, ...] = (),
    policies: tuple[Source, ...] = (),
    decremented: Decremented | None = None,
    disclosure: Disclosure | None = None,
) -> Valued:
    if valuation is None:
        return Valued()
    experience, files = developed.experience, consolidated.contracts
    difference, by_amount = None, None
    if (
        files
        and graduation.weight == "count"
        and (difference := significant_difference(experience))
    ):
        by_amount = tables_by_amount(
            consolidated=consolidated,
            developed=developed,
            selected=selected,
            graduation=graduation,
            projection=projection,
            closure=closure,
            last_age=closure.last_age,
            reference=reference,
            valuation_date=valuation_date,
            period=period,
            seed=seed,
            workspace=workspace,
        )
    spouses = Spouses.by_exposure(valuation, closed.segments, experience)
    separate, exits = bool(contracts), decremented.at_year_end if decremented else {}
    ages = _ages(consolidated, bool(policies))
    valued = value_portfolio(
        consolidated,
        segments,
        closed.segments,
        reference,
        spouses,
        valuation,
        valuation_date,
        workspace,
        by_amount=by_amount,
        unreported=_unreported(ingested, consolidated, developed, valuation_date, separate),
        ages=ages,
        exits=exits,
        fewest_lives=disclosure.fewest_lives if disclosure else 1,
    )
    findings = [*_about_date(consolidated, developed, valuation_date, period, separate)]
    if difference and valued.headline:
        findings.append(amounts_differ(difference, valued.headline))
    valued = replace(valued, findings=(*findings, *valued.findings))
    if risk is None or valued.headline is None:
        return valued
    tables = Tables(graduated, projected, closed, reference, spouses, ages, exits, selected.factors)
    return with_risk(valued, files, tables, valuation, valuation_date, risk, seed, workspace)


def _ages(consolidated: Consolidated, policies: bool) -> Ages:
    """Without `policies`, contracts have birth dates, or dates imputed as if they were true."""
    stated = any(
        ISSUE_AGE in pl.scan_parquet(p, glob=False).collect_schema()
        for p in consolidated.contracts[:1]
    )
    return Ages(
        consolidated.age_basis if policies else "nearest",
        consolidated.issue_age_basis if stated else None,
    )


def _unreported(
    ingested: Ingested,
    consolidated: Consolidated,
    developed: Developed,
    date: dt.date,
    separate: bool,
) -> Unreported | None:
    if developed.outstanding is None:
        return None
    if separate:
        return Unreported.of_contracts(developed.outstanding, date, consolidated.as_of)
    sources = {file.name: file.source for file in ingested.files if file.kind == "policies"}
    return Unreported.of_policies(developed.outstanding, date, consolidated.feeds, sources)


def _about_date(
    consolidated: Consolidated, developed: Developed, date: dt.date, period: int, separate: bool
) -> Iterator[Finding]:
    """A `separate` file of contracts has its own date."""
    as_of, outstanding = consolidated.as_of, developed.outstanding
    if not separate:
        yield from stale_extracts(as_of, date)
    if not separate and as_of and outstanding:
        yield from far_from_extracts(date, outstanding.start, as_of)
    else:
        yield from far_from_table(date, developed.experience, period)
