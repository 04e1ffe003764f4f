"""DuckDB statements, one step a file."""
