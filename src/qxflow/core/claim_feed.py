"""Which claims report a source's deaths, and until when."""

import datetime as dt
from dataclasses import dataclass


@dataclass(frozen=True)
class ClaimFeed:
    """This `share` of the deaths of one source of policies is reported up to `known_on`.

    Sources go by their rank. `reported_by` is that of the claims, and none for the policies' own.
    """

    policy_source: int
    reported_by: int | None
    known_on: dt.date
    share: float = 1.0
