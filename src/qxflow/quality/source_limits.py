"""Each source's limits, as the data show them: what the study should declare, and has not."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qxflow.core.claim_feed import ClaimFeed
from qxflow.core.findings import Finding
from qxflow.quality.claim_feeds import ClaimSources
from qxflow.quality.missing_keys import MissingKey
from qxflow.quality.silences import silences
from qxflow.quality.source_activity import Activities
from qxflow.reading.sources import Source, source_labels


@dataclass(frozen=True)
class SourceLimits:
    """`feeds` are empty when every death is reported up to `as_of`."""

    feeds: tuple[ClaimFeed, ...] = ()
    findings: tuple[Finding, ...] = ()
    missing_keys: tuple[MissingKey, ...] = ()


def source_limits(
    activities: Activities, sources: Mapping[str, Sequence[Source]], as_of: dt.date
) -> SourceLimits:
    policies, claims = sources["policies"], sources.get("claims", ())
    reporting = ClaimSources(activities, policies, claims, as_of)
    ends = reporting.stated_ends()
    known_on = {
        feed.policy_source: feed.known_on
        for feed in sorted(reporting.feeds(ends), key=lambda feed: feed.known_on)
    }
    unstated = list(reporting.unstated_ends(source_labels("claims", claims)))
    found = list(silences(activities, policies, source_labels("policies", policies), known_on))
    keys = [each for each in found if isinstance(each, MissingKey)]
    keys += [MissingKey("claims", rank, "extracted_on", end, why) for rank, end, why in unstated]
    others = [
        each
        for each in found
        # Claims that end early say the same, and name the key.
        if isinstance(each, Finding) and not (unstated and each.code == "deaths_stop_early")
    ]
    feeds = reporting.feeds(ends | {rank: end for rank, end, _ in unstated})
    return SourceLimits(
        tuple(feeds) if any(feed.known_on < as_of for feed in feeds) else (),
        (*(key.because for key in keys), *others),
        tuple(keys),
    )
