# What shows only once the rows of each life are brought together.
# Each column is a share, which SQL has measured.
name: lives
expectations:
  - type: expect_column_max_to_be_between
    kwargs: { column: identifiers_clash, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: joint_deaths, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: birth_date_differs, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: issue_ages_differ, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: sex_differs, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: death_date_differs, max_value: 0 }
    severity: info
  - type: expect_column_max_to_be_between
    kwargs: { column: overruled_deaths, max_value: 0.01 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: cancelled_and_open, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: presumed_lives, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: dated_by_snapshot, max_value: 0.02 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: newcomers, max_value: 0.02 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: open_and_ended, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: overruled_dates, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: entry_moved, max_value: 0.01 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: factor_changes, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: segment_changes, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: amount_changes, max_value: 0.05 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: overlapping_rows, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: renumbered_lives, max_value: 0.005 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: renumbered_policies, max_value: 0.005 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: repeated_contracts, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: heaped_birth_dates, max_value: 0.005 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: heaped_deaths, max_value: 0.01 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: deathless_ends, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: deathless_sources, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: deaths_jump, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: exposure_jump, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: keyless_rows, max_value: 0.01 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: oversized_link_groups, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: uncompared_groups, max_value: 0 }
    severity: info
  - type: expect_column_max_to_be_between
    kwargs: { column: near_matches, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: unknown_decisions, max_value: 0 }
    severity: warning
