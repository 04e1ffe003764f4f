"""What each check counts and why it matters. Its threshold and severity are in its suite."""

from dataclasses import dataclass

from qxflow.core.messages import Message


@dataclass(frozen=True)
class Check:
    label: Message
    advice: Message


GATES = {
    "quarantined_rows": Check(
        Message("Rows quarantined"),
        Message(
            "Mend the rows in set_aside.csv. In their source, `codes` explains unknown codes and "
            "`missing` lists what stands for a blank. Or raise `max_quarantined_rows` in [quality]."
        ),
    ),
    "lost_deaths": Check(
        Message("Deaths quarantined, without a policy or outside cover"),
        Message(
            "Check that claims and policies spell identifiers alike, and that the most recent "
            "source of policies is listed first. Or set `grace_days` in [deaths], or raise "
            "`max_lost_deaths` in [quality]."
        ),
    ),
    "vanished_contracts": Check(
        Message("Open contracts that vanish from later snapshots"),
        Message('Say in their source whether they left: `vanished = "left"` or `"in_force"`.'),
    ),
}

# Possible but suspicious: the rows stay in, unless the study excludes them.
EXCLUDABLE = {
    "placeholder_birth_date": Check(
        Message("Placeholder birth dates, such as the first day of 1900"),
        Message("Their ages are probably wrong. `exclude` in [quality] leaves them out."),
    ),
    "born_on_1_january": Check(
        Message("Births on 1 January"),
        Message("Probably only the year is known, so these lives are half a year too old."),
    ),
    "placeholder_entry_date": Check(
        Message("Placeholder entry dates"),
        Message("They may add exposure. `exclude` in [quality] leaves them out."),
    ),
    "distant_exit": Check(
        Message("Exits or deaths over a century after the window"),
        Message("They are taken as in force through the window."),
    ),
    "implausible_age": Check(
        Message("Lives exposed past age 110"),
        Message("A death may be missing, or a birth date wrong."),
    ),
}

CHECKS = {
    **GATES,
    **EXCLUDABLE,
    "excel_row_limit": Check(
        Message("Files whose row count is Excel's limit"),
        Message("The extract was probably cut short. Export it again without Excel."),
    ),
    "duplicate_rows": Check(
        Message("Rows that repeat another exactly"),
        Message("Each is counted once."),
    ),
    "repeated_without_identifier": Check(
        Message("Repeated rows without an identifier"),
        Message("They may be different people, so all are kept."),
    ),
    "unidentified": Check(
        Message("Blank or placeholder identifiers"),
        Message("Each such row is a life of its own, which no claim can reach."),
    ),
    "blank_exit": Check(
        Message("Blank exits"),
        Message("If the extract lacks the contracts that ended, their exposure is missing."),
    ),
    "exits_without_deaths": Check(
        Message("Exits in a source that cannot show a death"),
        Message(
            "Its deaths pass for other exits, and the rates are too low. Map `exit_reason` or "
            "`death_date`, or add [[claims]]."
        ),
    ),
    "missing_sex": Check(
        Message("Blank or unknown sexes"),
        Message("Another row of the life gives the sex if it can."),
    ),
    "missing_segment": Check(
        Message("Blank values in a segment column"),
        Message("They form the segment `unknown`."),
    ),
    "missing_amount": Check(
        Message("Blank or zero amounts"),
        Message(
            "They weigh nothing in results by amount, whose rates are too low if a death clears "
            "the amount."
        ),
    ),
    "negative_amount": Check(
        Message("Negative amounts"),
        Message("They stay in and lower results by amount. A filter can exclude them."),
    ),
    "maturity_before_entry": Check(
        Message("Maturities before entry"),
        Message("These maturities do not end the exposure."),
    ),
    "ended_at_maturity": Check(
        Message("Contracts still open after their maturity"),
        Message(
            "Their exposure ends at maturity. If cover goes on past that date, write "
            "`maturity_date = []` under `columns`."
        ),
    ),
    "heaped_birth_dates": Check(
        Message("Births heaped on single dates other than 1 January"),
        Message("These dates may be defaults of a data-entry system."),
    ),
    "heaped_deaths": Check(
        Message("Deaths heaped on single dates"),
        Message("These may be processing dates, later than the deaths."),
    ),
    "birth_date_differs": Check(
        Message("Lives whose rows give different birth dates"),
        Message(
            "The first source, then the latest snapshot, then the latest entry prevails. If they "
            "are many, check that two people never share an identifier."
        ),
    ),
    "sex_differs": Check(
        Message("Lives whose rows give different sexes"),
        Message("The first source, then the latest snapshot, then the latest entry prevails."),
    ),
    "death_date_differs": Check(
        Message("Deaths notified with different dates"),
        Message("A claim prevails over a policy, then the first source, then the earliest date."),
    ),
    "overruled_deaths": Check(
        Message("Deaths that a later snapshot withdraws, or that a claim dates outside the window"),
        Message(
            "They do not count. Check the claims' dates, and that a closed contract stays dead."
        ),
    ),
    "cancelled_and_open": Check(
        Message("Claims that one row shows cancelled and another not"),
        Message("They count. If the rows are states at different dates, keep only the latest."),
    ),
    "presumed_lives": Check(
        Message(
            "Claims without a life's identifier on a policy whose other lives are filtered out"
        ),
        Message(
            "Each is taken for the death of the life that is kept, so the rates are too high if "
            "another died. Give the claims their `life_id`, or filter them too."
        ),
    ),
    "dated_by_snapshot": Check(
        Message("Deaths that a snapshot dates, beside claims that have report dates"),
        Message(
            "The wait for the snapshot passes for a delay, so the late deaths may be far too many. "
            "Give the claims of the whole window, or none."
        ),
    ),
    "newcomers": Check(
        Message("Lives missing from a snapshot between their entry and their first"),
        Message(
            "They are exposed from their entry, so the rates are too low if only the survivors of "
            "a book were taken over. Their entry date should then be that of the takeover."
        ),
    ),
    "open_and_ended": Check(
        Message("Policies that one row shows open and another ended"),
        Message(
            "They stay in force, since rows are spells of cover. If the rows are states at "
            "different dates, give their `snapshot_date`."
        ),
    ),
    "overruled_dates": Check(
        Message("Policies whose exit or earlier entry only a later source gives"),
        Message(
            "The first source's row stands whole. If the other's dates are right, list it first."
        ),
    ),
    "entry_moved": Check(
        Message("Contracts whose latest snapshot drops cover that an earlier one showed"),
        Message(
            "That cover is lost for survivors only, so the rates are too high. Map the original "
            "entry date, or give each stay its own `policy_id`."
        ),
    ),
    "segment_changes": Check(
        Message("Contracts whose segment changes between snapshots"),
        Message(
            "All their past counts in their latest segment, whose rates are then too low, and "
            "those of the earlier one too high. Give each stay in a segment as a dated row."
        ),
    ),
    "amount_changes": Check(
        Message("Contracts whose amount changes between snapshots"),
        Message(
            "The latest amount weighs all their past. If amounts rise, survivors weigh too much "
            "and rates by amount are too low. Rates by count are not affected."
        ),
    ),
    "overlapping_rows": Check(
        Message("Policies with rows that overlap in time"),
        Message(
            "Only the amount of the row of latest entry is weighed and valued. If the rows are "
            "separate benefits, give each its own `policy_id`, under one `life_id`."
        ),
    ),
    "renumbered_lives": Check(
        Message("Policies that two sources give to different lives with one birth date"),
        Message(
            "Each life is exposed, so the rates are too low if they are one person. If the sources "
            "number people differently, write `life_id = []` under `columns`, or add [linkage]."
        ),
    ),
    "renumbered_policies": Check(
        Message("Policies that another source may repeat under another number"),
        Message(
            "They have the same life, entry date and amount. Both amounts are weighed and valued: "
            "if they are one policy, map the same `policy_id` in both sources."
        ),
    ),
    "repeated_contracts": Check(
        Message("Contracts to value that repeat a policy's identifier"),
        Message("Each row is valued. Check that they are separate benefits."),
    ),
    "deathless_ends": Check(
        Message("Days without any death at either end of the window"),
        Message(
            "The extracts may not give the deaths of these days, and the rates are then too low. "
            "Narrow the window to the time that they cover."
        ),
    ),
    "deathless_sources": Check(
        Message("Sources of policies with exits and much exposure, but no death"),
        Message(
            "Unless another source holds their dead, the rates are too low. Check that the claims "
            "cover these policies too."
        ),
    ),
    "deaths_jump": Check(
        Message("Years whose death rate jumps"),
        Message(
            "Deaths may be missing or counted twice in one of two neighbouring years. A fall in "
            "the last year may only be late claims."
        ),
    ),
    "exposure_jump": Check(
        Message("Years whose exposure jumps"),
        Message("A file may be missing, or a portfolio may have come in or left."),
    ),
    "empty_cells": Check(
        Message("Cells that are blank or have no exposure"),
        Message("They are left out."),
    ),
    "blank_deaths": Check(
        Message("Cells with exposure whose deaths are blank"),
        Message("They are left out. If a blank means no death, write 0: the rates are too high."),
    ),
    "pooled_cells": Check(
        Message("Rows added to another of the same cell"),
        Message("Check that none of them is a total of the others."),
    ),
    "idle_filter": Check(
        Message("Filters that match no row"),
        Message("Check the spelling of their values."),
    ),
    "keyless_rows": Check(
        Message("Rows that lack a part of the linkage key"),
        Message(
            "They link to nothing, so a person may count twice. Map each column of `on` in "
            "every source."
        ),
    ),
    "oversized_link_groups": Check(
        Message("Linkage keys shared by too many identifiers"),
        Message("They look like placeholders and link nothing. `max_group` sets the limit."),
    ),
    "uncompared_groups": Check(
        Message("Groups of over 50 similar keys, not searched for near matches"),
        Message("Equal keys still link. A further column under `on` makes groups smaller."),
    ),
    "near_matches": Check(
        Message("Near matches between lives, awaiting a decision"),
        Message("Review near_matches.csv in the audit folder, and name it in `decisions`."),
    ),
    "unknown_decisions": Check(
        Message("Linkage decisions on unknown identifiers"),
        Message("They are ignored. Check that no leading zero was lost."),
    ),
}
