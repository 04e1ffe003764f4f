# Values that are possible but suspicious. Their rows stay in.
# Each column is a share, which SQL has measured.
name: values
expectations:
  - type: expect_column_max_to_be_between
    kwargs: { column: unidentified, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: exits_without_deaths, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: missing_sex, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: missing_segment, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: missing_amount, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: negative_amount, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: blank_exit, max_value: 0.999 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: placeholder_birth_date, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: placeholder_entry_date, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: born_on_1_january, max_value: 0.02 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: distant_exit, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: implausible_age, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: entry_before_issue, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: maturity_before_entry, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: ended_at_maturity, max_value: 0 }
    severity: info
