# A failed gate stops the run.
# Each column is a share, which SQL has measured.
name: gates
expectations:
  - type: expect_column_max_to_be_between
    kwargs: { column: quarantined_rows, max_value: 0.05 }
    severity: critical
  - type: expect_column_max_to_be_between
    kwargs: { column: lost_deaths, max_value: 0.02 }
    severity: critical
  - type: expect_column_max_to_be_between
    kwargs: { column: vanished_contracts, max_value: 0.01 }
    severity: critical
