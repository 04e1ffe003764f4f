"""The faults that can be planted in simulated extracts, named as the quality checks name them."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import polars as pl

from qxflow.simulation.extracts import Extracts, claims_on

Change = Callable[[Extracts], Extracts]

_BIRTH, _ENTRY, _EXIT = pl.col("birth_date"), pl.col("entry_date"), pl.col("exit_date")
_POLICY = pl.col("policy_id")
_NO_DATE, _NO_TEXT = pl.lit(None, pl.Date), pl.lit(None, pl.String)
_OTHER_SEX = pl.col("sex").replace({"M": "F", "F": "M"})
_PLACEHOLDER = dt.date(1900, 1, 1)


def _unchanged(rows: Extracts) -> Extracts:
    return rows


@dataclass(frozen=True)
class Defect:
    """What happens to the rows of the lives that a defect strikes.

    `change` is made to the extracts, and `twin` to their clean twin, which is left with what a
    sound reading makes of them. `outcome` is that of the faulty row. The lives are `open`
    contracts, `leavers` or reported `deaths`.
    """

    change: Change
    outcome: Literal["used", "duplicate", "superseded", "excluded", "quarantined"]
    lives: Literal["open", "leavers", "deaths"] = "open"
    twin: Change = _unchanged


def _shifted(date: pl.Expr, days: int) -> pl.Expr:
    return date + dt.timedelta(days)


def _policies(**values: Any) -> Change:
    return lambda rows: rows._replace(policies=rows.policies.with_columns(**values))


def _claims(**values: Any) -> Change:
    return lambda rows: rows._replace(claims=rows.claims.with_columns(**values))


def _another_policy(**values: Any) -> Change:
    return lambda rows: rows._replace(
        policies=pl.concat([rows.policies, rows.policies.with_columns(**values)])
    )


def _another_claim(**values: Any) -> Change:
    return lambda rows: rows._replace(
        claims=pl.concat([rows.claims, rows.claims.with_columns(**values)])
    )


def _earlier_policy(**values: Any) -> Change:
    return _another_policy(
        policy_id=_POLICY + "B",
        entry_date=pl.max_horizontal(_shifted(_ENTRY, -1), _BIRTH),
        **values,
    )


def _false_claim(death: pl.Expr, delay: int = 0, **values: Any) -> Change:
    return lambda rows: rows._replace(
        claims=claims_on(rows.policies, death, _shifted(death, delay)).with_columns(**values)
    )


def _lost(change: Change) -> Defect:
    """The life is quarantined, so the twin does without it."""
    return Defect(change, "quarantined", twin=lambda rows: Extracts(*(f.clear() for f in rows)))


def _suspicious(change: Change, lives: Literal["open", "deaths"] = "open") -> Defect:
    """The value is possible, so it stays in, and the twin has it too."""
    return Defect(change, "used", lives, twin=change)


def _heap_deaths(rows: Extracts) -> Extracts:
    heaped = pl.max_horizontal(_EXIT.dt.truncate("1y"), _ENTRY)
    policies = rows.policies.with_columns(exit_date=heaped)
    dates = policies.select("policy_id", death_date="exit_date")
    return Extracts(policies, rows.claims.update(dates, on="policy_id"))


def _in_two_spells(rows: Extracts) -> Extracts:
    """As a migration leaves a contract: closed one day, and opened again the next."""
    closed = rows.policies.with_columns(
        exit_date=_shifted(_COVERED, -1), exit_reason=pl.lit("other")
    )
    return rows._replace(
        policies=pl.concat([closed, rows.policies.with_columns(entry_date=_COVERED)])
    )


# Victims have a `covered_on`: a day of their cover that is inside the window.
_COVERED = pl.col("covered_on")

DEFECTS: dict[str, Defect] = {
    "duplicate_policy": Defect(_another_policy(), "duplicate"),
    "duplicate_claim": Defect(_another_claim(), "duplicate", "deaths"),
    "same_death": Defect(_another_claim(claim_id=pl.col("claim_id") + "B"), "superseded", "deaths"),
    "death_date_differs": Defect(_policies(exit_date=_shifted(_EXIT, 3)), "used", "deaths"),
    "pending_claim": Defect(_claims(status=pl.lit("pending")), "used", "deaths"),
    "denied_claim": Defect(_claims(status=pl.lit("denied")), "used", "deaths"),
    "cancelled_claim": Defect(_false_claim(_COVERED, status=pl.lit("cancelled")), "excluded"),
    "birth_date_differs": Defect(
        _earlier_policy(birth_date=_shifted(_BIRTH, -365)), "used", twin=_earlier_policy()
    ),
    "sex_differs": Defect(_earlier_policy(sex=_OTHER_SEX), "used", twin=_earlier_policy()),
    "overlapping_rows": Defect(_another_policy(entry_date=_COVERED), "used"),
    "restarted_term": Defect(_in_two_spells, "used"),
    "missing_birth_date": _lost(_policies(birth_date=_NO_DATE)),
    "missing_entry_date": _lost(_policies(entry_date=_NO_DATE)),
    "unreadable": _lost(_policies(entry_date=_ENTRY.dt.strftime("%Y-19-45"))),
    "exit_before_entry": _lost(_policies(exit_date=_shifted(_ENTRY, -30))),
    "entry_before_birth": _lost(_policies(birth_date=_shifted(_ENTRY, 400))),
    "death_before_entry": _lost(_policies(death_date=_shifted(_ENTRY, -30))),
    "death_without_date": _lost(_policies(exit_reason=pl.lit("death"))),
    "conflicting_birth_date": _lost(
        _another_policy(policy_id=_POLICY + "B", birth_date=_shifted(_BIRTH, -365))
    ),
    "conflicting_sex": _lost(_another_policy(policy_id=_POLICY + "B", sex=_OTHER_SEX)),
    "no_policy": Defect(_false_claim(_COVERED, policy_id=_POLICY + "X"), "quarantined"),
    "missing_identifier": Defect(_false_claim(_COVERED, policy_id=_NO_TEXT), "quarantined"),
    "report_before_death": Defect(_false_claim(_COVERED, delay=-30), "quarantined"),
    "soon_after_exit": Defect(_false_claim(_shifted(_EXIT, 30)), "quarantined", "leavers"),
    "outside_cover": Defect(_false_claim(_shifted(_EXIT, 120)), "quarantined", "leavers"),
    "born_on_1_january": _suspicious(_policies(birth_date=_BIRTH.dt.truncate("1y"))),
    "heaped_birth_dates": _suspicious(
        _policies(birth_date=_shifted(_BIRTH.dt.truncate("1y"), -200))
    ),
    "placeholder_birth_date": _suspicious(_policies(birth_date=_PLACEHOLDER)),
    "implausible_age": _suspicious(_policies(birth_date=_COVERED.dt.offset_by("-112y"))),
    "distant_exit": _suspicious(_policies(exit_date=dt.date(5009, 12, 31))),
    "planned_exit": _suspicious(_policies(exit_date=_COVERED.dt.offset_by("60y"))),
    "missing_sex": _suspicious(_policies(sex=_NO_TEXT)),
    "unidentified": _suspicious(_policies(policy_id=_NO_TEXT, life_id=_NO_TEXT)),
    "missing_amount": _suspicious(_policies(amount=pl.lit(None, pl.Float64))),
    "negative_amount": _suspicious(_policies(amount=-100.0)),
    "maturity_before_entry": _suspicious(_policies(maturity_date=_shifted(_ENTRY, -30))),
    "missing_report_date": _suspicious(_claims(report_date=_NO_DATE), "deaths"),
    "heaped_deaths": _suspicious(_heap_deaths, "deaths"),
}
