"""Test whether a release's tables still hold for newer experience."""

from collections.abc import Iterator, Sequence

import polars as pl

from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding
from qxflow.core.messages import Message, Plural
from qxflow.core.selection import select_cells
from qxflow.monitoring.basis import released_bases
from qxflow.monitoring.expected import by_policy_year, expected_cells, late_error
from qxflow.monitoring.verdict import judge
from qxflow.references.basis_notes import conversion
from qxflow.release.opening import Release
from qxflow.release.verdict import Monitoring, Verdict

_WEAK = 0.2  # a test that would miss a rise of this size says little


def monitor(
    release: Release,
    experience: Experience,
    *,
    years: Sequence[int] | None = None,
    tolerance: float = 0.0,
    policy_years: Experience | None = None,
) -> Monitoring:
    """Whether the release's tables still hold for this experience.

    `years`, as (first, last), default to those after the release's own. A departure raises the
    alarm only if it is surely beyond `tolerance`, such as 0.03 for 3%. Select rates are read in
    `policy_years`, the same experience by issue age and duration, unless it has those axes itself.
    """
    _refuse_unusable(release, experience, tolerance)
    error_of_late_claims = late_error(experience)
    if policy_years is not None and _is_select(release):
        experience = policy_years
    entries = release.manifest["tables"]
    seen = max((e["fitted_years"][1] for e in entries if e["fitted_years"]), default=None)
    compared = experience.select(years=years or _later_years(experience, seen))
    findings = list(_independence(experience, compared, seen, chosen=bool(years)))
    finer = (column for column in compared.segments if column not in release.segments)
    findings += select_cells(compared.sum_over(*finer)).findings
    compared = select_cells(compared).experience
    if any(entry["weight"] == "amount" for entry in entries):
        compared = compared.by_amount()
        findings.append(_BY_AMOUNT)
    if not compared.total("exposure"):
        raise InputError("The data have no exposure in the years compared.", "Check the years.")
    bases = released_bases(release, experience)
    findings += _about_tables(release, compared)
    cells = expected_cells(bases, compared, error_of_late_claims)
    rated = cells.filter(pl.col("expected") > 0)
    if rated.is_empty():
        raise InputError(
            f"{release.label} has no rate for any of the segments, ages and years compared.",
            "Check the years, and that both studies spell their segments alike.",
        )
    verdict = judge(rated, tolerance, experience.dispersion)
    findings += [*_unrated(cells), *_weakness(verdict)]
    return Monitoring(release.label, verdict, tuple(findings))


_BY_AMOUNT = Finding(
    "monitor_by_amount",
    Message(
        "The table was fitted on amounts, so deaths and exposure are amounts here, scaled at each "
        "age to the counts that would be as variable."
    ),
)


def _refuse_unusable(release: Release, experience: Experience, tolerance: float) -> None:
    if not 0 <= tolerance < 1:
        raise InputError(f"The tolerance cannot be {tolerance}.", "Write 0.03 for 3%.")
    if not experience.sampled:
        raise InputError(
            "Published life tables have no deaths to test.", "Monitor extracts, lives or counts."
        )
    if missing := [column for column in release.segments if column not in experience.segments]:
        raise InputError(
            f"{release.label} has a table for each {', '.join(missing)}, and the newer data do "
            "not say which applies.",
            "Add that to `segments`.",
        )


def _later_years(experience: Experience, seen: int | None) -> tuple[int, int] | None:
    if seen is None or not experience.has_years:
        return None
    last = max(experience.column("year"), default=seen)
    return (seen + 1, last) if last > seen else None


def _independence(
    experience: Experience, compared: Experience, seen: int | None, *, chosen: bool
) -> Iterator[Finding]:
    """A table agrees with the deaths that it was fitted on, whatever has happened since."""
    if seen is None or not experience.has_years:
        message = Message(
            "Without years, these data cannot be told from those that the table was fitted on. "
            "Any that they share push the ratio towards 100%."
        )
        yield Finding("monitor_undated", message)
    elif (compared.column("year") <= seen).any():
        message = Message(
            "The table was fitted on data up to {year}, which overlap the years compared. Unless "
            "these are other lives, agreement is to be expected and proves nothing.",
            year=seen,
        )
        yield Finding("monitor_fitted_years", message)
    elif not chosen and compared.frame.height < experience.frame.height:
        message = Message(
            "The years up to {year} are left out, since the table was fitted on them.", year=seen
        )
        yield Finding("monitor_later_years", message)


def _is_select(release: Release) -> bool:
    return any(table.select for table in release.tables.values())


def _about_tables(release: Release, experience: Experience) -> Iterator[Finding]:
    tables = release.tables.values()
    if _is_select(release) and not by_policy_year(experience):
        message = Message(
            "The table has select rates, and these data are not by policy year: they are compared "
            "with its ultimate rates."
        )
        yield Finding("monitor_select_ignored", message)
    if other := next((t for t in tables if t.age_basis != experience.age_basis), None):
        yield conversion(release.label, other.age_basis, experience.age_basis)


def _unrated(cells: pl.DataFrame) -> Iterator[Finding]:
    unrated = cells.filter(pl.col("expected").is_null())
    for (label,), part in unrated.group_by("segment", maintain_order=True):
        deaths = float(part["deaths"].sum())
        message = Plural(
            "{segment}: the release has no rate for {exposure:,.1f} years of exposure, between "
            "ages {first} and {last}. They are left out, with their {deaths:,.0f} death.",
            "{segment}: the release has no rate for {exposure:,.1f} years of exposure, between "
            "ages {first} and {last}. They are left out, with their {deaths:,.0f} deaths.",
            deaths,
            segment=label,
            exposure=part["exposure"].sum(),
            first=part["age"].min(),
            last=part["age"].max(),
            deaths=deaths,
        )
        yield Finding("monitor_no_rate", message)


def _weakness(verdict: Verdict) -> Iterator[Finding]:
    if verdict.holds and verdict.detectable > _WEAK:
        message = Message(
            "These data and this table cannot say much: mortality could be {change:.0%} higher "
            "than the table and still raise no alarm one time in five.",
            change=verdict.detectable,
        )
        yield Finding("monitor_weak", message)
