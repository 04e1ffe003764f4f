"""Count a study's extracts, exact ages or counts into an experience."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from qxflow.core.claim_feed import ClaimFeed
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding
from qxflow.core.messages import Plural
from qxflow.core.proportion import deaths_out_of_proportion
from qxflow.core.workspace import Workspace
from qxflow.exposure.ages import LAST_DAY
from qxflow.exposure.by_duration import split_counts, with_policy_years
from qxflow.exposure.early_years import EARLY_YEARS, early_years
from qxflow.exposure.exact_ages import by_segment, count_exact_ages
from qxflow.exposure.feed_reporting import reporting_by_feed
from qxflow.exposure.report_dates import dated_deaths, report_rhythm, reporting
from qxflow.exposure.result import Exposed
from qxflow.exposure.shared_dates import with_dispersion
from qxflow.exposure.spells import scan
from qxflow.exposure.survivors import unexposed_survivors
from qxflow.exposure.tally import Counting, Tally, tally
from qxflow.exposure.tally_to_experience import to_cells

_GREAT_AGE = 90
_DEATHS_BY_CHANCE = 20


def expose_spells(
    spells: tuple[Path, ...],
    counting: Counting,
    as_of: dt.date,
    snapshots: tuple[dt.date, ...],
    workspace: Workspace,
    feeds: Sequence[ClaimFeed] = (),
    look_for_selection: bool = False,
) -> Exposed:
    """Count the partitions of an extract, with all that late claims and estimators need."""
    as_of = min(as_of, LAST_DAY)
    surveys = workspace.map(partial(_survey, counting, as_of), spells)
    deaths = pl.concat(deaths for deaths, _, _ in surveys)
    rhythm, known_on = report_rhythm(deaths, as_of, snapshots=bool(snapshots))
    window = replace(counting.window, known_on=known_on)
    counting = replace(counting, window=window, amounts=any(amounts for *_, amounts in surveys))
    in_window = sum(died for _, died, _ in surveys)

    def count(chosen: Counting) -> tuple[Experience, pl.DataFrame]:
        return to_cells(Tally.total(workspace.map(partial(tally, chosen), spells)), chosen)

    experience, days = count(counting)
    after = f" after the first {counting.select_years} years" if counting.select_years else ""
    _require_deaths(experience, f" from {window.start} to {window.end}{after}")
    days_only = replace(counting, amounts=False, passages=False)
    if feeds:
        reported = reporting_by_feed(deaths, days_only, feeds, snapshots, lambda c: count(c)[1])
    else:
        reported = reporting(deaths, days, window, rhythm, snapshots)
    experience, findings = with_dispersion(experience, spells, counting)
    findings += unexposed_survivors(experience, map(scan, spells), "start", "end")
    early = None
    if look_for_selection and not counting.select_years:
        early = early_years(experience, count(replace(days_only, select_years=EARLY_YEARS))[0])
    return Exposed(
        experience=experience,
        early_years=early,
        findings=(*findings, *_select_period(counting.select_years, in_window - deaths.height)),
        reporting=reported,
    )


def expose_exact_ages(path: Path, segments: tuple[str, ...], select_years: int) -> Exposed:
    lives = scan(path).collect()
    at_risk = by_segment(lives, segments, select_years)
    if not at_risk:
        raise InputError(
            "No life has any exposure.", "Check `entry_age`, `exit_age` and `select_years`."
        )
    experience = count_exact_ages(at_risk, segments)
    _require_deaths(experience)
    instant = lives.filter("died", pl.col("entry_age") == pl.col("exit_age")).height
    message = Plural(
        "{deaths:,} death falls at the very age of entry. That life was never at risk, and is "
        "left out.",
        "{deaths:,} deaths fall at the very age of entry. These lives were never at risk, and "
        "are left out.",
        instant,
        deaths=instant,
    )
    findings: tuple[Finding, ...] = (Finding("deaths_at_entry", message),) if instant else ()
    findings += unexposed_survivors(experience, [lives.lazy()], "entry_age", "exit_age")
    if select_years:
        counted = int(experience.total("deaths"))
        findings += _select_period(select_years, lives.filter("died").height - instant - counted)
    return Exposed(experience=experience, findings=findings)


def expose_counts(counts: Experience, decrements: Sequence[str] = ()) -> Exposed:
    """Counts are cells already, whose bands and open groups were settled as they were checked."""
    experience, policy_years = counts, None
    if counts.has_durations:
        experience, policy_years = split_counts(counts, decrements)
    if decrements and not experience.total("deaths"):
        raise InputError(
            "The counts have no death, and a study ends in a mortality table.",
            "Map a column to `deaths`. For lapses alone, use `qxflow.decrement_rates` in Python.",
        )
    _require_deaths(experience)
    _refuse_other_units(experience)
    exposed = Exposed(experience=experience)
    return with_policy_years(exposed, policy_years) if policy_years else exposed


def with_proportion_checked(exposed: Exposed) -> Exposed:
    """Every kind of input ends in cells, whose deaths must be in proportion to their exposure."""
    found = deaths_out_of_proportion(exposed.experience.frame, exposed.experience.segments)
    return replace(exposed, findings=(*exposed.findings, *found))


def refuse_selection(select_years: int) -> None:
    if select_years:
        raise InputError(
            "Counts and life tables do not say when lives entered.", "Remove `select_years`."
        )


def _survey(counting: Counting, as_of: dt.date, path: Path) -> tuple[pl.DataFrame, int, bool]:
    """A partition's deaths that count, the number of all of them, and whether it has amounts."""
    facts = scan(path).select(pl.sum("died"), pl.col("amount").is_not_null().any())
    died, amounts = facts.collect().row(0)
    return dated_deaths(scan(path), counting, as_of), died, amounts


def _require_deaths(experience: Experience, when: str = "") -> None:
    if not experience.total("exposure"):
        raise InputError(
            f"There is no exposure{when}.",
            "Check the window under [observation], the filters, and the dates of entry and exit.",
        )
    if not experience.total("deaths"):
        raise InputError(
            f"There is no death{when}.",
            "Check the window and the columns that give deaths. Extracts need [[claims]], a "
            "`death_date`, or an `exit_reason` whose values for death are listed under `codes`.",
        )


def _refuse_other_units(experience: Experience) -> None:
    for segment, part in experience.by_segment().items():
        ages = part.totals("age").select("age", "deaths", "exposure")
        too_many = pl.col("deaths") > pl.max_horizontal("exposure", _DEATHS_BY_CHANCE)
        for age, deaths, exposure in ages.filter(too_many, pl.col("age") < _GREAT_AGE).rows():
            where = f" of {segment.label}" if segment.columns else ""
            raise InputError(
                f"At age {age}, the counts{where} have {deaths:,.0f} deaths in {exposure:,.1f} "
                "years of exposure, which no population has.",
                "Give exposure in years, and a `rate` as a fraction, not per thousand. If 1.200 "
                'means twelve hundred, set `decimal = ","`.',
            )


def _select_period(years: int, deaths: int) -> tuple[Finding, ...]:
    message = Plural(
        "`select_years = {years}` leaves out the select period, and its {deaths:,} death.",
        "`select_years = {years}` leaves out the select period, and its {deaths:,} deaths.",
        deaths,
        years=years,
        deaths=deaths,
    )
    return (Finding("select_period", message),) if years else ()
