CREATE MACRO is_quarantine(rule) AS coalesce(rule IN ({{ quarantines | map("literal") | join(", ") }}), false);

CREATE MACRO is_exclusion(rule) AS coalesce(rule IN ({{ exclusions | map("literal") | join(", ") }}), false);

-- A row that speaks of the portfolio under study, soundly or not.
CREATE MACRO in_study(rule) AS rule IS NULL OR is_quarantine(rule);

-- The last day that a row covers if its life does not die; blank while it is open.
CREATE MACRO cover_end(entry_date, exit_date, maturity_date) AS
    least(exit_date, CASE WHEN maturity_date >= entry_date THEN maturity_date END);
