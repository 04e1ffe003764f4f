# Files, filters and repeated rows.
# Each column is a share, which SQL has measured.
name: files
expectations:
  - type: expect_column_max_to_be_between
    kwargs: { column: excel_row_limit, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: idle_filter, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: duplicate_rows, max_value: 0 }
    severity: info
  - type: expect_column_max_to_be_between
    kwargs: { column: repeated_without_identifier, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: empty_cells, max_value: 0 }
    severity: info
  - type: expect_column_max_to_be_between
    kwargs: { column: blank_deaths, max_value: 0 }
    severity: warning
  - type: expect_column_max_to_be_between
    kwargs: { column: pooled_cells, max_value: 0 }
    severity: warning
