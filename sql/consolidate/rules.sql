CREATE MACRO is_quarantine(rule) AS coalesce(rule IN ({{ quarantines | map("literal") | join(", ") }}), false);

CREATE MACRO is_exclusion(rule) AS coalesce(rule IN ({{ exclusions | map("literal") | join(", ") }}), false);

-- A row that speaks of the portfolio under study, soundly or not.
CREATE MACRO in_study(rule) AS rule IS NULL OR is_quarantine(rule);

-- The last day that a row covers if its life does not die; blank while it is open.
CREATE MACRO cover_end(entry_date, exit_date, maturity_date) AS
    least(exit_date, CASE WHEN maturity_date >= entry_date THEN maturity_date END);

-- A contract that vanishes between two snapshots is taken to leave midway.
CREATE MACRO left_on(snapshot_date, next_snapshot) AS snapshot_date + ((next_snapshot - snapshot_date) // 2)::INTEGER;

-- An exit that its source cannot have observed is the planned end. If the source does not say when
-- it was extracted, so is one that gives no cause.
CREATE MACRO planned_end_of(exit_date, exit_as_planned, seen_to) AS CASE
    WHEN exit_date > seen_to THEN exit_date
    WHEN seen_to IS NULL AND exit_as_planned THEN exit_date
END;

-- The age at issue. The stated one stands if it was given for that day, and is not far from what
-- the birth date says. An imputed birth date already bears the half year of its basis.
CREATE MACRO age_from_birth(birth, day) AS
    greatest(age_by('{{ "nearest" if not issue_ages.any_birth_date else issue_ages.basis }}', birth, day), 0);

CREATE MACRO age_at_issue(stated, stated_for, birth, imputed, day) AS CASE
    WHEN birth IS NULL OR day IS NULL THEN NULL
    WHEN abs(stated_for - day) <= 31 AND (imputed OR abs((day - birth) / 365.25 - stated - {{ 0.5 if issue_ages.basis == "last" else 0 }}) < 1.51) THEN stated
    ELSE age_from_birth(birth, day)
END::INTEGER;
