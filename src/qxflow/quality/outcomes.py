"""What can become of a row, and of a death. A row that no rule sets aside is used."""

from dataclasses import dataclass
from typing import Literal

from qxflow.core.messages import Message

Outcome = Literal["used", "duplicate", "superseded", "outside_window", "excluded", "quarantined"]

OUTCOMES: dict[Outcome, Message] = {
    "used": Message("Used"),
    "duplicate": Message("Duplicate"),
    "superseded": Message("Superseded"),
    "outside_window": Message("Outside the window"),
    "excluded": Message("Excluded"),
    "quarantined": Message("Quarantined"),
}


@dataclass(frozen=True)
class RowRule:
    outcome: Outcome
    label: Message


def _rules(outcome: Outcome, **labels: Message) -> dict[str, RowRule]:
    return {name: RowRule(outcome, label) for name, label in labels.items()}


ROW_RULES: dict[str, RowRule] = {
    **_rules("used", used=Message("used")),
    **_rules("duplicate", duplicate=Message("exact copy of an earlier row")),
    **_rules(
        "superseded",
        earlier_snapshot=Message("a later snapshot shows the contract"),
        same_snapshot=Message("merged with a row of the same contract and snapshot"),
        later_source=Message("a source listed earlier gives the same thing"),
        same_death=Message("the death is notified more than once"),
    ),
    **_rules(
        "outside_window",
        outside_window=Message("no day in the window"),
        after_as_of=Message("report or snapshot after the extracts' date"),
        not_in_force=Message("not in force on the valuation date"),
        life_dead=Message("the life died by the valuation date"),
    ),
    **_rules(
        "excluded",
        filter=Message("left out by a filter"),
        open_in_archive=Message("open, in an archive of closed contracts"),
        suspicious=Message("suspicious, and left out by the study"),
        cancelled_claim=Message("claim cancelled as an error"),
        denied_claim=Message("claim denied: cover ends without a death"),
        policy_excluded=Message("claim on an excluded policy"),
        blank_deaths=Message("exposure, but a blank for the deaths"),
        band_of_durations=Message("several policy years in one cell"),
        empty_cell=Message("blank cell, or no exposure"),
    ),
    **_rules(
        "quarantined",
        unreadable=Message("a value cannot be read"),
        missing_identifier=Message("no identifier"),
        missing_birth_date=Message("no birth date"),
        missing_entry_date=Message("no entry date"),
        missing_value=Message("a required value is blank"),
        missing_snapshot_date=Message("no snapshot date, in a file of snapshots"),
        stray_snapshot_date=Message("snapshot date far after all the others"),
        exit_before_entry=Message("exit before entry"),
        entry_before_birth=Message("entry before birth"),
        death_before_entry=Message("death before entry"),
        issue_after_exit=Message("issue after exit"),
        issue_age_at_odds=Message("issue age at odds with the age by over a year"),
        death_without_date=Message("dead, with no date in any source"),
        report_before_death=Message("reported before the death"),
        conflicting_birth_date=Message("birth dates that no precedence settles"),
        conflicting_sex=Message("sexes that no precedence settles"),
        impossible_age=Message("age below 0 or above 130"),
        ambiguous_life=Message("claim on a policy of several lives"),
        no_policy=Message("claim without a policy"),
        policy_quarantined=Message("claim on a quarantined policy"),
        soon_after_exit=Message("death within 90 days after an exit"),
        outside_cover=Message("death outside cover"),
    ),
}

# The fate of each distinct death that some row notifies.
FATES: dict[str, Message] = {
    "counted": Message("counted"),
    "outside_window": Message("outside the window"),
    "excluded": Message("on a policy that the study excludes"),
    "censored": Message("denied, and censored by the study"),
    "quarantined": Message("quarantined"),
    "no_policy": Message("without a policy"),
    "soon_after_exit": Message("within 90 days after an exit"),
    "outside_cover": Message("otherwise outside cover"),
}
LOST_FATES = ("quarantined", "no_policy", "soon_after_exit", "outside_cover")


def outcome_name(rule: str) -> str:
    """A rule's outcome as the release spells it: a quarantine names its rule."""
    outcome = ROW_RULES[rule].outcome
    return f"{outcome}:{rule}" if outcome == "quarantined" else outcome


def rules_with(outcome: Outcome) -> list[str]:
    return [name for name, rule in ROW_RULES.items() if rule.outcome == outcome]
