-- Dates that systems write for "unknown": the epochs of spreadsheets and databases.
CREATE MACRO is_placeholder_date(day) AS
    coalesce(day <= DATE '1800-01-01' OR day IN (
        DATE '1858-11-17', DATE '1899-12-30', DATE '1899-12-31', DATE '1900-01-01', DATE '1901-01-01'
    ), false);

-- Words written for "unknown", once in lower case and without accents or punctuation.
CREATE MACRO is_placeholder_word(word) AS
    regexp_full_match(
        word, 'x*|n[acdr]|nan|null|none|unknown|missing|inconnue?|nonrenseignee?|neant|anonyme'
    );

-- A blank end is still open.
CREATE MACRO or_never(day) AS coalesce(day, DATE '9999-12-30');

-- Age last birthday. Adding years takes 29 February to the 28th.
CREATE MACRO age_on(birth, day) AS
    year(day) - year(birth) - (birth + to_years(year(day) - year(birth)) > day)::INTEGER;

-- A placeholder is no date of issue.
CREATE MACRO stated_issue(issue_date) AS CASE WHEN NOT is_placeholder_date(issue_date) THEN issue_date END;

-- The nearest birthday is the last one of a life born six months earlier.
CREATE MACRO age_by(basis, birth, day) AS age_on(if(basis = 'nearest', (birth - to_months(6))::DATE, birth), day);

-- An issue age that is not whole is an exact one.
CREATE MACRO whole_age(basis, age) AS try_cast(floor(age + if(basis = 'nearest', 0.5, 0)) AS INTEGER);

-- Text that a spreadsheet will not take for a formula.
CREATE MACRO inert(text) AS CASE WHEN text[1] IN ('=', '+', '-', '@') THEN '''' || text ELSE text END;
