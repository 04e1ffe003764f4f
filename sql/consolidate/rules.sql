CREATE MACRO is_quarantine(rule) AS coalesce(rule IN ({{ quarantines | map("literal") | join(", ") }}), false);

CREATE MACRO is_exclusion(rule) AS coalesce(rule IN ({{ exclusions | map("literal") | join(", ") }}), false);

-- A row that speaks of the portfolio under study, soundly or not.
CREATE MACRO in_study(rule) AS rule IS NULL OR is_quarantine(rule);

-- The last day that a row covers if its life does not die; blank while it is open.
CREATE MACRO cover_end(entry_date, exit_date, maturity_date) AS
    least(exit_date, CASE WHEN maturity_date >= entry_date THEN maturity_date END);

-- A placeholder is no date of issue.
CREATE MACRO stated_issue(issue_date) AS CASE WHEN NOT is_placeholder_date(issue_date) THEN issue_date END;

-- An exit that its source cannot have observed is the planned end. If the source does not say when
-- it was extracted, so is one that gives no cause.
CREATE MACRO planned_end_of(exit_date, exit_as_planned, seen_to) AS CASE
    WHEN exit_date > seen_to THEN exit_date
    WHEN seen_to IS NULL AND exit_as_planned THEN exit_date
END;
